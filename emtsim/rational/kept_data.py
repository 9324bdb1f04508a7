"""The data that a model was fitted to, kept in its record so that a run can be checked against it.

The arrays are written as Base64 text of little-endian doubles. To a program that does not know
them they are plain JSON strings, which it reads and writes back like any other entry.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from emtsim.rational.models import Model
from emtsim.rational.record import FitRecord
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import Silence, listening

KEY = "data"
_BELOW, _ABOVE = np.geomspace(1e-4, 1, 41)[:-1], np.geomspace(1, 300, 251)[1:]
"""The multiples of a band's ends at which a circuit is scanned beyond it."""
SomeModel = TypeVar("SomeModel", bound=Model)


def packed(data: FrequencyResponse) -> dict[str, Any]:
    """Return the entry of the record. The values are ordered by frequency, row and column."""
    return {
        "kind": data.kind,
        "z0": None if data.z0 is None else data.z0.tolist(),
        "frequency": b64encode(data.frequency.astype("<f8").tobytes()).decode(),
        "values": b64encode(data.values.astype("<c16").tobytes()).decode(),
    }


def with_data_beyond(
    model: SomeModel, data: FrequencyResponse, scan: Callable[[RealArray], FrequencyResponse]
) -> SomeModel:
    """Keep samples outside the band too, for data that comes from a circuit and can be had there.

    A run's error outside the band is then known, and not a doubt.
    """
    hertz = data.frequency
    with suppress(InputError), listening(Silence()):
        more = scan(np.r_[hertz[0] * _BELOW[: len(_BELOW) * bool(hertz[0])], hertz[-1] * _ABOVE])
        order = np.argsort(every := np.r_[hertz, more.frequency], kind="stable")
        values = np.r_[data.values, more.values][order]
        entry = {KEY: packed(FrequencyResponse(every[order], values, data.kind, data.z0))}
        info = model.info
        if isinstance(info, FitRecord):
            return replace(model, info=replace(info, details={**info.details, **entry}))  # type: ignore[type-var]
        return replace(model, info={**info, **entry})  # type: ignore[type-var]
    return model


@lru_cache(maxsize=32)
def kept_data(model: Model) -> FrequencyResponse | None:
    """Return the data, or None if the record has none that suits the model."""
    with suppress(InputError, KeyError, TypeError, ValueError):  # It may come from any file.
        entry = model.info[KEY]
        frequency = np.frombuffer(b64decode(entry["frequency"]), "<f8")
        values = np.frombuffer(b64decode(entry["values"]), "<c16").reshape(-1, *model.shape)
        data = FrequencyResponse(frequency, values, entry["kind"], entry["z0"])
        if (data.kind == "h") == (model.kind == "h") and data.frequency[0] < data.frequency[-1]:
            return data
    return None
