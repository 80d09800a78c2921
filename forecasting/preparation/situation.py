"""What is known, late and missing when one night's forecast is issued."""

from datetime import date
from functools import cached_property

import numpy as np

from forecasting import clock
from forecasting.clock import HOUR, Flags, Floats, Timeline
from forecasting.errors import HistoryError
from forecasting.job import input_name, target_name
from forecasting.preparation.build import build_grid, repair_input
from forecasting.preparation.grid import Grid, flags_to_grid, to_grid
from forecasting.preparation.view import History
from forecasting.records import TOTAL

RECENT_DAYS = 56
"""How far back a model sees when it forecasts, as opposed to when it is fitted."""
FEWEST_DAYS = 14
MOST_DAYS_BEHIND = 14


class Situation:
    """The view as of the issue time on `day`, cut off where delivery begins."""

    def __init__(self, history: History, day: date) -> None:
        self.history = history
        self.job = job = history.job
        self.day = day
        self.first_delivery, self.last_delivery = job.delivery_days(day)
        self.delivery = job.timeline(self.first_delivery, self.last_delivery)
        self._view = history.as_of(job.issued_at(day))
        self._recent = self._back_to(clock.add_days(day, -RECENT_DAYS))
        self._grids: dict[tuple[str, date], Grid] = {}

    def recent_grid(self, series: str) -> Grid:
        return self._grid(series, self._recent)

    def training_grid(self, series: str, window_days: int) -> Grid:
        """The `window_days` before delivery, and the delivery days."""
        return self._grid(series, self._back_to(clock.add_days(self.first_delivery, -window_days)))

    def observed_grid(self, series: str, first_day: date) -> Floats:
        """Unrepaired actuals from `first_day` to the last delivery day, on the clock grid."""
        line = self._back_to(first_day)
        values = self._target(series, line)
        return np.where(flags_to_grid(~np.isnan(values), line), to_grid(values, line), np.nan)

    def check_history(self) -> None:
        """Raise unless there is enough recent history for even a naive forecast."""
        line = self._recent
        for series in dict.fromkeys([*self.job.weights, TOTAL]):
            name = target_name(series)
            known = np.flatnonzero(self._is_known(series))
            if not len(known):
                raise HistoryError(
                    f"{self.day} is outside the data: {name} has no {self.job.resolution} value "
                    f"known in the {RECENT_DAYS} days before it"
                )
            last_day = clock.add_days(line.first_day, int(line.row[known[-1]]))
            if (self.day - last_day).days > MOST_DAYS_BEHIND:
                raise HistoryError(f"{self.day} is outside the data: {name} ends on {last_day}")
            days = len(np.unique(line.row[known]))
            if days < FEWEST_DAYS:
                raise HistoryError(
                    f"too little history for {self.day}: {name} has values on {days} of the "
                    f"{RECENT_DAYS} days before it and needs {FEWEST_DAYS}"
                )

    @cached_property
    def usable_inputs(self) -> list[str]:
        """The inputs that have values for at least half of the target's recent history."""
        has_target = np.any([self._is_known(series) for series in self.job.weights], axis=0)
        return [
            name
            for name, values in self._recent_inputs.items()
            if (has_target & ~np.isnan(values)).sum() > has_target.sum() / 2
        ]

    @cached_property
    def missing_inputs(self) -> dict[str, int]:
        """By input that should be known ahead, how many delivery intervals lack it."""
        line, missing = self._recent, {}
        for name, values in self._recent_inputs.items():
            if name not in self.usable_inputs:
                missing[name] = len(self.delivery.start)
            elif self.job.inputs[name].is_known_ahead:
                is_estimated = repair_input(self.job, line, name, values).is_long
                missing[name] = int(is_estimated[-len(self.delivery.start) :].sum())
        return {name: count for name, count in missing.items() if count}

    @cached_property
    def seconds_late(self) -> int:
        """How much of the target should have arrived and has not. Under an hour is no delay."""
        job, line = self.job, self._recent
        is_due = job.target.known_at(line.start, line.seconds, job.timezone) <= self._view.as_of
        is_due &= line.start < self.delivery.start[0]
        last_known = min(np.flatnonzero(self._is_known(name)).max() for name in job.weights)
        late = int((line.seconds * is_due)[last_known + 1 :].sum())
        return late if late >= HOUR else 0

    @cached_property
    def _recent_inputs(self) -> dict[str, Floats]:
        return {name: self._view.values(input_name(name), self._recent) for name in self.job.inputs}

    def _is_known(self, series: str) -> Flags:
        return ~np.isnan(self._target(series, self._recent))

    def _back_to(self, first_day: date) -> Timeline:
        return self.job.timeline(first_day, self.last_delivery)

    def _target(self, series: str, line: Timeline) -> Floats:
        values = self._view.actuals(series, line)
        return np.where(line.start < self.delivery.start[0], values, np.nan)

    def _grid(self, series: str, line: Timeline) -> Grid:
        key = series, line.first_day
        if key not in self._grids:
            target = self._target(series, line)
            if np.isnan(target).all():
                raise HistoryError(f"{target_name(series)} has no value since {line.first_day}")
            inputs = {
                name: self._view.values(input_name(name), line) for name in self.usable_inputs
            }
            self._grids[key] = build_grid(self.job, line, target, inputs)
        return self._grids[key]
