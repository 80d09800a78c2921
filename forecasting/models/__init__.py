"""The models, looked up by name. Each is imported only when asked for, as some load slowly."""

from importlib import import_module

from forecasting.errors import JobError, did_you_mean
from forecasting.models.protocol import Model

_REGISTERED = {
    "auto": "auto.MODEL",
    "adl": "adl.MODEL",
    "naive-day": "naive.DAY",
    "naive-week": "naive.WEEK",
}
NAMES = tuple(_REGISTERED)


def check_name(name: str) -> None:
    if name not in _REGISTERED:
        raise JobError(f"unknown model {name!r}; {did_you_mean(name, _REGISTERED)}")


def get(name: str) -> Model:
    check_name(name)
    module, attribute = _REGISTERED[name].split(".")
    model: Model = getattr(import_module(f"{__name__}.{module}"), attribute)
    return model
