"""The last digits of a fit to data that is rational to round-off, such as a circuit's scan.

Such data deserves the circuit's own structure back: no spare poles, poles exactly on the axis or
at zero where it is lossless, and no D or E where it has none. Each simplification is kept only if
the fit stays as good as the data's round-off.
"""

from dataclasses import replace

import numpy as np

from emtsim.fitting.algebra import EPS, LAST_DIGITS, ROUND_OFF, norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.polish import distance_to_samples, polish
from emtsim.fitting.least_squares.problem import Fit, Method, fit_residues
from emtsim.fitting.least_squares.weights import inverse_norm
from emtsim.fitting.search.order import shrunk

_SNAP_LIMITS = (1e-6, 1e-10, LAST_DIGITS)
"""Effects below these are zeroed, the boldest first: where one takes too much, the next may not."""
_SNAPPED_STEPS, _SNAPPED_GAIN = 3, 0.05
"""A simpler fit gets this short descent, so that the other poles make up for what was zeroed."""
_AS_GOOD = 2
"""Errors at round-off scatter, so a simpler fit within this factor is as good."""
_STILL_EXACT = 3
"""A fit with other weights is no optimum for the given ones, and may be this much further off."""


def settle(fit: Fit, method: Method, *, reweigh: bool) -> Fit:
    """Return the simplest fit that is as exact. With `reweigh`, each sample counts relatively."""
    if reweigh:
        relative = replace(fit.problem, weights=inverse_norm(fit.problem.values))
        trial = method(relative, fit.order, fit_residues(relative, fit.poles), True)
        fit = trial if _still_exact(trial, fit) else fit
    exact = fit
    fit = shrunk(fit, method, lambda x: _as_good(x, exact) or x.error < LAST_DIGITS)
    for limit in _SNAP_LIMITS:
        fit = _snapped(fit, limit)
    return fit


def _as_good(trial: Fit, fit: Fit) -> bool:
    return trial.error <= _AS_GOOD * fit.error + 4 * EPS


def _still_exact(trial: Fit, fit: Fit) -> bool:
    """Judge a fit with other weights by the weights of `fit`."""
    deviation = (trial.values() - fit.problem.values) * fit.problem.weights
    return norm(deviation) < max(ROUND_OFF, _STILL_EXACT * fit.error) * fit.problem.size


def _snapped(fit: Fit, limit: float) -> Fit:
    """Zero the dampings, then the terms, whose relative effect is below `limit`, if they may be."""
    problem, poles = fit.problem, fit.poles
    on_axis = -poles.real < limit * distance_to_samples(poles, problem.s)
    if problem.dc is not None:
        on_axis &= poles.imag > 0
    if poles.real[on_axis].any():
        fit = _if_as_good(fit, replace(fit, poles=np.where(on_axis, 1j * poles.imag, poles)))
    optional = np.ones(len(fit.free), dtype=np.bool_)
    optional[: fit.order] = fit.poles.real[basis.owners(fit.poles)] == 0
    functions = np.abs(basis.functions(fit.poles, problem.s)[optional])
    effect = np.sqrt(functions**2 @ (problem.weights**2).T) * np.abs(fit.coefficients[optional])
    free = fit.free.copy()
    free[optional] &= effect > limit * problem.size / np.sqrt(len(problem.values))
    return fit if (free == fit.free).all() else _if_as_good(fit, replace(fit, free=free))


def _if_as_good(fit: Fit, simpler: Fit) -> Fit:
    trial = polish(
        fit_residues(fit.problem, simpler.poles, simpler.free),
        steps=_SNAPPED_STEPS,
        gain=_SNAPPED_GAIN,
    )
    return trial if _as_good(trial, fit) else fit
