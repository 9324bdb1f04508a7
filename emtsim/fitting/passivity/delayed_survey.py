"""The largest singular value of an S with delays, wherever it may exceed 1.

No finite test matrix exists for it. But the sum of its terms' magnitudes has no fast ripple, and
bounds it whatever their phases. Where that bound is not under 1, the ripple itself is sampled. A
norm is convex, so an interval is clear if its ends leave room for the bend of the matrix between.
"""

import numpy as np

from emtsim.rational.delayed import DelayedModel
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import SimulationError

LIMIT = 1 + 1e-10
_BY_THE_POLES, _BY_THE_DELAYS = 0.25, 0.8
"""An interval is at most this share of its distance from the poles, and so many radians of
delay."""
_HALVINGS, _MOST_SAMPLES = 30, 4_000_000
_BEYOND, _TAIL = 1e6, 20_000
"""At this multiple of the poles only the constants are left. Their ripple gets so many samples."""


def _largest(values: ComplexArray) -> RealArray:
    return np.asarray(np.sqrt(np.abs(np.linalg.eigvalsh(values.conj().mT @ values)[:, -1])))


def _smooth_grid(model: DelayedModel) -> RealArray:
    poles = model.poles if len(model.poles) else np.array([-1 / (model.delays.max() or 1) + 0j])
    omega, top = [0.0], _BEYOND * np.abs(poles).max()
    while omega[-1] < top:
        omega.append(omega[-1] + _BY_THE_POLES * np.abs(1j * omega[-1] - poles).min())
    return np.array(omega)


def _bends(values: ComplexArray) -> RealArray:
    """Return how far the middle of three rows of samples is from the chord."""
    return np.asarray(np.linalg.norm(values[1] - (values[0] + values[2]) / 2, axis=(1, 2)))


def _doubtful(model: DelayedModel) -> tuple[RealArray, float]:
    """Return the intervals that the bound does not clear, and the bound at infinity."""
    edges = _smooth_grid(model)
    thirds = np.array([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]])
    bounds = np.array([model._summed(1j * x, sizes=True) for x in thirds])
    sizes = np.array([_largest(x) for x in bounds])
    return thirds[::2, sizes.max(axis=0) + _bends(bounds) > LIMIT], float(sizes[-1, -1])


def survey(model: DelayedModel) -> tuple[RealArray, RealArray]:
    """Return ascending ω, and the largest singular values there. All else is under the limit.

    If the constants alone could pass it, the last ω is infinite and has their bound.
    """
    (low, high), at_infinity = _doubtful(model)
    longest = model.delays.max() or 1e-300
    if endless := at_infinity > LIMIT:
        high = np.minimum(high, _TAIL / longest)
        low, high = low[low < high], high[low < high]
    counts = np.ceil((high - low) * longest / _BY_THE_DELAYS).astype(np.intp).clip(1)
    if counts.sum(dtype=float) > _MOST_SAMPLES:
        raise _undecided()
    widths = np.repeat((high - low) / counts, counts)
    starts = np.repeat(low, counts) + widths * (
        np.arange(len(widths)) - np.repeat(counts.cumsum() - counts, counts)
    )
    found, spent = [np.array([[0.0], _largest(model([0j]))])], 0
    for first in range(0, len(starts), 4096):
        left, width = starts[first : first + 4096], widths[first : first + 4096]
        for halving in range(_HALVINGS):
            omega, places = np.unique(left + np.outer([0, 0.5, 1], width), return_inverse=True)
            values, places = model(1j * omega), places.reshape(3, -1)
            found.append(np.array([omega, sizes := _largest(values)]))
            bends, peaks = _bends(values[places]), sizes[places].max(axis=0)
            # In a violation, the peak need only be known to a tenth of its height.
            unclear = np.where(
                peaks > LIMIT, (bends > (peaks - 1) / 3) & (halving < 3), peaks + bends / 2 > LIMIT
            )
            if (spent := spent + len(omega)) > 3 * _MOST_SAMPLES:
                raise _undecided()
            if not unclear.any():
                break
            width = np.tile(width[unclear] / 2, 2)
            left = np.r_[left[unclear], left[unclear] + width[: len(width) // 2]]
    omega, sizes = np.concatenate(
        [*found, np.array([[np.inf], [at_infinity]])[:, :endless]], axis=1
    )
    omega, first_seen = np.unique(omega, return_index=True)
    return omega, sizes[first_seen]


def _undecided() -> SimulationError:
    return SimulationError(
        "the model is nearly lossless over too many wavelengths for its passivity to be assessed. "
        "Give it losses at high frequency, or fit a narrower band."
    )
