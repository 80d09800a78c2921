"""The terms that `auto` gives its ridge and its trees."""

import numpy as np

from forecasting.clock import Floats, Ints
from forecasting.errors import ModelError
from forecasting.features import calendar, weather
from forecasting.features.lags import lag_terms
from forecasting.models.protocol import State
from forecasting.preparation.grid import Grid

_HALF_LIVES_HOURS = (2, 8, 36)
# Knots are quantiles of the training temperatures, so they suit any climate and unit.
_KNOT_LEVELS = (0.1, 0.35, 0.65, 0.85, 0.96)
_HARMONICS = 3
# With less than most of a year, annual waves would extrapolate wildly.
_FEWEST_DAYS_FOR_SEASONS = 330


def measure(grid: Grid, days: Ints) -> State:
    """What the terms need to remember of the training days."""
    values = [found.values[days] for found in grid.inputs.values()]
    degrees = weather.temperature(grid)
    return {
        "inputs": np.array(list(grid.inputs), np.str_),
        "input_means": np.array([part.mean() for part in values]),
        "input_spreads": np.array([part.std() or 1 for part in values]),
        "knots": np.quantile(degrees.values[days], _KNOT_LEVELS) if degrees else np.empty(0),
        "harmonics": np.array(_HARMONICS if len(days) >= _FEWEST_DAYS_FOR_SEASONS else 0),
    }


class Terms:
    """Day by slot by term arrays. All that does not depend on the target is prepared once."""

    def __init__(self, state: State, grid: Grid) -> None:
        self._slots = grid.slots
        seasons = calendar.annual_harmonics(grid, int(state["harmonics"]))
        self._calendar = np.column_stack([calendar.day_terms(grid), seasons])
        self._is_day_off = calendar.is_day_off(grid)
        self._tree_calendar = np.column_stack(
            [
                grid.dates.day_of_week,
                self._is_day_off,
                np.roll(self._is_day_off, 1),
                seasons[:, ::_HARMONICS],
            ]
        )
        self._temperatures: list[Floats] = []
        self._others: list[Floats] = []
        for name, mean, spread in zip(
            state["inputs"], state["input_means"], state["input_spreads"], strict=True
        ):
            if name not in grid.inputs:
                raise ModelError(f"its fit needs the input {name}")
            standard = (grid.inputs[name].values - mean) / spread
            if len(state["knots"]) and grid.inputs[name] is weather.temperature(grid):
                smooth = [weather.smoothed(standard, hours) for hours in _HALF_LIVES_HOURS]
                self._temperatures = [standard, *smooth]
                self._knots = (state["knots"] - mean) / spread
            else:
                self._others.append(standard)

    def for_ridge(self, target: Floats, days: Ints) -> Floats:
        lags = lag_terms(target, days)
        is_off = self._is_day_off[days, None, None]
        is_change = is_off != self._is_day_off[days - 1, None, None]
        parts = [lags, lags[..., [0, 2, -1]] * is_change, self._calendar[days, None]]
        if self._temperatures:
            raw, quick, medium, _ = self._temperatures
            # The lagged days' weather lets the fit take that weather out of their demand.
            today = [series[days] for series in self._temperatures]
            lagged = [quick[days - 1], medium[days - 1], medium[days - 7], quick[days - 1, -1:]]
            daily = [raw[days].max(axis=1, keepdims=True)]
            parts += [weather.hinges(values, self._knots) for values in today + lagged + daily]
            parts.append(weather.hinges(quick[days], self._knots[1:4]) * is_off)
        for values in self._others:
            parts += [values[days - back, :, None] for back in (0, 1, 7)]
            parts += [values[days - back].mean(axis=1)[:, None, None] for back in (0, 1)]
        return self._join(parts, len(days))

    def for_trees(self, target: Floats, days: Ints, ridge: Floats) -> Floats:
        """One row per day and slot."""
        lags = lag_terms(target, days)
        parts = [
            np.arange(self._slots)[None, :, None],
            self._tree_calendar[days, None],
            ridge[..., None],
            lags[..., [0, 2, 3]] - ridge[..., None],
            lags[..., -1:] - lags[..., -3:-2],
        ]
        for values in self._temperatures + self._others:
            parts += [values[days, :, None], (values[days] - values[days - 1])[..., None]]
        for values in self._temperatures[:1]:
            daily = [values[days].max(axis=1), values[days].min(axis=1)]
            parts += [
                np.stack(daily, axis=-1)[:, None],
                (values - self._temperatures[1])[days, :, None],
            ]
        joined = self._join(parts, len(days))
        return joined.reshape(-1, joined.shape[-1])

    def _join(self, parts: list[Floats], days: int) -> Floats:
        spread = [np.broadcast_to(part, (days, self._slots, part.shape[-1])) for part in parts]
        return np.concatenate(spread, axis=-1)
