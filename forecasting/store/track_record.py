"""Each model's past out-of-sample point forecasts on the clock grid, issued or replayed.

Their errors give the quantiles. What was published is in `forecasts`.
"""

from datetime import date

import numpy as np
from sqlalchemy import ColumnElement, Connection, and_, select

from forecasting.clock import Floats
from forecasting.job import Job
from forecasting.store.schema import track_record

Points = dict[str, Floats]
"""By series, a delivery day by slot array."""

_BYTES = "<f8"


def put(connection: Connection, job: Job, model: str, day: date, points: Points) -> None:
    rows = {series: values.astype(_BYTES).tobytes() for series, values in points.items()}
    which = _between(job, model, day, day)
    stored = connection.execute(select(track_record.c.series, track_record.c.points).where(which))
    if {row.series: row.points for row in stored} == rows:
        return
    connection.execute(track_record.delete().where(which))
    shared = {"job": job.name, "signature": job.signature, "model": model, "issue_day": day}
    connection.execute(
        track_record.insert(),
        [{**shared, "series": series, "points": values} for series, values in rows.items()],
    )


def load(
    connection: Connection, job: Job, model: str, first: date, last: date
) -> dict[date, Points]:
    table = track_record.c
    query = select(table.issue_day, table.series, table.points).order_by(table.issue_day)
    found: dict[date, Points] = {}
    for day, series, points in connection.execute(query.where(_between(job, model, first, last))):
        values = np.frombuffer(points, _BYTES).reshape(job.horizon_days, -1)
        found.setdefault(day, {})[series] = values
    return found


def _between(job: Job, model: str, first: date, last: date) -> ColumnElement[bool]:
    table = track_record.c
    return and_(
        table.job == job.name,
        table.signature == job.signature,
        table.model == model,
        table.issue_day.between(first, last),
    )
