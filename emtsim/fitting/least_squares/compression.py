"""A smaller problem with the same poles: fewer channels and fewer samples."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.algebra import CANCELLATION
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Fit, Problem
from emtsim.support.arrays import RealArray

_MOST_CHANNELS = 16
"""The cost of relocation grows with the channels, so no more components than this are kept."""
_MIXED_CHANNELS = 4
"""So many of those are mixtures of the weaker components, whose poles would else be lost."""
_MOST_WEIGHTED_CHANNELS = 21
"""Of channels with their own weights so many are picked: all those of a symmetric six-port."""
_COPY = 1e-10
"""Channels that differ by less than this share are equal but for round-off."""
_FEWEST_SAMPLES, _SAMPLES_A_POLE = 1000, 5
"""Thinning keeps so many samples, or so many for each pole, which still fixes every pole."""
_WORTH_THINNING = 2
"""A sweep is thinned only if that divides its samples by at least this."""
_EVEN_INTEREST, _LOW_END_INTEREST = 2, 0.5
"""Beside 1 for change, so much goes to all samples alike, and to a linear sweep's low decades."""


def fewer_channels(problem: Problem) -> Problem:
    """Replace the channels by their principal components, which are real combinations of them.

    This keeps the poles and the error's norm (Grivet-Talocia, Olivadese and Triverio 2011).
    Components at round-off are dropped, and where many remain the weaker are mixed at random, which
    keeps their norm on average. Channels with weights of their own cannot be combined, so a
    spread of them is picked.
    """
    if len(problem.weights) > 1:
        sizes = np.linalg.norm(problem.values, axis=1)
        ranking = np.argsort(-sizes)[: max(np.count_nonzero(sizes), 1)]
        picks = np.linspace(0, len(ranking) - 1, min(len(ranking), _MOST_WEIGHTED_CHANNELS))
        return _without_copies(problem.channels(ranking[picks.round().astype(np.intp)]))
    weighted = basis.as_real(problem.values * problem.weights)
    mixing = np.linalg.eigh(weighted @ weighted.T)[1].T[::-1]
    sizes = np.linalg.norm(mixing @ weighted, axis=1)
    mixing = mixing[sizes >= CANCELLATION * sizes.max()]
    if len(mixing) > _MOST_CHANNELS:
        kept = _MOST_CHANNELS - _MIXED_CHANNELS
        signs = np.random.default_rng(0).choice([-1, 1], (_MIXED_CHANNELS, len(mixing) - kept))
        mixing = np.concatenate([mixing[:kept], signs @ mixing[kept:] / np.sqrt(_MIXED_CHANNELS)])
    values = basis.as_complex(mixing @ basis.as_real(problem.values))
    return replace(problem, values=values, dc=None if problem.dc is None else mixing @ problem.dc)


def _without_copies(problem: Problem) -> Problem:
    """Let one channel stand for those that equal it, as the phases of a transposed network do."""
    weighted = problem.values * problem.weights
    gaps = np.array([np.linalg.norm(weighted - row, axis=1) for row in weighted])
    same = gaps <= _COPY * np.linalg.norm(weighted, axis=1)
    kept, counts = np.unique(same.argmax(axis=1), return_counts=True)
    problem = problem.channels(kept)
    return replace(problem, weights=problem.weights * np.sqrt(counts)[:, None])


def fewer_samples(problem: Problem, order: int, guide: Fit | None) -> Problem:
    """Thin out a long sweep, least where the data changes fast or `guide` fits it badly.

    A sample that is kept with probability q has its weight divided by √q, so that the error's
    norm is kept on average.
    """
    count = len(problem.s)
    wanted = max(_FEWEST_SAMPLES, _SAMPLES_A_POLE * order)
    if count < _WORTH_THINNING * wanted:
        return problem
    change = np.diff(problem.values, prepend=problem.values[:, :1]) * problem.weights
    interest = _EVEN_INTEREST / count + _shares(np.linalg.norm(change, axis=0))
    interest += _shares(1 / np.arange(1.0, count + 1)) * _LOW_END_INTEREST
    if guide is not None:
        interest += _shares(np.linalg.norm(guide.residual, axis=0) ** 2)
    chance = np.minimum(wanted * _shares(interest), 1)
    chance[[0, -1, *np.searchsorted(problem.s.imag, problem.exact_at.imag)]] = 1
    keep = np.diff(np.floor(np.cumsum(chance)), prepend=0) > 0
    weights = problem.weights[:, keep] / np.sqrt(chance[keep])
    return replace(problem, s=problem.s[keep], values=problem.values[:, keep], weights=weights)


def _shares(amounts: RealArray) -> RealArray:
    return np.asarray(amounts / (amounts.sum() or 1))
