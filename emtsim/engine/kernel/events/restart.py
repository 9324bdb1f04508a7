"""One stretch: its path, the first event on it, and the state at its end."""

from emtsim.engine.kernel.arrays import FULL_STEP, HALF_STEP, NO_STEP, SAME_INSTANT
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.delays import read
from emtsim.engine.kernel.events import bends, samples, weights
from emtsim.engine.kernel.events.arrays import AFTER_THE_IMPULSE, Circuit, Cursor
from emtsim.engine.kernel.events.changes import take_switchings
from emtsim.engine.kernel.events.drives import prepare_drives, repay, set_waves, settle_account
from emtsim.engine.kernel.events.equations import drive_sources, move_histories, solve_network
from emtsim.engine.kernel.events.modes import (
    AT_THE_END,
    AT_THE_START,
    IN_HAND,
    OF_THE_PATH,
    integrate_modes,
    note_inputs,
)
from emtsim.engine.kernel.events.switching import first_switching
from emtsim.engine.kernel.events.triggers import book_stress
from emtsim.engine.kernel.events.weights import PATH
from emtsim.engine.kernel.linear import accumulate, clear, copy
from emtsim.support.arrays import RealArray


@routine
def _combined(circuit: Circuit, target: RealArray) -> None:
    path = circuit.events.path
    weights.combine(path.weights, path.states, target)


@phase
def _look_ahead(circuit: Circuit, cursor: Cursor, span: float) -> None:
    """Take half a step on the whole curves, to see which part of each the path is to follow."""
    path = circuit.events.path
    state, share = path.sample, min(0.5 / span, 1.0)
    copy(path.states[0], state)
    move_histories(circuit, HALF_STEP, state)
    values = state[circuit.program.sources.first :]
    for k in range(path.sources.shape[1]):
        values[k] = path.sources[1, k] - (0.5 / span - share) * (path.ends[1, k] - path.ends[0, k])
    set_waves(circuit, share, state)
    solve_network(circuit, cursor, state)
    bends.aim(circuit, True)


@routine
def _walk(circuit: Circuit, cursor: Cursor, span: float, count: int) -> None:
    """Take the half steps of the path."""
    events = circuit.events
    path, ports = events.path, events.ports
    bends.confine(ports, True)
    for half in range(1, count + 1):
        state = path.states[half]
        copy(path.states[half - 1], state)
        move_histories(circuit, HALF_STEP, state)
        copy(path.sources[half], state[circuit.program.sources.first :])
        set_waves(circuit, half / (2 * span), state)
        solve_network(circuit, cursor, state)
        clear(ports.inputs[half])
        accumulate(ports.gather, state, ports.inputs[half])
        samples.gather(circuit, state, events.samples.along[half])
    bends.confine(ports, False)


@routine
def _solve_at(circuit: Circuit, cursor: Cursor, at: float, span: float, state: RealArray) -> None:
    """Make `state` the solution `at` steps along the path, by the weights that the path holds.

    Their sum has the histories. The equations are then solved for those and for the drives.
    """
    _combined(circuit, state)
    integrate_modes(circuit, at, IN_HAND, state)
    move_histories(circuit, NO_STEP, state)
    set_waves(circuit, at / span, state)
    if cursor.begin + at > 1 - SAME_INSTANT:
        drive_sources(circuit, cursor, 1.0, state)
    elif at == 0:  # The sources are known there, and need no extrapolation.
        copy(circuit.events.path.sources[0], state[circuit.program.sources.first :])
    solve_network(circuit, cursor, state)
    note_inputs(circuit, state, AT_THE_END)


@routine
def _solve_end(circuit: Circuit, cursor: Cursor, at: float, span: float, whole: bool) -> None:
    path = circuit.events.path
    if whole:
        weights.whole_step(path.weights)
    elif cursor.struck:
        weights.shown(at, path.weights)
    else:
        weights.shown_after_corner(at, path.weights)
    _solve_at(circuit, cursor, at, span, path.sample)


@routine
def _take_events(circuit: Circuit, cursor: Cursor, instant: float, state: RealArray) -> None:
    """Make the changes that are due at an instant of the path, at which the cursor now stands."""
    if take_switchings(circuit.events.switches, cursor, instant, state):
        cursor.current = False
        cursor.event = cursor.jumped = cursor.switched = True
    if bends.take_bends(circuit, cursor, instant):
        cursor.event = cursor.jumped = True


@phase
def _move_on(circuit: Circuit, cursor: Cursor, at: float) -> None:
    events = circuit.events
    book_stress(events.switches, cursor.point + cursor.begin, at, events.path.sample)
    cursor.begin = cursor.begin + at if cursor.begin + at < 1 - SAME_INSTANT else 1.0
    cursor.event = cursor.jumped = cursor.switched = False
    for k in range(len(events.switches.fresh)):
        events.switches.fresh[k], events.switches.controls[k].provisional = False, 0
    for k in range(len(events.ports.places)):
        events.ports.places[k].fresh = 0


