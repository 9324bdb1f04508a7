"""The state at t = 0, by each kind of start, and what the user should know of it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from emtsim.analysis.transient.flow_check import warn_of_an_unsteady_flow
from emtsim.analysis.transient.given_values import (
    Given,
    given_values,
    out_of_reach,
    report_changes,
    stored,
    warn_of_unused_voltage,
)
from emtsim.analysis.transient.steady_start import steady_start
from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit, start_of
from emtsim.circuit.component import GROUND
from emtsim.circuit.settings import Transient
from emtsim.circuit.topology import Topology
from emtsim.engine.compensation import evaluate
from emtsim.engine.frequency.dc import NoDcSolutionError, solve_dc
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.start import State, all_modes, consistent, operating_point
from emtsim.engine.frequency.steady import source_phasors
from emtsim.engine.primitives.network import Network, Stamps, across
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit

_FAR_ABOVE, _NOTICED = 3, 0.01
"""A direct current beside the alternating one in its element, and beside the largest of those."""


@dataclass(frozen=True, eq=False)
class InitialState:
    arrangement: Arrangement
    state: State
    """The state just after t = 0."""
    shown: RealArray
    """The unknowns of the first row. They differ from the state's only where `.ic` held them."""
    smooth: bool = False
    """Whether nothing happens at t = 0."""
    searched: bool = False

    def carried_over(self, own: Network, other: Network) -> "InitialState | None":
        """Give a start that was searched for to the network of another step, if that is alike."""
        ours, theirs = all_modes(own), all_modes(other)
        alike = own.labels == other.labels and own.delays == other.delays
        if not (self.searched and not own.followers and alike and len(ours) == len(theirs)):
            return None
        if not all(np.array_equal(a.c, b.c) for a, b in zip(ours, theirs, strict=True)):
            return None
        modes = {b: self.state.modes[a] for a, b in zip(ours, theirs, strict=True)}
        return replace(self, state=replace(self.state, modes=modes))


def initial_state(
    circuit: Circuit, assembly: Assembly, settings: Transient, step: float | None
) -> InitialState:
    """Find the start. The steady state is that of the fixed `step`, or with None the exact one."""
    given, start = given_values(circuit, assembly.network), start_of(settings, circuit.components)
    if start == "uic":
        return _from_given_values(assembly, given, settings)
    if start == "dc" and circuit._holds_ic and (given.unknowns or given.charges):
        with suppress(NoDcSolutionError):  # They contradict a source, and a warning follows.
            return _from_the_operating_point(assembly, given, settings, holding=True)
    if start == "dc":
        return _from_the_operating_point(assembly, given, settings)
    if settings.init == "auto" and not assembly.network.followers:
        note(
            "the run starts in the steady state. For SPICE's start, add .options init=dc.",
            circuit.where,
        )
    arrangement, state, smooth, searched = steady_start(assembly, settings.stop, step)
    warn_of_an_unsteady_flow(assembly, state)
    if any(given) and any(given := out_of_reach(assembly, arrangement, given)):
        network, system = assembly.network, _at_rest(assembly, arrangement)
        trapped = stored(assembly, system, given.minus(network, state), follow=True)
        system, silent = FrequencySystem(network, arrangement), np.zeros(network.size)
        state, smooth = state.plus(consistent(system, silent, trapped, settings.step)), False
        report_changes(assembly, given, state)
    return InitialState(arrangement, state, state.unknowns, smooth, searched)


def _at_rest(assembly: Assembly, arrangement: Arrangement) -> FrequencySystem:
    ports = assembly.network.ports
    slopes = evaluate(ports, np.zeros(len(ports)))[1]
    return FrequencySystem(assembly.network, arrangement, slopes=slopes)


def _from_given_values(assembly: Assembly, given: Given, settings: Transient) -> InitialState:
    network, states = assembly.network, list[State]()

    def solve(arrangement: Arrangement) -> RealArray:
        memory = stored(assembly, _at_rest(assembly, arrangement), given, follow=False)
        system = FrequencySystem(network, arrangement)
        states.append(consistent(system, network.excitation_at(0.0), memory, settings.step))
        return states[-1].unknowns

    arrangement = assembly.settle(solve)
    report_changes(assembly, given, states[-1])
    return InitialState(arrangement, states[-1], states[-1].unknowns)


