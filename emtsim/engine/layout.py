"""Sparse matrices, laid out for the kernel to multiply by or to factorise."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from emtsim.engine.causality import feeding_forward
from emtsim.engine.kernel import arrays
from emtsim.engine.kernel.arrays import LANES, CooMatrix, Factors, Indices, SlicedEllMatrix
from emtsim.engine.kernel.factors import THRESHOLD
from emtsim.engine.kernel.records import records
from emtsim.engine.sparse_lu import Sparse
from emtsim.support.arrays import BoolArray, IndexArray, RealArray

_ROOM, _LEAST_ROOM = 12, 1 << 20
"""For the factors' terms: a multiple of what pivots on the diagonal need, and a least number."""


def indices(values: ArrayLike, columns: int | None = None) -> Indices:
    array = np.array(values, dtype=np.uint32, order="C")
    return array if columns is None else array.reshape(-1, columns)


def triplets(matrix: Sparse) -> CooMatrix:
    """Flatten a matrix column by column, so that neighbours seldom wait for one another."""
    entries = matrix.tocsc().tocoo()
    used = entries.data != 0
    return CooMatrix(indices(entries.row[used]), indices(entries.col[used]), entries.data[used])


def product(matrix: Sparse) -> SlicedEllMatrix:
    """Group a matrix's rows by length, and fill each group up with zeros."""
    rows = csr_array(matrix, copy=True)
    rows.eliminate_zeros()
    lengths = np.diff(rows.indptr)
    order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    ends = np.cumsum([0, *lengths[order[::LANES]]])
    entries = rows[order].tocoo()
    along = np.arange(entries.nnz) - np.searchsorted(entries.row, entries.row)
    place = ends[entries.row // LANES] + along, entries.row % LANES
    source, weight = np.zeros((ends[-1], LANES), np.uint32), np.zeros((ends[-1], LANES))
    source[place], weight[place] = entries.col, entries.data
    target = np.r_[order, [0] * (-len(order) % LANES)]
    return SlicedEllMatrix(indices(target, LANES), indices(ends), source, weight)


def _order(pattern: Sparse, first: BoolArray) -> tuple[IndexArray, int]:
    """Return an order of the unknowns that makes little fill, and the number of terms with it."""
    rest = np.flatnonzero(~first)
    links = (pattern + pattern[:, first] @ pattern[first])[rest][:, rest]
    links = links + links.T
    if not len(rest):
        return np.arange(len(first)), pattern.nnz
    dominant = csc_array(diags_array(2 * links.sum(axis=0) + 1) - links)
    lu = splu(dominant, permc_spec="MMD_AT_PLUS_A", panel_size=1, relax=1)
    return np.r_[np.flatnonzero(first), rest[np.argsort(lu.perm_c)]], lu.nnz + pattern.nnz


def factors(
    fixed: Sparse,
    gained: Sparse,
    thresholds: RealArray,
    scales: RealArray | None = None,
    laws: Sequence[range] = (),
) -> Factors:
    """Lay out a matrix whose rows are `fixed`, until the kernel mixes `gained` into them.

    An unknown with a lenient threshold is eliminated first. `scales` are the unknowns' sizes.
    `laws` are the rows of each nonlinear law. Those that only feed forward become stops.
    """
    size, forward = fixed.shape[0], feeding_forward(fixed, gained, laws)
    both = coo_array(fixed + 1j * forward.gained)
    both.eliminate_zeros()
    pattern = csr_array((np.ones(both.nnz), (both.row, both.col)), shape=both.shape)
    order, terms = _order(pattern, thresholds < THRESHOLD)
    order = order[np.argsort(forward.ranks[order], kind="stable")]
    place = np.argsort(order)[both.col]
    sorting = np.lexsort((both.row, place))
    row, place, values = both.row[sorting], place[sorting], both.data[sorting]

    entries, columns = records(len(row), arrays.MatrixEntry), records(size, arrays.MatrixColumn)
    entries["row"], entries["value"] = row, values.real
    ends = np.searchsorted(place, np.arange(size + 1))
    columns["unknown"], columns["first_entry"], columns["end_entry"] = order, ends[:-1], ends[1:]
    columns["threshold"], columns["scale"] = (
        thresholds[order],
        1 if scales is None else scales[order],
    )

    at = np.flatnonzero(np.isin(row, row[values.imag != 0]))
    at = at[np.argsort(row[at], kind="stable")]
    varying, rows = records(len(at), arrays.VaryingEntry), records(size, arrays.MatrixRow)
    varying["entry"], varying["column"] = at, place[at]
    varying["fixed"], varying["gained"] = values.real[at], values.imag[at]
    ends = np.searchsorted(row[at], np.arange(size + 1))
    rows["first"], rows["end"], rows["length"] = ends[:-1], ends[1:], np.diff(pattern.indptr)
    rows["forward"][[row for law in forward.laws for row in law]] = 1

    room = size + min(size * size, max(_ROOM * terms, _LEAST_ROOM))
    return Factors(
        entries=entries,
        columns=columns,
        rows=rows,
        varying=varying,
        terms=records(room, arrays.FactorTerm),
        pool=CooMatrix(np.zeros(room, np.uint32), np.zeros(room, np.uint32), np.zeros(room)),
        pivot_row=np.zeros(size, np.uint32),
        pivot_inverse=np.zeros(size),
        work=np.zeros(size),
        counts=np.zeros((2, size), np.uint32),
        status=records(1, arrays.FactorStatus),
        stops=indices([law[0] for law in forward.laws]),
    )
