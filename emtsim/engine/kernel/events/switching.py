"""When within a sub-interval the switches act."""

import math

from emtsim.engine.kernel.arrays import SAME_INSTANT, Sources
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import (
    AFTER_THE_IMPULSE,
    AT_ONCE,
    AT_ZERO,
    JUMP,
    KernelData,
    LoopState,
    Switches,
)
from emtsim.engine.kernel.events.triggers import met, read
from emtsim.engine.kernel.events.watch import Watch, impulse, value_at
from emtsim.engine.kernel.sources import add_sources
from emtsim.support.arrays import RealArray

_LOOKS, _CLOSER = 3, 1 / 8
"""A gate signal is also looked at so often near each end of a sub-interval, each that much closer.
A short edge there, such as a sawtooth's, may undo a crossing."""
_TANGENT = 0.01
"""In steps. A current's slope is taken over this."""
_SWERVE = 30
"""A form strays from its values on the stages by under so many times their second difference."""
_SLIGHT = 1e-3
"""An impulse over half a step that is this share of a valve's reverse voltage is a current."""


@routine
def _value(data: KernelData, loop: LoopState, k: int, at: float) -> float:
    """Return a switch's form `at` steps along the stages, with the sources' share of it exact.

    So a gate signal's edge is found where it is, however short it is.
    """
    program, events = data.program, data.events
    switches, stages, whole = events.switches, events.stages, program.sources
    value = value_at(Watch(stages.watched, k, stages.weights, events.damping), at)
    row, time = 2 * k + switches.closed[k], (loop.point + loop.begin + at) * program.step
    for term in range(switches.direct_ends[row], switches.direct_ends[row + 1]):
        share, values = switches.direct[term], switches.source_values
        tables = whole.tables[share.first_table : share.end_table]
        waves = switches.waves[share.first_wave : share.end_wave]
        values[share.source] = 0.0
        own = Sources(whole.first, whole.end, tables, whole.times, whole.values, waves)
        add_sources(own, time, program.step, values)
        value += share.weight * values[share.source]
    return value


@routine
def is_met(data: KernelData, loop: LoopState, k: int, at: float) -> bool:
    """Say whether a switch's trigger is met `at` steps into the sub-interval."""
    value = _value(data, loop, k, at)
    return met(data.events.switches, k, value, loop.point + loop.begin, at)


@phase
def _out_of_reach(switches: Switches, k: int, along: RealArray, states: int, now: float) -> bool:
    """Say whether a form's values along the stages are all far from meeting its trigger."""
    condition, unsigned = switches.condition[2 * k + switches.closed[k]], not switches.side[k]
    waiting = condition == AT_ZERO or now < switches.controls[k].recovered
    if states < 4 or switches.arcs[k].end or (waiting and unsigned):
        return False
    start = 2 * along[1, k] - along[2, k]
    low, high, bend = min(start, along[states - 1, k]), max(start, along[states - 1, k]), 0.0
    for half in range(2, states - 1):
        bend = max(bend, abs(along[half - 1, k] - 2 * along[half, k] + along[half + 1, k]))
    if switches.controls[k].natural and bend > _SLIGHT * abs(along[2, k]) / 2:
        return not met(switches, k, 1e300, now, 0.0)
    low, high = low - _SWERVE * bend, high + _SWERVE * bend
    return not (met(switches, k, low, now, 0.0) or met(switches, k, high, now, 0.0))


@phase
def _watch(data: KernelData, k: int, states: int, now: float) -> bool:
    """Read a form along the stages, less the sources' direct share. Say whether it may act."""
    program, events = data.program, data.events
    switches, stages = events.switches, events.stages
    row = 2 * k + switches.closed[k]
    for half in range(states):
        stages.watched[half, k] = read(switches, row, stages.states[half])
    if _out_of_reach(switches, k, stages.watched, states, now):
        return False
    for term in range(switches.direct_ends[row], switches.direct_ends[row + 1]):
        share = switches.direct[term]
        for half in range(states):
            source = stages.states[half, program.sources.first + share.source]
            stages.watched[half, k] -= share.weight * source
    return True


@phase
def _search(
    data: KernelData, loop: LoopState, k: int, start: float, span: float
) -> tuple[float, float]:
    """Return two instants between which a trigger is first met; the second may be infinite."""
    switches, low, middle = data.events.switches, start, min(span, max(start, 0.5))
    row = 2 * k + switches.closed[k]
    gated = switches.direct_ends[row] < switches.direct_ends[row + 1]
    for look in range(2 * _LOOKS + 1):
        at, wanted = span, look == 2 * _LOOKS
        if look < _LOOKS:
            at = start + _CLOSER ** (_LOOKS - look)
            wanted = gated and not switches.fresh[k] and at < min(middle, span - _CLOSER)
        elif not wanted:
            at = span - _CLOSER ** (look - _LOOKS + 1)
            wanted = gated and at > (middle if switches.fresh[k] else low)
        if low < middle <= at and (wanted or look == _LOOKS) and middle < span:
            if is_met(data, loop, k, middle):
                return low, middle
            low = middle
        if wanted and at >= low:
            if is_met(data, loop, k, at):
                return low, at
            low = at
    return low, math.inf


