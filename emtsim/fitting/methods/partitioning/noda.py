"""Frequency partitioning after Noda (2021 review, section II-B3).

Choose it for a network equivalent with many ports: the poles come from the trace alone, so their
cost does not grow with the ports. The whole band is tried first. It is then halved at valleys until
a low order fits each part, and the better result is kept. Poles that the trace hardly shows are
missed, so small off-diagonal elements fare worse.
"""

from functools import partial

import numpy as np

from emtsim.fitting.algebra import CANCELLATION, TINY, TRUNCATION, norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Fit, Method, Problem
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.fitting.methods.direct import Poles, direct_method, trace
from emtsim.fitting.methods.partitioning.partitions import Allocation
from emtsim.fitting.methods.partitioning.polynomial import Polynomials, numerator_degree
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import ComplexArray, RealArray

_ITERATIONS = 12
"""The reweighting need not converge, so it ends after so many steps."""
_STEPS = np.linspace(0.2, 1, 5)[:, None]
"""The shares of the way to a new solution that are tried, since the whole step may overshoot."""
_WHOLE_PASSES = 4
"""The whole band gets up to so many passes, since its first denominator is far off."""
_WHOLE_ORDER = 80
"""The highest order at which the whole band is tried. The cost grows with its square."""
_WORTHWHILE_PASS = 2
"""A pass must divide the error by more than this to earn another."""
_FAILED = 1e30
"""The error at a zero of the denominator: huge, but its square is finite."""
_LEAST_ERROR = 1e-3
"""Each error counts as this share of the largest more, so that no sample loses all its weight."""


def _local(problem: Problem, order: int, passes: int = 1) -> ComplexArray:
    """Return the poles of a band. Each pass starts from those of the last, while that pays.

    The first has only a typical denominator, which over a wide band is decades from the true one.
    """
    omega = problem.s.imag[problem.s.imag > 0]
    typical = -np.quantile(omega, (np.arange(order) + 0.5) / order) + 0j
    least, poles = _pass(problem, order, typical)
    for _ in range(passes - 1):
        error, found = _pass(problem, order, stabilised(poles, problem.s))
        if error >= least / _WORTHWHILE_PASS:
            return found if error < least else poles
        least, poles = error, found
    return poles


def _pass(problem: Problem, order: int, guess: ComplexArray) -> tuple[float, ComplexArray]:
    """Solve eq. 11 again and again, each time weighing the samples by their errors (eq. 14)."""
    (f,), (given,) = problem.values, problem.weights
    degree = numerator_degree(problem, order)
    # The first weights undo the growth over the band of the denominator that has these roots.
    roots = np.r_[guess, guess[guess.imag > 0].conj()]
    growth = np.log(np.abs(problem.s - roots[:, None])).sum(axis=0)
    weights = given * np.exp(growth.min() - growth)
    polynomials = Polynomials.on(problem.s, weights / weights.max() + TINY**0.5, degree)
    q = polynomials.values

    def errors(x: RealArray) -> RealArray:
        """Return the deviations for rows of coefficients: the numerator's, then the rest of D's."""
        denominator = q[0] + x[..., degree + 1 :] @ q[1 : order + 1]
        with np.errstate(all="ignore"):
            gaps = np.abs(x[..., : degree + 1] @ q / denominator - f) * given
        return np.asarray(np.nan_to_num(gaps, nan=_FAILED, posinf=_FAILED))

    x, best = None, (np.inf, np.zeros(degree + 1 + order))
    for _ in range(_ITERATIONS):
        columns = basis.as_real(np.concatenate([q, -f * q[1 : order + 1], [f * q[0]]]) * weights)
        lengths = np.linalg.norm(columns[:-1], axis=1) + TINY  # Column scaling.
        new = np.linalg.lstsq(columns[:-1].T / lengths, columns[-1], rcond=TRUNCATION)[0] / lengths
        if x is not None:  # Step adjustment: the best point between the last solution and this.
            between = x + _STEPS * (new - x)
            new = between[np.linalg.norm(errors(between), axis=1).argmin()]
        x, left = new, errors(new)
        best = min(best, (norm(left), x), key=lambda found: found[0])
        if norm(left) < CANCELLATION * norm(f * given):
            break
        weights = weights * np.sqrt(left / left.max() + _LEAST_ERROR)
        weights /= weights.max()
    return best[0], polynomials.roots(np.r_[1, best[1][degree + 1 :]])


def _whole(problem: Problem) -> Poles:
    return partial(_local, trace(problem), passes=_WHOLE_PASSES)


def _halved(problem: Problem) -> Poles:
    allocation = Allocation(trace(problem), "binary", _local)
    return lambda order: np.concatenate([share.poles for share in allocation.shares(order)])


def method(settings: Settings) -> Method:
    whole, halved = direct_method(_whole), direct_method(_halved)

    def fit(problem: Problem, order: int, start: Fit | None, thorough: bool) -> Fit:
        """Halving spends poles on what lies outside each half, so it must beat the whole band."""
        ways = (whole, halved) if order <= _WHOLE_ORDER else (halved,)
        fits = (way(problem, order, start, thorough) for way in ways)
        return min(fits, key=lambda found: found.error)

    return fit
