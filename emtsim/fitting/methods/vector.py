"""Fast relaxed vector fitting, finished by a descent to the least-squares optimum.

Choose it unless there is a reason for another method: it takes noisy and exact data on any grid.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from emtsim.fitting.algebra import EPS
from emtsim.fitting.least_squares.compression import fewer_channels, fewer_samples
from emtsim.fitting.least_squares.poles import resized, starting_poles
from emtsim.fitting.least_squares.polish import polish
from emtsim.fitting.least_squares.problem import Fit, Method, Problem, fit_residues
from emtsim.fitting.least_squares.relocation import IDLE, relocate
from emtsim.fitting.least_squares.weights import inverse_norm
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.starts import first_poles
from emtsim.support.arrays import ComplexArray

_SMALL = 3e7
"""Below this many samples × order² × channels, iterations are cheap enough to be generous."""
_EXACT = 1e-12
"""A fit with a smaller error has no misplaced pole to exchange."""
_FRESH_ITERATIONS, _FRESH_ITERATIONS_SMALL = 12, 30
"""Starting poles are far from their places, so they get the most relocations."""
_THOROUGH_ITERATIONS, _THOROUGH_ITERATIONS_SMALL = 4, 12
"""The poles of an earlier fit are mostly in place, and need fewer."""
_ROUGH_ITERATIONS, _ROUGH_ITERATIONS_SMALL = 2, 5
"""A rough fit needs fewer still, since the next order carries on from it."""
_THOROUGH_STEPS, _THOROUGH_STEPS_SMALL = 4, 20
"""A fit that may be the result gets so many steps of descent."""
_ROUGH_STEPS, _ROUGH_STEPS_SMALL = 1, 3
"""One on the way to a higher order gets so many, since its poles will move again."""
_PATIENCE, _PATIENCE_SMALL = 2, 3
"""Relocation does not gain steadily, so only this many idle steps in a row end it."""
_GAIN, _GAIN_SMALL = 1e-2, 1e-3
"""A step of descent that gains less than this share does not pay for another."""
_EXCHANGES, _EXCHANGES_SMALL = 3, 6
"""A fresh fit has at most so many rounds of exchange, each of which costs a short fit."""
_POLES_AN_EXCHANGE, _EXCHANGE_ITERATIONS = 24, 4
"""A round moves one pair for each so many poles. The rest stay, so few relocations follow."""
_WORTHWHILE_EXCHANGE = 0.95
"""A round must bring the error down to this share to earn another."""
_RELATIVE_ITERATIONS = 15
"""Relative weights get so many relocations: they only give a start, which is iterated again."""


def method(settings: Settings) -> Method:
    return partial(_fit, settings)


def _fit(
    settings: Settings, problem: Problem, order: int, start: Fit | None, thorough: bool
) -> Fit:
    """Fit at `order`, from the poles of `start` if there is one."""
    if order == 0:
        return fit_residues(problem, np.zeros(0, dtype=np.complex128))
    reduced = fewer_channels(fewer_samples(problem, order, start))
    if settings.iterations:  # The plain iteration, as other programs run it.
        poles = first_poles(problem, order, settings)
        for _ in range(settings.iterations):
            poles = relocate(fit_residues(reduced, poles))
        return fit_residues(problem, poles)
    small = len(reduced.s) * order**2 * len(reduced.values) < _SMALL
    if start is None:
        starts = [first_poles(problem, order, settings)]
        if small and settings.start is None and settings.spacing is None:
            starts += _other_starts(reduced, order)
        iterations = _FRESH_ITERATIONS_SMALL if small else _FRESH_ITERATIONS
    else:
        starts = [resized(start, order)]
        if thorough:
            iterations = _THOROUGH_ITERATIONS_SMALL if small else _THOROUGH_ITERATIONS
        else:
            iterations = _ROUGH_ITERATIONS_SMALL if small else _ROUGH_ITERATIONS
    if thorough:
        steps = _THOROUGH_STEPS_SMALL if small else _THOROUGH_STEPS
    else:
        steps = _ROUGH_STEPS_SMALL if small else _ROUGH_STEPS
    patience = _PATIENCE_SMALL if small else _PATIENCE
    fits = [iterate(reduced, poles, iterations, patience) for poles in starts]
    gain = _GAIN_SMALL if small else _GAIN
    best = min((polish(fit, steps=steps, gain=gain) for fit in fits), key=_error)
    if start is None:
        best = _exchange(best, _EXCHANGES_SMALL if small else _EXCHANGES, steps)
    return fit_residues(problem, best.poles)


def _error(fit: Fit) -> float:
    return fit.error


def _exchange(fit: Fit, rounds: int, steps: int) -> Fit:
    """Move the poles that are missed least to the residual's peaks, while that helps.

    Relocation seldom carries a pole past its neighbours, so a crowded region keeps its surplus.
    """
    for _ in range(rounds if fit.order > 2 and fit.error > _EXACT else 0):
        pairs = max(fit.order // _POLES_AN_EXCHANGE, 1)
        fewer = fit_residues(fit.problem, resized(fit, fit.order - 2 * pairs))
        trial = iterate(fit.problem, resized(fewer, fit.order), _EXCHANGE_ITERATIONS, _PATIENCE)
        trial = polish(trial, steps=steps, gain=_GAIN)
        fit, gained = min(fit, trial, key=_error), trial.error < _WORTHWHILE_EXCHANGE * fit.error
        if not gained:
            break
    return fit


def _other_starts(problem: Problem, order: int) -> list[ComplexArray]:
    """Return poles from relative weights, which see the features that are small but sharp."""
    relative = replace(problem, weights=inverse_norm(problem.values))
    poles = starting_poles(problem.s, order, logarithmic=True)
    return [iterate(relative, poles, _RELATIVE_ITERATIONS, _PATIENCE).poles]


def iterate(problem: Problem, poles: ComplexArray, iterations: int, patience: int) -> Fit:
    """Relocate until `patience` steps in a row are idle; return the best fit met."""
    best = current = fit_residues(problem, poles)
    idle = 0
    for _ in range(iterations):
        if idle >= patience or best.error < 2 * EPS:
            break
        current = fit_residues(problem, relocate(current))
        idle = 0 if current.error < IDLE * best.error else idle + 1
        best = min(best, current, key=_error)
    return best
