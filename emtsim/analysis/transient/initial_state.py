"""The state at t = 0, by each kind of start, and what the user should know of it."""

from dataclasses import dataclass

from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.component import GROUND
from emtsim.circuit.settings import Transient
from emtsim.circuit.topology import Topology
from emtsim.engine.frequency.equations import FrequencySystem
from emtsim.engine.frequency.start import State, consistent, initial_conditions, operating_point
from emtsim.engine.frequency.steady import SteadySystem, steady_state
from emtsim.engine.primitives.excitation import Table
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, listing, place_of, suggestion
from emtsim.support.messages import note, warn


@dataclass(frozen=True, eq=False)
class InitialState:
    arrangement: Arrangement
    state: State
    """The state just after t = 0."""
    shown: RealArray
    """The unknowns of the first row. They differ from the state's only where `.ic` held them."""


def initial_state(
    circuit: Circuit, assembly: Assembly, settings: Transient, step: float | None
) -> InitialState:
    """Find the start. The steady state is that of the fixed `step`, or with None the exact one."""
    network = assembly.network
    for node in circuit.ic:
        if node not in network.nodes or node == GROUND:
            hint = suggestion(node, network.nodes) if node != GROUND else ""
            raise InputError(
                f".ic names {node}, which is no node to set.{hint}", place_of(node, None)
            )
    states: list[State] = []
    held: dict[str, float] = {}

    def solve(arrangement: Arrangement) -> RealArray:
        nonlocal held
        if settings.init == "steady":
            state = steady_state(SteadySystem(network, arrangement, step))
        elif settings.init == "uic":
            system = FrequencySystem(network, arrangement)
            voltages = {network.nodes[node]: value for node, value in circuit.ic.items()}
            state = consistent(system, initial_conditions(system, voltages), settings.step)
        else:
            held = _holdable(circuit, assembly.topology(arrangement.closed))
            forced = {network.nodes[node]: value for node, value in held.items()}
            system = FrequencySystem(network, arrangement)
            state = operating_point(system, network.excitation_at(0.0), forced)
        states.append(state)
        return state.unknowns

    arrangement = assembly.settle(solve)
    state, shown = states[-1], states[-1].unknowns
    if held:
        state = consistent(FrequencySystem(network, arrangement), state, settings.step)
    if settings.init != "uic":
        _warn_of_unused_conditions(circuit, assembly, arrangement, held)
    if settings.init == "dc":
        _note_what_dc_leaves_open(circuit, assembly.topology(arrangement.closed))
    elif settings.init == "steady":
        _warn_of_unsteady_sources(network)
    return InitialState(arrangement, state, shown)


def _holdable(circuit: Circuit, topology: Topology) -> dict[str, float]:
    """Return the `.ic` voltages, but for nodes that sources or inductors set already."""
    first = {topology.shorted[GROUND]: GROUND}
    return {n: v for n, v in circuit.ic.items() if first.setdefault(topology.shorted[n], n) == n}


def _warn_of_unused_conditions(
    circuit: Circuit, assembly: Assembly, arrangement: Arrangement, held: dict[str, float]
) -> None:
    network, shorted = assembly.network, assembly.topology(arrangement.closed).shorted
    levels = {shorted[node]: value for node, value in held.items()}
    for node, value in circuit.ic.items():
        if levels.get(shorted[node]) != value:
            warn(
                f".ic for node {node} is not used: the sources set it at this start. Start with "
                "uic to use it.",
                place_of(node, None),
            )
    if unused := [*network.initial, *network.initial_storage]:
        names = listing(network.labels[k] for k in unused)
        warn(f"ic= on {names} is not used, as in SPICE. Start with uic to use it.", circuit.where)


def _note_what_dc_leaves_open(circuit: Circuit, topology: Topology) -> None:
    spoken_for = {*circuit.ic, *(island[0] for island in topology.isolated)}
    if floating := [island for island in topology.capacitive if spoken_for.isdisjoint(island)]:
        nodes, place = topology.describe(floating)
        note(
            f"no DC path leads from {nodes} to ground; the run starts with no charge there.", place
        )
    if topology.inductor_loops:
        names = listing(inductor.name for inductor in topology.inductor_loops)
        place = topology.inductor_loops[0].where
        note(f"no resistance is in the loop through {names}; it starts with no flux.", place)


def _warn_of_unsteady_sources(network: Network) -> None:
    repeating = [
        network.labels[source.unknown]
        for source in network.excitations
        if any(isinstance(shape, Table) and shape.repeats for shape in source.shapes)
    ]
    if repeating:
        warn(
            f"the steady state holds DC and sinusoids only. It takes {listing(repeating)} at the "
            "first value, so the run starts with a transient."
        )
