"""Solutions in the frequency domain: the AC analysis and the frequency scan."""

from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from emtsim.analysis.advice import (
    checkable_blocks,
    unchecked_blocks,
    warn_of_defects,
    warn_of_poor_models,
)
from emtsim.analysis.checks.ac import finding_in_ac
from emtsim.analysis.checks.blame import warn_of
from emtsim.analysis.checks.estimate import Estimate
from emtsim.analysis.checks.residual import residuals_of
from emtsim.analysis.meter import Meter
from emtsim.analysis.results import Phasors
from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit, checked_circuit
from emtsim.circuit.component import GROUND, Component, node_name
from emtsim.circuit.components.block import RationalBlock
from emtsim.circuit.components.lumped import Resistor
from emtsim.circuit.components.sources import CurrentSource, VoltageSource
from emtsim.circuit.flow.linear import FlowPurpose
from emtsim.circuit.flow.placing import with_power_flow
from emtsim.circuit.settings import AcSweep, checked_frequencies
from emtsim.circuit.signals.readout import Readout
from emtsim.engine.compensation import evaluate
from emtsim.engine.frequency.dc import NoDcSolutionError, solve_dc
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.start import operating_point
from emtsim.engine.primitives.network import across
from emtsim.engine.primitives.switches import Arrangement
from emtsim.rational.kinds import MAX_PORTS, checked_kind, checked_reference
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray
from emtsim.support.capacity import allocated, require_memory
from emtsim.support.errors import InputError, suggestion
from emtsim.support.messages import Silence, listening, note, progress, warn


def _linearised(assembly: Assembly, *, biased: bool) -> FrequencySystem:
    """Return the small-signal equations, at the operating point or with the sources off."""
    network, x = assembly.network, np.zeros(assembly.network.size)
    sources = network.excitation_at(0.0)
    for source in network.excitations:
        sources[source.unknown] = sources[source.unknown] if source.bias is None else source.bias
    needed = biased and (network.ports or any(switch.repeats for switch in network.switches))

    def solve(arrangement: Arrangement) -> RealArray:
        if needed:
            x[:] = operating_point(FrequencySystem(network, arrangement), sources, {}).unknowns
        return x

    with listening(Silence()):
        assembly.let_integrals_settle()
    states = zip(network.switches, assembly.settle(solve).closed, strict=True)
    arrangement = assembly.arrange(tuple(closed and not switch.holds for switch, closed in states))
    if not biased and (network.ports or network.switches):
        note(
            "the scan takes switches as they start unpowered, and nonlinear elements at rest.",
            assembly.where,
        )
    slopes = evaluate(network.ports, x[[port.input for port in network.ports]], strict=biased)[1]
    return FrequencySystem(network, arrangement, slopes=slopes)


def _respond(
    system: FrequencySystem, frequency: RealArray, right: AnyArray, probes: csr_array
) -> ComplexArray:
    """Return the probes for each column of `right`, indexed by frequency, probe and column."""
    shape = len(frequency), probes.shape[0], right.shape[1]
    advice = "Take fewer frequencies, signals or ports."
    values = allocated(
        shape, np.complex128, f"{shape[0]} samples of {shape[1] * shape[2]} values", advice
    )
    zeros = int(np.count_nonzero(frequency == 0))
    if zeros:
        try:
            values[:zeros] = probes @ (
                solve_dc(system, right.real) + 1j * solve_dc(system, right.imag)
            )
        except NoDcSolutionError as error:
            raise InputError(
                f"the response is infinite at 0 Hz, in {error.culprits}. Start above 0 Hz."
            ) from None
    s, rest = laplace_points(0, 2 * np.pi * frequency[zeros:]), values[zeros:]
    read = np.union1d(probes.indices, [0]).astype(np.intp)
    probes = probes[:, read]
    with progress("scanning", len(s)) as advance:
        for batch in system.batches(len(s)):
            solution = system.solve(s[batch], right[None], read).transpose(1, 0, 2)
            flat = np.asarray(probes @ solution.reshape(len(read), -1))
            rest[batch] = flat.reshape(len(flat), -1, right.shape[1]).transpose(1, 0, 2)
            advance(batch.stop)
    return values


def _model_errors(
    system: FrequencySystem,
    blocks: Sequence[RationalBlock],
    sweep: AcSweep,
    readout: Readout,
    right: ComplexArray,
) -> Estimate:
    network, errors = system.network, {}
    for block, residual in zip(blocks, residuals_of(blocks, network).values(), strict=True):
        inlets = network.blocks[block.name]
        cases = np.hstack([right, network.reading(inlets.errors).toarray().T])
        probes = csr_array(vstack([readout.probes, network.reading(inlets.inputs)]))
        with listening(Silence()):
            solutions = _respond(system, np.array(sweep.frequency), cases, probes)
            finding = finding_in_ac(block, residual, sweep, readout, solutions)
        warn_of(finding)
        errors[block.name] = finding.largest
    return Estimate(models=errors)


