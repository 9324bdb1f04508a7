"""One sub-interval: its stages, the first event in it, and the state at its end."""

from emtsim.engine.kernel.arrays import FULL_STEP, HALF_STEP, NO_STEP, SAME_INSTANT
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.delays import read
from emtsim.engine.kernel.events import breakpoints, samples, weights
from emtsim.engine.kernel.events.arrays import (
    AFTER_THE_IMPULSE,
    CONTINUE,
    JUMP,
    NO_EVENT,
    RESTART,
    KernelData,
    LoopState,
)
from emtsim.engine.kernel.events.detection import first_state_event, take_state_events
from emtsim.engine.kernel.events.drives import (
    book_area,
    correct_volt_seconds,
    prepare_drives,
    set_waves,
)
from emtsim.engine.kernel.events.equations import drive_sources, move_histories, solve_network
from emtsim.engine.kernel.events.modes import (
    AT_THE_END,
    AT_THE_START,
    IN_HAND,
    OF_THE_STAGES,
    integrate_modes,
    note_inputs,
)
from emtsim.engine.kernel.events.triggers import book_stress
from emtsim.engine.kernel.events.weights import STAGES
from emtsim.engine.kernel.linear import accumulate, clear, copy
from emtsim.support.arrays import RealArray


@routine
def _combined(data: KernelData, target: RealArray) -> None:
    stages = data.events.stages
    weights.combine(stages.weights, stages.states, target)


@phase
def _look_ahead(data: KernelData, loop: LoopState, span: float) -> None:
    """Take half a step on the whole curves, to see which part of each the stages is to follow."""
    stages = data.events.stages
    state, share = stages.sample, min(0.5 / span, 1.0)
    copy(stages.states[0], state)
    move_histories(data, HALF_STEP, state)
    values = state[data.program.sources.first :]
    for k in range(stages.sources.shape[1]):
        values[k] = stages.sources[1, k] - (0.5 / span - share) * (
            stages.ends[1, k] - stages.ends[0, k]
        )
    set_waves(data, share, state)
    solve_network(data, loop, state)
    breakpoints.aim(data, True)


@routine
def _take_stages(data: KernelData, loop: LoopState, span: float, count: int) -> None:
    """Take the half steps of the stages."""
    events = data.events
    stages, ports = events.stages, events.ports
    breakpoints.confine(ports, True)
    for half in range(1, count + 1):
        state = stages.states[half]
        copy(stages.states[half - 1], state)
        move_histories(data, HALF_STEP, state)
        copy(stages.sources[half], state[data.program.sources.first :])
        set_waves(data, half / (2 * span), state)
        solve_network(data, loop, state)
        clear(ports.inputs[half])
        accumulate(ports.gather, state, ports.inputs[half])
        samples.gather(data, state, events.samples.along[half])
    breakpoints.confine(ports, False)


@routine
def _solve_at(data: KernelData, loop: LoopState, at: float, span: float, state: RealArray) -> None:
    """Make `state` the solution `at` steps along the stages, by the weights that the stages hold.

    Their sum has the histories. The equations are then solved for those and for the drives.
    """
    _combined(data, state)
    integrate_modes(data, at, IN_HAND, state)
    move_histories(data, NO_STEP, state)
    set_waves(data, at / span, state)
    if loop.begin + at > 1 - SAME_INSTANT:
        drive_sources(data, loop, 1.0, state)
    elif at == 0:  # The sources are known there, and need no extrapolation.
        copy(data.events.stages.sources[0], state[data.program.sources.first :])
    solve_network(data, loop, state)
    note_inputs(data, state, AT_THE_END)


@routine
def _solve_end(data: KernelData, loop: LoopState, at: float, span: float, whole: bool) -> None:
    stages = data.events.stages
    if whole:
        weights.whole_step(stages.weights)
    elif loop.unsettled >= JUMP:
        weights.dense_output(at, stages.weights)
    else:
        weights.dense_output_after_corner(at, stages.weights)
    _solve_at(data, loop, at, span, stages.sample)


@phase
def _move_on(data: KernelData, loop: LoopState, at: float) -> None:
    events = data.events
    book_stress(events.switches, loop.point + loop.begin, at, events.stages.sample)
    loop.begin = loop.begin + at if loop.begin + at < 1 - SAME_INSTANT else 1.0
    loop.event = NO_EVENT
    for k in range(len(events.switches.fresh)):
        events.switches.fresh[k], events.switches.controls[k].provisional = False, 0
    for k in range(len(events.ports.places)):
        events.ports.places[k].fresh = 0


