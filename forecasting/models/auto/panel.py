"""Fitting and asking the experts, any of which may fail without stopping the others."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from forecasting.clock import Floats, Ints
from forecasting.errors import ModelError, describe
from forecasting.models.auto import additive, kernel, network, ridge, trees
from forecasting.models.auto.additive import Additive
from forecasting.models.auto.frame import Frame
from forecasting.models.auto.lesson import Forecaster, Lesson
from forecasting.models.protocol import State, nested, part_of

_CORRECTORS = {"kernel": kernel, "trees": trees, "network": network}
# With fewer training days than this, the flexible experts only learn noise.
_FEWEST_DAYS_TO_CORRECT = 28
# In spreads of the target. No sound forecast lies this far from the day before.
_FURTHEST = 100


@contextmanager
def _noting(failures: dict[str, str], expert: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failures[expert] = describe(error)


def _need(base: Additive | None) -> Additive:
    if base is None:
        raise ModelError("needs the additive expert")
    return base


def fit(lesson: Lesson) -> tuple[State, Additive | None]:
    """The state of every expert, and the additive one ready for use if it could be fitted."""
    wanted: list[str] = list(dict.fromkeys(lesson.settings.experts))
    if len(lesson.days) < _FEWEST_DAYS_TO_CORRECT:
        wanted = [name for name in wanted if name not in _CORRECTORS] or ["additive"]
    states: dict[str, State] = {}
    failures: dict[str, str] = {}
    base = None
    with _noting(failures, "additive"):
        states["additive"] = additive.fit(lesson)
        base = Additive(states["additive"], lesson.frame)
    for name in wanted:
        with _noting(failures, name):
            if name == "ridge":
                states[name] = ridge.fit(lesson)
            elif name in _CORRECTORS:
                states[name] = _CORRECTORS[name].fit(lesson, _need(base))
    serving = [name for name in wanted if name not in failures]
    if not serving:
        raise ModelError(_all_failed(failures))
    state = {"experts": np.array(serving), "failures": np.array(list(failures.items()), np.str_)}
    for name, own in states.items():
        state |= nested(name, own)
    return state, base


class Panel:
    def __init__(self, state: State, frame: Frame) -> None:
        self.failures: dict[str, str] = dict(state["failures"].tolist())
        self.base: Additive | None = None
        self._experts: dict[str, Forecaster] = {}
        if "additive" not in self.failures:
            with _noting(self.failures, "additive"):
                self.base = Additive(part_of(state, "additive"), frame)
        for name in state["experts"].tolist():
            if name not in self.failures:
                with _noting(self.failures, name):
                    self._experts[name] = self._prepare(name, part_of(state, name), frame)

    @property
    def experts(self) -> list[str]:
        return [name for name in self._experts if name not in self.failures]

    def ask(self, target: Floats, days: Ints) -> dict[str, Floats]:
        """The scaled forecasts of the experts that can give them. The others are dropped."""
        answers = {}
        for name in self.experts:
            with _noting(self.failures, name):
                answer = self._experts[name](target, days)
                if not (np.abs(answer - target[days - 1]) < _FURTHEST).all():
                    raise ModelError("gave values that are not finite, or absurd")
                answers[name] = answer
        if not answers:
            raise ModelError(_all_failed(self.failures))
        return answers

    def _prepare(self, name: str, state: State, frame: Frame) -> Forecaster:
        if name == "ridge":
            return ridge.prepare(state, frame)
        if name == "additive":
            return _need(self.base)
        forecaster: Forecaster = _CORRECTORS[name].prepare(state, frame, _need(self.base))
        return forecaster


def _all_failed(failures: dict[str, str]) -> str:
    name, cause = next(iter(failures.items()))
    return f"every expert failed; {name}: {cause}"
