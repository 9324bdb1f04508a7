"""A network equivalent: a fitted admittance, and Norton sources that keep the steady state.

This is section IX of Gustavsen and De Silva 2013.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from emtsim.analysis.phasor import frequencies, scan
from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit, checked_circuit
from emtsim.circuit.component import GROUND, Component, node_name
from emtsim.circuit.components.block import RationalBlock
from emtsim.circuit.components.sources import CurrentSource, VoltageSource
from emtsim.circuit.components.waveforms import Sine
from emtsim.circuit.flow.linear import FlowPurpose
from emtsim.circuit.flow.placing import with_power_flow
from emtsim.engine.frequency.steady import source_phasors, steady_state
from emtsim.engine.primitives.excitation import Table
from emtsim.rational.kept_data import with_data_beyond
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray
from emtsim.support.errors import InputError, listing, suggestion
from emtsim.support.messages import Recorder, listening, note, warn


@dataclass(frozen=True, eq=False)
class Equivalent:
    """What stands for a network at its `ports`: i = Y v − j, with i flowing into it.

    `model` is Y, fitted to the scan `data`. `currents` maps a frequency in hertz to j's phasors,
    as peak values of cosines. `replaced` names the elements that it stands for.
    """

    ports: tuple[str, ...]
    model: PoleResidueModel
    data: FrequencyResponse
    currents: Mapping[float, ComplexArray]
    replaced: tuple[str, ...]

    def components(self, name: str = "xeq") -> list[Component]:
        """Return the block and the sources, connected to the ports' nodes.

        The block's convolution is exponential: like the lines that it stands for, and unlike the
        trapezoidal rule, that leaves the resonances where they are.
        """
        block = RationalBlock(name, self.ports, self.model, convolution="exponential")
        parts: list[Component] = [block]
        for hertz, phasors in self.currents.items():
            for port, phasor in zip(self.ports, phasors.tolist(), strict=True):
                sine = Sine(abs(phasor), hertz, phase=math.degrees(cmath.phase(phasor)) + 90)
                value = sine if hertz else phasor.real
                parts.append(CurrentSource(f"{name}.i{len(parts)}", GROUND, port, value))
        return parts


def _external_part(circuit: Circuit, ports: Sequence[str], names: Sequence[str]) -> list[Component]:
    """Cut the circuit at the ports, and return the pieces that hold the named elements or nodes."""
    from networkx.utils import UnionFind

    pieces: UnionFind[tuple[str, str]] = UnionFind()
    for part in circuit.components:
        nodes = [("node", node) for node in part._terminals() if node not in (GROUND, *ports)]
        pieces.union(*(("element", name) for name in (part.name, *part._refers_to())), *nodes)
    chosen = set()
    for name in map(node_name, names):
        found = [
            key for key in pieces if key[1] == name or key[1].startswith((f"{name}.", f"{name},"))
        ]
        if not found:
            hint = suggestion(name, (key[1] for key in pieces))
            raise InputError(
                f"no element or node beyond the ports is called {name}.{hint}", circuit.where
            )
        chosen |= {pieces[key] for key in found}
    external = [part for part in circuit.components if pieces["element", part.name] in chosen]
    if len(external) == len(circuit.components):
        warn(
            "the ports do not cut anything off, so the equivalent is of the whole circuit.",
            circuit.where,
        )
    return external


def _short_circuit_currents(
    parts: Sequence[Component], ports: Sequence[str]
) -> dict[float, ComplexArray]:
    shorts = [VoltageSource(f"the short at port {port}", port, GROUND) for port in ports]
    assembly = Assembly([*parts, *shorts])
    network = assembly.network
    transient = [
        network.labels[source.unknown]
        for source in network.excitations
        for shape in source.shapes
        if not shape.sinusoid and not (isinstance(shape, Table) and np.ptp(shape.values) == 0)
    ]
    if transient:
        warn(f"the equivalent keeps only the first value of {listing(dict.fromkeys(transient))}.")
    at_rest = assembly.settle(lambda arrangement: np.zeros(network.size))
    state = steady_state(network, at_rest, None, source_phasors(network), biased=False).state
    through = [network.currents[short.name] for short in shorts]
    return {float(f"{omega / (2 * np.pi):.15g}"): x[through] for omega, x in state.past if x.any()}


def equivalent(
    circuit: Circuit,
    ports: Sequence[str],
    band: tuple[float, float],
    *,
    external: Sequence[str] = (),
    points: int = 1000,
    order: int | None = None,
    tol: float | None = None,
) -> Equivalent:
    """Replace part of a circuit, seen from the nodes `ports`, by a passive model and sources.

    `external` names an element, subcircuit or node in that part, which is everything that can be
    reached from there without passing a port or ground; by default it is the whole circuit. Its
    admittance is scanned at `points` even frequencies over `band` (from, to; in hertz), and at
    more towards the low end. It is fitted as `fit` would by default, or at `order`, or to the mean
    relative error `tol`; and exactly at the sources' frequencies.
    """
    from emtsim.fitting.power_frequency import fit_exactly_at
    from emtsim.fitting.record import amended

    nodes = tuple(node_name(port) for port in ([ports] if isinstance(ports, str) else ports))
    parts = with_power_flow(checked_circuit(circuit).components, FlowPurpose(circuit.where))
    circuit = replace(circuit, components=parts)
    with listening(Recorder()):
        power = {
            omega / (2 * np.pi)
            for omega in source_phasors(Assembly(parts, circuit.where).network)
            if omega
        }
    if external:
        parts = _external_part(
            circuit, nodes, [external] if isinstance(external, str) else external
        )
    if varying := [part.name for part in parts if not part._is_linear()]:
        warn(
            f"the equivalent is linear, so in it {listing(varying)} stay as they start.",
            circuit.where,
        )
    even = frequencies(*band, points, linear=True)
    low = np.geomspace(band[0] or even[1] / 10, even[min(10, points - 1)], 40)
    data = scan(replace(circuit, components=parts), nodes, np.unique([*even, *low[1:-1], *power]))
    currents = _short_circuit_currents(parts, nodes)
    dc = (
        scan(replace(circuit, components=parts), nodes, [0]).values[0].real
        if 0 in currents
        else None
    )
    model = fit_exactly_at(data, sorted(power), order=order, tol=tol, dc=dc)
    model = with_data_beyond(model, data, partial(scan, replace(circuit, components=parts), nodes))
    if any(part._supplies_a_grid() for part in parts):
        model = amended(model, start="steady")
    note(
        f"the equivalent stands for {len(parts)} elements: {listing(part.name for part in parts)}."
    )
    return Equivalent(nodes, model, data, currents, tuple(part.name for part in parts))
