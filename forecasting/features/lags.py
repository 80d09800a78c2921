"""Terms made of the target's own past. A day earlier is always the same clock slot."""

import numpy as np

from forecasting.clock import Floats, Ints

LAG_DAYS = 7
_EVENING_HOURS = 3


def lag_terms(target: Floats, days: Ints) -> Floats:
    """Day by slot by term: the slot 1, 2 and 7 days back, its weekly mean, and yesterday's
    mean, evening mean and last value.
    """
    week = np.stack([target[days - back] for back in range(1, LAG_DAYS + 1)])
    yesterday = week[0]
    evening = max(target.shape[1] * _EVENING_HOURS // 24, 1)
    whole_day = [yesterday.mean(axis=1), yesterday[:, -evening:].mean(axis=1), yesterday[:, -1]]
    spread = [np.broadcast_to(term[:, None], yesterday.shape) for term in whole_day]
    return np.stack([yesterday, week[1], week[6], week.mean(axis=0), *spread], axis=-1)
