"""The search for the lowest order that meets a tolerance, with any method.

The order grows, each fit starting from the last, until the tolerance is met or more poles stop
helping. Then it shrinks again by bisection, each fit starting from the smallest good one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emtsim.fitting.accuracy.measures import WHITE, roughness
from emtsim.fitting.algebra import LAST_DIGITS
from emtsim.fitting.least_squares.problem import Fit, Method, Problem
from emtsim.support.arrays import IndexArray
from emtsim.support.messages import Advance, progress

Ending = Literal["met", "noise", "stalled", "samples", "limit"]

HIGHEST_ORDER = 600
"""Where a search gives up by default: it has then taken about a minute."""
_WORTHWHILE = 0.88
"""Doubling the order must bring the error down to this share, or the search has stalled."""
_NEAR_THE_FLOOR = 1.05
"""At a floor, the lowest order within this factor of the best is as good: the rest fits noise."""
_UNFITTED = 0.3
"""While this share of the response is missed, a slow gain is no floor: echoes yield at once."""
_ROUGHLY_FITTED = 0.03
"""Above this share, a smooth residual may be a comb of resonances that is still short of poles."""
_COMB_ORDER = 100
"""By this order a comb has begun to yield, so a smooth residual that has not is a floor."""
_REACH, _REACH_IN_NOISE = 2, 1.35
"""A floor shows over this growth of the order; sooner in white noise, where nothing can hide."""
_FEWEST_ADDED = 8
"""Fewer added poles than this may all have gone to the wrong places."""
_SAMPLES_USED = 0.8
"""Some equations are left over, so that a small error still says something about the model."""
_SCAN_PATIENCE = 25
"""A scan of all orders ends after this many that gain less than `_NEAR_THE_FLOOR`."""
_UNSTEADY = 200
"""A method that starts afresh at each order may stall where the data does not, up to this order."""
_POLE_UNKNOWNS = 2
"""A pole that is free to move can chase noise, so it counts as this many unknowns more."""
_LEAST_SPARE = 0.05
"""This share of the equations always counts as spare, so that a score stays finite."""
_GROWTH = 0.2
"""A step adds so many pairs for each pole: few enough for the last fit to be a good start."""
_FIRST_STRIDE = 8
"""Shrinking starts with the order over this, since the last growth overshot by a share of it."""
_RESOLUTION, _COARSE_RESOLUTION = 100, 16
"""Shrinking ends at a stride of the order over this; sooner at a floor, where no order is exact."""


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of the channels that share a set of poles, and how its order search ended.

    `lower` are the fits of lower order that the search passed on its way up.
    """

    fit: Fit
    ending: Ending | None = None
    lower: tuple[Fit, ...] = ()

    @property
    def channels(self) -> IndexArray:
        return self.fit.problem.index

    def below(self, steps: int) -> "Part":
        """Return a lower fit. If it wins, it was not a limit that kept the order from rising."""
        ending = "stalled" if self.ending in ("limit", "samples") else self.ending
        return Part(self.lower[-steps:][0], ending) if self.lower else self


def search_order(
    problem: Problem, method: Method, excess: Callable[[Fit], float], limit: int, steady: bool
) -> Part:
    """Return a fit of about the lowest order for which `excess`, error over tolerance, is ≤ 1.

    Only a `steady` method, which improves on its last fit, shows the data's floor at a low order.
    """
    with progress("Finding the order") as advance:
        fits, ending = _grow(problem, method, excess, limit, 0 if steady else _UNSTEADY, advance)
        if ending == "met":
            best = shrunk(fits[-1], method, lambda fit: excess(fit) <= 1)
            return Part(best, ending, _below(fits, best))
        enough = _NEAR_THE_FLOOR * min(map(_expected_error, fits)) + LAST_DIGITS

        def good(fit: Fit) -> bool:
            return _expected_error(fit) <= enough

        best = next(filter(good, fits))
        if best.order < fits[-1].order / 2:
            ending = "stalled" if ending in ("samples", "limit") else ending
        if ending in ("noise", "stalled"):
            best = shrunk(best, method, good, coarse=True)
        return Part(best, ending, _below(fits, best))


def _below(fits: list[Fit], best: Fit) -> tuple[Fit, ...]:
    return tuple(replace(fit, factorised=()) for fit in fits if fit.order < best.order)


