"""Solves a long series of matrices with one pattern, choosing pivots only when it must."""

import numpy as np
from scipy.sparse import coo_array, csc_array

from emtsim.engine.kernel.refactor import Pattern, Series, Workspace, find_fill, solve_in_turn
from emtsim.engine.sparse_lu import SparseLu
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray


def _pattern(matrix: csc_array) -> Pattern:
    return Pattern(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


class Refactoriser:
    """Keeps the pivot order of one matrix, whose entries are given with repeats."""

    def __init__(
        self, rows: IndexArray, columns: IndexArray, values: ComplexArray, linear: list[RealArray]
    ) -> None:
        """The first entries are those of `linear`: constants, and then multiples of a rate."""
        size = int(rows.max()) + 1
        matrix = coo_array((values, (rows, columns)), shape=(size, size)).tocsr()
        factors = SparseLu(matrix, panel_size=1, relax=1)
        self._rows, self._columns = np.argsort(factors.lu.perm_r), factors.lu.perm_c
        self._scales = factors.scales[self._rows]
        places = self._columns[columns].astype(np.intp) * size + factors.lu.perm_r[rows]
        distinct, which = np.unique(places, return_inverse=True)
        scaled, (first, second) = factors.scales[rows], np.cumsum([len(x) for x in linear])
        self._linear = [
            np.bincount(which[at], scaled[at] * part, len(distinct)).astype(np.float64)
            for part, at in zip(linear, (slice(first), slice(first, second)), strict=True)
        ]
        self._places, self._sizes = which[second:].astype(np.uint32), scaled[second:]
        starts = np.searchsorted(distinct, size * np.arange(size + 1))
        given, room = (
            Pattern(starts.astype(np.uint32), (distinct % size).astype(np.uint32)),
            factors.lu.nnz,
        )
        while True:
            filled = Pattern(
                np.zeros(size + 1, np.uint32), np.zeros(room := 2 * room + size, np.uint32)
            )
            if find_fill(given, filled, np.zeros(size, np.uint32)):
                break
        count = filled.starts[-1]
        shape = csc_array((np.ones(count), filled.rows[:count], filled.starts), shape=(size, size))
        shape.sort_indices()
        diagonal = np.flatnonzero(shape.indices == np.arange(size).repeat(np.diff(shape.indptr)))
        numbers = (np.zeros(x, np.complex128) for x in (count, size, len(distinct), (2, size)))
        self._work = Workspace(given, _pattern(shape), diagonal.astype(np.uint32), *numbers)

    def solve(
        self, rates: ComplexArray, others: ComplexArray, right: AnyArray, wanted: IndexArray
    ) -> ComplexArray:
        """Return some unknowns, for as many of the first matrices as the pivots suit."""
        constant, storage = self._linear
        entries = np.ascontiguousarray(others * self._sizes, dtype=np.complex128)
        series = Series(constant, storage, np.array(rates, np.complex128), self._places, entries)
        x = np.ascontiguousarray(right[:, self._rows] * self._scales[:, None], dtype=np.complex128)
        out = np.empty((len(rates), len(wanted), right.shape[2]), np.complex128)
        at = self._columns[wanted].astype(np.uint32)
        return out[: solve_in_turn(self._work, series, x, at, out)]
