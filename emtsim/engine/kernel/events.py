"""The step loop for circuits with switches, nonlinear ports or delays.

A step is taken and then examined. If a switch should have acted in it, the state is interpolated
back to that instant, the switch changes, and half steps go on from there. They miss the grid, so
the state is brought to half a step before the next grid point, and one more half step lands on
it. Every recorded row is thus a solution of the circuit's equations.
"""

import math
from collections.abc import Sequence

from emtsim.engine.kernel import delays
from emtsim.engine.kernel.arrays import (
    DIVERGED,
    DONE,
    FULL_STEP,
    HALF_STEP,
    NEEDS_SOLVER,
    NO_CONVERGENCE,
    Cursor,
    Events,
    Factorisations,
    Program,
    Solver,
    Triplets,
)
from emtsim.engine.kernel.compiled import kernel, phase, reference, routine, section
from emtsim.engine.kernel.linear import accumulate, blend, bounded, clear, copy, solve, sweep
from emtsim.engine.kernel.loop import advance_known
from emtsim.engine.kernel.newton import settle
from emtsim.engine.kernel.switching import SAME_INSTANT, Stretch, any_armed, operate
from emtsim.support.arrays import AnyArray, BoolArray, RealArray

Circuit = tuple[Program, Events, Factorisations]

_ABRUPT = 3.0
"""A port whose slope changes by this factor in one step has passed a corner."""


@phase
def _find(cache: Factorisations, closed: AnyArray) -> int:
    """Return the entry that is factorised for this state of the switches, or −1."""
    for entry in range(len(cache.closed)):
        k = 0
        while k < len(closed) and cache.closed[entry, k] == closed[k]:
            k += 1
        if k == len(closed):
            return entry
    return -1


@phase
def _part(pool: Triplets, first: int, end: int) -> Triplets:
    return Triplets(pool.target[first:end], pool.source[first:end], pool.weight[first:end])


@routine
def _step(
    circuit: Sequence[Circuit], cursor: Cursor, rule: int, at: float, state: RealArray
) -> None:
    """Move the state on by a full or a half step, which ends `at` steps after the grid point."""
    program, events, cache = circuit[0]
    entry, ports, right = cursor.entry, events.ports, program.right
    ends = cache.bounds[entry]
    forward = _part(cache.pool, ends.forward, ends.backward)
    backward = _part(cache.pool, ends.backward, ends.floating)
    solver = Solver(forward, cache.pivot_row[entry], cache.pivot_inverse[entry], backward)
    advance_known(program, rule, (cursor.point + at) * program.step, state)
    delays.release(events.delays, cursor.point, at, state)
    sweep(
        _part(cache.pool, ends.floating, ends.end), state, right
    )  # Floating parts keep their mean.
    excess, newton = state[ports.first_excess :], ports.newton
    if len(newton.input):
        copy(right, ports.spare_right)
    for attempt in range(2):
        accumulate(program.drive, state, right)
        solve(solver, right, state)
        if attempt or not len(newton.input):
            return
        clear(newton.unloaded)
        accumulate(ports.gather, state, newton.unloaded)
        transfer, changed = cache.transfer[entry], False
        for i in range(len(transfer)):
            for k in range(len(transfer)):
                newton.unloaded[i] -= transfer[i, k] * excess[k]
        cursor.failed = max(cursor.failed, settle(ports.curves, transfer, newton))
        for k in range(len(transfer)):
            changed |= abs(newton.excess[k] - excess[k]) > ports.curves.tolerance[k]
        if not changed:
            return
        copy(newton.excess, excess)
        copy(ports.spare_right, right)


@phase
def _passed_corner(events: Events) -> bool:
    ports = events.ports
    for k in range(len(ports.last_slope)):
        faint = ports.curves.faint[k]
        ratio = (abs(ports.newton.slope[k]) + faint) / (abs(ports.last_slope[k]) + faint)
        if ratio > _ABRUPT or ratio < 1 / _ABRUPT:
            return True
    return False


@section
def _try_step(
    circuit: Sequence[Circuit], program: Program, events: Events, cursor: Cursor, state: RealArray
) -> float:
    """Go a whole step on from the cursor. Return when a switch acts in it, or infinity."""
    begin, before, first = cursor.begin, events.before, events.first_half
    copy(state, before)
    if not cursor.damped:
        _step(circuit, cursor, FULL_STEP, begin + 1, state)
        if events.damping and _passed_corner(events):
            cursor.damped = True
            copy(before, state)
    if cursor.damped:
        _step(circuit, cursor, HALF_STEP, begin + 0.5, state)
        copy(state, first)
        _step(circuit, cursor, HALF_STEP, begin + 1, state)
        stretch = Stretch(first, begin + 0.5, state, begin + 1, begin)
    else:
        stretch = Stretch(before, begin, state, begin + 1, begin)
    if not any_armed(events.switches, cursor.point):
        return math.inf
    return operate(events.switches, program.sources, stretch, cursor.point)


