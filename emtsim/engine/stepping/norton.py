"""Elimination of elements' inner unknowns, which leaves their Norton equivalents at the nodes.

For a block this is section V of the 2013 paper. Solving its own few equations for its inner
unknowns gives G and the history current of eq. 33 for Y, eq. 36 for Z and eq. 41 for S, each
from the block's own parameters. A block that has no Norton equivalent, such as an ideal through
connection or a perfectly coupled transformer, keeps its unknowns instead.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from emtsim.engine.stepping.companions import STIFF
from emtsim.support.arrays import BoolArray, IndexArray, RealArray

_LARGEST_GROUP = 600
_WORST_CONDITION = 1e7
_ROUND_OFF = 2e-16
"""An entry of an inverse that is under its own rounding error is a zero, and costs no work."""


def eliminate(equations: csr_array, inner: BoolArray) -> tuple[IndexArray, csr_array]:
    """Solve for the groups of `inner` unknowns that are safe to eliminate from `equations` z = 0.

    Returns those unknowns, and a matrix whose rows give them in terms of the other entries of z.
    """
    size, width = equations.shape
    at = np.flatnonzero(inner)
    own = equations[at]
    among = own[:, at]
    count, group = connected_components(among, directed=False)
    inverse, solved = _invert_groups(among, group.astype(np.intp), count)
    others = np.ones(width)
    others[at] = 0
    forms = csr_array(-inverse @ own @ diags_array(others))

    # The Norton conductance that each unknown would bring to the equations that it enters.
    entering = abs(diags_array(others[:size]) @ equations[:, at]).sum(axis=0)
    steepest = abs(forms[:, :size]).max(axis=1).toarray().ravel() if len(at) else entering
    solved[group[entering * steepest > 2 * STIFF]] = False
    chosen = np.flatnonzero(solved[group])
    spread = coo_array((np.ones(len(chosen)), (at[chosen], chosen)), shape=(size, len(at)))
    return at[chosen], csr_array(spread @ forms)


def _invert_groups(matrix: csr_array, group: IndexArray, count: int) -> tuple[csr_array, BoolArray]:
    """Invert the diagonal blocks of a matrix, those of one size together."""
    sizes = np.bincount(group, minlength=count)
    order = np.argsort(group, kind="stable")
    starts = np.cumsum(sizes) - sizes
    place = np.empty(len(group), dtype=np.intp)
    place[order] = np.arange(len(group)) - starts[group[order]]
    entries = matrix.tocoo()
    solved = np.zeros(count, dtype=np.bool_)
    inverse = csr_array(matrix.shape)
    for size in np.unique(sizes[sizes <= _LARGEST_GROUP]):
        groups = np.flatnonzero(sizes == size)
        mine = sizes[group[entries.row]] == size
        row, column = entries.row[mine], entries.col[mine]
        blocks = np.zeros((len(groups), size, size))
        blocks[np.searchsorted(groups, group[row]), place[row], place[column]] = entries.data[mine]
        inverses, solved[groups] = _invert(blocks)
        members = order[starts[groups, None] + np.arange(size)]
        where = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
        inverse = inverse + coo_array((inverses.ravel(), where), shape=matrix.shape).tocsr()
    inverse.eliminate_zeros()
    return inverse, solved


def _invert(blocks: RealArray) -> tuple[RealArray, BoolArray]:
    """Return the inverses, and which are accurate by a measure that no scaling changes."""
    inverses = np.zeros_like(blocks)
    regular = np.linalg.slogdet(blocks).sign != 0
    inverses[regular] = np.linalg.inv(blocks[regular])
    with np.errstate(all="ignore"):
        condition = np.abs(inverses * blocks.mT).sum(axis=2).max(axis=1)
        noise = np.abs(inverses) @ np.abs(blocks) @ np.abs(inverses)
    inverses[np.abs(inverses) < _ROUND_OFF * noise] = 0
    good = regular & (condition < _WORST_CONDITION)
    inverses[~good] = 0
    return inverses, good