@phase
def _met_at_the_start(
    data: KernelData, loop: LoopState, k: int, first: float, forced: bool
) -> bool:
    """Say whether a trigger is met at the start of the stages, where its form is `first`.

    That may be by an impulse. A valve takes up a current that has been `forced` to stop elsewhere,
    however soon that current will end.
    """
    events = data.events
    switches, stages, now = events.switches, events.stages, loop.point + loop.begin
    row, control = 2 * k + switches.closed[k], switches.controls[k]
    spike = impulse(Watch(stages.watched, k, stages.weights, events.damping))
    alone = abs(spike) > abs(stages.watched[2, k] - stages.watched[3, k])
    later, sooner = read(switches, row, stages.states[1]), first + spike
    if not control.natural:
        return alone and met(switches, k, later, now, 0.0) and met(switches, k, sooner, now, 0.0)
    gated = switches.closed[control.gate] or control.provisional
    if switches.fresh[k] and now < control.recovered and not gated:
        return False  # The impulse is that of its own holding current.
    if forced and not switches.fresh[k]:
        later = max(later, first)
        if alone and not switches.closed[k] and spike > _SLIGHT * abs(first):
            later = sooner = 1e300
    impulsive = met(switches, k, min(later, sooner), now, 0.0)
    if impulsive and switches.closed[k]:
        control.provisional = min(later, sooner) > switches.level[row, 1]
    return impulsive


@phase
def is_forced(switches: Switches, loop: LoopState) -> bool:
    """Say whether something other than a valve has just made a jump, and may have cut a current."""
    forced = loop.event == JUMP
    for k in range(len(switches.closed)):
        forced |= bool(switches.fresh[k] and not switches.controls[k].natural)
    return forced


@phase
def bracket(
    data: KernelData, loop: LoopState, k: int, span: float, stages: int, forced: bool
) -> tuple[float, float]:
    """Return two instants between which a switch's trigger is first met.

    They are equal if it is met as soon as it is armed. The second is infinite if it is not met.
    """
    events = data.events
    switches, now = events.switches, loop.point + loop.begin
    row, armed = 2 * k + switches.closed[k], switches.armed[k] - loop.point - loop.begin
    able = armed < span - SAME_INSTANT and switches.changes[k] < switches.controls[k].most
    if not (able and _watch(data, k, stages, now)):
        return 0.0, math.inf
    low = armed if armed > SAME_INSTANT else 0.0
    first = _value(data, loop, k, low + 4 * SAME_INSTANT)
    switches.arcs[k].last = abs(first)  # It may just have jumped.
    if switches.condition[row] == AT_ZERO and not switches.side[k]:
        switches.side[k] = math.copysign(1.0, first)
        if met(switches, k, first, now, low):
            return low, low
    if switches.condition[row] == AT_ONCE:
        return low, low
    if now < switches.controls[k].recovered and first < switches.level[row, 1]:
        switches.side[k] = -1.0  # It has blocked, so a forward voltage would now come too soon.
    sudden = switches.condition[row] != AT_ZERO and not low and events.damping
    if sudden and _met_at_the_start(data, loop, k, first, forced):
        return low, low
    if switches.fresh[k] and not is_met(data, loop, k, max(span, 0.5)):
        return low, math.inf  # It starts at its level, and a short way along says nothing yet.
    low, high = _search(data, loop, k, low, span)
    return low, high if high <= span else math.inf


@phase
def schedule(data: KernelData, loop: LoopState, k: int, instant: float, crossing: bool) -> float:
    """Note when a switch is due, and return that. A `crossing` was located by bisection."""
    switches, now = data.events.switches, loop.point + loop.begin
    control, arc = switches.controls[k], switches.arcs[k]
    if crossing and now < control.recovered < now + instant and not switches.closed[control.gate]:
        instant = math.inf  # A thyristor has recovered by then.
    waits = control.natural or (switches.fresh[k] and switches.repeats[k])
    if crossing and waits and data.events.damping:
        instant = max(instant, AFTER_THE_IMPULSE)  # First come those that its change has set off.
    switches.due[k] = instant
    arc.steep = switches.closed[k] and max(instant, arc.quench) < math.inf
    if arc.steep:
        rise = _value(data, loop, k, instant + _TANGENT) - _value(data, loop, k, instant)
        arc.steep = abs(rise) > _TANGENT * arc.quench
    return instant
