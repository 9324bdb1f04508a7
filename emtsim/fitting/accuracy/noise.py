"""The noise in a sweep, sample by sample, estimated before any fit.

A short run of samples is followed by a rational function of low degree with complex coefficients,
which takes up the trend and any sharp resonance. What it leaves is noise. This is the local
rational method of McKelvey and Guérin (2012). A long cable turns too fast between samples for it;
but a few echoes obey a short linear recurrence, and what that leaves is noise too.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emtsim.fitting.algebra import TINY
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray

CLEAR_OF_NOISE = 3
"""An effect of more than this many times the RMS noise is taken to be the data's own."""

_WINDOW, _DEGREE, _STRIDE = 21, 4, 11
"""A local fit has about twice as many samples as unknowns, and overlaps the next by half."""
_MEDIAN_TO_RMS = 1.4
"""White noise's RMS over the median of what the local fits leave of it."""
_ECHO_WINDOW, _ECHOES = 48, 16
"""A window of so many samples is tried with a recurrence of so many terms, one for each echo."""
_ECHO_TO_RMS = 1.2
"""Twice the ratio for white noise, so this rougher estimate counts only where far lower."""
_FEWEST_DIGITS, _MOST_DIGITS = 4, 9
"""Numbers with fewer digits are round by design, and the rounding of those with more is lost."""
_ON_A_DIGIT, _DIGIT_SAMPLES = 1e-4, 20_000
"""Numbers end at a digit if so many of them all lie within this share of its multiples."""
_NUMBERS_AT_ONCE = 2_000_000
"""Elements are taken in batches of about so many numbers, which bounds the memory."""
_WIDE_WINDOW = 10
"""Where a window spans this factor, a power law is smoother against the logarithm."""
_NULL = 1e-6
"""A sample under this share of its window's peak gains no more weight, so a null cannot rule."""


def windows(values: AnyArray, width: int) -> AnyArray:
    """Return `width` samples around each sample, on a new last axis. The first is frequency."""
    margins = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    return sliding_window_view(np.pad(values, margins, mode="reflect"), width, axis=0)


def envelope(values: AnyArray) -> RealArray:
    """Return the magnitudes, with a null at one sample filled in from its neighbours."""
    near = windows(np.abs(values), 3)
    return np.asarray(np.maximum(near[..., 1], np.minimum(near[..., 0], near[..., 2])))


def local_level(left: AnyArray, values: ComplexArray) -> RealArray:
    """Return the median size of the deviations `left` around each sample of `values`.

    Noise may be a share of the signal or a fixed amount. Taken against the root of the signal, it
    varies little along a window either way.
    """
    scale = np.sqrt(envelope(values)) + TINY**0.5
    return np.asarray(np.median(windows(np.abs(left) / scale, _WINDOW), axis=-1) * scale)


