"""Poles and delays, moved together towards the least-squares optimum.

The coefficients are solved for anew at each trial, which is variable projection (Golub and Pereyra
1973, with the Jacobian of Kaufman 1975).
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.delayed import FASTEST, SLOWEST, Terms
from emtsim.fitting.least_squares.marquardt import minimise
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray

_FIRST_DAMPING = 0.01
"""At first, a step of one unit must promise this share of the objective."""
_GAIN = 0.01
"""A step that gains less than this share is the last: more terms would gain more."""
_DELAY_UNIT = 5.0
"""In radians. Moving a delay by about a period changes as much as moving a pole by its width."""
_WIDENING = 1.5
"""A step changes the logarithm of a pole's width by at most this, as the Jacobian is only local."""
_FLATTEST_PAIR = 0.02
"""A pair keeps this ratio of its imaginary to its real part, or its two functions would merge."""


def admissible(poles: AnyArray, omega: RealArray) -> ComplexArray:
    """Keep poles in reach of the band, and so wide that they cannot hide between its samples."""
    imag = np.minimum(np.abs(poles.imag), FASTEST)
    gaps = np.interp(imag, omega[1:], np.diff(omega))
    narrowest = np.where(imag > omega[0], gaps / 2, omega[0] * SLOWEST + imag / 2)
    width = np.clip(-poles.real, narrowest, FASTEST)
    imag = np.where(poles.imag != 0, np.maximum(imag, _FLATTEST_PAIR * width), 0)
    return np.asarray(-width + 1j * imag)


def descended(terms: Terms, omega: RealArray, steps: int) -> Terms:
    """Take up to `steps` steps, with poles that are admissible for samples at `omega`."""

    def moved(terms: Terms, step: RealArray) -> Terms:
        poles, change = terms.poles, basis.to_residues(terms.poles, step)
        real = poles.real * np.exp(np.clip(change.real / poles.real, -_WIDENING, _WIDENING))
        poles = admissible(real + 1j * (poles.imag + change.imag), omega)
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


def _normal_equations(terms: Terms) -> tuple[RealArray, RealArray, RealArray]:
    """Return JᵀJ, Jᵀr and units for the poles' real parts, the pairs' imaginary parts, the delays.

    A channel has ∂F/∂p = Σₖ exp(−sτₖ) Rₖ/(s − p)², and ∂F/∂τₖ = −s times its term k. J is the part
    of those that a change of its coefficients cannot match. A pole's unit is its width, and a delay
    of zero is held.
    """
    sweep, poles, order = terms.sweep, terms.poles, terms.order
    pair, fractions = poles.imag > 0, terms.fractions(terms.coefficients)
    squares = [sweep.weights / (sweep.s - x[:, None]) ** 2 for x in (poles, poles[pair].conj())]
    units = np.r_[-poles.real, -poles.real[pair], _DELAY_UNIT * (terms.delays > 0)]
    curvature, slope = np.zeros((len(units), len(units))), np.zeros(len(units))
    rows = terms.rows.reshape(len(terms.delays), order, -1)
    for channel in np.flatnonzero(terms.used.any(axis=1)):
        used = np.flatnonzero(terms.used[channel])
        residues, shifts = basis.to_residues(poles, fractions[channel, used].T), terms.shifts[used]
        by_real = residues @ shifts * squares[0]
        mirrored = residues[pair].conj() @ shifts * squares[1]
        by_imag = 1j * (by_real[pair] - mirrored)
        by_real[pair] += mirrored
        undelayed = terms.coefficients[channel].reshape(-1, order)[used] @ terms.weighted
        derivatives = basis.as_real(np.vstack([by_real, by_imag, -sweep.s * shifts * undelayed]))
        products = np.concatenate([rows[k] @ derivatives.T for k in used])
        matched = solve_triangular(terms.factors[channel], products, lower=True, check_finite=False)
        at = np.r_[:order, order + used]
        curvature[np.ix_(at, at)] += derivatives @ derivatives.T - matched.T @ matched
        slope[at] += derivatives @ basis.as_real(terms.residual[channel])
    return curvature, slope, units / np.sqrt(terms.objective + TINY)
