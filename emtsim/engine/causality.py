"""Which nonlinear laws only feed forward, and an order of the unknowns in which they can.

A matrix's block triangular form (Duff and Reid 1978) has a block for each set of unknowns that
depend on one another. A law whose rows are blocks of their own is in no loop within the step.
"""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from emtsim.engine.sparse_lu import Sparse
from emtsim.support.arrays import IndexArray

_PRESENT = 1e-200
"""An entry that is there for the order alone."""


class Forward(NamedTuple):
    """The `laws` that feed forward. No unknown depends on one of a lower rank.

    In `gained`, each row of such a law has an entry for all of the law's inputs.
    """

    laws: list[range]
    ranks: IndexArray
    gained: Sparse


def _joined(gained: Sparse, laws: Sequence[range]) -> csr_array:
    pairs = np.array([(a, b) for law in laws for a in law for b in law]).T
    mixing = coo_array((np.ones(pairs.shape[1]), (pairs[0], pairs[1])), shape=gained.shape)
    return csr_array(gained + _PRESENT * csr_array(mixing @ abs(gained) > 0))


def feeding_forward(fixed: Sparse, gained: Sparse, laws: Sequence[range]) -> Forward:
    """Find them among `laws`, whose rows have their inputs in `gained`."""
    nothing = Forward([], np.zeros(fixed.shape[0], np.intp), gained)
    if not laws:
        return nothing
    pattern = csr_array(abs(fixed) + abs(_joined(gained, laws)) > 0)
    rows = maximum_bipartite_matching(pattern, perm_type="row")
    if rows.min() < 0:
        return nothing
    count, block = connected_components(needs := pattern[rows], connection="strong")
    own = (np.bincount(block)[block] == 1) & (rows == np.arange(len(rows)))
    own &= gained.diagonal() == 0
    if not (forward := [law for law in laws if own[law].all()]):
        return nothing
    sorter = TopologicalSorter({k: list[int]() for k in range(count)})
    links = needs.tocoo()
    for user, used in set(zip(block[links.row].tolist(), block[links.col].tolist(), strict=True)):
        if user != used:
            sorter.add(used, user)
    return Forward(
        forward, np.argsort(list(sorter.static_order()))[block], _joined(gained, forward)
    )
