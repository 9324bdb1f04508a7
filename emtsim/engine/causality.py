"""Which nonlinear laws only feed forward, and an order of the unknowns in which they can.

A matrix's block triangular form (Duff and Reid 1978) has a block for each set of unknowns that
depend on one another. A law whose rows are blocks of their own is in no loop within the step.
"""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from emtsim.engine.primitives.curves import Port, laws_of
from emtsim.engine.primitives.network import Network, Stamps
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


def without_idle_slopes(network: Network) -> list[Port]:
    """Return the ports, with no reference slope for the expressions that are in no loop at all.

    The equations do not need it, and a small result of a large input would be lost beside it.
    """
    ports, links, inputs = network.ports, Stamps(), Stamps()
    laws = [x for x in laws_of(ports, network.size) if ports[x[0] - network.size].curve.width]
    if not laws:
        return ports
    for row, port in enumerate(ports, start=network.size):
        links.add(row, [(row, 1.0)])
        links.add(port.output, [(row, 1.0)])
        inputs.add(row, [(port.input, 1.0)])
    for switch in network.switches:
        links.add(switch.current, [(k, abs(x)) for k, x in switch.law(True) + switch.law(False)])
    for delay in network.delays:
        links.add(delay.output, [(delay.input, 1.0)])
    blocks = [(x.outputs, modes.inputs) for x in network.convolutions for modes in x.groups]
    for rows, columns in blocks + [(x.outputs, x.inputs) for x in network.responses]:
        links.add_matrix(rows, columns, np.ones((len(rows), len(columns))))
    static, storage = network.matrices()
    size = network.size + len(ports)
    own = block_diag([abs(static) + abs(storage), csr_array((len(ports), len(ports)))])
    found = feeding_forward(own + links.matrix(size, size), inputs.matrix(size, size), laws).laws
    idle = {row - network.size for law in found for row in law}
    return [
        replace(port, curve=replace(port.curve, reference=0.0)) if k in idle else port
        for k, port in enumerate(ports)
    ]
