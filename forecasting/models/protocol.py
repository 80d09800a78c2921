"""What every model provides."""

from collections.abc import Mapping
from typing import Any, Protocol

from numpy.typing import NDArray

from forecasting.clock import Floats
from forecasting.preparation.grid import Grid

State = Mapping[str, NDArray[Any]]
"""All that a fit learned. Plain arrays, so that it is saved without pickling."""


class Model(Protocol):
    """A model holds settings only; what it learns is in the state that `fit` returns."""

    @property
    def window_days(self) -> int | None:
        """Trailing days to fit on unless the job says otherwise; None if it needs no fit."""

    @property
    def parameters(self) -> Mapping[str, object]:
        """The settings to log with each fit."""

    def reads(self, role: str) -> bool:
        """Whether an input with this role affects the forecast."""

    def fit(self, grid: Grid) -> State:
        """Learn from the observed cells, or raise `ModelError` saying what is lacking."""

    def predict(self, state: State, grid: Grid) -> Floats:
        """Return `grid.target` with its unknown end forecast, however early that begins."""
