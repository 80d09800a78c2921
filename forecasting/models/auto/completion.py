"""Completing a partly observed day: its known errors say what the others are likely to be."""

import numpy as np

from forecasting.clock import Flags, Floats

# Until the data says otherwise, errors fade over hours around a share that lasts all day.
_HALF_LIFE_HOURS = 4
_ALL_DAY_SHARE = 0.2
_PRIOR_DAYS = 40
_NOISE_SHARE = 0.02


def covariance(errors: Floats) -> Floats:
    """Slot by slot, from day by slot errors, which may be none."""
    days, slots = errors.shape
    hours = np.abs(np.subtract.outer(np.arange(slots), np.arange(slots))) * 24 / slots
    prior = _ALL_DAY_SHARE + (1 - _ALL_DAY_SHARE) * 0.5 ** (hours / _HALF_LIFE_HOURS)
    spread = np.sqrt((errors**2).mean(axis=0) + 1e-9) if days else np.ones(slots)
    summed = errors.T @ errors + _PRIOR_DAYS * prior * np.outer(spread, spread)
    found: Floats = summed / (days + _PRIOR_DAYS) + _NOISE_SHARE * np.diag(spread**2)
    return found


def complete(values: Floats, is_known: Flags, forecast: Floats, covariance: Floats) -> Floats:
    """The known values, and for the rest their Gaussian conditional mean."""
    known = np.flatnonzero(is_known)
    shares = np.linalg.solve(covariance[np.ix_(known, known)], (values - forecast)[known])
    return np.where(is_known, values, forecast + covariance[:, known] @ shares)
