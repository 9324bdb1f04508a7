"""The last digits of a fit to data that is rational to round-off, such as a circuit's scan.

Such data deserves the circuit's own structure back: no spare poles, poles exactly on the axis or
at zero where it is lossless, and no D or E where it has none. Each simplification is kept only if
the fit stays as good as the data's round-off.
"""

from dataclasses import replace

import numpy as np

from emtsim.fitting.algebra import EPS, norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.poles import removal_costs
from emtsim.fitting.least_squares.polish import distance_to_samples, polish
from emtsim.fitting.least_squares.problem import Fit, Method, fit_residues
from emtsim.fitting.least_squares.weights import inverse_magnitude, inverse_norm
from emtsim.support.arrays import RealArray

EXACT = 1e-7
"""A fit with a smaller relative error is taken to have met the data's round-off."""

ROUND_OFF = 1e-9
"""What a computed response may be off by, relatively, after cancellation."""

_WORK_BY_ELEMENT = 2e8
"""Below this many samples × channels × order², each element can afford weights of its own."""
_WINDOW = 21
"""The round-off at a sample is the RMS residual over so many, since one alone may be zero."""
_REWEIGHINGS, _REWEIGHED_STEPS, _REWEIGHED_GAIN = 2, 4, 0.02
"""Weights and residual depend on each other, so they are renewed in turn, with a short descent."""
_SNAP_LIMITS = (1e-6, 1e-8, 1e-10, 1e-12, 1e-14)
"""Effects below these are zeroed, the boldest first: where one takes too much, the next may not."""
_SNAPPED_STEPS, _SNAPPED_GAIN = 3, 0.05
"""A simpler fit gets this short descent, so that the other poles make up for what was zeroed."""
_AS_GOOD = 2
"""Errors at round-off scatter, so a simpler fit within this factor is as good."""
_STILL_EXACT = 3
"""A fit with other weights is no optimum for the given ones, and may be this much further off."""
_SPARE = 100
"""A pole whose removal costs less than this many times the error is guessed to be spare."""
_LAST_DIGITS = 1e-14
"""An error below this is the arithmetic's own, so it is as good as any smaller one."""


def settle(fit: Fit, method: Method, *, reweigh: bool) -> Fit:
    """Return the simplest fit that is as exact. With `reweigh`, weigh by the data's round-off."""
    given = fit
    if reweigh:
        relative = replace(fit.problem, weights=inverse_norm(fit.problem.values))
        trial = method(relative, fit.order, fit_residues(relative, fit.poles), True)
        fit = trial if _still_exact(trial, given) else fit
    fit = _without_spare_poles(fit, method)
    for _ in range(_REWEIGHINGS if reweigh else 0):
        problem = replace(fit.problem, weights=_inverse_noise(fit))
        trial = polish(
            fit_residues(problem, fit.poles), steps=_REWEIGHED_STEPS, gain=_REWEIGHED_GAIN
        )
        fit = trial if _still_exact(trial, given) else fit
    for limit in _SNAP_LIMITS:
        fit = _snapped(fit, limit)
    return fit


def _as_good(trial: Fit, fit: Fit) -> bool:
    return trial.error <= _AS_GOOD * fit.error + 4 * EPS


def _still_exact(trial: Fit, fit: Fit) -> bool:
    """Judge a fit with other weights by the weights of `fit`."""
    deviation = (trial.values() - fit.problem.values) * fit.problem.weights
    return norm(deviation) < max(ROUND_OFF, _STILL_EXACT * fit.error) * fit.problem.size


def _without_spare_poles(fit: Fit, method: Method) -> Fit:
    """Find the lowest order that is as good, by bisection from a guess."""
    best, too_low = fit, -1
    spare = removal_costs(fit) < (_SPARE * (fit.error + EPS) * fit.problem.size) ** 2
    order = fit.order - max(basis.order_of(fit.poles[spare]), 1)
    stride = 1
    while order > too_low:
        trial = method(fit.problem, order, best, True)
        if _as_good(trial, fit) or trial.error < _LAST_DIGITS:
            best, order, stride = trial, max(order - stride, (too_low + order + 1) // 2), 2 * stride
            order = min(order, best.order - 1)
        else:
            too_low, order = order, min((order + best.order) // 2, best.order - 1)
    return best


def _inverse_noise(fit: Fit) -> RealArray:
    """Weigh each sample by the residual around it, which for exact data is its own round-off."""
    values = fit.problem.values
    deviation = np.abs(fit.values() - values)
    if values.size * (fit.order + 2) ** 2 < _WORK_BY_ELEMENT:
        relative = inverse_magnitude(values)
    else:
        relative, deviation = inverse_norm(values), np.linalg.norm(deviation, axis=0)[None]
    padded = np.pad(deviation * relative, ((0, 0), (_WINDOW // 2,) * 2), mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW, axis=1)
    return np.asarray(relative / (1 + np.sqrt((windows**2).mean(axis=-1)) / (2 * EPS)))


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
