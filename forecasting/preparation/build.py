"""Building a model's grid from values on a job's true intervals."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from forecasting import clock
from forecasting.clock import Flags, Floats, Ints, Timeline
from forecasting.job import Job, holiday_calendar
from forecasting.preparation.gaps import Filled, fill_gaps
from forecasting.preparation.grid import Grid, GridInput, flags_to_grid, to_grid

_SUNDAY = 6
_WEEKLY_ROLES = {"load_forecast", "demand"}


def build_grid(job: Job, line: Timeline, target: Floats, inputs: Mapping[str, Floats]) -> Grid:
    """The repaired grid, from the first day on which `target` has a value."""
    first = int(line.row[np.flatnonzero(~np.isnan(target))[0]])
    kept = line.row >= first
    line = job.timeline(clock.add_days(line.first_day, first), line.dates[-1].date())
    target = target[kept]
    return Grid(
        kind=job.kind,
        dates=line.dates,
        target=to_grid(repair_target(job, line, target).values, line),
        is_observed=flags_to_grid(~np.isnan(target), line),
        inputs={name: _input(job, line, name, values[kept]) for name, values in inputs.items()},
        is_holiday=holiday_flags(job.holidays, line.dates),
        is_summer_time=flags_to_grid(line.is_summer_time, line)[:, line.slots // 2],
    )


def repair_target(job: Job, line: Timeline, values: Floats) -> Filled:
    """Fill the gaps before the last known value. What follows it is the model's to forecast."""
    last_known = int(np.flatnonzero(~np.isnan(values)).max(initial=0))
    return fill_gaps(values, line, _day_types(job, line), until=last_known)


def repair_input(job: Job, line: Timeline, name: str, values: Floats) -> Filled:
    # Weather knows no weekdays, so its like days are simply the nearest ones.
    is_weekly = job.inputs[name].role in _WEEKLY_ROLES
    day_type = _day_types(job, line) if is_weekly else np.zeros(line.days, np.int64)
    return fill_gaps(values, line, day_type)


def _input(job: Job, line: Timeline, name: str, values: Floats) -> GridInput:
    filled = repair_input(job, line, name, values)
    grid, is_sound = to_grid(filled.values, line), ~flags_to_grid(filled.is_long, line)
    if job.inputs[name].is_known_ahead:
        return GridInput(job.inputs[name].role, grid, is_sound)
    # Not known for the delivery day, so the day before takes its place, in training too.
    earlier = np.maximum(np.arange(line.days) - 1, 0)
    return GridInput("other", grid[earlier], is_sound[earlier])


def _day_types(job: Job, line: Timeline) -> Ints:
    dates = line.dates
    return np.where(holiday_flags(job.holidays, dates), _SUNDAY, dates.day_of_week).astype(np.int64)


def holiday_flags(code: str | None, dates: pd.DatetimeIndex) -> Flags:
    years = range(dates[0].year, dates[-1].year + 1)
    days = [day for year in years for day in _holidays(code, year)] if code else []
    return np.isin(dates.to_numpy().astype("datetime64[D]"), np.array(days, "datetime64[D]"))


@lru_cache(maxsize=256)
def _holidays(code: str, year: int) -> tuple[str, ...]:
    return tuple(day.isoformat() for day in holiday_calendar(code, year))
