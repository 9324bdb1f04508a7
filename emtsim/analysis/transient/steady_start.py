"""The steady state of any circuit: by phasors where they hold, and otherwise by shooting."""

import copy
import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emtsim.circuit.assembly import Assembly
from emtsim.engine.compensation import NoConvergenceError, evaluate
from emtsim.engine.frequency.equations import FrequencySystem
from emtsim.engine.frequency.start import State, all_modes, consistent
from emtsim.engine.frequency.steady import Linearised, source_phasors, steady_state, swing
from emtsim.engine.kernel.arrays import EXPRESSION
from emtsim.engine.kernel.events.arrays import ABOVE
from emtsim.engine.primitives.excitation import Oscillation, Table
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.periods import common_period, lasting, periods
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.stepping.driver import DivergedError
from emtsim.engine.stepping.periodic import Periodic, PeriodicProblem
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, SimulationError, listing
from emtsim.support.messages import note, warn
from emtsim.support.numbers import percent, with_unit

_ENERGISED = 0.5
"""A swing of a flux, over its remanence, that would have wiped that out."""
_BLOCKED = 10
"""A direct voltage of so many times the sources may be a current's through valves that block."""
_SETTLE = "Let it settle before the event that you study."


class SteadyStart(NamedTuple):
    """The state at t = 0. It is `smooth` if the trapezoidal rule can go on from it."""

    arrangement: Arrangement
    state: State
    smooth: bool
    searched: bool = False


def steady_start(assembly: Assembly, stop: float, step: float | None) -> SteadyStart:
    """Return the steady state of the fixed `step`, or with None the exact one of the phasors."""
    assembly.let_integrals_settle()
    network = copy.copy(assembly.network)
    network.followers = []
    network.excitations = lasting(network.excitations, stop)
    network.excitations = [
        whole if whole.unknown == network.clock else part
        for whole, part in zip(assembly.network.excitations, network.excitations, strict=True)
    ]
    _warn_of_late_sinusoids(assembly)
    trains = [
        network.labels[source.unknown]
        for source in network.excitations
        if any(isinstance(shape, Table) and shape.repeats for shape in source.shapes)
    ]
    if trains and step is None:
        warn(
            f"the Laplace method's steady state holds DC and sinusoids only. It takes "
            f"{listing(trains)} at the first value, so the run starts with a transient."
        )
    problem = None
    if step is not None and periods(network.excitations):
        problem = PeriodicProblem(network, assembly.arrange, step, stop)
    try:
        arrangement, linear = _linearised(assembly, network, step)
    except (InputError, NoConvergenceError):
        if not (problem and (trains or network.ports or network.controlled)):
            raise
        arrangement = assembly.arrange(tuple(switch.closed for switch in network.switches))
        return _shot(assembly, problem, arrangement, _guess(network, arrangement, problem.step))
    state = linear.state
    _warn_of_parts_under_voltage(assembly, state)
    if problem and (trains or linear.bent or _switches_act(network, arrangement, state)):
        return _shot(assembly, problem, arrangement, state)
    if not linear.exact:  # The ports' own currents are all that shows of their curves.
        x, ports = state.unknowns.copy(), network.ports
        x[[port.output for port in ports]] = evaluate(ports, x[[port.input for port in ports]])[0]
        state = replace(state, unknowns=x)
    smooth = linear.exact and all(x.steady for x in assembly.network.followers)
    return SteadyStart(arrangement, state, smooth)


def _linearised(
    assembly: Assembly, network: Network, step: float | None
) -> tuple[Arrangement, Linearised]:
    sources, found = source_phasors(network, 1 / step if step else 0), list[Linearised]()

    def solve(arrangement: Arrangement) -> RealArray:
        found.append(steady_state(network, arrangement, step, sources))
        return found[-1].state.unknowns

    return assembly.settle(solve), found[-1]


def _guess(network: Network, arrangement: Arrangement, step: float) -> State:
    try:
        return steady_state(network, arrangement, step, source_phasors(network, 1 / step)).state
    except (InputError, NoConvergenceError):
        return _at_rest(network)


def _at_rest(network: Network) -> State:
    nothing = np.zeros(network.size)
    return State(nothing, {m: np.zeros_like(m.poles) for m in all_modes(network)}, (), nothing)


def _switches_act(network: Network, arrangement: Arrangement, state: State) -> bool:
    states = zip(network.switches, arrangement.closed, strict=True)
    triggers = [switch.opens if closed else switch.closes for switch, closed in states]
    triggers = [trigger for trigger in triggers if trigger.condition == ABOVE]
    level, reach = swing(state, network.reading([trigger.form for trigger in triggers]))
    return bool((level + reach > [min(trigger.levels) for trigger in triggers]).any())


