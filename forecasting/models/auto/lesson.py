"""What one fit learns from: which cells count, and how much."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.clock import Flags, Floats, Ints
from forecasting.features import calendar
from forecasting.model_settings import AutoSettings
from forecasting.models.auto.frame import Frame

Forecaster = Callable[[Floats, Ints], Floats]
"""From the scaled target, forecasts of some days, each using only the days before it."""

_OFF_SEASON_WEIGHT = 0.2
# A fit serves for a week, so its season is centred this far ahead.
_DAYS_AHEAD = 4
_SAMPLES_PER_DAY = 24


@dataclass(frozen=True)
class Lesson:
    frame: Frame
    days: Ints
    settings: AutoSettings

    @cached_property
    def target(self) -> Floats:
        """Scaled, on every day of the frame. The unknown end is zero, and has no weight."""
        return np.nan_to_num(self.frame.scaling.apply(self.frame.grid.target))

    @cached_property
    def weight(self) -> Floats:
        """By training day and slot. A slot that was never observed learns from its repairs."""
        is_known = self.frame.is_known[self.days]
        return np.where(is_known.any(axis=0), is_known, 1.0)

    @cached_property
    def seasonal_weight(self) -> Floats:
        """The same, favouring this time of year, which gives every term a seasonal slope."""
        if not self.settings.season_days:
            return self.weight
        apart = calendar.days_apart_in_year(self.frame.age_days[self.days] + _DAYS_AHEAD)
        closeness = np.exp(-0.5 * (apart / self.settings.season_days) ** 2)
        by_day = _OFF_SEASON_WEIGHT + (1 - _OFF_SEASON_WEIGHT) * closeness
        weight: Floats = self.weight * (by_day / by_day.mean())[:, None]
        return weight

    @cached_property
    def sample(self) -> Flags:
        """About one cell an hour, rotating by day. Finer ones add time and little else."""
        slots = self.frame.slots
        step = max(slots // _SAMPLES_PER_DAY, 1)
        chosen: Flags = (self.weight > 0) & ((self.days[:, None] + np.arange(slots)) % step == 0)
        return chosen
