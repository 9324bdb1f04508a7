"""What a change of residues costs, in coordinates in which the cost is a squared length."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import nearest_passive
from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Group, Problem, groups
from emtsim.fitting.passivity.cuts import Cuts
from emtsim.fitting.passivity.dissipation import on_axis
from emtsim.fitting.passivity.sampling import resolving_grid
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_EXPLICIT_UNKNOWNS = 600
"""Up to so many unknowns A's rows are formed outright; above, their Gram matrix is smaller."""
_GUARD_REACH = 30
"""Guards reach this multiple of the fastest pole, past which the poles' terms have faded."""
_OFFSET = 1e-7
"""Guards are moved by this share, so that none falls on a sample or a lossless pole."""
_RIDGE = 1e-15
"""This much for each cut, on the diagonal, lets Cholesky's method take dependent cuts."""


def guard_frequencies(model: PoleResidueModel, rate: float) -> RealArray:
    """Return ω in rad/s that resolve a model from near 0 to far beyond its poles and `rate`."""
    poles = model.poles[~on_axis(model.poles)]
    top = _GUARD_REACH * max(np.abs(poles).max(initial=0), rate)
    return resolving_grid(np.append(poles, -rate), top, length=1.0)[1:] * (1 + _OFFSET)


def with_guard_samples(
    problem: Problem,
    model: PoleResidueModel,
    share: float,
    allowed: Callable[[RealArray, ComplexArray], ComplexArray] | None = None,
) -> Problem:
    """Add samples over all frequencies, holding the passive matrices nearest to the model's.

    They keep the model from swinging freely where there is no data. Their weights are so low that
    an error as large as the data in all of them costs `share` of the data's norm. `allowed` may
    turn ω and the model's values into other matrices to hold.
    """
    mapping = problem.mapping
    omega = guard_frequencies(model, mapping.rate)
    own = model(1j * omega)
    held = allowed(omega, own) if allowed else nearest_passive(own, model.kind)
    values, s = mapping.channels(held).T, 1j * omega / mapping.rate
    nearest = np.searchsorted(problem.s.imag, s.imag).clip(max=len(problem.s) - 1)
    weights = problem.weights[:, nearest]
    weights = np.where(weights > 0, weights, problem.weights.mean(axis=1, keepdims=True))
    typical: RealArray | float = problem.size / np.sqrt(len(problem.s))
    if problem.demand is not None:  # Such weights follow what is known, not how large it is.
        weights = np.broadcast_to(weights.min(axis=0), weights.shape)
        typical = np.linalg.norm(problem.values[:, nearest] * weights, axis=0) + 1e-300
    sizes = np.maximum(np.linalg.norm(values * weights, axis=0), typical)
    weights = weights * share * problem.size / (sizes * np.sqrt(len(s)))
    rank = np.argsort(np.append(problem.s.imag, s.imag), kind="stable")
    return replace(
        problem,
        s=np.append(problem.s, s)[rank],
        values=np.hstack([problem.values, values])[:, rank],
        weights=np.hstack([problem.weights, weights])[:, rank],
    )


