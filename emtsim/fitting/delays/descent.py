"""Poles and delays, moved together by variable projection in Kaufman's form (1975)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.delayed import FASTEST, SLOWEST, Terms
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray

_TRIALS, _WORTH = 4, 0.01
_LEAST_DAMPING = 0.1
"""Of a pole above the band, where no sample would show its peak."""


def admissible(poles: AnyArray, frequencies: RealArray) -> ComplexArray:
    """Keep poles in reach of the band, and so wide that they cannot hide between its samples."""
    imag = np.minimum(np.abs(poles.imag), FASTEST)
    gaps = np.interp(imag, frequencies[1:], np.diff(frequencies))
    least = np.where(imag > frequencies[0], gaps / 2, frequencies[0] * SLOWEST + imag / 2)
    least += _LEAST_DAMPING * np.maximum(imag - 1, 0)
    real = np.clip(-poles.real, least, FASTEST)
    return np.asarray(-real + 1j * np.where(poles.imag != 0, np.maximum(imag, 0.02 * real), 0))


def _normal_equations(terms: Terms) -> tuple[RealArray, RealArray]:
    """The unknowns are the poles' real parts, the pairs' imaginary parts, and the delays."""
    sweep, poles, order = terms.sweep, terms.poles, terms.order
    pair, own = poles.imag > 0, terms.fractions(terms.coefficients)
    squares = [sweep.weights / (sweep.s - x[:, None]) ** 2 for x in (poles, poles[pair].conj())]
    matrix, gradient = (
        np.zeros((order + len(terms.delays),) * 2),
        np.zeros(order + len(terms.delays)),
    )
    for channel, used in enumerate(terms.used):
        if not used.any():
            continue
        residues, turns = basis.to_residues(poles, own[channel, used].T), terms.turns[used]
        real, mirrored = residues @ turns * squares[0], residues[pair].conj() @ turns * squares[1]
        imaginary = 1j * (real[pair] - mirrored)
        real[pair] += mirrored
        parts = terms.coefficients[channel].reshape(-1, order)[used] @ terms.weighted
        slopes = basis.as_real(np.concatenate([real, imaginary, -sweep.s * turns * parts]))
        rows = terms.rows.reshape(len(used), order, -1)
        inside = np.concatenate([rows[k] @ slopes.T for k in np.flatnonzero(used)])
        inside = solve_triangular(terms.factors[channel], inside, lower=True, check_finite=False)
        at = np.r_[:order, order + np.flatnonzero(used)]
        matrix[np.ix_(at, at)] += slopes @ slopes.T - inside.T @ inside
        gradient[at] += slopes @ basis.as_real(terms.residual[channel])
    return matrix, gradient


def descended(terms: Terms, frequencies: RealArray, iterations: int) -> Terms:
    """Take Levenberg and Marquardt's steps, in units of each pole's own width."""
    damping = 1e-2
    for _ in range(iterations):
        matrix, gradient = _normal_equations(terms)
        poles, count, order = terms.poles, len(terms.poles), terms.order
        widths, pair = -poles.real, poles.imag > 0
        units = np.r_[widths, widths[pair], 5.0 * (terms.delays > 0)]
        matrix, gradient = matrix * np.outer(units, units), gradient * units
        for _ in range(_TRIALS):
            ridge = damping * terms.objective * np.eye(len(units))
            step = np.linalg.solve(matrix + ridge, gradient)
            moved = poles.imag.copy()
            moved[pair] += (step * units)[count:order]
            moved = -widths * np.exp(-np.clip(step[:count], -1.5, 1.5)) + 1j * moved
            delays = np.maximum(terms.delays + (step * units)[order:], 0)
            trial = replace(terms, poles=admissible(moved, frequencies), delays=delays)
            if trial.objective < terms.objective:
                break
            damping *= 8
        else:
            return terms
        terms, gain, damping = trial, 1 - trial.objective / terms.objective, damping / 4
        if gain < _WORTH:
            break
    return terms