@phase
def _carry_on(circuit: Circuit, cursor: Cursor, at: float, whole: bool, state: RealArray) -> None:
    """Find the state that the next stretch starts from, and close this one's accounts."""
    events = circuit.events
    path, taken = events.path, events.samples
    if whole:
        weights.whole_step(path.integral)
        weights.whole_step(path.weights)
        copy(path.sample, state)
    else:
        weights.shown(at, path.integral)
        weights.carried(at, cursor.struck, path.weights)
        if at == AFTER_THE_IMPULSE:
            weights.shown(at, path.weights)
        _combined(circuit, state)
        integrate_modes(circuit, at, AT_THE_END, state)
    weights.integrating(path.integral)
    weights.integrating(path.weights)
    samples.find_spikes(taken, cursor)
    samples.gather(circuit, path.sample, taken.last)
    if cursor.begin + at < 1 - SAME_INSTANT:
        samples.keep_within_the_path(taken)
    samples.close_stretch(taken, cursor, at, path.integral, path.weights)
    settle_account(path, cursor.begin + at > 1 - SAME_INSTANT)
    copy(path.mode_inputs[AT_THE_END], path.mode_inputs[AT_THE_START])
    cursor.carried, cursor.struck = not whole, cursor.struck and not whole


@routine
def damped_stretch(circuit: Circuit, cursor: Cursor, end: float, state: RealArray) -> None:
    """Go on from the cursor to `end`, or to an event before it.

    The solution there is left in the path's `sample`, and `state` is what to go on from.
    """
    events = circuit.events
    path, taken, span = events.path, events.samples, end - cursor.begin
    whole = span == 1
    copy(state, path.states[0])
    note_inputs(circuit, state, OF_THE_PATH)
    if not cursor.carried:
        samples.gather(circuit, state, taken.last)
        copy(path.mode_inputs[OF_THE_PATH], path.mode_inputs[AT_THE_START])
    prepare_drives(circuit, cursor, end)
    cursor.event |= cursor.jumped
    cursor.struck |= cursor.jumped
    count = PATH if whole else PATH - 1
    watched = bends.ration(events.ports, cursor)
    if len(events.ports.places):
        _look_ahead(circuit, cursor, span)
    _walk(circuit, cursor, span, count)
    instant = first_switching(circuit, cursor, span, count + 1)
    if watched:
        _solve_end(circuit, cursor, span, span, whole)
        bends.aim(circuit, False)
        instant = min(instant, bends.first_bend(circuit, span))
    if instant < SAME_INSTANT:
        _take_events(circuit, cursor, instant, state)
        return
    if cursor.event:
        _solve_end(circuit, cursor, 0.0, span, False)
        samples.gather(circuit, path.sample, taken.first)
        copy(path.mode_inputs[AT_THE_END], path.mode_inputs[AT_THE_START])
        samples.keep_jolt(circuit, cursor)
    samples.open_stretch(circuit, cursor)
    early = instant < span - SAME_INSTANT
    at = instant if early else span
    if whole and not early and repay(path):
        _walk(circuit, cursor, span, count)
    _solve_end(circuit, cursor, at, span, whole and not early)
    _carry_on(circuit, cursor, at, whole and not early, state)
    cursor.carried |= bends.any_bent(events.ports)  # The path did not foresee it.
    _move_on(circuit, cursor, at)
    bends.follow(events.ports)
    if cursor.begin < 1:
        samples.mark(taken, cursor, cursor.begin, taken.last)
    if early:
        _take_events(circuit, cursor, instant, state)


@routine
def undamped_stretch(circuit: Circuit, cursor: Cursor, state: RealArray) -> None:
    """Do the same by the pure trapezoidal rule, with straight lines between its solutions."""
    events = circuit.events
    path, taken, span = events.path, events.samples, 1 - cursor.begin
    copy(state, path.states[0])
    copy(state, path.states[1])
    move_histories(circuit, FULL_STEP, path.states[1])
    _drive_undamped(circuit, cursor, cursor.begin + 1, path.states[1])
    instant = first_switching(circuit, cursor, span, 2)
    early = instant < span - SAME_INSTANT
    if instant >= SAME_INSTANT:
        at = instant if early else span
        weights.straight(at, path.weights)
        _combined(circuit, state)
        move_histories(circuit, NO_STEP, state)
        _drive_undamped(circuit, cursor, cursor.begin + at, state)
        copy(state, path.sample)
        _move_on(circuit, cursor, at)
        if early:
            samples.gather(circuit, state, taken.last)
            samples.mark(taken, cursor, cursor.begin, taken.last)
    if early:
        _take_events(circuit, cursor, instant, state)


@routine
def _drive_undamped(circuit: Circuit, cursor: Cursor, at: float, state: RealArray) -> None:
    delays = circuit.events.delays
    drive_sources(circuit, cursor, at, state)
    for k in range(len(delays.steps)):
        state[delays.first_output + k] = read(delays, k, cursor.point, at)
    solve_network(circuit, cursor, state)
