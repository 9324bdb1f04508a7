"""Factorisations, made once for each state of the switches and kept for when it returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_array

from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.kernel.arrays import ENTRY, Factorisations, Solver, Triplets
from emtsim.engine.primitives.network import Stamps
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.sparse_lu import Factors, SingularError, undetermined
from emtsim.engine.stepping import program
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.support.arrays import AnyArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import warn

_MOST_ENTRIES = 4096
_MOST_BYTES = 1 << 30


class Factorised(NamedTuple):
    """The equations of a step for one state of the switches."""

    system: DiscreteSystem
    factors: Factors
    holding: csr_array
    """From the last step's unknowns to the right-hand side, for the floating parts."""

    def solver(self) -> Solver:
        return program.solver(self.factors)

    def response(self, forms: csr_array, drives: slice) -> RealArray:
        """Return how forms in the state follow some drives within one step."""
        through = self.factors.solve(self.system.drive[:, drives].toarray())
        return np.asarray(forms[:, : len(through)] @ through + forms[:, drives].toarray())


def factorise(system: DiscreteSystem, arrangement: Arrangement) -> Factorised:
    """A floating part keeps the mean of its voltages, as small equal capacitances would make it."""
    size, means = len(system.kept), Stamps()
    for island in arrangement.floating:
        nodes = system.position(np.intersect1d(island, system.kept)).tolist()
        means.add(nodes[0], [(node, 1 / len(nodes)) for node in nodes])
    holding = means.matrix(size, size)
    matrix = system.matrix + holding + arrangement.stamps[system.kept][:, system.kept]
    labels = [system.network.labels[k] for k in system.kept]
    try:
        factors = Factors(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        cancellation = factors.cancellation()
    except SingularError:
        cancellation = 0.0
    if cancellation < 1e-15:
        raise InputError(
            "the circuit has no unique solution: nothing fixes the voltage or current of "
            f"{undetermined(matrix, labels)}. Look there for a missing connection, or "
            "for ideal elements that contradict each other."
        )
    if cancellation < 1e-13:
        warn(
            f"{undetermined(matrix, labels)} are tied to ground so weakly that round-off "
            "may show in their common voltage. Add a resistor or a capacitor to ground there."
        )
    return Factorised(system, factors, holding)


def _rings_after_a_front(system: DiscreteSystem, arrangement: Arrangement) -> bool:
    """Say whether the delays' outputs excite a mode with a time constant τ under half a step.

    Such a mode's rate of change responds as sτ/(1 + sτ), which more than doubles above s = 2/dt.
    """
    network = system.network
    if not network.delays:
        return False
    right = np.zeros((1, network.size, 4))
    outputs = [delay.output for delay in network.delays]
    right[0, outputs] = np.random.default_rng(0).normal(size=(len(outputs), 4))
    exact = FrequencySystem(network, arrangement, delayed=False)
    rates = [laplace_points(2 / system.step * 10**power, np.zeros(1)) for power in (0, 1, 3)]
    slow, *fast = (np.linalg.norm(exact.solve(s, right)[0], axis=1) for s in rates)
    return bool((np.max(fast, axis=0) > 2.2 * slow + 1e-9 * slow.max()).any())


class _Pile:
    """Rows that are only ever appended, in an array that doubles when it is full."""

    def __init__(self, dtype: DTypeLike, *shape: int) -> None:
        self._room: AnyArray = np.empty((0, *shape), dtype=dtype)
        self.length = 0

    def extend(self, rows: AnyArray) -> None:
        end = self.length + len(rows)
        if end > len(self._room):
            self._room = np.resize(self._room, (2 * end, *self._room.shape[1:]))
        self._room[self.length : end] = rows
        self.length = end

    def append(self, row: ArrayLike) -> None:
        self.extend(np.array([row], dtype=self._room.dtype))

    @property
    def rows(self) -> AnyArray:
        return self._room[: self.length]


class _Pool(NamedTuple):
    """The piles behind `Triplets`."""

    target: _Pile
    source: _Pile
    weight: _Pile


class _Entries(NamedTuple):
    """The piles behind `Factorisations`, each with a row for an entry."""

    closed: _Pile
    bounds: _Pile
    pivot_row: _Pile
    pivot_inverse: _Pile
    transfer: _Pile
    stiff: _Pile


class FactorisationCache:
    """Builds the kernel's cache. When it grows too large it is emptied, and fills again."""

    def __init__(self, system: DiscreteSystem) -> None:
        self._system = system
        network, size = system.network, len(system.kept)
        self._port_inputs = system.forms[np.array([p.input for p in network.ports], dtype=np.intp)]
        count = len(network.ports)
        self._pool = _Pool(_Pile(np.uint32), _Pile(np.uint32), _Pile(np.float64))
        self._entries = _Entries(
            closed=_Pile(np.int64, len(network.switches)),
            bounds=_Pile(ENTRY),
            pivot_row=_Pile(np.uint32, size),
            pivot_inverse=_Pile(np.float64, size),
            transfer=_Pile(np.float64, count, count),
            stiff=_Pile(np.bool_),
        )

    def add(self, arrangement: Arrangement, *, damping: bool) -> Factorised:
        pool, entries = self._pool, self._entries
        piles = *pool, *entries
        if (
            entries.closed.length >= _MOST_ENTRIES
            or sum(p.rows.nbytes for p in piles) > _MOST_BYTES
        ):
            for pile in piles:
                pile.length = 0
        factorised = factorise(self._system, arrangement)
        solver, bounds = factorised.solver(), [pool.weight.length]
        for sweep in (solver.forward, solver.backward, program.triplets(factorised.holding)):
            pool.target.extend(sweep.target)
            pool.source.extend(sweep.source)
            pool.weight.extend(sweep.weight)
            bounds.append(pool.weight.length)
        entries.closed.append(arrangement.closed)
        entries.bounds.append(tuple(bounds))
        entries.pivot_row.append(solver.pivot_row)
        entries.pivot_inverse.append(solver.pivot_inverse)
        entries.transfer.append(
            factorised.response(self._port_inputs, self._system.drives("ports"))
        )
        entries.stiff.append(damping and _rings_after_a_front(self._system, arrangement))
        return factorised

    @property
    def arrays(self) -> Factorisations:
        pool = Triplets(*(pile.rows for pile in self._pool))
        return Factorisations(pool=pool, **{k: x.rows for k, x in self._entries._asdict().items()})
