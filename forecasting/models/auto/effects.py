"""Why this forecast: the steps that lead from a usual day to it."""

import numpy as np

from forecasting.clock import Floats
from forecasting.models.auto.additive import Additive
from forecasting.models.auto.frame import Frame

_USUAL_DAYS = 28
_LABELS = {"calendar": "calendar", "weather": "weather", "inputs": "other inputs"}


def effects(frame: Frame, base: Additive, completed: Floats, whole_days: int) -> dict[str, Floats]:
    """In the target's unit, by day and slot. They add up to the scaled forecast `completed`.

    A usual day is the mean of the last four weeks. The calendar and the inputs are the additive
    expert's terms against their means over those weeks, and the recent level is the rest of that
    expert's forecast.
    """
    usual_days = slice(max(whole_days - _USUAL_DAYS, 0), whole_days)
    stage = np.broadcast_to(completed[usual_days].mean(axis=0), completed.shape)
    stages = {"usual day": stage}
    for name, label in _LABELS.items():
        if name in base.effects:
            stage = stage + base.effects[name] - base.effects[name][usual_days].mean(axis=0)
            stages[label] = stage
    stages |= {"recent level": base(completed, frame.days), "other experts": completed}
    reached = frame.scaling.invert(np.array(list(stages.values())))
    return dict(zip(stages, np.diff(reached, axis=0, prepend=0), strict=True))
