"""Vector fitting as Gustavsen and Semlyen gave it in 1999.

Choose it to reproduce that paper or a program based on it, or to study the effect of starting
poles. It holds σ at 1 at infinity, so on noisy data and at low order it relocates poles less well
than the default method.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from emtsim.fitting.algebra import EPS, triangle
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.problem import Fit, Method, Problem, fit_residues
from emtsim.fitting.least_squares.relocation import IDLE, stabilised, zeros_of_sigma
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.starts import first_poles
from emtsim.support.arrays import ComplexArray, RealArray

_ITERATIONS, _PATIENCE = 20, 3
"""Unless the user gives a number, relocation ends after so many steps, or so many idle ones."""
_TRUNCATION = EPS / 100
"""Next to no singular value is left out: poor starting poles make the needed ones tiny."""


def method(settings: Settings) -> Method:
    return partial(_fit, settings)


def _columns(problem: Problem, poles: ComplexArray, channel: int) -> RealArray:
    """Return the columns of A (eq. 12) and then b, weighted, as rows."""
    functions = basis.functions(poles, problem.s)
    own, f = functions[problem.free(poles)[:, 0]], problem.values[channel]
    weights = problem.weights[channel % len(problem.weights)]
    return basis.as_real(np.concatenate([own, -f * functions[:-2], [f]]) * weights)


def _unit_rows(rows: RealArray) -> tuple[RealArray, RealArray]:
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], lengths


def _relocate(problem: Problem, poles: ComplexArray) -> ComplexArray:
    """Stage 1: solve eq. 4 for σ, and return its zeros. QR removes each element's own unknowns."""
    order, shared = basis.order_of(poles), []
    for channel in range(len(problem.values)):
        rows = _columns(problem, poles, channel)
        own = len(rows) - order - 1
        shared.append(triangle(rows)[own:, own:])
    system = np.concatenate(shared)
    scaled, lengths = _unit_rows(system[:, :-1].T)
    sigma = np.linalg.lstsq(scaled.T, system[:, -1], rcond=_TRUNCATION)[0] / lengths
    return zeros_of_sigma(poles, sigma, 1.0)


def _fit(
    settings: Settings, problem: Problem, order: int, start: Fit | None, thorough: bool
) -> Fit:
    reduced, poles = fewer_channels(problem), first_poles(problem, order, settings)
    singular = np.linalg.svd(_unit_rows(_columns(reduced, poles, 0)[:-1])[0], compute_uv=False)
    errors, best = [], None
    for iteration in range(settings.iterations or _ITERATIONS):
        zeros = _relocate(reduced, poles) if len(poles) else poles
        poles = stabilised(
            zeros[zeros.real < 0] if settings.unstable == "delete" else zeros, problem.s
        )
        current = fit_residues(problem, poles)
        errors.append(current.rms)
        if best is None or settings.iterations or current.error < IDLE * best[1].error:
            best = iteration, current
        elif iteration >= best[0] + _PATIENCE:
            break
    assert best is not None
    return replace(
        best[1], diagnostics={"iteration_errors": errors, "singular_values": singular.tolist()}
    )
