"""The step loop. A step is trapezoidal unless something happens in it, or has just happened."""

from emtsim.engine.kernel import delays
from emtsim.engine.kernel.arrays import FULL_STEP, SAME_INSTANT, WEAK
from emtsim.engine.kernel.compiled import boundary, kernel, phase
from emtsim.engine.kernel.events import bends, fronts
from emtsim.engine.kernel.events.arrays import (
    ABANDONED,
    DIVERGED,
    DONE,
    MARKS_FULL,
    NEEDS_SOLVER,
    NO_CONVERGENCE,
    WEAK_PIVOT,
    Circuit,
    Cursor,
)
from emtsim.engine.kernel.events.equations import (
    drive_sources,
    follow_switches,
    move_histories,
    solve_network,
)
from emtsim.engine.kernel.events.restart import damped_stretch, undamped_stretch
from emtsim.engine.kernel.events.samples import add_spikes
from emtsim.engine.kernel.events.sampling import take_samples
from emtsim.engine.kernel.events.triggers import any_due, book_stress
from emtsim.engine.kernel.factors import solver_of
from emtsim.engine.kernel.linear import accumulate, bounded, clear, copy
from emtsim.engine.kernel.loop import plain_steps
from emtsim.engine.kernel.references import reference
from emtsim.support.arrays import AnyArray, RealArray

_MARKS_A_STRETCH = 3


@phase
def _try_plain_step(circuit: Circuit, cursor: Cursor, state: RealArray) -> bool:
    """Take a trapezoidal step. If something should have happened in it, take it back."""
    events = circuit.events
    before = events.path.states[0]
    copy(state, before)
    move_histories(circuit, FULL_STEP, state)
    drive_sources(circuit, cursor, 1.0, state)
    copy(events.delays.outputs[(cursor.point + 1) % 3], state[events.delays.first_output :])
    solve_network(circuit, cursor, state)
    bent = events.damping > 0 and (cursor.failed >= 0 or bends.any_bent(events.ports))
    if bent or any_due(events.switches, cursor.point, state):
        copy(before, state)
        return False
    bends.follow(events.ports)
    book_stress(events.switches, cursor.point, 1.0, state)
    return True


@phase
def _stretch(circuit: Circuit, cursor: Cursor, corners: RealArray, state: RealArray) -> None:
    """Go on to the next event or grid point."""
    if not circuit.events.damping:
        undamped_stretch(circuit, cursor, state)
        return
    while corners[cursor.corner] - cursor.row <= cursor.begin + SAME_INSTANT:
        cursor.corner, cursor.event = cursor.corner + 1, True
    fronts.take_arrivals(circuit, cursor)
    take_samples(circuit, cursor, circuit.events.path.sample if cursor.carried else state)
    end = min(corners[cursor.corner] - cursor.row, cursor.next_front, 1.0)
    damped_stretch(circuit, cursor, end, state)


@phase
def _end_restart(circuit: Circuit, cursor: Cursor) -> None:
    """Forget what belongs to the step that has ended."""
    events = circuit.events
    cursor.begin, cursor.restarting = 0.0, cursor.carried
    for k in range(len(events.switches.changes)):
        events.switches.changes[k] = 0
    for k in range(len(events.ports.places)):
        events.ports.places[k].changes = 0


@phase
def _pass_waves(circuit: Circuit, cursor: Cursor, restarted: bool, solution: RealArray) -> None:
    events, equations = circuit.events, circuit.equations
    delays.store(events.delays, cursor.point, solution)
    if restarted or cursor.point <= cursor.fronts_until:
        fronts.launch_fronts(circuit, cursor)
    if equations.stiff and delays.front_has_arrived(events.delays, cursor.point):
        cursor.restarting = True


@kernel
def advance(
    circuit: Circuit,
    cursors: AnyArray,
    state: RealArray,
    corners: RealArray,
    out: RealArray,
) -> int:
    """Fill `out` from the cursor's row on, and return why it stopped.

    `corners` are the sources', in steps after the row before `out`, and end with infinity. After
    NEEDS_SOLVER bring the equations for the switches as they are, after WEAK_PIVOT look into that
    state, and after MARKS_FULL take the marks away; then call again.
    """
    return _advance(reference(circuit), cursors[0], state, corners, out)


@boundary
def _advance(
    circuit: Circuit, cursor: Cursor, state: RealArray, corners: RealArray, out: RealArray
) -> int:
    program, events, equations = circuit.program, circuit.events, circuit.equations
    varying = len(events.switches.closed) + len(events.ports.places) + len(events.followers.sensing)
    linear = not (varying or len(events.delays.steps))
    for k in range(0 if cursor.placed else len(events.ports.places)):
        bends.stand_at(circuit, k, events.ports.places[k].point)
    cursor.placed = True
    while cursor.row < len(out):
        if not cursor.current:
            if not follow_switches(equations, events.switches.closed):
                return NEEDS_SOLVER
            cursor.current = True
            if equations.factors.status[0].cancellation < WEAK and not cursor.warned:
                return WEAK_PIVOT
        if cursor.marks + _MARKS_A_STRETCH > len(events.samples.marks):
            return MARKS_FULL
        calm = int(min(corners[cursor.corner], len(out)))
        cursor.restarting |= calm <= cursor.row or cursor.next_front < 1
        if linear and not cursor.restarting:
            rows = out[cursor.row : calm]
            done = plain_steps(program, solver_of(equations.factors), state, cursor.point, rows)
            cursor.row, cursor.point = cursor.row + done, cursor.point + done
            if done < len(rows):
                return DIVERGED
            continue
        cursor.restarting = cursor.restarting or not _try_plain_step(circuit, cursor, state)
        restarted, solution, row = cursor.restarting, state, out[cursor.row]
        if restarted:
            _stretch(circuit, cursor, corners, state)
            if cursor.abandoned:
                return ABANDONED
            if cursor.begin < 1:
                continue
            solution = events.path.sample
            _end_restart(circuit, cursor)
        clear(row)
        accumulate(program.probes, solution, row)
        if restarted:
            add_spikes(events.samples, cursor, row)
        if not bounded(solution[: program.sources.first], program.limit):
            copy(solution, state)
            return DIVERGED
        if cursor.failed >= 0:
            return NO_CONVERGENCE
        cursor.row, cursor.point = cursor.row + 1, cursor.point + 1
        if len(events.delays.steps):
            _pass_waves(circuit, cursor, restarted, solution)
    return DONE
