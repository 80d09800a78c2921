"""The report: one HTML page that carries all it needs, so that it works offline."""

import base64
import gzip
from datetime import date
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from forecasting import clock
from forecasting.evaluation.results import Results
from forecasting.records import OK, TOTAL
from forecasting.reports import charts, comparison, tables, why

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"number": tables.number, "money": tables.money}


def render(results: Results) -> str:
    job, latest = results.job, results.latest
    issued_at = clock.wall_clock(latest["issued_at"].iloc[:1], job.timezone)[0]
    return _TEMPLATES.get_template("report.html").render(
        results=results,
        job=job,
        charts=charts,
        comparison=comparison,
        tables=tables,
        why=why,
        model=job.models[0],
        metrics=results.totals.get(job.models[0]),
        segments=[name for name in results.metrics if name != TOTAL],
        issued_at=f"{issued_at:%H:%M} on {_day(issued_at.date())}",
        delivery=days_in_words(*results.delivery_days),
        scored=results.scored_days and days_in_words(*results.scored_days),
        fallback=None if results.status == OK else results.status,
        packed_plotly=_packed_plotly(),
    )


def days_in_words(first: date, last: date) -> str:
    return f"{first:%A} {_day(first)}" if first == last else f"{_day(first)} to {_day(last)}"


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


@cache
def _packed_plotly() -> str:
    """Plotly's script at under half its size, since every night keeps a report."""
    script = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(script, compresslevel=6, mtime=0)).decode()
