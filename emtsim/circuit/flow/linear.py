"""The linear circuit around the machines and loads."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from emtsim.circuit.assembly import Assembly
from emtsim.circuit.component import Component
from emtsim.circuit.components.bus import Bus
from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.power_flow import Tap
from emtsim.engine.frequency.start import operating_point
from emtsim.engine.frequency.steady import SteadySystem, source_phasors
from emtsim.engine.primitives.network import Network, across
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError, Location
from emtsim.support.messages import Silence, listening

LIVE = 0.01
"""Per unit. A load with a smaller voltage is cut off from the sources."""


class Study(NamedTuple):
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


def tap(bus: Bus, network: Network) -> Tap:
    volts, amperes = bus._bases()
    currents = [network.currents[f"{bus.name},{k + 1}"] for k in range(len(bus._ends()))]
    forms = [across(*network.flows[k], 1 / volts) for k in currents]
    return Tap(currents, network.reading([*forms, *([(k, 1 / amperes)] for k in currents)]))


def by_frequency(buses: Sequence[Bus], linear: Linear) -> dict[float, list[Bus]]:
    """One that has no frequency of its own takes that of the largest voltage at its terminals."""
    omegas, groups = list(linear.sources) or [100 * math.pi], dict[float, list[Bus]]()
    solutions = [linear.phasors(omega) for omega in omegas] if len(omegas) > 1 else []
    for bus in buses:
        sizes = [float(np.linalg.norm(tap(bus, linear.network).reading @ x)) for x in solutions]
        omega = omegas[int(np.argmax(sizes or [0]))]
        if hertz := bus._rated_frequency():
            near = (x for x in omegas if math.isclose(x, 2 * math.pi * hertz))
            own = next(near, 2 * math.pi * hertz)
            if own != omega and sizes and max(sizes) > 10 * LIVE and own not in omegas:
                raise bus._error(f"its supply has {omega / (2 * math.pi):g} Hz. Check frequency=.")
            omega = own
        groups.setdefault(omega, []).append(bus)
    return groups
