"""The weighted least-squares problem that every method solves, and its solution for given poles."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from emtsim.fitting.algebra import TINY, Span, norm, span
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.support.arrays import BoolArray, ComplexArray, IndexArray, RealArray

_OVERHEAD = 2e7
"""An iteration on the smallest problem takes as long as this much work, which is about 10 ms."""
CHEAP = 5e7
"""Iterations of less work than this take under 0.1 s, so many of them can be afforded."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Responses, called channels, that are to share their poles.

    `s` holds jω in ascending order, and `values` is indexed by channel and sample; both are scaled
    to about 1 at most. `weights` has one row for all channels, or a row for each. `constant` and
    `proportional` say whether D and E are fitted. `dc` holds each channel's exact value at s = 0.
    """

    s: ComplexArray
    values: ComplexArray
    weights: RealArray
    constant: bool
    proportional: bool
    mapping: ChannelMap
    index: IndexArray
    """Which of the mapping's channels these are."""
    dc: RealArray | None = None
    known: RealArray | None = None
    """The channels' D and E, as two rows, where they are given instead of fitted."""
    exact_at: ComplexArray = field(default_factory=lambda: np.zeros(0, dtype=np.complex128))
    """Samples of `s`, other than 0, at which the fit is to be exact."""
    given_weights: bool = False
    demand: float | None = None
    """For the load measure: the weighted RMS deviation of a sample that is as good as is asked."""
    placed: bool = False
    """Whether the poles are fixed beforehand, and so are no unknowns."""

    @classmethod
    def of(
        cls,
        mapping: ChannelMap,
        frequency: RealArray,
        values: ComplexArray,
        weights: RealArray,
        *,
        dc: RealArray | None,
    ) -> "Problem":
        """Return the problem of all channels, with D and without E."""
        return cls(
            mapping.s(frequency), values, weights, True, False, mapping, np.arange(len(values)), dc
        )

    def matrices(self) -> ComplexArray:
        """Return the values by sample, row and column. Part of a matrix comes as one column."""
        if len(self.index) == len(self.mapping.factors):
            return np.asarray(self.mapping.matrices(self.values.T) / self.mapping.unit)
        return self.values.T[:, :, None]

    @cached_property
    def unknown_part(self) -> "Problem":
        """The problem that is left when the given D and E are taken off. It has the same poles."""
        if self.known is None:
            return self
        values = self.values - self.known[0, :, None] - self.known[1, :, None] * self.s
        dc = None if self.dc is None else self.dc - self.known[0]
        return replace(self, values=values, dc=dc, known=None)

    @cached_property
    def held(self) -> RealArray | None:
        """The numbers that each channel must take exactly: at s = 0, then at the exact_at."""
        pinned = basis.as_real(self.values[:, np.searchsorted(self.s.imag, self.exact_at.imag)])
        held = pinned if self.dc is None else np.column_stack([self.dc, pinned])
        return held if held.size else None

    def where_held(self, functions: Callable[[ComplexArray], ComplexArray]) -> RealArray:
        """Return the numbers of `functions` that go with those of `held`."""
        pinned = basis.as_real(functions(self.exact_at))
        if self.dc is None:
            return pinned
        return np.column_stack([functions(np.zeros(1, dtype=np.complex128)).real, pinned])

    @cached_property
    def size(self) -> float:
        """The norm of the weighted values, or 1 where all are zero."""
        return norm(self.weights * self.values) or 1.0

    @cached_property
    def equations(self) -> int:
        """How many independent real numbers the samples of one channel hold."""
        distinct = np.unique(self.s.imag[self.weights.any(axis=0)])
        return 2 * len(distinct) - int(0 in distinct)

    @property
    def highest_order(self) -> int:
        """The highest order at which the unknowns do not outnumber the equations."""
        spare = self.equations + (self.dc is not None) - self.constant - self.proportional
        channels = max(int(self.values.any(axis=1).sum()), 1)
        return max(spare if self.placed else spare * channels // (channels + 1), 0)

    def work(self, order: int) -> float:
        """Return the cost of an iteration at `order`: samples × channels × order², and overhead."""
        return self.values.size * order**2 + _OVERHEAD

    def free(self, poles: ComplexArray) -> BoolArray:
        """Return which coefficients are fitted, by function and channel."""
        free = np.ones((basis.order_of(poles) + 2, len(self.values)), dtype=np.bool_)
        free[basis.CONSTANT], free[basis.PROPORTIONAL] = self.constant, self.proportional
        return free

    def channels(self, which: IndexArray) -> "Problem":
        """Return the problem of some of the channels."""
        return replace(
            self,
            values=self.values[which],
            weights=self.weights[which] if len(self.weights) > 1 else self.weights,
            dc=None if self.dc is None else self.dc[which],
            known=None if self.known is None else self.known[:, which],
            index=self.index[which],
        )


@dataclass(frozen=True, eq=False)
class Group:
    """Channels with the same weights and the same free functions, which share a factorisation."""

    channels: IndexArray
    weights: RealArray
    free: BoolArray
    rows: RealArray
    span: Span
    where_held: RealArray
    """The free functions' numbers where the problem holds the fit exactly, if anywhere."""

    @cached_property
    def normals(self) -> tuple[RealArray, RealArray]:
        """N and the pseudo-inverse of Nᵀ, such that Nᵀ x are the held numbers at coordinates x."""
        normals = self.span.orthonormal(self.where_held)
        lengths = np.linalg.norm(normals, axis=0) + TINY
        return normals, np.linalg.pinv((normals / lengths).T) / lengths

    def solve(self, targets: ComplexArray, held: RealArray | None) -> tuple[RealArray, RealArray]:
        """Return the coefficients that fit `targets` best, and the weighted residual as reals.

        A second pass refines the first. The fit takes the numbers `held`, a row for each target.
        """
        wanted = basis.as_real(targets * self.weights)
        coefficients, residual = np.zeros((len(self.rows), len(wanted))), wanted
        for _ in range(2):
            coordinates = self.span.q @ residual.T
            if held is not None and self.where_held.any():
                normals, inverse = self.normals
                reached = self.where_held.T @ coefficients + normals.T @ coordinates
                coordinates += inverse @ (held.T - reached)
            coefficients += self.span.coefficients(coordinates)
            residual = wanted - coefficients.T @ self.rows
        return coefficients, residual


def alike(weights: RealArray, free: BoolArray) -> list[IndexArray]:
    """Sort the channels into sets with equal weights, to round-off, and equal free functions."""
    sets: dict[tuple[bytes, bytes], list[int]] = {}
    rounded = [row.astype(np.float32).tobytes() for row in weights]
    for channel, column in enumerate(free.T):
        sets.setdefault((column.tobytes(), rounded[channel % len(weights)]), []).append(channel)
    return [np.array(channels) for channels in sets.values()]


def groups(problem: Problem, poles: ComplexArray, free: BoolArray) -> Iterator[Group]:
    """Factorise the weighted basis, once for each set of channels that can share it."""
    functions = basis.functions(poles, problem.s)
    where_held = problem.where_held(partial(basis.functions, poles))
    for channels in alike(problem.weights, free):
        weights, used = problem.weights[channels[0] % len(problem.weights)], free[:, channels[0]]
        rows = basis.as_real(functions[used] * weights)
        yield Group(channels, weights, used, rows, span(rows), where_held[used])


_KEPT_NUMBERS = 2e7
"""A fit keeps its factorisations for reuse up to so many numbers, which take 160 MB."""
_ABOVE_THE_NOISE = 10
"""A sample counts in full towards the gross error if it is this many times its uncertainty."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Poles, with the coefficients that suit them best, by function and channel.

    `residual` is the weighted data less the weighted fit, by channel and sample.
    """

    problem: Problem
    poles: ComplexArray
    free: BoolArray
    coefficients: RealArray
    residual: ComplexArray
    factorised: tuple[Group, ...] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """What the method has to add to the model's record."""
    target: Problem | None = None
    """What a later change of the residues should stay near, if that is not `problem`."""

    @classmethod
    def of(cls, problem: Problem, poles: ComplexArray, coefficients: RealArray) -> "Fit":
        """Return the fit that has coefficients found some other way."""
        fitted = coefficients.T @ basis.functions(poles, problem.s)
        residual = (problem.values - fitted) * problem.weights
        return cls(problem, poles, problem.free(poles), coefficients, residual)

    def with_known_part(self, problem: Problem) -> "Fit":
        """Turn a fit of `problem.unknown_part` into one of `problem`."""
        if problem.known is None:
            return self
        coefficients = self.coefficients.copy()
        coefficients[-2:] += problem.known
        return replace(self, problem=problem, coefficients=coefficients, target=None)

    @property
    def rms(self) -> float:
        """The RMS deviation of an element, in the data's unit."""
        mapping, left = self.problem.mapping, self.values() - self.problem.values
        elements = np.prod(mapping.shape) * len(left) / len(mapping.factors)
        return float(mapping.unit * norm(left) / np.sqrt(elements * left.shape[1]))

    @property
    def order(self) -> int:
        """The number of poles, a pair counting as two."""
        return basis.order_of(self.poles)

    @cached_property
    def error(self) -> float:
        """The norm of the weighted residual over that of the weighted data."""
        return norm(self.residual) / self.problem.size

    @cached_property
    def gross_error(self) -> float:
        """The share of the response that is missed, which `error` is not under the load measure.

        There the data's norm is nearly all in the few values that must be known best.
        """
        problem = self.problem
        if problem.demand is None:
            return self.error
        missed = np.linalg.norm(self.residual / problem.weights, axis=0)
        unknowable = _ABOVE_THE_NOISE * problem.demand / problem.weights.min(axis=0)
        sizes = np.hypot(np.linalg.norm(problem.values, axis=0), unknowable)
        return norm(missed / sizes) / math.sqrt(len(sizes))

    def groups(self) -> Iterator[Group]:
        """Return the factorisations, working them out again if they were too large to keep."""
        return iter(self.factorised or groups(self.problem, self.poles, self.free))

    def values(self) -> ComplexArray:
        """Return the fitted responses, by channel and sample."""
        functions = basis.as_real(basis.functions(self.poles, self.problem.s))
        return basis.as_complex(self.coefficients.T @ functions)


Method = Callable[[Problem, int, Fit | None, bool], Fit]
"""A fitting method: (problem, order, a fit of another order to start from, thorough) to a fit.

Without `thorough`, the order search is only passing through this order, and a rough fit will do.
"""


def fit_residues(problem: Problem, poles: ComplexArray, free: BoolArray | None = None) -> Fit:
    """Solve for residues, D and E by linear least squares (Gustavsen and Semlyen 1999, stage 2)."""
    if problem.known is not None:
        return fit_residues(problem.unknown_part, poles, free).with_known_part(problem)
    free = problem.free(poles) if free is None else free
    coefficients, residual = np.zeros(free.shape), np.empty_like(problem.values)
    keep = len(problem.weights) * len(free) * len(problem.s) * 4 < _KEPT_NUMBERS
    kept = []
    for group in groups(problem, poles, free):
        held = None if problem.held is None else problem.held[group.channels]
        solution, left = group.solve(problem.values[group.channels], held)
        coefficients[np.ix_(group.free, group.channels)] = solution
        residual[group.channels] = basis.as_complex(left)
        if keep:
            kept.append(group)
    return Fit(problem, poles, free, coefficients, residual, tuple(kept))
