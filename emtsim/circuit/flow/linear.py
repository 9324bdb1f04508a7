"""The linear circuit around the machines and loads."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from emtsim.circuit.assembly import Assembly
from emtsim.circuit.component import GROUND, Component, Path
from emtsim.circuit.components.bus import Bus
from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.power_flow import FlowTap
from emtsim.engine.frequency.start import operating_point
from emtsim.engine.frequency.steady import SteadySystem, source_phasors
from emtsim.engine.primitives.network import Network, across
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError, Location
from emtsim.support.messages import Silence, listening, warn

LIVE = 0.01
"""Per unit. A load with a smaller voltage is cut off from the sources."""
_FOREIGN = 0.15
"""Per unit. So much at another frequency is no harmonic."""


class FlowPurpose(NamedTuple):
    """What the flow is for. Unless it is `running`, the run starts from rest."""

    where: Location | None = None
    step: float | None = None
    convolution: str = "auto"
    exact: bool = False
    running: bool = True

    def assembled(self, parts: Sequence[Component]) -> "Linear":
        with listening(Silence()):
            assembly = Assembly(
                parts, self.where, step=self.step, convolution=self.convolution, exact=self.exact
            )
            return Linear(assembly, self.step)


class Linear:
    """A circuit's phasor equations, with its switches and its slopes as they are at DC."""

    def __init__(self, assembly: Assembly, step: float | None) -> None:
        self.network = network = assembly.network
        self.sources, self.level = source_phasors(network), np.zeros(network.size)
        arrangement = assembly.arrange(tuple(x.closed for x in network.switches))
        direct = self.sources.pop(0.0, self.level).real

        def solve(trial: Arrangement) -> RealArray:
            self.level = operating_point(FrequencySystem(network, trial), direct, {}).unknowns
            return self.level

        with suppress(InputError, NoConvergenceError):
            assembly.let_integrals_settle()
            arrangement = assembly.settle(solve)
        bias = self.level[[port.input for port in network.ports]]
        self.system = SteadySystem(network, arrangement, step, bias)

    def phasors(self, omega: float) -> ComplexArray:
        right = self.sources.get(omega, np.zeros(self.network.size))
        return self.system.solve(laplace_points(0, np.array([omega])), right[None, :, None])[
            0, :, 0
        ]


def tap(bus: Bus, network: Network) -> FlowTap:
    volts, amperes = bus._bases()
    currents = [network.currents[f"{bus.name},{k + 1}"] for k in range(len(bus._ends()))]
    forms = [across(*network.flows[k], 1 / volts) for k in currents]
    return FlowTap(currents, network.reading([*forms, *([(k, 1 / amperes)] for k in currents)]))


def _nearest_supply(bus: Bus, parts: Sequence[Component]) -> float:
    """Return the ω of the nearest source in the circuit's graph, whatever its switches do."""
    from networkx import Graph, single_source_shortest_path_length

    graph: Graph[object] = Graph()
    for k, part in enumerate(parts):
        ends = {x for link in part._links() if link.path is not Path.SENSE for x in link[:2]}
        graph.add_edges_from((k, node) for node in ends - {GROUND})
    away = single_source_shortest_path_length(graph, next(x for x in bus.nodes if x != GROUND))
    found = [
        (k not in away, not part._supplies_a_grid(), away.get(k, 0), hertz)
        for k, part in enumerate(parts)
        if (hertz := part._frequency())
    ]
    return 2 * math.pi * min(found, default=[50])[-1]


def by_frequency(
    buses: Sequence[Bus], linear: Linear, parts: Sequence[Component]
) -> dict[float, list[Bus]]:
    """One that has no frequency of its own takes that of the largest voltage at its terminals."""
    omegas, groups = list(linear.sources), dict[float, list[Bus]]()
    rated = {2 * math.pi * hertz for x in buses if (hertz := x._rated_frequency())}
    known = {*omegas, *rated, *(2 * math.pi * hertz for x in parts if (hertz := x._frequency()))}
    solutions = [linear.phasors(omega) for omega in omegas] if len(known) > 1 else []
    for bus in buses:
        reading = tap(bus, linear.network).reading[: len(bus._ends())]
        sizes = {
            x: float(np.abs(reading @ v).max()) for x, v in zip(omegas, solutions, strict=False)
        }
        if hertz := bus._rated_frequency():
            omega = 2 * math.pi * hertz
            for other in (x for x, size in sizes.items() if x != omega and size > _FOREIGN):
                warn(
                    f"{bus.name} is for {hertz:g} Hz, but has a supply of "
                    f"{other / (2 * math.pi):g} Hz. Check frequency=.",
                    bus.where,
                )
        elif max(sizes.values(), default=0) > LIVE:
            omega = max(sizes, key=sizes.__getitem__)
        else:
            omega = next(iter(known)) if len(known) == 1 else _nearest_supply(bus, parts)
        groups.setdefault(omega, []).append(bus)
    return groups
