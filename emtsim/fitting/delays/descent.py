"""Poles and delays, moved together by variable projection in Kaufman's form (1975)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.delayed import FASTEST, SLOWEST, Terms
from emtsim.fitting.least_squares.marquardt import minimise
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray

_FIRST_DAMPING, _GAIN = 0.01, 0.01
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


def _normal_equations(terms: Terms) -> tuple[RealArray, RealArray, RealArray]:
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
    units = np.r_[-poles.real, -poles.real[pair], 5.0 * (terms.delays > 0)]
    return matrix, gradient, units / np.sqrt(terms.objective + TINY)


def descended(terms: Terms, frequencies: RealArray, steps: int) -> Terms:
    """Take Levenberg and Marquardt's steps, in units of each pole's own width."""

    def moved(terms: Terms, step: RealArray) -> Terms:
        poles, change = terms.poles, basis.to_residues(terms.poles, step)
        real = poles.real * np.exp(np.clip(change.real / poles.real, -1.5, 1.5))
        poles = admissible(real + 1j * (poles.imag + change.imag), frequencies)
        return replace(terms, poles=poles, delays=np.maximum(terms.delays + step[terms.order :], 0))

    return minimise(
        terms,
        lambda x: x.objective,
        _normal_equations,
        moved,
        damping=_FIRST_DAMPING,
        steps=steps,
        gain=_GAIN,
    )
