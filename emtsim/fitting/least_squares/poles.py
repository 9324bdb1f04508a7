"""Where poles start, where more are added, and which are missed least."""

import numpy as np

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Fit, fit_residues
from emtsim.support.arrays import ComplexArray, RealArray

START_DAMPING = 0.01
"""Starting pairs are damped this weakly, which keeps the first equations well conditioned."""
_APART, _REAL_APART = 1e-6, 1.01
"""Pairs move by this share and a real pole by this factor, so that no two new poles coincide."""
_NARROWEST = 1e-6
"""A new pair has at least this damping, so that it does not sit on a sample."""
_SERVED = 0.01
"""A peak that has its pair counts for this share, so that the next pair goes elsewhere."""
_POLES_A_REMOVAL, _EXCESS_A_REMOVAL = 16, 3
"""Poles stand in for each other, so their costs hold only while one in so many is removed."""


def starting_poles(s: ComplexArray, order: int, *, logarithmic: bool = False) -> ComplexArray:
    """Return weakly damped pairs, spread as the samples are (1999 paper, eqs. 9 and 10).

    With `logarithmic`, they are spread evenly over the decades instead. An odd order has one
    real pole in the middle.
    """
    omega = np.unique(s.imag[s.imag > 0])
    if logarithmic:
        omega = np.geomspace(omega[0], omega[-1], len(omega))
    pairs = order // 2
    places = (np.arange(pairs) + 0.5) / max(pairs, 1) * (len(omega) - 1)
    centres = np.interp(places, np.arange(len(omega)), omega)
    return np.concatenate([centres * (1j - START_DAMPING), [-np.median(omega)] * (order % 2)])


def resized(fit: Fit, order: int) -> ComplexArray:
    """Return the poles of `fit`, with some added or removed to make up `order`."""
    poles = fit.poles if order >= fit.order else _fewer(fit, order)
    return np.concatenate([poles, _more(fit, order - basis.order_of(poles))])


def _more(fit: Fit, count: int) -> ComplexArray:
    """Put pairs at the largest peaks of the residual, each as wide as its peak."""
    positive = fit.problem.s.imag > 0
    omega, first = np.unique(fit.problem.s.imag[positive], return_index=True)
    left = np.linalg.norm(fit.residual[:, positive][:, first], axis=0) ** 2
    reach = max(len(omega) // (2 * count + 2), 1)
    poles = []
    for added in range(0, count, 2):
        peak = int(left.argmax())
        low = np.flatnonzero(left < left[peak] / 2)
        start = max(low[low < peak].max(initial=0), peak - reach)
        stop = min(low[low > peak].min(initial=len(omega) - 1), peak + reach)
        centre = omega[peak] * (1 + _APART * added)
        width = np.clip((omega[stop] - omega[start]) / 2, _NARROWEST * centre, centre)
        poles.append(-width + 1j * centre if count - added > 1 else -_REAL_APART * centre)
        left[start : stop + 1] *= _SERVED
    return np.array(poles, dtype=np.complex128)


def _fewer(fit: Fit, order: int) -> ComplexArray:
    """Remove the poles that are missed least. A pair may give way to one real pole."""
    while True:
        excess, sizes = fit.order - order, np.where(fit.poles.imag > 0, 2, 1)
        ranking = np.argsort(removal_costs(fit) / sizes)
        batch = min(excess, max(2, fit.order // _POLES_A_REMOVAL, excess // _EXCESS_A_REMOVAL))
        gone = ranking[: np.searchsorted(np.cumsum(sizes[ranking]), batch) + 1]
        poles = np.delete(fit.poles, gone)
        if basis.order_of(poles) < order:
            return np.append(poles, -abs(fit.poles[gone[-1]]))
        if basis.order_of(poles) == order:
            return poles
        fit = fit_residues(fit.problem, poles)


def removal_costs(fit: Fit) -> RealArray:
    """Return by how much the squared residual grows without each pole, the rest being refitted.

    For a pole's coefficients c it is cᵀC⁻¹c, with C their block of the inverse normal matrix.
    """
    count, pairs = len(fit.poles), np.flatnonzero(fit.poles.imag)
    costs = np.zeros(count)
    for group in fit.groups():
        inverse = group.span.coefficients(np.eye(len(group.rows)))
        coefficients = fit.coefficients[:, group.channels]
        first, second = inverse[:count], inverse[count : fit.order]
        variance = (first**2).sum(axis=1)
        costs += (coefficients[:count] ** 2).sum(axis=1) / variance
        shared = ((first[pairs] * second).sum(axis=1) / variance[pairs])[:, None]
        own = coefficients[count : fit.order] - shared * coefficients[pairs]
        rest = ((second - shared * first[pairs]) ** 2).sum(axis=1)
        costs[pairs] += (own**2).sum(axis=1) / np.maximum(rest, np.finfo(np.float64).tiny)
    return costs