def _from_the_operating_point(
    assembly: Assembly, given: Given, settings: Transient, *, holding: bool = False
) -> InitialState:
    """With `holding`, an inductor's ic= is a current source at DC, and a capacitor's a voltage."""
    network, states, sources = assembly.network, list[State](), assembly.network.excitation_at(0.0)
    laws, right = Stamps(), sources.copy()
    for _, a, b, current, farads in network.branches if holding else ():
        if current in given.charges and farads:
            laws.add(current, [(current, 1.0), *across(a, b)])
            right[current] = given.charges[current] / farads

    def solve(arrangement: Arrangement) -> RealArray:
        held = _holdable(given, assembly.topology(arrangement.closed))
        forced = {network.nodes[node]: value for node, value in held.items()}
        forced |= given.unknowns if holding else {}
        stamps = arrangement.stamps + laws.matrix(network.size, network.size)
        system = FrequencySystem(network, replace(arrangement, stamps=stamps))
        states.append(operating_point(system, right, forced))
        return states[-1].unknowns

    arrangement = assembly.settle(solve)
    state, topology = states[-1], assembly.topology(arrangement.closed)
    levels = {topology.shorted[node]: value for node, value in _holdable(given, topology).items()}
    if levels or holding:
        state = consistent(FrequencySystem(network, arrangement), sources, state, settings.step)
    for node, value in given.voltages.items():
        if levels.get(topology.shorted[node]) != value:
            warn_of_unused_voltage(node)
    if not holding and (unused := [*given.unknowns, *given.charges]):
        names = listing(network.labels[k] for k in unused)
        warn(
            f"ic= on {names} is not used, as in ngspice. Start with uic to use it. LTspice, PSpice "
            "and Xyce use it where the sources allow: .options dialect= names one of them.",
            assembly.where,
        )
    if not holding:
        _note_what_dc_leaves_open(given, topology)
    if settings.init == "auto":
        _warn_of_a_crest_taken_for_dc(assembly, arrangement)
    return InitialState(arrangement, state, (state if holding else states[-1]).unknowns)


def _holdable(given: Given, topology: Topology) -> dict[str, float]:
    """Return the `.ic` voltages, but for nodes that sources or inductors set already."""
    first, shorted = {topology.shorted[GROUND]: GROUND}, topology.shorted
    return {n: v for n, v in given.voltages.items() if first.setdefault(shorted[n], n) == n}


def _note_what_dc_leaves_open(given: Given, topology: Topology) -> None:
    spoken_for = {*given.voltages, *(island[0] for island in topology.isolated)}
    if floating := [island for island in topology.capacitive if spoken_for.isdisjoint(island)]:
        nodes, place = topology.describe(floating)
        note(
            f"no DC path leads from {nodes} to ground; the run starts with no charge there.", place
        )
    if topology.inductor_loops:
        names = listing(inductor.name for inductor in topology.inductor_loops)
        place = topology.inductor_loops[0].where
        note(f"no resistance is in the loop through {names}; it starts with no flux.", place)


def _warn_of_a_crest_taken_for_dc(assembly: Assembly, arrangement: Arrangement) -> None:
    """Compare the currents of the sinusoids' first values with their steady amplitudes."""
    network = assembly.network
    waves = {omega: right for omega, right in source_phasors(network).items() if omega}
    first = sum((right.real for right in waves.values()), np.zeros(network.size))
    first[np.abs(first) < 1e-9 * sum(map(np.abs, waves.values()))] = 0
    if not first.any():
        return
    system = _at_rest(assembly, arrangement)
    try:
        direct = np.abs(solve_dc(system, first[:, None])[:, 0])
        s = laplace_points(0, np.array(list(waves)))
        swing = np.abs(system.solve(s, np.array(list(waves.values()))[:, :, None])).sum(axis=0)[
            :, 0
        ]
    except InputError:
        return
    resistors = {branch.current for branch in network.branches if branch.kind == "r"}
    currents = set(network.currents.values()) - resistors - {x.output for x in network.ports}
    floor = _NOTICED * swing[list(network.currents.values())].max()
    if far := [k for k in sorted(currents) if direct[k] > max(_FAR_ABOVE * swing[k], floor)]:
        worst = max(far, key=direct.__getitem__)
        sources = listing(dict.fromkeys(network.labels[k] for k in np.flatnonzero(first)))
        warn(
            f"SPICE's start takes the first value of {sources} for DC. That drives "
            f"{with_unit(direct[worst], 'A', 3)} through {network.labels[worst]}, whose steady "
            f"amplitude is {with_unit(swing[worst], 'A', 3)}. Add .options init=steady, or uic; "
            "init=dc keeps this start.",
            assembly.where,
        )
