"""Synthesis with real poles that are placed, not sought (Noda 2022, section III).

Choose it for skin effect and other smooth responses, above all the inverse of a line's series
impedance, with `error=delta`. It cannot follow a resonance. It is a single linear solve, and needs
about twice the poles of vector fitting.
"""

from functools import partial

import numpy as np

from emtsim.fitting.algebra import TINY, TRUNCATION
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Fit, Method, Problem, alike
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import ComplexArray, RealArray


def method(settings: Settings) -> Method:
    return partial(_fit, settings.alpha or 1.0)


def allocate(low: float, high: float, order: int, alpha: float) -> ComplexArray:
    """Return poles from −low to −high whose logarithmic gaps grow by `alpha` (eqs. 5 to 9)."""
    if order < 2:
        return np.full(order, -np.sqrt(low * high), dtype=np.complex128)
    growth = np.log(alpha) * np.arange(order - 1)
    places = np.r_[0, np.cumsum(np.exp(growth - growth.max()))]
    return np.asarray(-low * (high / low) ** (places / places[-1]), dtype=np.complex128)


def _truncated_solve(rows: RealArray, targets: RealArray) -> RealArray:
    """Solve eq. 19 with columns of unit length, leaving out the small singular values (eq. 21)."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True) + TINY
    return np.asarray(np.linalg.lstsq((rows / lengths).T, targets.T, rcond=TRUNCATION)[0] / lengths)


def _fit(alpha: float, problem: Problem, order: int, start: Fit | None, thorough: bool) -> Fit:
    omega = problem.s.imag[problem.s.imag > 0]
    poles = allocate(omega[0], omega[-1], order, alpha) if order else np.empty(0, np.complex128)
    free = problem.free(poles)
    used, coefficients = free[:, 0], np.zeros(free.shape)
    functions = basis.functions(poles, problem.s)[used]
    at_dc = basis.functions(poles, np.zeros(1, dtype=np.complex128))[used, 0].real
    for channels in alike(problem.weights, free):
        weights, values = (
            problem.weights[channels[0] % len(problem.weights)],
            problem.values[channels],
        )
        if problem.dc is None or not at_dc.any():
            solved = _truncated_solve(
                basis.as_real(functions * weights), basis.as_real(values * weights)
            )
        else:  # Eqs. 12 and 13: the last pole's residue follows from the rest and the DC value.
            last, dc = max(order - 1, 0), problem.dc[channels]
            unit, others = functions[last] / at_dc[last], np.delete(np.arange(len(at_dc)), last)
            rows, left = functions[others] - at_dc[others, None] * unit, values - dc[:, None] * unit
            solved = _truncated_solve(basis.as_real(rows * weights), basis.as_real(left * weights))
            solved = np.insert(solved, last, (dc - at_dc[others] @ solved) / at_dc[last], axis=0)
        coefficients[np.ix_(used, channels)] = solved
    return Fit.of(problem, poles, coefficients)
