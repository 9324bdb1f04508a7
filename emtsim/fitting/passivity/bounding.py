"""Keeping a model that need not be passive from swinging outside its band.

A step has some energy at every frequency, so a gain of 10⁹ above the band would swamp a run.
"""

import numpy as np

from emtsim.fitting.algebra import CANCELLATION, TINY
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.passivity.objective import guard_frequencies, with_guard_samples
from emtsim.fitting.passivity.perturbation import Promising
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_HEADROOM = 2
"""Outside the band a model may be this many times the data's peak."""
_GROWTH = {"s": 0, "y": 1, "z": 1, "h": 1}
"""The power of frequency with which that limit rises away from the band, as sL and 1/sC do."""
_SHARPEST = {"s": 1, "y": 10, "z": 10, "h": 10}
"""A resonance just outside the band may raise the limit by this factor."""
_ROUNDS, _TIGHTENING = 14, 4
"""The pull starts below the fit's error, and grows by this factor until it outweighs the data."""


def _overshoot(problem: Problem, kind: str, omega: RealArray, values: ComplexArray) -> RealArray:
    """Return the size of each of `values` over the limit at its ω; 0 within the band."""
    mapping = problem.mapping
    band = problem.s.imag * mapping.rate
    away = np.maximum(omega / (band[-1] or np.inf), band[0] / omega)
    peak = np.linalg.norm(problem.values, axis=0).max() * mapping.unit + TINY
    limit = _HEADROOM * _SHARPEST[kind] * peak * np.maximum(away, 1) ** _GROWTH[kind]
    return np.asarray(np.linalg.norm(values, axis=(1, 2)) / limit * (away > 1))


def is_bounded(model: PoleResidueModel, problem: Problem) -> bool:
    """Say whether a model stays within the limit outside the band of `problem`."""
    omega = guard_frequencies(model, problem.mapping.rate)
    return bool(_overshoot(problem, model.kind, omega, model(1j * omega)).max(initial=0) <= 1)


def bounded(
    model: PoleResidueModel, problem: Problem, accuracy: float, promising: Promising
) -> PoleResidueModel | None:
    """Return a bounded model with the poles of `model`, or None once it is no longer promising.

    The residues are fitted again and again, drawn ever harder to values within the limit.
    """

    def clipped(omega: RealArray, values: ComplexArray) -> ComplexArray:
        over = _HEADROOM * _overshoot(problem, model.kind, omega, values)
        return np.asarray(values / np.maximum(over, 1)[:, None, None])

    mapping, poles = problem.mapping, model.poles / problem.mapping.rate
    free = mapping.coefficients(model) != 0
    for share in max(accuracy, CANCELLATION) * float(_TIGHTENING) ** np.arange(-2, _ROUNDS - 2):
        if is_bounded(model, problem):
            return model
        guarded = with_guard_samples(problem, model, share, clipped)
        own = free & guarded.free(poles)
        model = mapping.model(poles, fit_residues(guarded, poles, own).coefficients, model)
        if not promising(model):
            break
    return None
