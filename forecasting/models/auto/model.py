"""`auto` behind the model protocol."""

from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from forecasting.clock import Floats, Ints
from forecasting.errors import ModelError
from forecasting.features.lags import LAG_DAYS
from forecasting.model_settings import AutoSettings
from forecasting.models.auto import completion, difficulty, first_format, panel, ridge
from forecasting.models.auto.effects import effects
from forecasting.models.auto.ensemble import Ensemble
from forecasting.models.auto.frame import Frame, measure
from forecasting.models.auto.lesson import Lesson
from forecasting.models.blend import Blend
from forecasting.models.protocol import Prediction, State, nested, part_of
from forecasting.preparation.grid import Grid

_FEWEST_DAYS = 14
# The first week has no lags of its own. Only a short history cannot afford to skip it.
_FEWEST_DAYS_TO_SKIP_A_WEEK = 56


@dataclass(frozen=True)
class Auto:
    settings: AutoSettings = field(default_factory=AutoSettings)
    window_days: int = 730

    @property
    def parameters(self) -> dict[str, object]:
        return self.settings.model_dump() | {"experts": ", ".join(self.settings.experts)}

    def reads(self, role: str) -> bool:
        return True

    def fit(self, grid: Grid, previous: State | None = None) -> State:
        days = _training_days(grid)
        with _one_thread():
            scales = measure(grid, days)
            lesson = Lesson(Frame(scales, grid), days, self.settings)
            experts, base = panel.fit(lesson)
            blend = self._remembered(previous, grid).among(experts["experts"].tolist())
            parts = {"frame": scales, "panel": experts, "blend": blend.to_state()}
            errors = np.empty((0, grid.slots))
            if base:
                errors = (lesson.target[days] - base(lesson.target, days)) * lesson.weight
                parts["difficulty"] = difficulty.fit(lesson, base)
            if grid.inputs and "ridge" in experts["experts"]:
                parts["blind"] = ridge.fit(lesson, with_inputs=False)
            state = {"covariance": completion.covariance(errors)}
        for name, part in parts.items():
            state |= nested(name, part)
        return state

    def predict(self, state: State, grid: Grid) -> Floats:
        if first_format.holds(state):
            return first_format.predict(state, grid)
        with _one_thread():
            ensemble = Ensemble(state, grid, self.settings)
            return _fill(grid, ensemble.frame.scaling.invert(ensemble.completed()))

    def explain(self, state: State, grid: Grid) -> Prediction:
        if first_format.holds(state):
            return Prediction(self.predict(state, grid), np.ones_like(grid.target))
        with _one_thread():
            ensemble = Ensemble(state, grid, self.settings)
            frame, completed = ensemble.frame, ensemble.completed()
            hardness, steps = np.ones_like(completed), {}
            if (base := ensemble.panel.base) and "additive" not in ensemble.panel.failures:
                hardness = difficulty.predict(part_of(state, "difficulty"), frame, base, completed)
                steps = effects(frame, base, completed, ensemble.whole_days)
        return Prediction(
            values=_fill(grid, frame.scaling.invert(completed)),
            difficulty=hardness,
            effects=steps,
            weights={name: float(by_slot.mean()) for name, by_slot in ensemble.weights().items()},
            failures=ensemble.panel.failures,
        )

    def _remembered(self, previous: State | None, grid: Grid) -> Blend:
        """How the last fit's experts did on the days since, added to what it remembered."""
        # Whatever is wrong with the last fit, it must not block the one that replaces it.
        with suppress(Exception):
            if previous and not first_format.holds(previous):
                return Ensemble(previous, grid, self.settings).blend
        return Blend.fresh([])


def _training_days(grid: Grid) -> Ints:
    days = np.flatnonzero((grid.is_observed & grid.has_sound_inputs).any(axis=1))
    if len(days) < _FEWEST_DAYS:
        raise ModelError(f"needs {_FEWEST_DAYS} days of history")
    return days[days >= (LAG_DAYS if len(days) >= _FEWEST_DAYS_TO_SKIP_A_WEEK else 1)]


def _fill(grid: Grid, last_days: Floats) -> Floats:
    values = grid.target.copy()
    end = values[-len(last_days) :]
    np.copyto(end, last_days, where=np.isnan(end))
    return values


def _one_thread() -> AbstractContextManager[object]:
    """The matrices are small: more threads would cost time, and change the last digits."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
