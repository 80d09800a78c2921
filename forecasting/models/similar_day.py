"""The same clock slot a week earlier on Saturday, Sunday and Monday, else a day earlier."""

import numpy as np

from forecasting.clock import Floats
from forecasting.models.day_ahead import SIMILAR_A_WEEK_AGO, day_by_day
from forecasting.models.protocol import State
from forecasting.preparation.grid import Grid


class SimilarDay:
    window_days = None
    parameters = {"lag_days": "7 from Saturday to Monday, else 1"}  # noqa: RUF012

    def reads(self, role: str) -> bool:
        return False

    def fit(self, grid: Grid, previous: State | None = None) -> State:
        return {}

    def predict(self, state: State, grid: Grid) -> Floats:
        lags = np.where(np.isin(grid.dates.day_of_week, SIMILAR_A_WEEK_AGO), 7, 1)
        return day_by_day(grid, lambda target, day: target[day - lags[day]])


MODEL = SimilarDay()
