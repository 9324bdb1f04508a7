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
from emtsim.fitting.least_squares.relocation import relocate
from emtsim.fitting.least_squares.weights import inverse_norm
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.starts import first_poles
from emtsim.support.arrays import ComplexArray

_SMALL = 3e7
"""Below this many samples × order² × channels, iterations are cheap enough to be generous."""
_EXACT = 1e-12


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
        iterations = 30 if small else 12
    else:
        starts = [resized(start, order)]
        iterations = (12 if small else 4) if thorough else (5 if small else 2)
    steps = (20 if small else 4) if thorough else (3 if small else 1)
    fits = [iterate(reduced, poles, iterations, 3 if small else 2) for poles in starts]
    best = min((polish(fit, steps=steps, gain=1e-3 if small else 1e-2) for fit in fits), key=_error)
    if start is None:
        best = _exchange(best, 6 if small else 3, steps)
    return fit_residues(problem, best.poles)


def _error(fit: Fit) -> float:
    return fit.error


def _exchange(fit: Fit, rounds: int, steps: int) -> Fit:
    """Move the poles that are missed least to the residual's peaks, while that helps.

    Relocation seldom carries a pole past its neighbours, so a crowded region keeps its surplus.
    """
    for _ in range(rounds if fit.order > 2 and fit.error > _EXACT else 0):
        fewer = fit_residues(fit.problem, resized(fit, fit.order - 2 * max(fit.order // 24, 1)))
        trial = iterate(fit.problem, resized(fewer, fit.order), 4, 2)
        trial = polish(trial, steps=steps, gain=1e-2)
        fit, gained = min(fit, trial, key=_error), trial.error < 0.95 * fit.error
        if not gained:
            break
    return fit


def _other_starts(problem: Problem, order: int) -> list[ComplexArray]:
    """Return poles from relative weights, which see the features that are small but sharp."""
    relative = replace(problem, weights=inverse_norm(problem.values))
    poles = starting_poles(problem.s, order, logarithmic=True)
    return [iterate(relative, poles, 15, 2).poles]


def iterate(problem: Problem, poles: ComplexArray, iterations: int, patience: int) -> Fit:
    """Relocate until `patience` steps in a row gain less than 2 %; return the best fit met."""
    best = current = fit_residues(problem, poles)
    idle = 0
    for _ in range(iterations):
        if idle >= patience or best.error < 2 * EPS:
            break
        current = fit_residues(problem, relocate(current))
        idle = 0 if current.error < 0.98 * best.error else idle + 1
        best = min(best, current, key=_error)
    return best