def scan_orders(
    problem: Problem, method: Method, excess: Callable[[Fit], float], limit: int
) -> Part:
    """Try every order in turn, for an error that does not fall steadily (Noda 2022, III-C)."""
    best: tuple[float, Fit] | None = None
    for order in range(min(problem.highest_order, limit) + 1):
        fit = method(problem, order, None, True)
        if (over := excess(fit)) <= 1:
            return Part(fit, "met")
        if best is None or over * _NEAR_THE_FLOOR < best[0]:
            best = over, fit
        elif order > best[1].order + _SCAN_PATIENCE:
            return Part(best[1], "stalled")
    assert best is not None
    return Part(best[1], "limit" if limit < problem.highest_order else "samples")


def expected_growth(problem: Problem, order: int) -> float:
    """Return the error to expect between the samples, over that at them.

    By generalised cross-validation it is 1/(1 − unknowns/equations).
    """
    used = order * (1 + _POLE_UNKNOWNS / len(problem.values)) / (problem.equations + 1)
    return 1 / max(1 - used, _LEAST_SPARE)


def _expected_error(fit: Fit) -> float:
    """Return the error to expect between the samples.

    Under load weights it is the geometric mean over the channels, which is the likelihood if each
    has a noise level of its own. So a noisy channel cannot hide what is to be gained in another.
    Nothing is to be gained in one that is far closer than both the others and its tolerance.
    """
    problem, error = fit.problem, fit.error
    if problem.demand is not None and error:
        errors = np.linalg.norm(fit.residual, axis=1)
        enough = min(problem.demand * np.sqrt(len(problem.s)) / 2, np.sqrt(np.mean(errors**2)))
        error = np.exp(np.log(np.hypot(errors, enough)).mean()) / problem.size
    return float(error * expected_growth(problem, fit.order))


def _grow(
    problem: Problem,
    method: Method,
    excess: Callable[[Fit], float],
    limit: int,
    patience: int,
    advance: Advance,
) -> tuple[list[Fit], Ending]:
    by_samples = min(problem.highest_order, max(int(_SAMPLES_USED * problem.highest_order), 2))
    highest = min(by_samples, limit)
    fits, order = [method(problem, 0, None, False)], 0
    while excess(last := fits[-1]) > 1:
        if (order >= patience or last.error < LAST_DIGITS) and (ending := _floor(fits)):
            return fits, ending
        if order >= highest:
            return fits, "samples" if highest == by_samples else "limit"
        order = min(order + max(2, 2 * round(order * _GROWTH)), highest)
        fits[-1:] = replace(last, factorised=()), method(problem, order, last, False)
        advance(order)
    return fits, "met"


def _floor(fits: list[Fit]) -> Ending | None:
    """Say whether more poles have stopped helping, and whether what is left is noise."""
    last = fits[-1]
    if last.error < LAST_DIGITS:
        return "noise"
    white = roughness(last.residual.T) > WHITE
    if last.gross_error > _UNFITTED:
        return None
    rough = last.gross_error > _ROUGHLY_FITTED
    if rough and not white and last.order < _COMB_ORDER:
        return None
    reach = _REACH_IN_NOISE if white and not rough else _REACH
    highest = min(last.order / reach, last.order - _FEWEST_ADDED)
    earlier = [fit for fit in fits if fit.order <= highest]
    wanted = _WORTHWHILE ** np.log2(reach)
    if earlier and min(map(_expected_error, fits)) > wanted * min(map(_expected_error, earlier)):
        return "noise" if white else "stalled"
    return None


def shrunk(best: Fit, method: Method, good: Callable[[Fit], bool], *, coarse: bool = False) -> Fit:
    """Step down while fits stay good, halving the stride after each that does not."""
    resolution = max(1, best.order // (_COARSE_RESOLUTION if coarse else _RESOLUTION))
    stride = max(1, best.order // _FIRST_STRIDE)
    failed = -1
    while best.order and stride >= resolution:
        order = max(best.order - stride, 0)
        trial = method(best.problem, order, best, True)
        if good(trial):
            best = trial
        else:
            failed = order
        while stride > 1 and best.order - stride <= failed:
            stride //= 2
        if best is not trial and order == best.order - 1:
            break
    return best
