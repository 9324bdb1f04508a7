"""The least-squares weights that serve the load error: the inverse of each expected deviation."""

import numpy as np

from emtsim.fitting.accuracy.load_error import LoadError
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.support.arrays import ComplexArray, RealArray

_ALIKE = np.log(3)
"""Channels whose weights agree within this factor share them, and so share a factorisation."""
_GROUP_WORK = 1e7
"""The budget for factorisations of their own, in samples × order² × groups."""
_MOST_GROUPS = 6


def load_weights(
    measure: LoadError, mapping: ChannelMap, level: float, misfit: RealArray | None = None
) -> RealArray:
    """Return weights under which a fit that is good to `level` has an RMS deviation of about 1.

    `misfit` is a further deviation to be expected, by sample and channel. There is one row for all
    channels where that will do, or else one for each.
    """
    expected = mapping.pick(measure.expected(level)) * (measure.unit / mapping.unit)
    logs = -np.log(expected if misfit is None else np.hypot(expected, misfit)).T
    work = logs.shape[1] * _order_to_expect(measure.frame.values) ** 2
    return np.exp(_shared(logs, int(np.clip(_GROUP_WORK / work, 1, _MOST_GROUPS))))


def _order_to_expect(values: ComplexArray) -> float:
    """Guess the order from how far the response turns: a pole a half turn, and a few more."""
    sizes = np.linalg.norm(values, axis=(1, 2)) + 1e-300
    steps = np.linalg.norm(np.diff(values, axis=0), axis=(1, 2)) / np.maximum(sizes[1:], sizes[:-1])
    return 10 + float(steps.sum()) / np.pi


def _shared(logs: RealArray, most: int) -> RealArray:
    """Gather rows around at most `most` leaders, each the row furthest from those before it."""

    def distances(row: RealArray) -> RealArray:
        return np.asarray(np.quantile(np.abs(logs - row), 0.95, axis=1))

    from_mean = distances(logs.mean(axis=0))
    if most == 1 or from_mean.max() <= _ALIKE:
        return np.asarray(logs.mean(axis=0, keepdims=True))
    apart = [distances(logs[from_mean.argmax()])]
    while len(apart) < most and (nearest := np.min(apart, axis=0)).max() > 2 * _ALIKE:
        apart.append(distances(logs[nearest.argmax()]))
    leader = np.argmin(apart, axis=0)
    means = {k: logs[leader == k].mean(axis=0) for k in set(leader)}
    return np.array([means[k] for k in (leader if len(means) > 1 else leader[:1])])
