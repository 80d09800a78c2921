"""Quantiles and the commitment, from a model's out-of-sample errors."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from forecasting.clock import Floats

ERROR_DAYS = 84
"""How many past forecasts lend their errors: about a season."""
FEWEST_ERROR_DAYS = 7
_NEARBY_HOURS = 1.5
_FEWEST_ERRORS = 40


def past_errors(
    points: Mapping[date, Floats], observed: Floats, first_day: date, lead_days: int
) -> Floats:
    """Actual minus forecast, by issue, delivery day and slot; NaN where no actual is known.

    `points` holds forecasts by issue day, and `observed` is a grid that begins on `first_day`.
    """
    errors = [
        observed[(day - first_day).days + lead_days :][: len(forecast)] - forecast
        for day, forecast in points.items()
    ]
    return np.array(errors) if errors else np.empty((0, 1, observed.shape[1]))


def scored_issues(errors: Floats) -> int:
    return int((~np.isnan(errors)).any(axis=(1, 2)).sum())


def spread_of(observed: Floats, horizon_days: int) -> Floats:
    """A wide stand-in for errors: how far each day lay from its slot's mean."""
    count = (~np.isnan(observed)).sum(axis=0)
    deviation = observed - np.nansum(observed, axis=0) / np.maximum(count, 1)
    return np.repeat(deviation[:, None], horizon_days, axis=1)


def error_quantiles(errors: Floats, levels: Sequence[float]) -> Floats:
    """Level by delivery day by slot: what to add to a point forecast.

    Each cell pools the errors of nearby slots, and of nearby delivery days while it has too few.
    """
    _, days, slots = errors.shape
    offsets = np.empty((len(levels), days, slots))
    for day, slot in np.ndindex(days, slots):
        # Weibull positions, k / (n + 1), are what a new error is expected to stay below.
        offsets[:, day, slot] = np.quantile(_pool(errors, day, slot), levels, method="weibull")
    return offsets


def _pool(errors: Floats, day: int, slot: int) -> Floats:
    _, days, slots = errors.shape
    day_reach, slot_reach = 0, int(_NEARBY_HOURS * slots / 24)
    while True:
        near_days = slice(max(day - day_reach, 0), day + day_reach + 1)
        # Slots do not wrap around: midnight's error is small where the day's last is large.
        near = errors[:, near_days, max(slot - slot_reach, 0) : slot + slot_reach + 1]
        pool: Floats = near[~np.isnan(near)]
        if len(pool) >= _FEWEST_ERRORS or (day_reach >= days and slot_reach >= slots):
            return pool
        if day_reach < days:
            day_reach = 2 * day_reach + 1
        else:
            slot_reach = 2 * slot_reach + 1
