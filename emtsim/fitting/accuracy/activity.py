"""Whether data that is not passive comes from an active device, or from a flawed measurement."""

from typing import Literal

import numpy as np

from emtsim.fitting.accuracy.noise import CLEAR_OF_NOISE
from emtsim.fitting.accuracy.sampled_passivity import excess
from emtsim.fitting.algebra import TINY, norm
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.numbers import with_unit

Activity = Literal["slight", "calibration", "device"]

_SLIGHT = 0.05
"""A gain up to this share is within the accuracy of an ordinary measurement."""
_WORST_AT_AN_EDGE = 0.3
"""At an edge of its band an instrument may be off by this share, or by so many radians."""
_WORST_SKEW = 0.2
"""A skew between probes of up to so many radians at the top edge also explains a gain below it.
A converter's own delay looks the same, and mostly amounts to more."""
_RECIPROCAL = 0.1
"""An amplifier is one-way. A part whose asymmetry is under this share is none."""
_FEWEST_ACTIVE, _LEAST_ACTIVE_SHARE = 3, 0.01
"""Gain at fewer samples than this, or at a smaller share of them, may be stray values."""


def activity_of(data: FrequencyResponse, noise: RealArray) -> Activity:
    """Judge the gain that stands clear of each value's RMS `noise`. Passive data is `slight`.

    A reciprocal part's gain is an error of `calibration` if it grows towards an edge of the band:
    either it has half its worst value there, or it stays under what a skew τ adds, which is ωτ.
    """
    if data.kind == "h":
        return "slight"
    size = 1.0 if data.kind == "s" else np.linalg.norm(data.values, 2, axis=(1, 2)) + TINY
    gain = excess(data.values, data.kind) / size
    clear = (gain > _SLIGHT) & (gain > CLEAR_OF_NOISE * np.linalg.norm(noise, axis=(1, 2)) / size)
    if clear.sum() < min(max(_FEWEST_ACTIVE, _LEAST_ACTIVE_SHARE * len(gain)), len(gain)):
        return "slight"
    at_an_edge = gain[clear].max() < min(2 * gain[[0, -1]].max(), _WORST_AT_AN_EDGE)
    skewed = (gain * data.frequency[-1] < _WORST_SKEW * data.frequency)[clear].all()
    transfers = data.values * ~np.eye(data.shape[0], dtype=np.bool_)
    reciprocal = norm(transfers - transfers.mT) <= _RECIPROCAL * norm(transfers)
    return "calibration" if reciprocal and (at_an_edge or skewed) else "device"


def worst_sample(data: FrequencyResponse) -> str:
    """Say in words where the data is furthest from passive."""
    past = excess(data.values, data.kind)
    where = with_unit(data.frequency[past.argmax()], "Hz")
    if data.kind == "s":
        return f"a singular value exceeds 1 by {past.max():.3g} at {where}"
    value = with_unit(-past.max(), "S" if data.kind == "y" else "Ω", 3)
    return f"its Hermitian part has the eigenvalue {value} at {where}"
