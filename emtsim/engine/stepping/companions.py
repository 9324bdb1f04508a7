"""Dommel's companion models of inductors and capacitors, each merged with a series resistor.

With h = dt/2, a branch is i = g v + j, where

    R and L:  g = 1/(R + L/h),  κ = g L/h,   j' = (1 + w) κ i − w j
    R and C:  g = 1/(R + h/C),  κ = g h/C,   j' = j − (1 + w) κ i

and w is 1 for a trapezoidal step and 0 for a backward-Euler half step. This is the fast path for
the commonest elements. Whatever it passes over is stepped, to the same result, as storage.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from emtsim.engine.primitives.network import GROUND, Branch, Network
from emtsim.support.arrays import IndexArray, RealArray

STIFF = 1e3
"""In siemens. More than this between two nodes would round off the small admittances at them,
so such an element keeps its current as an unknown."""


@dataclass(frozen=True, eq=False)
class Companions:
    """Branches from node `a` to node `b`; the `grounded` ones come first and end at ground."""

    a: IndexArray
    b: IndexArray
    grounded: int
    keep: RealArray
    """The factor on j in j', for a full step, for a half step and for none."""
    gain: RealArray
    """The factor on v in j', likewise."""
    conductance: RealArray
    current: IndexArray
    """The unknown for the current in each inductor or capacitor."""
    sign: RealArray
    """Whether that current runs from a to b, or back."""
    eliminated: IndexArray
    substitution: csr_array
    """The eliminated unknowns in terms of [X, j]."""


def _series_resistor(
    branch: Branch, resistors: dict[int, Branch], taken: set[int]
) -> tuple[Branch, int] | None:
    for node in (branch.a, branch.b):
        resistor = resistors.get(node)
        if resistor is not None and resistor.current not in taken and branch.a != branch.b:
            return resistor, node
    return None


def _pair_up(network: Network, static: csr_array, storage: csr_array, half: float) -> RealArray:
    """Return a row for each branch. With a resistor it runs: e, resistor, m, reactance, f."""
    degree = (np.diff(static.indptr) + np.diff(storage.indptr)).tolist()
    stored = np.diff(storage.indptr).tolist()
    resistors = {
        node: branch
        for branch in network.branches
        if branch.kind == "r" and branch.value > 0 and branch.a != branch.b
        for node in (branch.a, branch.b)
        if node != GROUND and degree[node] == 2
    }
    rows, taken = [], set[int]()
    for branch in network.branches:
        coupled = branch.kind == "l" and stored[branch.current] > 1
        if branch.kind == "r" or branch.value <= 0 or coupled:
            continue
        reactance = branch.value / half if branch.kind == "l" else half / branch.value
        e, m, f, ohms, through, sense = branch.a, GROUND, branch.b, 0.0, GROUND, 0
        if found := _series_resistor(branch, resistors, taken):
            resistor, m = found
            e, f = resistor.a + resistor.b - m, branch.a + branch.b - m
            ohms, through, sense = resistor.value, resistor.current, 1 if resistor.b == m else -1
        if e != f and (GROUND in (e, f) or (ohms + reactance) * STIFF >= 1):
            taken.add(through)
            ends = e, m, f, through, sense, branch.current, 1 if branch.b == f else -1
            rows.append((*ends, ohms, reactance, branch.kind == "l"))
    return np.array(rows, dtype=np.float64).reshape(-1, 10)


def companions(network: Network, static: csr_array, storage: csr_array, step: float) -> Companions:
    """Find the branches that have a companion model, and make those for this step."""
    table = _pair_up(network, static, storage, step / 2)
    floating = (table[:, 0] != GROUND) & (table[:, 2] != GROUND)
    table = table[np.argsort(floating, kind="stable")]
    e, m, f, through, sense, current, along = table[:, :7].T.astype(np.intp)
    ohms, reactance, inductive = table[:, 7:].T
    g = 1 / (ohms + reactance)
    flip = np.where(e == GROUND, -1.0, 1.0)
    j = network.size + np.arange(len(g))

    # Each eliminated unknown is a multiple of the current from e to f, plus v(e) for a middle node.
    rows, columns, values = [m], [e], [np.ones(len(g))]
    for unknown, factor in ((current, along), (through, sense), (m, -ohms)):
        rows += [unknown] * 3
        columns += [e, f, j]
        values += [factor * g, -factor * g, factor * flip]
    row, column, value = np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
    real = (row != GROUND) & (column != GROUND)
    shape = network.size, network.size + len(g)
    substitution = coo_array((value[real], (row[real], column[real])), shape=shape).tocsr()

    w = np.array([[1.0], [0.0]])
    push = (1 + w) * g * reactance * np.where(inductive, 1, -1)
    return Companions(
        a=np.where(flip > 0, e, f),
        b=np.where(flip > 0, f, e),
        grounded=int(np.count_nonzero(~floating)),
        keep=np.vstack([push + np.where(inductive, -w, 1), np.ones(len(g))]),
        gain=np.vstack([push * g, np.zeros(len(g))]),
        conductance=g,
        current=current,
        sign=along * flip,
        eliminated=np.unique(row[row != GROUND]),
        substitution=substitution,
    )
