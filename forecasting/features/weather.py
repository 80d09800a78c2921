"""Weather terms. Durations are hours, so that they mean the same at any resolution."""

import numpy as np
import pandas as pd

from forecasting.clock import Floats
from forecasting.preparation.grid import Grid, GridInput


def temperature(grid: Grid) -> GridInput | None:
    """The job's first temperature input, if it has a usable one."""
    return next(iter(grid.with_role("temperature")), None)


def smoothed(values: Floats, half_life_hours: float) -> Floats:
    """A trailing exponential mean of a day by slot array: buildings take time to warm and cool."""
    steps = half_life_hours * values.shape[1] / 24
    flat = pd.Series(values.ravel()).ewm(halflife=steps, adjust=False).mean()
    return flat.to_numpy(np.float64).reshape(values.shape)


def hinges(values: Floats, knots: Floats, softness: float = 0.3) -> Floats:
    """A new last axis: the value, then how far it lies beyond each knot, away from the middle.

    Each bend is rounded over about `softness`. Far from the knots every term is a straight line.
    """
    outward = np.where(np.arange(len(knots)) < len(knots) // 2, -1, 1).astype(values.dtype)
    beyond = (values[..., None] - knots.astype(values.dtype)) * outward
    bent = (beyond + np.sqrt(beyond**2 + softness**2)) / 2
    return np.concatenate([values[..., None], bent], axis=-1)
