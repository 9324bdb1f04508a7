"""The measures of a fit's error, and of how like noise a residual is."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from emtsim.fitting.accuracy.load_error import TOLERANCE, load_error
from emtsim.fitting.algebra import EPS, LAST_DIGITS, norm, power_of_two
from emtsim.rational.record import Criterion
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray
from emtsim.support.errors import InputError

WHITE = 0.65
"""Values that are rougher than this differ from sample to sample as noise does."""
_FEWEST_FOR_ROUGHNESS = 8
"""Fewer samples than this leave too few fourth differences to tell noise by."""


def _length(values: ComplexArray) -> float:
    """Return the norm, free of overflow and underflow."""
    unit = power_of_two(np.abs(values).max(initial=0))
    return unit * norm(values / unit)


def norm_error(fitted: AnyArray, data: AnyArray) -> float:
    """Return ‖fit − data‖ / ‖data‖ over all samples and elements."""
    return _length(fitted - data) / (_length(data) or 1.0)


def rms_error(fitted: ComplexArray, data: ComplexArray) -> float:
    """Return the RMS deviation, in the data's unit (Salarieh and De Silva 2021, eq. 33)."""
    return _length(fitted - data) / float(np.sqrt(data.size))


def mean_relative_error(fitted: ComplexArray, data: ComplexArray) -> float:
    """Return the mean of |fit − data| / |data| in percent (Salarieh and De Silva 2021, eq. 34).

    Entries that are zero, or only round-off beside the largest, have no relative error.
    """
    size = np.abs(data)
    counted = size > 4 * EPS * size.max()
    return (
        100 * float(np.mean(np.abs(fitted - data)[counted] / size[counted])) if size.any() else 0.0
    )


MEASURES: dict[str, Callable[[ComplexArray, ComplexArray], float]] = {
    "norm": norm_error,
    "rms": rms_error,
    "mean-relative": mean_relative_error,
}
DEFAULT_TOLERANCE = {
    "load": TOLERANCE,
    "norm": 1e-3,
    "rms": 1e-3,
    "mean-relative": 0.1,
    "delta": 0.05,
}
"""A thousandth, in the unit of each measure; for δ, the limit of Noda 2022."""
_ALL_DECADES = 99
"""A wrong sign has no logarithm, so it counts as an error of so many decades."""


def roughness(values: ComplexArray) -> float:
    """Return the share of the norm of `values` that is uncorrelated from one sample to the next.

    The first axis is frequency. A fourth difference removes what is smooth and multiplies white
    noise by √70, so this is about 1 for noise and about 0 for a well-sampled response.
    """
    if len(values) < _FEWEST_FOR_ROUGHNESS or not values.any():
        return 0.0
    differences = np.diff(values, n=4, axis=0)
    return (
        _length(differences) / _length(values) * float(np.sqrt(len(values) / len(differences) / 70))
    )


def delta_error(fitted: ComplexArray, data: ComplexArray) -> float:
    """Return δ, the largest error in decades of the inverse's R and L (Noda 2022, eqs. 23 to 25).

    Entries whose R or L is not positive in the data, as L at 0 Hz, have no logarithm and do not
    count. A fit that makes another one negative is off by `_ALL_DECADES`.
    """
    if data.shape[1] != data.shape[2]:
        raise InputError("the error measure delta needs a square matrix, which it inverts.")
    ours, theirs = (np.linalg.pinv(values).view(np.float64) for values in (fitted, data))
    counted = theirs > LAST_DIGITS * np.abs(theirs).max(axis=(1, 2), keepdims=True)
    ratios = np.maximum(ours[counted] / theirs[counted], 10.0**-_ALL_DECADES)
    return float(np.abs(np.log10(ratios)).max(initial=0))


_PLAIN = {**MEASURES, "delta": delta_error}
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)
"""What a tolerance can be in. The `MEASURES` are reported for every fit."""


def error_of(fitted: ComplexArray, data: FrequencyResponse, criterion: str) -> float:
    """Return the error of values at the data's frequencies."""
    if criterion == "load":
        return load_error(data)(fitted)
    return _PLAIN[criterion](fitted, data.values)


def errors_by_sample(fitted: ComplexArray, data: FrequencyResponse, criterion: str) -> RealArray:
    """Return each sample's error. The whole's is their largest, their mean or their RMS value."""
    if criterion == "load":
        return load_error(data).by_sample(fitted)
    pairs = zip(fitted[:, None], data.values[:, None], strict=True)
    if criterion != "norm":
        return np.array([_PLAIN[criterion](ours, theirs) for ours, theirs in pairs])
    scale = np.sqrt(len(fitted)) / (_length(data.values) or 1.0)
    return np.array([scale * _length(ours - theirs) for ours, theirs in pairs])
