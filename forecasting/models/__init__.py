"""The models, looked up by name. Each is imported only when asked for, as some load slowly."""

from importlib import import_module

import numpy as np

from forecasting.errors import JobError, did_you_mean
from forecasting.job import Job
from forecasting.models.protocol import Explaining, Model, Prediction, State
from forecasting.preparation.grid import Grid

_REGISTERED = {
    "auto": "auto.model.Auto",
    "adl": "adl.MODEL",
    "arx": "arx.MODEL",
    "lear": "lear.MODEL",
    "mlp": "mlp.MODEL",
    "naive-similar-day": "similar_day.MODEL",
    "naive-day": "naive.DAY",
    "naive-week": "naive.WEEK",
}
NAMES = tuple(_REGISTERED)


def check_name(name: str) -> None:
    if name not in _REGISTERED:
        raise JobError(f"unknown model {name!r}; {did_you_mean(name, _REGISTERED)}")


def get(name: str, job: Job | None = None) -> Model:
    """The model with the job's settings for it, or else with its defaults."""
    check_name(name)
    module, _, attribute = _REGISTERED[name].rpartition(".")
    found = getattr(import_module(f"{__name__}.{module}"), attribute)
    if name == "auto":
        found = found(job.auto) if job else found()
    model: Model = found
    return model


def explain(model: Model, state: State, grid: Grid) -> Prediction:
    """The forecast with all that the model can say about it."""
    if isinstance(model, Explaining):
        return model.explain(state, grid)
    return Prediction(model.predict(state, grid), np.ones_like(grid.target))