def ac_analysis(circuit: Circuit, sweep: AcSweep, *, check: bool) -> tuple[Phasors, Estimate]:
    """Return the phasors that the sources' `ac` values give, and the models' errors."""
    assembly = Assembly(
        with_power_flow(circuit.components, FlowPurpose(circuit.where)), circuit.where
    )
    warn_of_defects(circuit.components)
    warn_of_poor_models(unchecked_blocks(circuit.components, say=check))
    network = assembly.network
    readout = Readout(sweep, network, circuit.where)
    right = np.zeros((network.size, 1), dtype=np.complex128)
    for source in network.excitations:
        right[source.unknown] = source.phasor
    if not right.any():
        warn(
            "no source has an AC value, so every phasor is zero. Add 'AC 1' to one.", circuit.where
        )
    frequency, system = np.array(sweep.frequency), _linearised(assembly, biased=True)
    values = _respond(system, frequency, right, readout.probes)[:, :, 0]
    signals, measured = readout.phasors(frequency, values)
    (meter := Meter(sweep.measurements)).take(frequency, measured)
    blocks = checkable_blocks(circuit.components) if check else []
    result = Phasors(frequency, signals, meter.results())
    return result, _model_errors(system, blocks, sweep, readout, right)


def frequencies(start: float, stop: float, points: float, *, linear: bool = False) -> RealArray:
    """Return `points` frequencies from `start` to `stop`, spaced logarithmically or evenly."""
    if points != int(points) or not 1 <= points <= 10_000_000:
        raise InputError(f"points must be a whole number from 1 to 10000000, not {points:g}.")
    if not 0 <= start <= stop or (start == stop) != (points == 1):
        raise InputError(
            f"{points:g} points cannot run from {start:g} Hz to {stop:g} Hz. Give a rising band "
            "and several points, or one frequency and one point."
        )
    if start == 0 and points > 1 and not linear:
        raise InputError("a log scan cannot start at 0 Hz. Start higher, or make it linear.")
    return (np.linspace if linear or points == 1 else np.geomspace)(start, stop, int(points))


def _port_nodes(circuit: Circuit, ports: Sequence[str | tuple[str, str]]) -> list[tuple[str, str]]:
    known = {GROUND, *(node for part in circuit.components for node in part._terminals())}
    pairs = []
    for port in [ports] if isinstance(ports, str) else ports:
        ends = port if isinstance(port, tuple | list) else (port, GROUND)
        if isinstance(port, str) and node_name(port) not in known and port.count(":") == 1:
            ends = port.partition(":")[::2]
        a, b = (node_name(node) for node in ends)
        for node in (a, b):
            if node not in known:
                hint = suggestion(node, known)
                raise InputError(f"there is no node '{node}' to be a port.{hint}", circuit.where)
        if a == b or (a, b) in pairs:
            problem = "has both ends at one node" if a == b else "is named twice"
            raise InputError(f"port {a} {problem}. Check the list of ports.", circuit.where)
        pairs.append((a, b))
    if not pairs:
        raise InputError("a scan needs at least one port. Name a node.")
    return pairs


def scan(
    circuit: Circuit,
    ports: Sequence[str | tuple[str, str]],
    frequency: ArrayLike,
    *,
    kind: str = "y",
    z0: ArrayLike | None = None,
    inputs: int | None = None,
) -> FrequencyResponse:
    """Return a circuit's Y, Z or S parameters at frequencies in hertz, with its sources off.

    A port is a node, against ground, or a pair of nodes. Each kind is solved for directly, so it
    needs none of the others to exist. Kind `h` drives the first `inputs` ports (one by default)
    with voltages, and gives the open-circuit voltages at the rest.
    """
    if isinstance(ports, Sized) and len(ports) > MAX_PORTS:
        raise InputError(f"a scan of {len(ports)} ports is over the limit of {MAX_PORTS}.")
    pairs, hertz = _port_nodes(checked_circuit(circuit), ports), checked_frequencies(frequency)
    kind = checked_kind(kind)
    ohms = checked_reference(kind, (len(pairs), len(pairs)), z0)
    driven = (1 if inputs is None else inputs) if kind == "h" else len(pairs)
    if kind != "h" and inputs is not None:
        raise InputError("inputs belongs to a scan of kind h. Leave it out.")
    if kind == "h" and not 1 <= driven < len(pairs):
        raise InputError("kind h needs one or more input ports, and then one or more outputs.")
    what = f"{len(hertz)} frequencies at {len(pairs)} ports"
    require_memory(32 * len(hertz) * len(pairs) * driven, what, "Scan fewer.")
    added: list[Component] = []
    for k, (a, b) in enumerate(pairs[:driven]):
        name = f"the scan's source at port {k + 1}"
        added.append(VoltageSource(name, a, b, ac=1) if kind in "yh" else CurrentSource(name, b, a))
        if ohms is not None:
            added.append(Resistor(f"the reference at port {k + 1}", a, b, ohms[k]))
    assembly = Assembly(
        [*with_power_flow(circuit.components, FlowPurpose(circuit.where)), *added], circuit.where
    )
    warn_of_defects(circuit.components)
    warn_of_poor_models(circuit.components)
    network = assembly.network
    right = np.zeros((network.size, driven))
    sources = {network.labels[source.unknown]: source.unknown for source in network.excitations}
    right[[sources[x.name] for x in added if x.name in sources], np.arange(driven)] = 1
    forms = [across(network.node(a), network.node(b)) for a, b in pairs]
    if kind == "y":
        forms = [[(network.current(source.name), -1.0)] for source in added]
    probes = network.reading(forms[driven:] if kind == "h" else forms)
    values = _respond(_linearised(assembly, biased=False), hertz, right, probes)
    if ohms is not None:  # A unit current into the terminated port is the wave a = √z0 / 2.
        values = 2 * values / np.sqrt(np.outer(ohms, ohms)) - np.eye(driven)
    return FrequencyResponse(hertz, values, kind, ohms)