@phase
def _propagate(data: KernelData, loop: LoopState, at: float, whole: bool, state: RealArray) -> None:
    """Find the state that the next sub-interval starts from, and close this one's accounts."""
    events = data.events
    stages, taken = events.stages, events.samples
    if whole:
        weights.whole_step(stages.integral)
        weights.whole_step(stages.weights)
        copy(stages.sample, state)
    else:
        weights.dense_output(at, stages.integral)
        weights.propagation(at, loop.unsettled >= JUMP, stages.weights)
        if at == AFTER_THE_IMPULSE:
            weights.dense_output(at, stages.weights)
        _combined(data, state)
        integrate_modes(data, at, AT_THE_END, state)
    weights.integrating(stages.integral)
    weights.integrating(stages.weights)
    samples.find_spikes(taken, loop)
    samples.gather(data, stages.sample, taken.last)
    if loop.begin + at < 1 - SAME_INSTANT:
        samples.keep_within_the_stages(taken)
    samples.close_subinterval(taken, loop, at, stages.integral, stages.weights)
    book_area(stages, loop.begin + at > 1 - SAME_INSTANT)
    copy(stages.mode_inputs[AT_THE_END], stages.mode_inputs[AT_THE_START])
    loop.rule, loop.unsettled = (RESTART, NO_EVENT) if whole else (CONTINUE, loop.unsettled)


@routine
def damped_subinterval(data: KernelData, loop: LoopState, end: float, state: RealArray) -> None:
    """Go on from where the loop stands to `end`, or to an event before it.

    The solution there is left in the stages' `sample`, and `state` is what to go on from.
    """
    events = data.events
    stages, taken, span = events.stages, events.samples, end - loop.begin
    whole = span == 1
    copy(state, stages.states[0])
    note_inputs(data, state, OF_THE_STAGES)
    if loop.rule == RESTART:
        samples.gather(data, state, taken.last)
        copy(stages.mode_inputs[OF_THE_STAGES], stages.mode_inputs[AT_THE_START])
    prepare_drives(data, loop, end)
    loop.unsettled = max(loop.unsettled, loop.event)
    count = STAGES if whole else STAGES - 1
    watched = breakpoints.within_rate_limit(events.ports, loop)
    if len(events.ports.places):
        _look_ahead(data, loop, span)
    _take_stages(data, loop, span, count)
    if watched:
        _solve_end(data, loop, span, span, whole)
        breakpoints.aim(data, False)
    instant = first_state_event(data, loop, span, count + 1)
    if instant < SAME_INSTANT:
        take_state_events(data, loop, instant, state)
        return
    if loop.event != NO_EVENT:
        _solve_end(data, loop, 0.0, span, False)
        samples.gather(data, stages.sample, taken.first)
        copy(stages.mode_inputs[AT_THE_END], stages.mode_inputs[AT_THE_START])
        samples.keep_stiff_component(data, loop)
    samples.open_subinterval(data, loop)
    early = instant < span - SAME_INSTANT
    at = instant if early else span
    if whole and not early and correct_volt_seconds(stages):
        _take_stages(data, loop, span, count)
    _solve_end(data, loop, at, span, whole and not early)
    _propagate(data, loop, at, whole and not early, state)
    if breakpoints.any_passed(events.ports):  # The stages did not foresee it.
        loop.rule = CONTINUE
    _move_on(data, loop, at)
    breakpoints.follow(events.ports)
    if loop.begin < 1:
        samples.mark(taken, loop, loop.begin, taken.last)
    if early:
        take_state_events(data, loop, instant, state)


@routine
def undamped_subinterval(data: KernelData, loop: LoopState, state: RealArray) -> None:
    """Do the same by the pure trapezoidal rule, with straight lines between its solutions."""
    events = data.events
    stages, taken, span = events.stages, events.samples, 1 - loop.begin
    copy(state, stages.states[0])
    copy(state, stages.states[1])
    move_histories(data, FULL_STEP, stages.states[1])
    _drive_undamped(data, loop, loop.begin + 1, stages.states[1])
    instant = first_state_event(data, loop, span, 2)
    early = instant < span - SAME_INSTANT
    if instant >= SAME_INSTANT:
        at = instant if early else span
        weights.straight(at, stages.weights)
        _combined(data, state)
        move_histories(data, NO_STEP, state)
        _drive_undamped(data, loop, loop.begin + at, state)
        copy(state, stages.sample)
        _move_on(data, loop, at)
        if early:
            samples.gather(data, state, taken.last)
            samples.mark(taken, loop, loop.begin, taken.last)
    if early:
        take_state_events(data, loop, instant, state)


@routine
def _drive_undamped(data: KernelData, loop: LoopState, at: float, state: RealArray) -> None:
    delays = data.events.delays
    drive_sources(data, loop, at, state)
    for k in range(len(delays.steps)):
        state[delays.first_output + k] = read(delays, k, loop.point, at)
    solve_network(data, loop, state)
