"""One ridge regression per clock slot, all solved as one batch."""

import numpy as np

from forecasting.clock import Floats


def fit(terms: Floats, target: Floats, weight: Floats, penalty: float) -> Floats:
    """Slot by term coefficients, with the unpenalised intercept last.

    `terms` is day by slot by term; `target` and `weight` are day by slot.
    """
    x, y, w = terms.transpose(1, 0, 2), target.T[..., None], weight.T[..., None]
    share = w / w.sum(axis=1, keepdims=True)
    x_mean, y_mean = (x * share).sum(axis=1, keepdims=True), (y * share).sum(axis=1, keepdims=True)
    centred = (x - x_mean) * np.sqrt(w)
    transposed = centred.transpose(0, 2, 1)
    normal = transposed @ centred + penalty * np.eye(terms.shape[-1])
    slopes = np.linalg.solve(normal, transposed @ ((y - y_mean) * np.sqrt(w)))
    return np.concatenate([slopes, y_mean - x_mean @ slopes], axis=1)[..., 0]


def predict(coefficients: Floats, terms: Floats) -> Floats:
    fitted: Floats = np.einsum("dst,st->ds", terms, coefficients[:, :-1]) + coefficients[:, -1]
    return fitted
