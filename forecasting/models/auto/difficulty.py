"""How hard a day is: the size of error to expect, from weather, calendar and recent errors."""

import numpy as np

from forecasting.clock import Floats, Ints
from forecasting.features.smoothing import across_slots, earlier_mean
from forecasting.features.terms import Terms, earlier
from forecasting.models import slot_ridge
from forecasting.models.auto.additive import Additive
from forecasting.models.auto.frame import Frame
from forecasting.models.auto.lesson import Lesson
from forecasting.models.protocol import State

_PENALTY = 30
_SMOOTHING_HOURS = 1
_LARGEST_ERROR = 8
_EASIEST, _HARDEST = 0.2, 8


def fit(lesson: Lesson, base: Additive) -> State:
    """Regress the square root of each error's size, which is far less skewed than the size."""
    frame, days, weight = lesson.frame, lesson.days, lesson.weight
    forecast = base(lesson.target, frame.days)
    errors = _sizes(frame, lesson.target, forecast)
    usual = np.maximum(np.average(errors[days], axis=0, weights=weight), 1e-9)
    roots = np.sqrt(np.minimum(errors / usual, _LARGEST_ERROR))
    terms = _terms(frame, base, forecast, roots, days)
    coefficients = slot_ridge.fit(terms, roots[days], weight, _PENALTY, _SMOOTHING_HOURS)
    mean = np.average(slot_ridge.predict(coefficients, terms) ** 2, axis=0, weights=weight)
    return {"usual": usual, "coefficients": coefficients, "mean": np.maximum(mean, 1e-9)}


def predict(state: State, frame: Frame, base: Additive, target: Floats) -> Floats:
    """Day by slot, about one on a usual day. `target` is scaled, and completed by the forecast."""
    forecast = base(target, frame.days)
    roots = np.sqrt(np.minimum(_sizes(frame, target, forecast) / state["usual"], _LARGEST_ERROR))
    terms = _terms(frame, base, forecast, roots, frame.days)
    expected = np.maximum(slot_ridge.predict(state["coefficients"], terms), 0) ** 2
    ratio: Floats = np.clip(expected / state["mean"], _EASIEST, _HARDEST)
    return ratio


def _sizes(frame: Frame, target: Floats, forecast: Floats) -> Floats:
    return np.abs(frame.scaling.invert(target) - frame.scaling.invert(forecast))


def _terms(frame: Frame, base: Additive, forecast: Floats, roots: Floats, days: Ints) -> Terms:
    latest, recent = (earlier_mean(roots, frame.is_known, span) for span in (0.4, 4))
    carried = forecast - base.structure
    unusual = np.abs(carried - earlier_mean(carried, frame.is_known, 4))
    parts = [frame.is_off, earlier(frame.is_off, 1), 2 * frame.breaks, frame.season]
    parts += [earlier(frame.breaks[..., :1], 1), 2 * across_slots(latest, 2), latest[:, -1]]
    parts += [2 * latest.mean(axis=1), 3 * across_slots(recent, 2), forecast, 3 * unusual]
    parts += [2 * np.abs(base.structure - earlier(base.structure, 7))]
    parts += [np.abs(change) / 2 for change in frame.changes]
    parts += [values / 3 for values in frame.conditions]
    if found := frame.temperature:
        parts += [found.lightly_bent(values) / 2 for values in (found.quick, found.highest)]
        parts.append(np.abs(found.now - found.quick))
    return frame.stack(parts, days)
