"""The step loop. A step is trapezoidal unless something happens in it, or has just happened."""

from emtsim.engine.kernel import delays
from emtsim.engine.kernel.arrays import FULL_STEP
from emtsim.engine.kernel.compiled import boundary, kernel, phase
from emtsim.engine.kernel.events import breakpoints, detection, fronts
from emtsim.engine.kernel.events.arrays import (
    ABANDONED,
    CONTINUE,
    DIVERGED,
    DONE,
    FACTORISED,
    MARKS_FULL,
    NEEDS_SOLVER,
    NEW,
    NO_CONVERGENCE,
    OUTDATED,
    RESTART,
    TRAPEZOIDAL,
    WEAK_PIVOT,
    KernelData,
    LoopState,
)
from emtsim.engine.kernel.events.equations import (
    drive_sources,
    follow_switches,
    move_histories,
    solve_network,
)
from emtsim.engine.kernel.events.restart import damped_subinterval, undamped_subinterval
from emtsim.engine.kernel.events.samples import add_spikes
from emtsim.engine.kernel.events.triggers import book_stress
from emtsim.engine.kernel.factors import solver_of
from emtsim.engine.kernel.linear import accumulate, bounded, clear, copy
from emtsim.engine.kernel.loop import plain_steps
from emtsim.engine.kernel.records import Records
from emtsim.engine.kernel.references import reference
from emtsim.support.arrays import RealArray

_MARKS_A_SUBINTERVAL = 3


@phase
def _try_plain_step(data: KernelData, loop: LoopState, state: RealArray) -> bool:
    """Take a trapezoidal step. If something should have happened in it, take it back."""
    events = data.events
    before = events.stages.states[0]
    copy(state, before)
    move_histories(data, FULL_STEP, state)
    drive_sources(data, loop, 1.0, state)
    copy(events.delays.outputs[(loop.point + 1) % 3], state[events.delays.first_output :])
    solve_network(data, loop, state)
    if detection.any_state_event(data, loop, state):
        copy(before, state)
        return False
    breakpoints.follow(events.ports)
    book_stress(events.switches, loop.point, 1.0, state)
    return True


@phase
def _subinterval(data: KernelData, loop: LoopState, corners: RealArray, state: RealArray) -> bool:
    """Go on to the next event or grid point. Return false if a controller has failed."""
    if not data.events.damping:
        undamped_subinterval(data, loop, state)
    elif detection.take_time_events(data, loop, corners, state):
        damped_subinterval(data, loop, detection.next_time_event(loop, corners), state)
    else:
        return False
    return True


@phase
def _end_restart(data: KernelData, loop: LoopState) -> None:
    """Forget what belongs to the step that has ended."""
    events = data.events
    loop.begin, loop.rule = 0.0, CONTINUE if loop.rule == CONTINUE else TRAPEZOIDAL
    for k in range(len(events.switches.changes)):
        events.switches.changes[k] = 0
    for k in range(len(events.ports.places)):
        events.ports.places[k].changes = 0


@phase
def _pass_waves(data: KernelData, loop: LoopState, restarted: bool, solution: RealArray) -> None:
    events, equations = data.events, data.equations
    delays.store(events.delays, loop.point, solution)
    if restarted or loop.point <= loop.fronts_until:
        fronts.launch_fronts(data, loop)
    if equations.stiff and delays.front_has_arrived(events.delays, loop.point):
        loop.rule = max(loop.rule, RESTART)


@kernel
def advance(
    data: KernelData,
    loops: Records[LoopState],
    state: RealArray,
    corners: RealArray,
    out: RealArray,
) -> int:
    """Fill `out` from the loop's row on, and return why it stopped.

    `corners` are the sources', in steps after the row before `out`, and end with infinity. After
    NEEDS_SOLVER bring the equations for the switches as they are, after WEAK_PIVOT look into that
    state, and after MARKS_FULL take the marks away; then call again.
    """
    return _advance(reference(data), loops[0], state, corners, out)


@boundary
def _advance(
    data: KernelData, loop: LoopState, state: RealArray, corners: RealArray, out: RealArray
) -> int:
    program, events, equations = data.program, data.events, data.equations
    varying = len(events.switches.closed) + len(events.ports.places) + len(events.followers.sensing)
    linear = not (varying or len(events.delays.steps))
    for k in range(len(events.ports.places) if loop.equations == NEW else 0):
        breakpoints.stand_at(data, k, events.ports.places[k].point)
    loop.equations = max(loop.equations, OUTDATED)
    while loop.row < len(out):
        if loop.equations == OUTDATED:
            if not follow_switches(equations, events.switches.closed):
                return NEEDS_SOLVER
            loop.equations = FACTORISED
            if equations.factors.status[0].cancellation < loop.weak_pivot:
                return WEAK_PIVOT
        if loop.marks + _MARKS_A_SUBINTERVAL > len(events.samples.marks):
            return MARKS_FULL
        calm = int(min(corners[loop.corner], len(out)))
        if calm <= loop.row or loop.next_front < 1:
            loop.rule = max(loop.rule, RESTART)
        if linear and loop.rule == TRAPEZOIDAL:
            rows = out[loop.row : calm]
            done = plain_steps(program, solver_of(equations.factors), state, loop.point, rows)
            loop.row, loop.point = loop.row + done, loop.point + done
            if done < len(rows):
                return DIVERGED
            continue
        if loop.rule == TRAPEZOIDAL and not _try_plain_step(data, loop, state):
            loop.rule = RESTART
        restarted, solution, row = loop.rule != TRAPEZOIDAL, state, out[loop.row]
        if restarted:
            if not _subinterval(data, loop, corners, state):
                return ABANDONED
            if loop.begin < 1:
                continue
            solution = events.stages.sample
            _end_restart(data, loop)
        clear(row)
        accumulate(program.probes, solution, row)
        if restarted:
            add_spikes(events.samples, loop, row)
        if not bounded(solution[: program.sources.first], program.limit):
            copy(solution, state)
            return DIVERGED
        if loop.failed >= 0:
            return NO_CONVERGENCE
        loop.row, loop.point = loop.row + 1, loop.point + 1
        if len(events.delays.steps):
            _pass_waves(data, loop, restarted, solution)
    return DONE
