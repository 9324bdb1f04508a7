"""A circuit's power flow, as a table."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from emtsim.circuit.circuit import Circuit, checked_circuit, naming_places, start_of
from emtsim.circuit.component import Component
from emtsim.circuit.components.bus import Bus, sequences
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.motor import Motor
from emtsim.circuit.components.multiphase import ThreePhaseSource
from emtsim.circuit.flow.linear import FlowPurpose
from emtsim.circuit.flow.placing import with_power_flow
from emtsim.circuit.settings import Transient
from emtsim.support.arrays import ComplexArray
from emtsim.support.display import Displayed
from emtsim.support.errors import InputError


@dataclass(frozen=True)
class BusFlow:
    """One element in the power flow. It takes in `p` and `q`, so a generator's p is negative.

    `voltage` is the positive sequence, RMS between lines, and `angle` its phase in degrees. `pu` is
    that over the rated voltage, and `unbalance` the negative sequence over it. What an element
    lacks is None: a generator has a `field` voltage per unit, and a motor a `slip`.
    """

    node: str
    voltage: float
    pu: float | None
    angle: float
    p: float
    q: float
    unbalance: float | None
    field: float | None = None
    slip: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class PowerFlow(Displayed):
    """The `buses` by element's name, and all nodes' `voltages` as RMS phasors of cosines."""

    buses: Mapping[str, BusFlow]
    voltages: Mapping[str, complex]

    def _columns(self) -> dict[str, Any]:
        rows = [vars(bus) for bus in self.buses.values()]
        return {"element": list(self.buses), **{key: [x[key] for x in rows] for key in rows[0]}}

    def __repr__(self) -> str:
        return f"<PowerFlow: {len(self.buses)} elements, {len(self.voltages)} nodes>"


def _row(part: Bus | ThreePhaseSource, v: ComplexArray, i: ComplexArray) -> BusFlow:
    first, second = sequences(v)[1:] if len(v) == 3 else (v[0], None)
    size, power, extra = float(abs(first)) * math.sqrt(len(v) / 2), np.vdot(i, v) / 2, {}
    if isinstance(part, Generator):
        extra["field"] = float(part._start()[0].rotor.field)
    if isinstance(part, Motor):
        extra["slip"] = 1 - part._start()[0].rotor.speed
    rated = getattr(part, "voltage", None)
    return BusFlow(
        part.nodes[0],
        size,
        size / rated if rated else None,
        math.degrees(cmath.phase(first)),
        float(power.real),
        float(power.imag),
        None if second is None or not first else float(abs(second / first)),
        **extra,
    )


def starts_from_a_flow(circuit: Circuit, settings: Transient) -> bool:
    parts = circuit.components
    return start_of(settings, parts) == "steady" and any(isinstance(x, Bus) for x in parts)


def power_flow(circuit: Circuit) -> PowerFlow:
    """Return the steady state at the power frequency, from which a transient would start."""
    study, buses, voltages = FlowPurpose(checked_circuit(circuit).where), {}, dict[str, complex]()
    with naming_places(circuit):
        parts: list[Component] = with_power_flow(circuit.components, study)
        linear = study.assembled(parts)
    listed = [part for part in parts if isinstance(part, Bus | ThreePhaseSource)]
    if not listed:
        raise InputError(
            "a power flow needs a source, a machine or a load. Add one.", circuit.where
        )
    network, solutions = linear.network, dict[float, ComplexArray]()
    for part in listed:
        point = part._point if isinstance(part, Bus) else None
        omega = point.at.omega if point else 2 * math.pi * (part._frequency() or 0)
        x = solutions[omega] = solutions[omega] if omega in solutions else linear.phasors(omega)
        currents = [k for n in (1, 2, 3) if (k := network.currents.get(f"{part.name},{n}"))]
        a, b = np.transpose([network.flows[k] for k in currents])
        buses[part.name] = _row(part, x[a] - x[b], x[currents])
    for node, k in list(network.nodes.items())[1:]:
        voltages[node] = complex(max((x[k] for x in solutions.values()), key=abs)) / math.sqrt(2)
    return PowerFlow(buses, voltages)
