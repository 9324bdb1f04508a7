"""Least-squares weights. A weight multiplies a sample's deviation before it is squared."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from emtsim.fitting.algebra import LAST_DIGITS
from emtsim.fitting.keywords import Weighting
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.support.arrays import ComplexArray, RealArray, frozen
from emtsim.support.errors import InputError, suggestion

NAMES = get_args(Weighting)
_NULL = 1e-3
"""A sample counts as at least this share of its neighbours, so that a null cannot rule the fit."""


def inverse_norm(values: ComplexArray) -> RealArray:
    """Return one row of weights, the inverse norm over the channels of each sample."""
    return inverse_magnitude(np.linalg.norm(values, axis=0, keepdims=True).astype(np.complex128))


def inverse_magnitude(values: ComplexArray) -> RealArray:
    """Return 1/|value| by channel and sample, kept finite where a channel passes through zero."""
    size = np.abs(values)
    padded = np.pad(size, ((0, 0), (1, 1)), mode="reflect")
    neighbours = np.minimum(padded[:, :-2], padded[:, 2:])
    size = np.maximum(size, _NULL * neighbours)
    top = size.max() or 1.0
    return np.asarray(1 / np.where(size > 0, np.maximum(size, LAST_DIGITS * top), top))


def named_weights(name: str, values: ComplexArray, mapping: ChannelMap) -> RealArray:
    """Return `element` or `norm` weights for the channels `values`; unit weights otherwise."""
    if name == "element":
        return inverse_magnitude(values / (mapping.factors * mapping.unit)[:, None])
    return inverse_norm(values) if name == "norm" else np.ones((1, values.shape[1]))


def checked_weights(weights: str | ArrayLike, shape: tuple[int, ...]) -> str | RealArray:
    """Return a known name, or the user's weights indexed by sample, row and column."""
    if isinstance(weights, str):
        if weights not in NAMES:
            raise InputError(
                f"weights must be {', '.join(NAMES)} or an array, not '{weights}'."
                + suggestion(weights, NAMES)
            )
        return weights
    given = frozen(weights, np.float64, "weights")
    if given.shape not in (shape[:1], shape):
        raise InputError(
            f"weights must have shape {shape[:1]}, one for each frequency, or {shape}, one for "
            f"each frequency and element, not {given.shape}."
        )
    if (given < 0).any():
        raise InputError("a weight is negative. Use 0 to leave a sample out.")
    return given[:, None, None] if given.ndim == 1 else given
