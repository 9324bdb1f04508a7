"""The least-squares weights that serve the load error: the inverse of each expected deviation."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.load_error import LoadError
from emtsim.fitting.accuracy.noise import windows
from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.support.arrays import ComplexArray, RealArray

_ALIKE = np.log(3)
"""Channels whose weights agree within this factor share them, and so share a factorisation."""
_MOSTLY = 0.95
"""They must agree at this share of the samples, since every channel has nulls of its own."""
_MOST_GROUPS = 4
"""Reflections, through paths and crosstalk get weights of their own. Each set costs time."""
_MISFIT_SPAN, _WIDEST_MISFIT = 0.15, 200
"""A misfit is averaged over this share of the samples to either side, so that no single feature
is given up. The count bounds the cost."""


def load_weights(
    measure: LoadError, mapping: ChannelMap, level: float, misfit: ComplexArray | None = None
) -> RealArray:
    """Return weights under which a fit that is good to `level` has an RMS deviation of about 1.

    There is one row for all channels where that will do, or else one for each.

    Such weights spend most on the values that should be known best. If those are wrong by far more
    than their noise, as after a drift, the rest of the band pays for nothing. `misfit` is what a
    passive model missed of the data. It shows such errors, and is then expected in place of the
    estimated noise and activity.
    """
    if misfit is None:
        expected = measure.expected(level)
    else:
        expected = replace(measure, loudest=0, forgiven=0).expected(level)
        expected = np.hypot(expected, _smoothed(measure, misfit))
    return np.exp(_shared(-np.log(mapping.pick(expected) * (measure.unit / mapping.unit)).T))


def _smoothed(measure: LoadError, misfit: ComplexArray) -> RealArray:
    """Return the local RMS of each element's misfit, relative to the size of the matrix."""
    left = np.abs(measure.frame.turn(misfit / measure.unit))
    sizes = np.linalg.norm(measure.frame.values, axis=(1, 2), keepdims=True) + TINY
    width = 2 * min(int(_MISFIT_SPAN * len(left)), _WIDEST_MISFIT) + 1
    local = sizes * np.sqrt(windows((left / sizes) ** 2, width).mean(axis=-1))
    # At the peaks, which decide the norm, no more is given up than elsewhere.
    return np.asarray(np.minimum(local, np.sqrt(np.mean(left**2)) / 2))


def _shared(logs: RealArray) -> RealArray:
    """Gather rows around a few leaders, each the row furthest from those before it."""

    def distances(row: RealArray) -> RealArray:
        return np.asarray(np.quantile(np.abs(logs - row), _MOSTLY, axis=1))

    from_mean = distances(logs.mean(axis=0))
    if from_mean.max() <= _ALIKE:
        return np.asarray(logs.mean(axis=0, keepdims=True))
    apart = [distances(logs[from_mean.argmax()])]
    while len(apart) < _MOST_GROUPS and (nearest := np.min(apart, axis=0)).max() > 2 * _ALIKE:
        apart.append(distances(logs[nearest.argmax()]))
    leader = np.argmin(apart, axis=0)
    means = {k: logs[leader == k].mean(axis=0) for k in set(leader)}
    return np.array([means[k] for k in (leader if len(means) > 1 else leader[:1])])
