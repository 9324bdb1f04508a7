"""A circuit, checked and reduced to primitives."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import connected_components

from emtsim.circuit.component import Component, Context, Path
from emtsim.circuit.components.lumped import check_couplings
from emtsim.circuit.topology import Topology
from emtsim.engine.causality import without_idle_slopes
from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.frequency.equations import FrequencySystem, mean_voltage
from emtsim.engine.frequency.start import operating_point
from emtsim.engine.frequency.steady import source_phasors
from emtsim.engine.primitives.network import Network, Stamps
from emtsim.engine.primitives.switches import Arrangement, Switch
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.messages import counting_notes, note, warn

_FEW, _RESOLVED = 16, 3e-13


def _wanted(switches: Sequence[Switch], closed: Sequence[bool], x: RealArray) -> tuple[bool, ...]:
    """Return the state that a solution asks for. A gate comes before its switch."""
    wanted: list[bool] = []
    for switch, now in zip(switches, closed, strict=True):
        wanted.append(switch.wants(now, switch.gate is not None and wanted[switch.gate], x))
    return tuple(wanted)


def _tied_to_machines(network: Network) -> list[Switch]:
    """A machine stands still in the steady state, so an integral of its signals is not fixed."""
    if not network.followers or not any(x.loose for x in network.switches):
        return network.switches
    static, storage = network.matrices()
    links = abs(static) + abs(storage) + abs(network.slopes(np.ones(len(network.ports))))
    links = links @ diags_array(1.0 * (np.arange(network.size) != network.unit))
    parts = connected_components(links > 0, directed=False)[1]
    sensed = set(parts[[k for x in network.followers for k in x.sense.outputs]])
    return [replace(x, loose=False) if parts[x.a] in sensed else x for x in network.switches]


class Assembly:
    """The network of some components, and its equations for any state of their switches."""

    def __init__(
        self,
        components: Sequence[Component],
        where: Location | None = None,
        *,
        step: float | None = None,
        convolution: str = "auto",
        exact: bool = False,
    ) -> None:
        self.components, self.where, self.network = components, where, Network()
        whole = Topology(components, where)
        context = Context({part.name: part for part in components}, step, convolution, exact)
        with counting_notes():
            for component in sorted(components, key=lambda part: part._reads_others):
                component._stamp(self.network, context)
            for component in components:
                component._connect(self.network, context)
        check_couplings(context.components)
        self._last: tuple[tuple[bool, ...], Topology] = (), whole
        self._referenced = {island[0] for island in whole.isolated}
        for island in whole.isolated:
            mean_voltage([self.network.node(node) for node in island], self.network.static)
        self.network.ports = without_idle_slopes(self.network)
        if whole.isolated:
            nodes, place = whole.describe(whole.isolated)
            note(f"nothing ties {nodes} to ground, so their mean voltage is taken as zero.", place)
        if step is not None:
            self._warn_of_unresolved_leaks()

    def _warn_of_unresolved_leaks(self) -> None:
        """A valve cannot tell the direction of a leakage that is under its current's round-off."""
        switches = self.network.switches
        faint = {x.name for x in switches if x.natural and x.resistance * x.leakage < _RESOLVED}
        if not faint:
            return
        paths = {x.name: Path.OPEN if x.name in faint else Path.RESISTIVE for x in switches}
        with suppress(InputError):
            blocked = Topology(self.components, self.where, paths)
            if cut := [
                x for x in blocked.isolated if len(x) > 1 and self._referenced.isdisjoint(x)
            ]:
                nodes, place = blocked.describe(cut)
                warn(
                    f"while the valves block, only their leakage fixes the common voltage of "
                    f"{nodes}, and that is lost in round-off. Voltages among those nodes are "
                    "right. For the rest, lower Roff to 1e12 times Ron, or add a path to ground.",
                    place,
                )

    def topology(self, closed: tuple[bool, ...]) -> Topology:
        switches = zip(self.network.switches, closed, strict=True)
        closed = tuple(is_closed and not switch.lossy for switch, is_closed in switches)
        if closed != self._last[0]:
            paths = {}
            for switch, is_closed in zip(self.network.switches, closed, strict=True):
                ideal = Path.CONTACT if is_closed else Path.OPEN
                lossy = switch.resistance if is_closed else switch.leakage
                paths[switch.name] = Path.RESISTIVE if lossy else ideal
            self._last = closed, Topology(self.components, self.where, paths)
        return self._last[1]

    @cached_property
    def _free(self) -> tuple[bool, ...]:
        """Find the switches that can neither cut off a part nor close a loop of ideal elements.

        While those without losses are few, they are left to the full check of each state.
        """
        switches, nodes = self.network.switches, self.network.nodes
        free = [switch.lossy for switch in switches]
        if free.count(False) > _FEW:
            with suppress(InputError):
                cut = {
                    nodes[x] for part in self.topology((False,) * len(free)).isolated for x in part
                }
                tied = [cut.isdisjoint((switch.a, switch.b)) for switch in switches]
                free = [
                    x.lossy or (ok and x.resistance > 0)
                    for x, ok in zip(switches, tied, strict=True)
                ]
                loops = self.topology((True,) * len(free)).contact_loops.values()
                looped = {name for loop in loops for name, _ in loop}
                free = [
                    x.lossy or (ok and x.name not in looped)
                    for x, ok in zip(switches, tied, strict=True)
                ]
        return tuple(free)

    def arrange(self, closed: tuple[bool, ...]) -> Arrangement:
        """Return what that state of the switches adds to the equations."""
        network, topology, stamps = self.network, self.topology(closed), Stamps()
        for switch, is_closed in zip(network.switches, closed, strict=True):
            # Contacts in a loop share the current as small equal resistances would.
            loop = topology.contact_loops.get(switch.name, ())
            shared = [(network.currents[name], sign) for name, sign in loop]
            stamps.add(switch.current, shared or switch.law(is_closed))
        leaks = dict(network.leaks)
        for island in topology.unsettled:
            at = [network.nodes[node] for node in island]
            levels = [network.port_levels[node] for node in at if node in network.port_levels]
            leaks[at[0]] = max(levels, default=1.0)
        for inductor in topology.inductor_loops:
            leaks[network.currents[inductor.name]] = -1.0
        floating = [
            [network.nodes[node] for node in island]
            for island in topology.isolated
            if self._referenced.isdisjoint(island)
        ]
        return Arrangement(
            closed, stamps.matrix(network.size, network.size), self._free, floating, leaks
        )

    def let_integrals_settle(self) -> None:
        """Free the integrals that have no start value, if they can all be steady together."""
        network = self.network
        held = network.switches = _tied_to_machines(network)
        if not (names := {switch.name.strip(): None for switch in held if switch.loose}):
            return
        sources = source_phasors(network).get(0.0, np.zeros(network.size)).real
        sources[0] = not sources.any() and 1e-30  # With none, any equations would do.
        network.switches = [replace(x, closed=False, times=()) if x.loose else x for x in held]
        try:
            self.settle(
                lambda x: operating_point(FrequencySystem(network, x), sources, {}).unknowns
            )
        except (InputError, NoConvergenceError):
            network.switches = held
            note(f"the integrals of {listing(names)} have no steady value, so they start at zero.")

    def settle(self, solve: Callable[[Arrangement], RealArray]) -> Arrangement:
        """Find the state of the switches that the solution for that state asks for."""
        switches, tried = self.network.switches, set()
        closed = tuple(switch.closed for switch in switches)
        while True:
            tried.add(closed)
            unknowns = solve(arrangement := self.arrange(closed))
            wanted = _wanted(switches, closed, unknowns)
            changing = [k for k in range(len(closed)) if wanted[k] != closed[k]]
            if not changing:
                return arrangement
            if wanted in tried:  # Switches that undo each other may settle one at a time.
                wanted = tuple(now != (k == changing[0]) for k, now in enumerate(closed))
            if wanted in tried or len(tried) > 100 + 10 * len(switches):
                names = listing({switches[k].name.strip(): None for k in changing})
                raise InputError(
                    f"no state of {names} is steady at the "
                    "start: each asks for the other. Add hysteresis, or start with uic and .ic.",
                    self.where,
                )
            closed = wanted