def _shot(
    assembly: Assembly, problem: PeriodicProblem, arrangement: Arrangement, guess: State
) -> SteadyStart:
    period, network = common_period(problem.network.excitations), problem.network
    level = np.abs(sum((x.real for omega, x in guess.past if not omega), np.zeros(1))).max()
    if level > _BLOCKED * network.largest_source and any(x.natural for x in network.switches):
        guess = _at_rest(network)
    try:
        if period and problem.can_search(period):
            found = _searched(problem, arrangement, guess, period)
            _report(assembly, found, period, problem.step)
        else:
            lead = problem.run_up_time()
            guess = _guess(problem.begun_earlier(lead), arrangement, problem.step)
            found = problem.run_up(arrangement.closed, guess, lead)
            warn(
                f"the sources have no common period{' that is short enough' * bool(period)}, so "
                f"the run starts as the circuit is after {with_unit(lead, 's')} by itself, which "
                f"may not be steady. {_SETTLE}",
                assembly.where,
            )
    except DivergedError:
        raise SimulationError(
            "the circuit has no steady state: it grows without bound. Start with uic to see where.",
            assembly.where,
        ) from None
    return SteadyStart(assembly.arrange(found.closed), found.state, smooth=False, searched=True)


def _searched(
    problem: PeriodicProblem, arrangement: Arrangement, guess: State, period: float
) -> Periodic:
    """Tangents at the mean may be absurd, as that of 1/v at zero. The values at t = 0 are not."""
    network = problem.network
    try:
        return problem.search(arrangement.closed, guess, period)
    except (DivergedError, NoConvergenceError):
        if any(port.curve.kind >= EXPRESSION for port in network.ports):
            system, sources = FrequencySystem(network, arrangement), network.excitation_at(0.0)
            with suppress(DivergedError, NoConvergenceError):
                start = consistent(system, sources, _at_rest(network), problem.step)
                return problem.search(arrangement.closed, start, period)
        raise


def _report(assembly: Assembly, found: Periodic, period: float, step: float) -> None:
    if not found.steady:
        warn(
            f"no stable state was found that repeats every {with_unit(period, 's')}: the circuit "
            "may ring undamped, settle too slowly, or be subharmonic or chaotic. The run starts "
            f"from one that changes by {percent(found.change)} in a cycle. {_SETTLE}",
            assembly.where,
        )
    elif found.step > 1.5 * step:
        note(f"the steady state was found at a step of {with_unit(found.step, 's', 2)}.")


def _warn_of_parts_under_voltage(assembly: Assembly, state: State) -> None:
    """A remanence and a gap's onset are given for a part that the steady swing leaves alone."""
    network = assembly.network
    cores = {name.partition(",")[0]: x for name, x in network.fluxes.items() if x[1]}
    reach = swing(state, network.reading([[(k, 1 / flux)] for k, flux in cores.values()]))[1]
    if live := [name for name, share in zip(cores, reach, strict=True) if share > _ENERGISED]:
        warn(
            f"{listing(live)} has a voltage in the steady state, so its flux= is an offset that no "
            "such core keeps. Leave it out, or close a breaker onto the core within the run.",
            assembly.where,
        )
    gaps = {x.name: (x.closes.form, x.strength.onset) for x in network.switches if x.strength}
    level, reach = swing(state, network.reading([form for form, _ in gaps.values()]))
    for (name, (_, onset)), crest in zip(gaps.items(), abs(level) + reach, strict=True):
        if onset and crest > onset:
            warn(
                f"the steady voltage across {name} reaches {with_unit(crest, 'V', 3)}, so its time "
                f"to flash over runs before any surge comes. Raise the onset, which is "
                f"{with_unit(onset, 'V', 3)}, with onset= or flashover=.",
                assembly.where,
            )


def _warn_of_late_sinusoids(assembly: Assembly) -> None:
    """A delay of under a period is often meant as a phase, and not as a wait."""
    network = assembly.network
    late = [
        network.labels[source.unknown]
        for source in network.excitations
        for shape in source.shapes[:1]
        if isinstance(shape, Oscillation) and not shape.decay and len(source.shapes) == 1
        if 0 < shape.delay * abs(shape.omega) < 2 * math.pi
    ]
    if late:
        warn(
            f"the steady state leaves out {listing(late)}, which starts only after a delay. If "
            "that stands for a phase, write the phase."
        )
