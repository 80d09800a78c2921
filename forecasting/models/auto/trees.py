"""The tree expert: boosted trees on the additive expert's errors, for all slots at once.

Trees cannot extrapolate, so beyond the training range the additive terms carry the forecast.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from forecasting.clock import Floats, Ints
from forecasting.features import calendar
from forecasting.features.terms import Part, Terms, earlier
from forecasting.models.auto.additive import Additive
from forecasting.models.auto.frame import Frame
from forecasting.models.auto.lesson import Forecaster, Lesson
from forecasting.models.protocol import State

if TYPE_CHECKING:
    from xgboost import Booster

_BINS = 64
_BOOSTING = {
    "learning_rate": 0.15,
    "min_child_weight": 20,
    # Cells of one day err together, so a leaf needs many of them to be believed.
    "reg_lambda": 300,
    "subsample": 0.7,
    "colsample_bytree": 0.5,
    "max_bin": _BINS,
    "base_score": 0,
    "seed": 0,
    # One thread is repeatable, and faster when several jobs share a machine.
    "nthread": 1,
}


def fit(lesson: Lesson, base: Additive) -> State:
    frame = lesson.frame
    forecast, terms = _terms(frame, _known_terms(frame), base, lesson.target, lesson.days)
    errors = lesson.target[lesson.days] - forecast
    # Imported here, so that a broken install costs one expert and not the forecast.
    import xgboost

    rows = xgboost.QuantileDMatrix(
        terms[lesson.sample], errors[lesson.sample], max_bin=_BINS, nthread=1
    )
    settings = _BOOSTING | {"max_depth": lesson.settings.tree_depth}
    booster = xgboost.train(settings, rows, lesson.settings.trees)
    return {"booster": np.frombuffer(booster.save_raw("ubj"), np.uint8)}


def prepare(state: State, frame: Frame, base: Additive) -> Forecaster:
    booster, known = load_booster(state["booster"]), _known_terms(frame)

    def forecast(target: Floats, days: Ints) -> Floats:
        found, terms = _terms(frame, known, base, target, days)
        errors: Floats = booster.inplace_predict(terms.reshape(found.size, -1))
        return found + errors.reshape(found.shape)

    return forecast


def load_booster(saved: NDArray[Any]) -> "Booster":
    import xgboost

    return xgboost.Booster({"nthread": 1}, model_file=bytearray(saved.tobytes()))


def _known_terms(frame: Frame) -> list[Part]:
    grid = frame.grid
    parts = [frame.time_of_day, np.asarray(grid.dates.day_of_week), grid.is_summer_time]
    parts += [frame.is_off, earlier(frame.is_off, 1), calendar.is_before_day_off(grid)]
    parts += [frame.season, frame.breaks[..., [0, 2, 4]], *grid.special_days.values()]
    return [*parts, *frame.conditions, *frame.changes]


def _terms(
    frame: Frame, known: list[Part], base: Additive, target: Floats, days: Ints
) -> tuple[Floats, Terms]:
    forecast, misses = base.with_misses(target, days)
    parts = [*known, misses.lags.yesterday, misses.lags.day_mean, misses.lags.last, misses.level]
    own = np.stack([forecast, forecast - base.structure[days]], axis=-1).astype(np.float32)
    return forecast, np.concatenate([frame.stack(parts, days), own], axis=-1)
