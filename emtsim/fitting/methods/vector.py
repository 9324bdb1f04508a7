"""Fast relaxed vector fitting, finished by a descent to the least-squares optimum.

Choose it unless there is a reason for another method: it takes noisy and exact data on any grid.
"""

from functools import partial

import numpy as np

from emtsim.fitting.algebra import CANCELLATION, EPS
from emtsim.fitting.least_squares.compression import fewer_channels, fewer_samples
from emtsim.fitting.least_squares.poles import resized
from emtsim.fitting.least_squares.polish import polish
from emtsim.fitting.least_squares.problem import CHEAP, Fit, Method, Problem, fit_residues
from emtsim.fitting.least_squares.relocation import IDLE, relocate
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.starts import first_poles
from emtsim.support.arrays import ComplexArray

_FRESH, _THOROUGH, _ROUGH = (12, 4), (4, 4), (2, 1)
"""The most relocations, and steps of descent. Starting poles are far from their places. Those of
an earlier fit are mostly in place, and on the way to a higher order they will move again."""
_GENEROUS = 3
"""A cheap problem gets this many times the iterations: it has few poles, so each must be right."""
_PATIENCE = 2
"""Relocation does not gain steadily, so only this many idle steps in a row end it."""
_GAIN = 0.01
"""A step of descent that gains less than this share does not pay for another."""
_EXCHANGES, _POLES_AN_EXCHANGE = 3, 24
"""A fresh fit has so many rounds of exchange. Each moves one pair for so many poles, which leaves
the rest in place."""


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
    effort = _GENEROUS if reduced.work(order) < CHEAP else 1

    def improved(poles: ComplexArray, iterations: int, steps: int) -> Fit:
        fit = iterate(reduced, poles, effort * iterations, max(effort, _PATIENCE))
        return polish(fit, steps=effort * steps, gain=_GAIN / effort**2)

    if start is not None:
        best = improved(resized(start, order), *(_THOROUGH if thorough else _ROUGH))
        return fit_residues(problem, best.poles)
    best = improved(first_poles(problem, order, settings), *_FRESH)
    # Relocation seldom carries a pole past its neighbours, so a crowded region keeps its surplus.
    # The poles that are missed least are therefore moved to the residual's peaks, while that helps.
    for _ in range(effort * _EXCHANGES if order > 2 and best.error > CANCELLATION else 0):
        fewer = resized(best, order - 2 * max(order // _POLES_AN_EXCHANGE, 1))
        trial = improved(resized(fit_residues(reduced, fewer), order), *_THOROUGH)
        best, idle = min(best, trial, key=_error), trial.error > IDLE**2 * best.error
        if idle:
            break
    return fit_residues(problem, best.poles)


def _error(fit: Fit) -> float:
    return fit.error


def iterate(
    problem: Problem, poles: ComplexArray, iterations: int, patience: int = _PATIENCE
) -> Fit:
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
