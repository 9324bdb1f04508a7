"""Single samples that stand apart from their neighbours, as mains interference makes them.

A fit would put a sharp resonance on each. A true one shows in the samples beside it too.
"""

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.remarks import Remarks
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import BoolArray
from emtsim.support.errors import listing
from emtsim.support.numbers import with_unit

_BESIDE, _DEGREE = 5, 4
"""A polynomial of this degree through so many samples on either side predicts the one between."""
_APART, _QUIET = 10, 2.5
"""An outlier is off by more than the first multiple of the noise; no neighbour by the second."""
_HARMLESS = 1e-3
"""A deviation under this share of the matrix is not worth a warning."""
_MOST = 0.03
"""More outliers than this share of the samples are the response itself, or its noise."""


def _outliers(data: FrequencyResponse) -> BoolArray:
    found, measure = np.zeros(len(data.frequency), dtype=np.bool_), load_error(data)
    values, noise = measure.ports.values, measure.ports.noise + measure.ports.round_off
    sizes = np.abs(values).max(axis=(1, 2))
    offsets = np.r_[-_BESIDE:0, 1 : _BESIDE + 1]
    bends = np.abs(np.diff(values, 2, axis=0)) / 2 > _APART / 2 * noise[1:-1]
    for k in np.flatnonzero(bends.any(axis=(1, 2))) + 1:
        if not _BESIDE <= k < len(found) - _BESIDE:
            continue
        x = data.frequency[k + offsets] - data.frequency[k]
        powers = np.vander(x / (np.abs(x).max() or 1), _DEGREE + 1)
        beside = values[k + offsets].reshape(len(x), -1)
        curve = np.linalg.lstsq(powers, beside)[0]
        quiet = np.abs(beside - powers @ curve) < _QUIET * noise[k + offsets].reshape(len(x), -1)
        off = np.abs(values[k].ravel() - curve[-1])
        apart = off > np.maximum(_APART * noise[k].ravel(), _HARMLESS * sizes[k])
        found[k] = (apart & quiet.all(axis=0)).any()
    return found


def without_outliers(data: FrequencyResponse, remarks: Remarks) -> FrequencyResponse:
    """Return the data without its outliers, and name them."""
    if not 0 < (found := _outliers(data)).sum() <= max(_MOST * len(found), 1):
        return data
    where = listing(with_unit(f, "Hz") for f in data.frequency[found])
    remarks.warn(
        f"Single samples stand apart from their neighbours, as interference does, and are left "
        f"out: {where}. If there is a sharp resonance, sweep it more densely."
    )
    return FrequencyResponse(data.frequency[~found], data.values[~found], data.kind, data.z0)
