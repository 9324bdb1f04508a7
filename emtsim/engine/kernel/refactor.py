"""Sparse LU with a given pivot order, for many matrices of one pattern (Gilbert and Peierls 1988).

Everything is in compressed columns, in pivot order. The factors share one array: in a column, U
comes first, then the inverse of the pivot, then L.
"""

from typing import NamedTuple

from emtsim.engine.kernel.arrays import Indices
from emtsim.engine.kernel.compiled import kernel, phase
from emtsim.support.arrays import ComplexArray

_GROWTH = 1e3
"""A larger multiplier calls for another pivot order."""
_CANCELLATION = 1e-10


class Pattern(NamedTuple):
    starts: Indices
    rows: Indices


class Workspace(NamedTuple):
    matrix: Pattern
    filled: Pattern
    diagonal: Indices
    factors: ComplexArray
    column: ComplexArray


@kernel
def find_fill(matrix: Pattern, filled: Pattern, seen: Indices) -> bool:
    """Write the factors' pattern, unsorted. Return False if there is no room for it."""
    end = 0
    for j in range(len(seen)):
        if end + len(seen) > len(filled.rows):
            return False
        first = at = end
        filled.rows[end], seen[j], end = j, j + 1, end + 1
        while at < end:
            k, at = int(filled.rows[at]), at + 1
            source = matrix if k == j else filled
            for p in range(source.starts[k], source.starts[k + 1] if k <= j else 0):
                i = source.rows[p]
                if seen[i] != j + 1 and (k == j or i > k):
                    filled.rows[end], seen[i], end = i, j + 1, end + 1
        filled.starts[j], filled.starts[j + 1] = first, end
    return True


@phase
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@phase
def _factorise(work: Workspace, values: ComplexArray) -> bool:
    starts, rows, x, lu = work.filled.starts, work.filled.rows, work.column, work.factors
    for j in range(len(x)):
        for p in range(starts[j], starts[j + 1]):
            x[rows[p]] = 0
        for p in range(work.matrix.starts[j], work.matrix.starts[j + 1]):
            x[work.matrix.rows[p]] = values[p]
        largest = _size(x[j])
        for p in range(starts[j], work.diagonal[j]):
            k = rows[p]
            lu[p] = above = x[k]
            for q in range(work.diagonal[k] + 1, starts[k + 1]):
                x[rows[q]] -= lu[q] * above
            largest = max(largest, _size(x[j]))
        if not _size(x[j]) > _CANCELLATION * largest + 1e-150:
            return False
        scale = 1 / (x[j].real ** 2 + x[j].imag ** 2)
        lu[work.diagonal[j]] = inverse = x[j].conjugate() * scale
        for p in range(work.diagonal[j] + 1, starts[j + 1]):
            lu[p] = x[rows[p]] * inverse
            if not _size(lu[p]) < _GROWTH:
                return False
    return True


@phase
def _subtract(target: ComplexArray, i: int, weight: complex, source: ComplexArray, j: int) -> None:
    for case in range(target.shape[1]):
        target[i, case] -= weight * source[j, case]


@phase
def _substitute(work: Workspace, x: ComplexArray) -> None:
    starts, rows, lu = work.filled.starts, work.filled.rows, work.factors
    for j in range(len(x)):
        for p in range(work.diagonal[j] + 1, starts[j + 1]):
            _subtract(x, rows[p], lu[p], x, j)
    for j in range(len(x) - 1, -1, -1):
        for case in range(x.shape[1]):
            x[j, case] *= lu[work.diagonal[j]]
        for p in range(starts[j], work.diagonal[j]):
            _subtract(x, rows[p], lu[p], x, j)


@kernel
def solve_in_turn(
    work: Workspace, values: ComplexArray, right: ComplexArray, residual: ComplexArray
) -> int:
    """Overwrite `right`, by matrix, unknown and case, with refined solutions.

    Return how many matrices were solved before one that the pivots do not suit.
    """
    for m in range(len(values)):
        if not _factorise(work, values[m]):
            return m
        x = right[m]
        for j in range(len(x)):
            for case in range(x.shape[1]):
                residual[j, case] = x[j, case]
        _substitute(work, x)
        for j in range(len(x)):
            for p in range(work.matrix.starts[j], work.matrix.starts[j + 1]):
                _subtract(residual, work.matrix.rows[p], values[m, p], x, j)
        _substitute(work, residual)
        for j in range(len(x)):
            _subtract(x, j, -1 + 0j, residual, j)
    return len(values)