@dataclass(frozen=True, eq=False)
class Objective:
    """The weighted squared error as ‖x‖² + `residual`², x being the change from `optimum`.

    E and the poles on the axis are held. So are the residues of a column that does not use a pole,
    an element that is zero throughout, and the values that the problem fixes.
    """

    poles: ComplexArray
    rate: float
    problem: Problem
    groups: list[Group]
    optimum: RealArray
    residual: float

    @classmethod
    def of(cls, model: PoleResidueModel, problem: Problem) -> "Objective":
        """Factorise the problem for the model's poles."""
        mapping = problem.mapping
        poles, optimum = model.poles / mapping.rate, mapping.coefficients(model)
        rows, columns = mapping.elements
        used = model.residues.any(axis=1) & ~on_axis(poles)[:, None]
        used = used[:, columns] & used[:, rows] if mapping.symmetric else used[:, columns]
        free = problem.free(poles)
        free[:-2], free[basis.PROPORTIONAL] = used[basis.owners(poles)], False
        free[:, ~optimum.any(axis=0) & (rows != columns)] = False
        left = problem.values - optimum.T @ basis.functions(poles, problem.s)
        kept, squares = [], 0.0
        for group in groups(problem, poles, free):
            missing = None
            if problem.held is not None:
                reached = optimum.T @ problem.where_held(partial(basis.functions, poles))
                missing = (problem.held - reached)[group.channels]
            change, residual = group.solve(left[group.channels], missing)
            optimum[np.ix_(group.free, group.channels)] += change
            squares += norm(residual) ** 2
            nothing = np.zeros((0, 0))  # the samples are not needed again, and are large
            kept.append(replace(group, rows=nothing, span=replace(group.span, q=nothing)))
        return cls(poles, mapping.rate, problem, kept, optimum, float(np.sqrt(squares)))

    def error(self, coefficients: RealArray) -> float:
        """Return the norm of the weighted residual of any coefficients."""
        functions = basis.as_real(basis.functions(self.poles, self.problem.s))
        fitted = basis.as_complex(coefficients.T @ functions)
        return norm((self.problem.values - fitted) * self.problem.weights)

    def planes(self, cuts: Cuts) -> "Planes":
        """Return the cuts as linear functions of x."""
        lossy = np.append(~on_axis(self.poles)[basis.owners(self.poles)], [True, False])
        finite = cuts.omega < np.inf
        functions = np.zeros((len(lossy), len(finite)), dtype=np.complex128)
        functions[basis.CONSTANT] = 1
        s = np.asarray(1j * cuts.omega[finite] / self.rate)
        functions[np.ix_(lossy, finite)] = basis.functions(self.poles[~on_axis(self.poles)], s)[:-1]
        start = ((functions.T @ self.optimum) * cuts.patterns).real.sum(axis=1)
        factors = []
        for group in self.groups:
            values = group.span.orthonormal(functions[group.free])
            if group.where_held.any():
                normals, inverse = group.normals
                values = values - inverse @ (normals.T @ values)
            factors.append((values.T, cuts.patterns[:, group.channels]))
        return Planes(start, factors)

    def coefficients(self, planes: "Planes", multipliers: RealArray) -> RealArray:
        """Return the coefficients at x = −Aᵀλ."""
        result = self.optimum.copy()
        for group, (values, patterns) in zip(self.groups, planes.factors, strict=True):
            change = ((values.T * multipliers) @ patterns).real
            result[np.ix_(group.free, group.channels)] -= group.span.coefficients(change)
        return result


@dataclass(frozen=True, eq=False)
class Planes:
    """Each cut's left side as `start` + A x.

    For each group, a row of A is the real part of the Kronecker product of a row of each factor.
    """

    start: RealArray
    factors: list[tuple[ComplexArray, ComplexArray]]

    def lengths(self) -> RealArray:
        """Return the norms of the rows of A."""
        squares = np.zeros(len(self.start))
        for a, b in self.factors:
            squares += (a.real**2).sum(axis=1) * (b.real**2).sum(axis=1)
            squares += (a.imag**2).sum(axis=1) * (b.imag**2).sum(axis=1)
            squares -= 2 * (a.real * a.imag).sum(axis=1) * (b.real * b.imag).sum(axis=1)
        return np.sqrt(np.maximum(squares, np.finfo(np.float64).tiny))

    def unit_rows(self) -> RealArray:
        """Return A's rows over their norms; where A is wide, shorter ones at the same angles."""
        count, lengths = len(self.start), self.lengths()[:, None]
        if sum(a.shape[1] * b.shape[1] for a, b in self.factors) <= max(_EXPLICIT_UNKNOWNS, count):
            blocks = [(a[:, :, None] * b[:, None, :]).real for a, b in self.factors]
            return np.hstack([block.reshape(count, -1) for block in blocks]) / lengths
        gram = np.zeros((count, count))
        for values, b in self.factors:
            a = values / lengths
            gram += (a.real @ a.real.T) * (b.real @ b.real.T)
            gram += (a.imag @ a.imag.T) * (b.imag @ b.imag.T)
            mixed = (a.real @ a.imag.T) * (b.real @ b.imag.T)
            gram -= mixed + mixed.T
        try:
            return np.linalg.cholesky(gram + _RIDGE * count * np.eye(count)).astype(np.float64)
        except np.linalg.LinAlgError:
            squares, vectors = np.linalg.eigh(gram)
            return np.asarray(vectors * np.sqrt(np.abs(squares)))
