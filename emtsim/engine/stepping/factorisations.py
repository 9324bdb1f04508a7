"""The equations of a step for each state of the switches: checked, and laid out for the kernel."""

from contextlib import suppress
from itertools import compress
from operator import not_
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from emtsim.engine import compensation, layout
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.kernel.arrays import WEAK, Equations
from emtsim.engine.kernel.factors import THRESHOLD
from emtsim.engine.primitives.curves import laws_of
from emtsim.engine.primitives.network import Stamps
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.sparse_lu import SingularError, SparseLu, undetermined
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.engine.stepping.job import Job
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import Silence, listening, warn

_MOST_TERMS = 1 << 26
_AS_A_CONDUCTANCE, _ALWAYS = 1e-5, 1e-12
"""The thresholds for an element's and a port's own equation. Taking those first leaves nodal
equations, whose pivots suit every state."""


class Factorised(NamedTuple):
    """The equations of a step for one state of the switches."""

    system: DiscreteSystem
    matrix: csr_array
    factors: SparseLu
    holding: csr_array
    """From the last step's unknowns to the right-hand side, for the floating parts."""

    def self_transfer(self) -> RealArray:
        """Return how much each port's input follows its own excess."""
        system, count = self.system, len(self.system.network.ports)
        if not count:
            return np.zeros(0)
        excess, forms = compensation.probing(count), port_inputs(system)
        through = self.factors.solve(system.drive[:, system.drives("ports")] @ excess)
        inputs = forms[:, : system.solved] @ np.r_[through, excess]
        return np.asarray(np.abs((inputs * excess).sum(axis=1)))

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
        factors = SparseLu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        cancellation = factors.cancellation()
    except SingularError:
        cancellation = 0.0
    if cancellation < 1e-15:
        raise InputError(
            "the circuit has no unique solution: nothing fixes the voltage or current of "
            f"{undetermined(matrix, labels)}. Look there for a missing connection, or "
            "for ideal elements that contradict each other."
        )
    if cancellation < WEAK:
        warn(
            f"{undetermined(matrix, labels)} are tied to ground so weakly that round-off "
            "may show in their common voltage. Add a resistor or a capacitor to ground there."
        )
    return Factorised(system, csr_array(matrix), factors, holding)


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


def _equations(factorised: Factorised, arrangement: Arrangement, damping: bool) -> Equations:
    system, network = factorised.system, factorised.system.network
    kept, size, count = system.kept, system.solved, len(network.ports)
    free, laws = np.array(arrangement.free, dtype=np.bool_), (Stamps(), Stamps())
    for switch in compress(network.switches, free):
        for closed, stamps in enumerate(laws):
            stamps.add(switch.current, switch.law(bool(closed)))
    opened, shut = (x.matrix(network.size, network.size)[kept][:, kept] for x in laws)
    rows = system.position(np.array([x.current for x in network.switches], dtype=np.intp))
    pinned = np.ones(len(kept))
    pinned[rows[free]] = 0
    driving = -system.drive[:, len(kept) : size]
    top = hstack([diags_array(pinned) @ factorised.matrix + opened, driving])
    fixed = vstack([top, eye_array(count, size, k=len(kept))])
    gained = vstack([hstack([shut, 0 * driving]), -port_inputs(system)[:, :size]])
    thresholds, scales = np.full(size, THRESHOLD), np.ones(size)
    if free.any():
        own = np.array(network.inner)[kept] & (factorised.matrix.diagonal() != 0)
        thresholds[np.flatnonzero(own)] = _AS_A_CONDUCTANCE
    thresholds[rows[free]], thresholds[len(kept) :] = _AS_A_CONDUCTANCE, _ALWAYS
    if count:
        largest = abs(driving).max(axis=0).toarray().ravel()
        scales[len(kept) :] = 1 / np.maximum(largest, 1)
    factors = layout.factors(fixed, gained, thresholds, scales, laws_of(network.ports, len(kept)))
    factors.rows["gain"][rows] = np.array(arrangement.closed) * ~free
    may_ring = damping and bool(network.delays)
    stiff = may_ring and (free.any() or _rings_after_a_front(system, arrangement))
    holding = layout.triplets(factorised.holding)
    return Equations(factors, layout.indices(rows), free, holding, int(stiff))


def port_inputs(system: DiscreteSystem) -> csr_array:
    return system.forms[np.array([port.input for port in system.network.ports], dtype=np.intp)]


class EquationCache:
    """Equations by the state of the switches that are not free. When it is full it is emptied."""

    def __init__(self, job: Job, system: DiscreteSystem) -> None:
        self._job, self._system = job, system
        self._kept: dict[tuple[bool, ...], Equations] = {}
        self.first = factorise(system, job.arrangement)
        self.seen = self.first.self_transfer()
        """The largest transfer of each port to itself, over the states so far."""
        self._add(self.first, job.arrangement)
        states = zip(job.arrangement.closed, job.arrangement.free, strict=True)
        opened = tuple(closed and not free for closed, free in states)
        if len(self.seen) and opened != job.arrangement.closed:
            with suppress(InputError), listening(Silence()):
                self._note(factorise(system, job.arrange(opened)))

    def _key(self, closed: tuple[bool, ...]) -> tuple[bool, ...]:
        return tuple(compress(closed, map(not_, self._job.arrangement.free)))

    def _note(self, factorised: Factorised) -> None:
        self.seen = np.maximum(self.seen, factorised.self_transfer())

    def _add(self, factorised: Factorised, arrangement: Arrangement) -> None:
        if sum(len(x.factors.terms) for x in self._kept.values()) > _MOST_TERMS:
            self._kept.clear()
        made = _equations(factorised, arrangement, self._job.damping)
        self._kept[self._key(arrangement.closed)] = made

    def equations(self, closed: tuple[bool, ...]) -> Equations:
        if self._key(closed) not in self._kept:
            self._note(factorised := factorise(self._system, found := self._job.arrange(closed)))
            self._add(factorised, found)
        return self._kept[self._key(closed)]