def noise_level(frequency: RealArray, values: ComplexArray) -> RealArray:
    """Return the RMS noise of each of `values`, whose first axis is frequency.

    It is zero where there are too few samples to tell noise from signal.
    """
    if len(frequency) < _WINDOW:
        return np.zeros(values.shape)
    flat = values.reshape(len(values), -1)
    level, batch = np.empty(flat.shape), max(_NUMBERS_AT_ONCE // (_WINDOW * len(flat)), 1)
    for first in range(0, flat.shape[1], batch):
        part = flat[:, first : first + batch]
        left = [local_level(_local_residual(x, part), part) for x in _abscissae(frequency)]
        rational = _MEDIAN_TO_RMS * np.min(left, axis=0)
        level[:, first : first + batch] = np.minimum(rational, _beside_echoes(part))
    return level.reshape(values.shape)


def rounding_level(values: ComplexArray) -> RealArray:
    """Return the RMS error of values that were written with few digits, in any usual form.

    A part that hardly changes is rounded the same way from sample to sample, which hides it from
    `noise_level`.
    """
    if len(np.unique(values)) < _WINDOW:  # A few round numbers may well be exact.
        return np.zeros(values.shape)
    size = np.abs(values)
    across = size * np.radians(_last_digit(np.degrees(np.angle(values))))
    decibels = _last_digit(20 * np.log10(np.where(size > 0, size, 1))) * np.log(10) / 20
    polar = np.hypot(np.maximum(_last_digit(size), size * decibels), across)
    cartesian = np.hypot(_last_digit(values.real), _last_digit(values.imag))
    return np.asarray(np.maximum(polar, cartesian) / np.sqrt(12))


def _last_digit(numbers: RealArray) -> RealArray:
    """Return the unit of each number's last digit, by its significant digits or its decimals."""
    leading, found = (
        10.0 ** np.floor(np.log10(np.abs(numbers) + TINY**0.5)),
        np.zeros(numbers.shape),
    )
    for scale in (leading, np.full(numbers.shape, leading.max())):
        trial = np.unique((numbers / scale)[:: max(numbers.size // _DIGIT_SAMPLES, 1)])
        for digits in range(_MOST_DIGITS if len(trial) >= _WINDOW else 0):
            if np.abs((x := trial * 10**digits) - np.rint(x)).max() < _ON_A_DIGIT:
                enough = digits + 1 >= _FEWEST_DIGITS
                found = np.maximum(found, enough * scale / 10**digits)
                break
    return found


def _abscissae(frequency: RealArray) -> list[RealArray]:
    """Return the axes against which the local fits are tried."""
    wide = (
        frequency[0] > 0
        and np.median(frequency[_WINDOW - 1 :] / frequency[: 1 - _WINDOW]) > _WIDE_WINDOW
    )
    return [frequency, np.log(frequency)] if wide else [frequency]


def _spans(count: int, width: int, stride: int) -> tuple[IndexArray, IndexArray]:
    """Return the samples of windows that cover a sweep, and each sample's most central window."""
    starts = np.unique(np.arange(0, count, stride).clip(max=count - width))
    middles = starts + width // 2
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, np.arange(count))
    return starts[:, None] + np.arange(width), nearest


def _beside_echoes(values: ComplexArray) -> RealArray:
    """Return the noise by the least singular value of each window's Hankel matrix."""
    if len(values) < _ECHO_WINDOW:
        return np.full(values.shape, np.inf)
    at, nearest = _spans(len(values), _ECHO_WINDOW, _ECHO_WINDOW // 2)
    hankel = sliding_window_view(values[at], _ECHOES, axis=1).swapaxes(1, 2)
    return np.asarray(_ECHO_TO_RMS * np.linalg.svd(hankel, compute_uv=False)[nearest, :, -1])


def _local_residual(frequency: RealArray, values: ComplexArray) -> ComplexArray:
    """Return what is left of each sample by the fit to the window whose middle is nearest."""
    at, nearest = _spans(len(frequency), _WINDOW, _STRIDE)
    x = frequency[at] - frequency[at].mean(axis=1, keepdims=True)
    x /= np.abs(x).max(axis=1, keepdims=True) + TINY
    powers = (x[..., None] ** np.arange(_DEGREE + 1))[:, None]
    f = values[at].mT
    unit = np.abs(f).max(axis=-1, keepdims=True) + TINY
    f = f / unit
    weights = 1 / np.sqrt(np.abs(f) + _NULL)[..., None]
    terms = np.concatenate(np.broadcast_arrays(powers + 0j, -f[..., None] * powers), axis=-1)
    # N − f D ≈ 0, with D's coefficients of unit length. QR takes N's out.
    upper = np.asarray(np.linalg.qr(terms * weights, mode="r"))
    split = _DEGREE + 1
    below = np.linalg.svd(upper[..., split:, split:])[2][..., -1, :, None].conj()
    denominator = powers @ below
    # With the poles fixed, the numerator is fitted to the values themselves.
    q = np.linalg.qr(powers * weights / np.where(denominator == 0, 1, denominator))[0]
    wanted = f[..., None] * weights
    left = ((wanted - q @ (q.conj().mT @ wanted)) / weights)[..., 0] * unit
    return np.asarray(left[nearest, :, np.arange(len(frequency)) - at[nearest, 0]])
