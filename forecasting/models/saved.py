"""The saved form of a fit: one NumPy archive holding a state for each forecast series."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from forecasting.errors import ModelError
from forecasting.models.protocol import State

FORMAT = 2


def dump(states: Mapping[str, State]) -> bytes:
    arrays: dict[str, Any] = {
        f"{index}.{name}": array
        for index, state in enumerate(states.values())
        for name, array in state.items()
    }
    header = json.dumps({"format": FORMAT, "series": list(states)})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, header=np.array(header), **arrays)
    return buffer.getvalue()


# A backtest forecasts from the same few fits night after night.
@lru_cache(maxsize=4)
def load(saved: bytes) -> Mapping[str, State]:
    try:
        with np.load(io.BytesIO(saved), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays.pop("header")))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ModelError("the saved model is damaged") from None
    if header["format"] > FORMAT:
        raise ModelError("the saved model is newer than this program")
    return {
        series: {
            name.partition(".")[2]: array
            for name, array in arrays.items()
            if name.startswith(f"{index}.")
        }
        for index, series in enumerate(header["series"])
    }