@phase
def _go_back(events: Events, cursor: Cursor, instant: float, state: RealArray) -> None:
    """Interpolate the state to an instant within the step that was just tried."""
    share = instant - cursor.begin if instant > cursor.begin + SAME_INSTANT else 0.0
    if not cursor.damped:
        blend(events.before, state, share, state)
    elif share < 0.5:
        blend(events.before, events.first_half, 2 * share, state)
    else:
        blend(events.first_half, state, 2 * share - 1, state)
    cursor.begin += share


@phase
def _find_impulses(program: Program, events: Events, state: RealArray, row: RealArray) -> None:
    """Put in `row` the mean over a step of what stands out in the first half step alone.

    The spike of a chopped current would otherwise pass between two rows unseen.
    """
    before, second = events.probe_rows[0], events.probe_rows[1]
    clear(before)
    clear(second)
    accumulate(program.probes, events.before, before)
    accumulate(program.probes, events.first_half, row)
    accumulate(program.probes, state, second)
    for k in range(len(row)):
        alone = abs(row[k]) > 4 * max(abs(before[k]), abs(second[k]))
        row[k] = (row[k] - second[k]) / 2 if alone else 0.0


@section
def _regain_grid(
    circuit: Sequence[Circuit], events: Events, cursor: Cursor, state: RealArray
) -> None:
    """Land on the grid point from the half steps that followed a switching.

    The parabola through three half steps gives the state half a step before the grid point. Its
    second difference also measures backward Euler's error, which is taken off, so that what error
    is left does not depend on where in the step the switch acted.
    """
    first, second = events.first_half, events.before
    copy(state, second)
    _step(circuit, cursor, HALF_STEP, cursor.begin + 1.5, state)
    n = 1 - 2 * cursor.begin  # The place to reach, in half steps after the switching.
    curvature = (n - 1) * (n - 2) / 2 - (n + 1) / 2
    for k in range(len(state)):
        rise = second[k] - first[k]
        state[k] = first[k] + (n - 1) * rise + curvature * (state[k] - second[k] - rise)
    _step(circuit, cursor, HALF_STEP, 1.0, state)


@kernel
def advance(
    program: Program,
    events: Events,
    cache: Factorisations,
    cursors: AnyArray,
    state: RealArray,
    damped: BoolArray,
    out: RealArray,
) -> int:
    """Fill `out` from the cursor's row on, and return why it stopped.

    After NEEDS_SOLVER, add the switches' present state to the cache and call again.
    """
    cursor, switches = cursors[0], events.switches
    circuit = reference((program, events, cache))
    while cursor.row < len(out):
        if cursor.entry < 0:
            cursor.entry = _find(cache, switches.closed)
            if cursor.entry < 0:
                return NEEDS_SOLVER
        cursor.damped |= damped[cursor.row]
        instant = _try_step(circuit, program, events, cursor, state)
        if instant < math.inf and cursor.failed < 0:
            _go_back(events, cursor, instant, state)
            cursor.entry, cursor.switched, cursor.damped = -1, True, events.damping > 0
            continue
        row = out[cursor.row]
        clear(row)
        if cursor.switched and events.damping:
            _find_impulses(program, events, state, row)
            _regain_grid(circuit, events, cursor, state)
        elif cursor.switched:
            blend(events.before, state, 1 - cursor.begin, state)
        accumulate(program.probes, state, row)
        if not bounded(state[: program.sources.first], program.limit):
            return DIVERGED
        if cursor.failed >= 0:
            return NO_CONVERGENCE
        cursor.row, cursor.point = cursor.row + 1, cursor.point + 1
        delays.store(events.delays, cursor.point, state)
        front = cache.stiff[cursor.entry] and delays.front_has_arrived(events.delays, cursor.point)
        cursor.damped = events.damping > 0 and (cursor.switched or front or _passed_corner(events))
        copy(events.ports.newton.slope, events.ports.last_slope)
        if cursor.switched:
            cursor.begin, cursor.switched = 0.0, False
            for k in range(len(switches.changes)):
                switches.changes[k] = 0
    return DONE
