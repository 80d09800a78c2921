"""Prices against the level and spread of the days before, so that any year teaches any other.

A day's own scale serves for its target and for all its lags. Asinh then damps what is left of the
spikes, and accepts negative prices.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from forecasting.clock import Floats, Ints
from forecasting.features.terms import Part, days_before

ScaleName = Literal["week", "month", "steady"]
MONTH_DAYS = 28
_WEEK_DAYS = 7
# In spreads: the transform is close to a straight line up to here, and a log beyond.
_KNEE = 2.25
# In knees. It keeps a wild forecast finite, at 74 times the knee.
_FURTHEST = 5
# Of the usual spread. After a flat week, any move at all would look huge.
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Scale:
    """Both are by day, as is the first axis of all that is transformed."""

    level: Floats
    spread: Floats

    def apply(self, prices: Part) -> Part:
        level, knee = self._like(prices)
        scaled: Part = _KNEE * np.arcsinh((prices - level) / knee)
        return scaled

    def invert(self, scaled: Part) -> Part:
        level, knee = self._like(scaled)
        prices: Part = level + knee * np.sinh(np.clip(scaled / _KNEE, -_FURTHEST, _FURTHEST))
        return prices

    def steepness(self, prices: Floats) -> Floats:
        """What one scaled unit is worth at these prices."""
        level, knee = self._like(prices)
        worth: Floats = np.hypot(knee, prices - level) / _KNEE
        return worth

    def on(self, places: Ints) -> "Scale":
        return Scale(self.level[places], self.spread[places])

    def _like(self, values: Part) -> tuple[Part, Part]:
        shape = (-1,) + (1,) * (values.ndim - 1)
        level, knee = (
            x.astype(values.dtype).reshape(shape) for x in (self.level, _KNEE * self.spread)
        )
        return level, knee


def scales(prices: Floats, days: Ints, usual_spread: float) -> dict[ScaleName, Scale]:
    """`week` follows the market quickly, `month` slowly, and `steady` only in its level."""
    month = days_before(prices, days, MONTH_DAYS)
    week, month = month[:, :_WEEK_DAYS].reshape(len(days), -1), month.reshape(len(days), -1)
    level, (low, middle, high) = np.median(week, axis=1), np.quantile(month, [0.1, 0.5, 0.9], 1)
    deviations = np.abs(week.T - level).mean(axis=0) * np.abs(month.T - middle).mean(axis=0)
    least = _LEAST_SPREAD * usual_spread
    return {
        "week": Scale(level, np.maximum(np.sqrt(deviations), least)),
        "month": Scale(middle, np.maximum((high - low) / 3, least)),
        "steady": Scale(level, np.full(len(days), usual_spread)),
    }
