"""Calendar terms, one row per day."""

import numpy as np

from forecasting.clock import Flags, Floats
from forecasting.preparation.grid import Grid

_YEAR_DAYS = 365.25
_SATURDAY = 5


def is_weekend(grid: Grid) -> Flags:
    return np.asarray(grid.dates.day_of_week >= _SATURDAY)


def is_day_off(grid: Grid) -> Flags:
    return is_weekend(grid) | grid.is_holiday


def day_terms(grid: Grid) -> Floats:
    """Weekday, summer time, and the holidays and year-end breaks of the day and of its lags."""
    dates = grid.dates
    month, day = np.asarray(dates.month), np.asarray(dates.day)
    is_weekday = ~is_weekend(grid)
    is_year_end = ((month == 12) & (day >= 24)) | ((month == 1) & (day == 1))
    is_early_january = (month == 1) & (day >= 2) & (day <= 10)
    is_working = ~is_day_off(grid)
    breaks = [grid.is_holiday & is_weekday, is_year_end & is_working, is_early_january & is_working]
    lagged = [np.roll(flags, days) for flags in breaks for days in (0, 1, 2, 7)]
    weekdays = np.eye(7)[dates.day_of_week]
    return np.column_stack([weekdays, grid.is_summer_time, is_year_end, *lagged])


def annual_harmonics(grid: Grid, count: int) -> Floats:
    phase = 2 * np.pi * np.asarray(grid.dates.day_of_year) / _YEAR_DAYS
    angles = np.outer(phase, np.arange(1, count + 1))
    return np.column_stack([np.sin(angles), np.cos(angles)])
