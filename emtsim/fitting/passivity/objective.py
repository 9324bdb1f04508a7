"""Guard samples, which give a least-squares objective a hold on the frequencies without data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import nearest_passive
from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.passivity.dissipation import on_axis
from emtsim.fitting.passivity.sampling import resolving_grid
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_GUARD_REACH = 30
"""Guards reach this multiple of the fastest pole, past which the poles' terms have faded."""
_OFFSET = 1e-7
"""Guards are moved by this share, so that none falls on a sample or a lossless pole."""


def guard_frequencies(model: Model, rate: float) -> RealArray:
    """Return ω in rad/s that resolve a model from near 0 to far beyond its poles and `rate`."""
    poles = model.poles[~on_axis(model.poles)]
    top = _GUARD_REACH * max(np.abs(poles).max(initial=0), rate)
    return resolving_grid(np.append(poles, -rate), top, length=1.0)[1:] * (1 + _OFFSET)


def with_guard_samples(
    problem: Problem,
    model: PoleResidueModel,
    share: float,
    allowed: Callable[[RealArray, ComplexArray], ComplexArray] | None = None,
) -> Problem:
    """Add samples over all frequencies, holding the passive matrices nearest to the model's.

    They keep the model from swinging freely where there is no data. Their weights are so low that
    an error as large as the data in all of them costs `share` of the data's norm. `allowed` may
    turn ω and the model's values into other matrices to hold.
    """
    mapping = problem.mapping
    omega = guard_frequencies(model, mapping.rate)
    own = model(1j * omega)
    held = allowed(omega, own) if allowed else nearest_passive(own, model.kind)
    values, s = mapping.channels(held).T, 1j * omega / mapping.rate
    nearest = np.searchsorted(problem.s.imag, s.imag).clip(max=len(problem.s) - 1)
    weights = problem.weights[:, nearest]
    weights = np.where(weights > 0, weights, problem.weights.mean(axis=1, keepdims=True))
    typical: RealArray | float = problem.size / np.sqrt(len(problem.s))
    if problem.demand is not None:  # Such weights follow what is known, not how large it is.
        weights = np.broadcast_to(weights.min(axis=0), weights.shape)
        typical = np.linalg.norm(problem.values[:, nearest] * weights, axis=0) + TINY
    sizes = np.maximum(np.linalg.norm(values * weights, axis=0), typical)
    weights = weights * share * problem.size / (sizes * np.sqrt(len(s)))
    rank = np.argsort(np.append(problem.s.imag, s.imag), kind="stable")
    return replace(
        problem,
        s=np.append(problem.s, s)[rank],
        values=np.hstack([problem.values, values])[:, rank],
        weights=np.hstack([problem.weights, weights])[:, rank],
    )
