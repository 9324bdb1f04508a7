"""What the methods share that find their poles outright, and then solve for the residues."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.poles import resized
from emtsim.fitting.least_squares.problem import Fit, Method, Problem, fit_residues
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.support.arrays import ComplexArray

Poles = Callable[[int], ComplexArray]
"""Proposes poles for an order: about that many or more, stable or not."""

_SAME_POLE = 1e-7
"""Copies of a double eigenvalue lie apart by the root of round-off, which is about this share."""
_VANISHING = 1e-3
"""A trace under this share of the matrix shows too little of its poles."""


def direct_method(prepare: Callable[[Problem], Poles]) -> Method:
    """Make a method of a function that does the work which all orders share."""
    prepared = lru_cache(maxsize=2)(prepare)

    def fit(problem: Problem, order: int, start: Fit | None, thorough: bool) -> Fit:
        if not order or not problem.values.any():
            return fit_residues(problem, np.empty(0, dtype=np.complex128))
        poles = _distinct(stabilised(prepared(problem)(order), problem.s))
        if basis.order_of(poles) > order:  # Those that the fit misses least are left out.
            poles = resized(fit_residues(fewer_channels(problem), poles), order)
        return fit_residues(problem, poles)

    return fit


def _distinct(poles: ComplexArray) -> ComplexArray:
    """Merge the copies of a pole that several ports or partitions have each found."""
    poles = np.where(poles.imag > _SAME_POLE * -poles.real, poles, poles.real)
    close = np.abs(poles[:, None] - poles) <= _SAME_POLE * -poles.real
    return np.asarray(poles[~np.tril(close, -1).any(axis=1)])


def trace(problem: Problem) -> Problem:
    """Return the problem of the trace (2021 review, eq. 10); if that vanishes, of the sum."""
    rows, columns = (index[problem.index] for index in problem.mapping.elements)
    values = problem.values[rows == columns].sum(axis=0, keepdims=True)
    if norm(values) < _VANISHING * norm(problem.values):
        values = problem.values.sum(axis=0, keepdims=True)
    weights = problem.weights.min(axis=0, keepdims=True)
    return replace(problem, values=values, weights=weights / (weights.max() or 1), dc=None)
