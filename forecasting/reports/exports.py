"""The three files of a night or a backtest."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from forecasting import clock
from forecasting.evaluation.results import Results
from forecasting.files import write_atomically
from forecasting.records import FORECAST_NUMBERS, TOTAL
from forecasting.reports.page import render

FORECASTS = "forecasts.csv"
METRICS = "metrics.json"
REPORT = "report.html"

_TIMES = ["issued_at", "interval_start"]
_COLUMNS = ["model", "series", *_TIMES, *FORECAST_NUMBERS, "actual", "status"]


def files(results: Results) -> dict[str, str]:
    """The text of each file, by name."""
    table = forecast_table(results)
    text = {name: table[name].dt.strftime(clock.ISO_FORMAT) for name in _TIMES}
    return {
        FORECASTS: table.assign(**text).to_csv(
            index=False, float_format="%.12g", lineterminator="\n"
        ),
        METRICS: json.dumps(_metrics(results), indent=2, allow_nan=False) + "\n",
        REPORT: render(results),
    }


def write(texts: Mapping[str, str], folder: Path) -> Path:
    for name, text in texts.items():
        write_atomically(folder / name, text)
    return folder


def forecast_table(results: Results) -> pd.DataFrame:
    """A night's own issue, or every issue of a backtest, for the models that the job names."""
    job, rows = results.job, results.rows
    if results.night:
        rows = rows[rows["issued_at"] == rows["issued_at"].max()]
    rank = rows["model"].map({name: place for place, name in enumerate(job.models)})
    rows = rows.assign(rank=rank).dropna(subset="rank").sort_values(["rank", "series", *_TIMES])
    stamps = {name: clock.to_stamps(rows[name]) for name in _TIMES}
    return rows[_COLUMNS].reset_index(drop=True).assign(**stamps)


def _metrics(results: Results) -> dict[str, object]:
    job, days = results.job, results.scored_days
    return {
        "job": job.name,
        "unit": job.target.unit,
        "currency": job.cost.currency,
        "baseline": job.baseline,
        "period": days and {"start": str(days[0]), "end": str(days[1])},
        "notes": results.notes,
        "models": results.totals,
        "segments": {name: found for name, found in results.metrics.items() if name != TOTAL},
        "by_hour": results.by_hour,
        "significance": asdict(results.comparison),
    }
