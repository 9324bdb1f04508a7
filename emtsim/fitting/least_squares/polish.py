"""Descent from a good fit to the nearest least-squares optimum.

Vector fitting's fixed point is not a minimum of the error, and its eigenvalue problem limits the
poles' relative accuracy. This is Levenberg and Marquardt's method on the poles alone, with the
coefficients projected out (Golub and Pereyra 1973, with the Jacobian of Kaufman 1975).
"""

import numpy as np

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.marquardt import minimise
from emtsim.fitting.least_squares.problem import Fit, fit_residues
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.support.arrays import ComplexArray, RealArray

_LONGEST_STEP = 0.7
"""A step moves a pole by at most this share of its distance from the samples."""
_GAIN = 1e-3
"""By default, a step that gains less than this share does not pay for another."""
_FIRST_DAMPING = 1e-3
"""The damping starts at this, or at the error if that is less: a close fit needs little."""


def polish(fit: Fit, *, steps: int, gain: float = _GAIN) -> Fit:
    """Take up to `steps` steps, while each lowers the error by the share `gain`.

    A pole exactly on the imaginary axis stays on it.
    """
    if not (fit.order and fit.error):
        return fit
    damping = min(fit.error, _FIRST_DAMPING)
    return minimise(
        fit, lambda x: x.error, _normal_equations, _moved, damping=damping, steps=steps, gain=gain
    )


def _normal_equations(fit: Fit) -> tuple[RealArray, RealArray, RealArray]:
    """Return JᵀJ, Jᵀr and units for the poles' real parts, then the pairs' imaginary parts.

    Moving a pole by δ adds Rδ/(s − p)², so every channel's Jacobian is the same set of projected
    functions times its own residues, and the cost hardly grows with the number of channels.
    The units give JᵀJ a diagonal of ones, which is Marquardt's scaling.
    """
    problem, poles, order = fit.problem, fit.poles, fit.order
    derivatives = basis.fractions(poles, problem.s, power=2)
    where_held = problem.where_held(lambda s: basis.fractions(poles, s, power=2))
    pairs, owner = np.flatnonzero(poles.imag), basis.owners(poles)
    partner = owner.copy()
    partner[pairs] = np.arange(len(poles), order)
    sign = np.where(np.arange(order) < len(poles), 1.0, -1.0)[:, None]
    curvature, slope = np.zeros((order, order)), np.zeros(order)
    for group in fit.groups():
        if problem.held is None:
            rows = basis.as_real(derivatives * group.weights)
            rows -= (rows @ group.span.q.T) @ group.span.q
        else:
            _, rows = group.solve(derivatives, where_held)
        gram, pull = rows @ rows.T, rows @ basis.as_real(fit.residual[group.channels]).T
        residues = basis.to_residues(poles, fit.coefficients[:, group.channels])[owner]
        parts = (np.arange(order), residues.real), (partner, sign * residues.imag)
        for index, factor in parts:
            slope += (pull[index] * factor).sum(axis=1)
            for other, other_factor in parts:
                curvature += gram[np.ix_(index, other)] * (factor @ other_factor.T)
    lengths = np.sqrt(np.diag(curvature))
    lengths[lengths == 0] = 1
    lengths[: len(poles)][poles.real == 0] = np.inf
    return curvature, slope, 1 / lengths


def _moved(fit: Fit, step: RealArray) -> Fit:
    poles, s = fit.poles, fit.problem.s
    change = basis.to_residues(poles, step)
    longest = _LONGEST_STEP * distance_to_samples(poles, s)
    moved = stabilised(poles + change * (longest / np.maximum(np.abs(change), longest)), s)
    moved = np.where((moved.imag > 0) == (poles.imag > 0), moved, poles)
    return fit_residues(fit.problem, np.where(poles.real == 0, 1j * moved.imag, moved), fit.free)


def distance_to_samples(poles: ComplexArray, s: ComplexArray) -> RealArray:
    """Return each pole's distance from the nearest sample."""
    above = np.searchsorted(s.imag, poles.imag).clip(max=len(s) - 1)
    return np.asarray(np.abs(s[np.array([above, (above - 1).clip(min=0)])] - poles).min(axis=0))
