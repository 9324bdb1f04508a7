"""Whether data that is not passive comes from an active device, or from a flawed measurement."""

from typing import Literal

import numpy as np

from emtsim.fitting.accuracy.noise import CLEAR_OF_NOISE
from emtsim.fitting.accuracy.sampled_passivity import excess
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.numbers import with_unit

Activity = Literal["slight", "calibration", "device"]

_SLIGHT = 0.05
"""A gain up to this share is within the accuracy of an ordinary measurement."""
_WORST_CALIBRATION = 0.2
"""A faulty calibration explains a gain up to this share, and no more."""
_RECIPROCAL = 0.1
"""An amplifier is one-way. A part whose asymmetry is under this share is none."""
_AT_THE_EDGE = 0.5
"""A calibration is off at an end of the band by this share of its worst gain."""
_FEWEST_ACTIVE, _LEAST_ACTIVE_SHARE = 3, 0.01
"""Gain at fewer samples than this, or at a smaller share of them, may be stray values."""


def activity_of(data: FrequencyResponse, noise: RealArray) -> Activity:
    """Judge the gain that stands clear of each value's RMS `noise`. Passive data is `slight`."""
    if data.kind == "h":
        return "slight"
    size = 1.0 if data.kind == "s" else np.abs(data.values).max(axis=(1, 2)) + 1e-300
    gain = excess(data.values, data.kind) / size
    clear = (gain > _SLIGHT) & (gain > CLEAR_OF_NOISE * np.linalg.norm(noise, axis=(1, 2)) / size)
    if clear.sum() < min(max(_FEWEST_ACTIVE, _LEAST_ACTIVE_SHARE * len(gain)), len(gain)):
        return "slight"
    worst = gain[clear].max()
    drifting = max(gain[0], gain[-1]) > _AT_THE_EDGE * worst
    reciprocal = _asymmetry(data.values) < _RECIPROCAL
    # A gain leaves Y and Z passive, so there it takes a true negative resistance.
    flawed = data.kind == "s" and worst < _WORST_CALIBRATION and drifting and reciprocal
    return "calibration" if flawed else "device"


def _asymmetry(values: ComplexArray) -> float:
    """Return the largest difference between the two directions, over the largest transfer."""
    transfers = np.abs(values * ~np.eye(values.shape[1], dtype=np.bool_)).max()
    return float(np.abs(values - values.mT).max() / (transfers or 1))


def worst_sample(data: FrequencyResponse) -> str:
    """Say in words where the data is furthest from passive."""
    past = excess(data.values, data.kind)
    where = with_unit(data.frequency[past.argmax()], "Hz")
    if data.kind == "s":
        return f"a singular value exceeds 1 by {past.max():.3g} at {where}"
    value = with_unit(-past.max(), "S" if data.kind == "y" else "Ω", 3)
    return f"its Hermitian part has the eigenvalue {value} at {where}"
