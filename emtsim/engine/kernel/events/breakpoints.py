"""Where a nonlinear port passes from one part of its curve to another.

A curve of straight lines does so at its points, and a staircase at each whole number.
A smooth one does where its slope changes abruptly within a step, as a diode's does: at the
crossing of the tangents before and after.
"""

import math

from emtsim.engine.kernel.arrays import (
    HELD,
    JOINT_EXPRESSION,
    LEVEL,
    POWER_LAW,
    SAME_INSTANT,
    STAIR_MARGIN,
    STAIRS,
    STRAIGHT_LINES,
    Curves,
)
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.curves import evaluate, segment, stair_of
from emtsim.engine.kernel.events.arrays import KernelData, LoopState, Ports
from emtsim.engine.kernel.events.watch import MOST_CHANGES, Watch, impulse, value_at

_ABRUPT = 4.5
"""A smaller change of slope is smooth. A diode's current that rises as t² makes one of 4."""
_TOLERANCE = 1e-9
"""An input must pass a point by this share of the segment, so that round-off is no event."""
_STEPS_AN_EVENT, _BURST = 30, 1000
"""In steps. A crowd's breakpoints are located once in so many, averaged over so many."""


@phase
def _is_rate_limited(curves: Curves, port: int) -> bool:
    """Say whether a port is a core or an arrester, whose breakpoints are not commutations."""
    return bool(curves.kind[port] == STRAIGHT_LINES or curves.kind[port] == POWER_LAW)


@phase
def within_rate_limit(ports: Ports, loop: LoopState) -> bool:
    """Say whether any breakpoint is to be located in this sub-interval.

    Each costs a restart of the whole network, so a crowd's would take time as its size squared.
    Beyond their ration, ports follow the part of their curves that they are on at half a step.
    """
    spent, watched = ports.crowded and loop.rate_limit > loop.point, False
    for k in range(len(ports.places)):
        place = ports.places[k]
        if (spent and _is_rate_limited(ports.curves, k)) or ports.curves.kind[
            k
        ] == JOINT_EXPRESSION:
            place.changes = MOST_CHANGES
        place.due, watched = math.inf, watched or place.changes < MOST_CHANGES
    return watched


@routine
def _on_curve(data: KernelData, port: int, u: float) -> tuple[float, float]:
    return evaluate(data.events.ports.curves, port, u)


@phase
def _abrupt(curves: Curves, port: int, one: float, other: float) -> bool:
    ratio = (abs(one) + curves.slope_floor[port]) / (abs(other) + curves.slope_floor[port])
    return bool(ratio > _ABRUPT or ratio < 1 / _ABRUPT)


@routine
def stand_at(data: KernelData, port: int, u: float) -> None:
    """Put a port on the part of its curve that holds u."""
    ports = data.events.ports
    curves, place = ports.curves, ports.places[port]
    place.point = place.low = place.high = place.beyond = u
    place.lower, place.upper = -math.inf, math.inf
    if curves.kind[port] == JOINT_EXPRESSION:
        place.low, place.high, place.slope = -math.inf, math.inf, ports.newton.slope[port]
        return
    if curves.kind[port] == STAIRS:
        level = stair_of(u)
        curves.parameters[port, HELD], curves.parameters[port, LEVEL] = data.events.damping, level
        place.lower = level - 2 * STAIR_MARGIN * (abs(level) + 1)
        place.upper = level + 1 - STAIR_MARGIN * (abs(level + 1) + 1)
        place.low, place.high = -math.inf, math.inf
        return
    place.slope = _on_curve(data, port, u)[1]
    if curves.kind[port] != STRAIGHT_LINES:
        return
    inputs = curves.inputs[curves.ends[port] : curves.ends[port + 1]]
    own = segment(inputs, u)
    for way in range(-1, 2, 2):
        k = own + way
        while 0 <= k < len(inputs) - 1:
            slope = _on_curve(data, port, (inputs[k] + inputs[k + 1]) / 2)[1]
            if abs(slope - place.slope) > _TOLERANCE * abs(slope):
                margin = _TOLERANCE * (inputs[k + 1] - inputs[k])
                if way > 0:
                    place.upper = inputs[k] + margin
                else:
                    place.lower = inputs[k + 1] - margin
                break
            k += way


@phase
def any_passed(ports: Ports) -> bool:
    """Say whether the last solution has left a port's part of its curve."""
    passed = False
    for k in range(len(ports.places)):
        place, u = ports.places[k], ports.newton.input[k]
        if ports.curves.kind[k] <= STAIRS:
            passed |= not place.lower <= u <= place.upper
        else:
            passed |= _abrupt(ports.curves, k, ports.newton.slope[k], place.slope)
    return passed


@phase
def follow(ports: Ports) -> None:
    """Let the smooth ports move on to the last solution."""
    for k in range(len(ports.places)):
        place = ports.places[k]
        if ports.curves.kind[k] > STAIRS and not place.fresh:
            place.point, place.slope = ports.newton.input[k], ports.newton.slope[k]


@phase
def confine(ports: Ports, confined: bool) -> None:
    """Keep each port to its part of its curve, or free it. The next iteration starts there."""
    for k in range(len(ports.places)):
        place = ports.places[k]
        ports.curves.low[k] = place.low if confined else -math.inf
        ports.curves.high[k] = place.high if confined else math.inf
        ports.newton.input[k] = min(max(ports.newton.input[k], place.low), place.high)
        ports.newton.trend[k] = 0.0


@routine
def aim(data: KernelData, widen: bool) -> None:
    """Take the last solution, which had the whole curves, as where each port is going.

    With `widen`, that is half a step on, and decides how much of each curve the stages may use.
    """
    ports = data.events.ports
    for k in range(len(ports.places)):
        place, u, slope = ports.places[k], ports.newton.input[k], ports.newton.slope[k]
        smooth = ports.curves.kind[k] > STAIRS
        if ports.curves.kind[k] == STAIRS:
            if widen and place.changes >= MOST_CHANGES:
                stand_at(data, k, u)
            continue
        if widen and not smooth and (place.changes < MOST_CHANGES or not _outside(ports, k, u)):
            place.beyond = place.point
        elif widen and (place.changes >= MOST_CHANGES or place.fresh):
            stand_at(data, k, u)
            continue
        elif widen:
            stand_at(data, k, place.point)
        if ports.curves.kind[k] == JOINT_EXPRESSION:
            continue
        if not smooth:
            place.beyond = u if place.lower <= place.beyond <= place.upper else place.beyond
            continue
        near = min(max(u, place.low), place.high)
        value, near_slope = _on_curve(data, k, near)
        if _abrupt(ports.curves, k, slope, near_slope):
            if place.beyond == place.point:
                rise = ports.newton.value[k] - value - slope * (u - near)
                corner = min(max(near + rise / (near_slope - slope), min(u, near)), max(u, near))
                place.beyond = u
                if u > near:
                    place.upper = corner
                else:
                    place.lower = corner
        elif widen:
            far = 2 * u - near
            far = u if _abrupt(ports.curves, k, _on_curve(data, k, far)[1], slope) else far
            place.low, place.high = min(near, far), max(near, far)


@phase
def _outside(ports: Ports, k: int, u: float) -> bool:
    return not ports.places[k].lower <= u <= ports.places[k].upper


@phase
def _input_at(data: KernelData, k: int, at: float) -> float:
    events = data.events
    return value_at(Watch(events.ports.inputs, k, events.stages.weights, events.damping), at)


@phase
def has_passed(data: KernelData, k: int, at: float) -> bool:
    """Say whether a port is off its part of its curve, `at` steps into the sub-interval."""
    return _outside(data.events.ports, k, _input_at(data, k, at))


@phase
def bracket(data: KernelData, k: int, span: float) -> tuple[float, float]:
    """Return two instants between which a port first leaves its part of its curve.

    Both are 0 if it has jumped off. The second is infinite if it stays.
    """
    events = data.events
    ports, place, middle = events.ports, events.ports.places[k], min(span, 0.5)
    if place.changes >= MOST_CHANGES or -place.lower == place.upper == math.inf:
        return 0.0, math.inf
    if _outside(ports, k, ports.inputs[1, k]):
        spike = impulse(Watch(ports.inputs, k, events.stages.weights, events.damping))
        if _outside(ports, k, _input_at(data, k, 0.0) + spike):
            return 0.0, 0.0
    if place.fresh and not has_passed(data, k, max(span, 0.5)):
        return 0.0, math.inf  # It starts at its breakpoint, and a short way along says nothing yet.
    if has_passed(data, k, middle):
        return 0.0, middle
    return middle, span if has_passed(data, k, span) else math.inf


@phase
def schedule(data: KernelData, k: int, instant: float) -> None:
    """Note when a port is due, and where on its curve it then goes."""
    ports = data.events.ports
    ports.places[k].due = instant
    if instant < math.inf:
        _choose_beyond(data, k, _input_at(data, k, instant) if instant else ports.inputs[1, k])


@phase
def _choose_beyond(data: KernelData, k: int, u: float) -> None:
    """On straight lines a port goes to the next one; after a jump, to where the network puts it."""
    ports = data.events.ports
    place = ports.places[k]
    jumps = place.due < SAME_INSTANT and _outside(ports, k, place.beyond) and not place.fresh
    if ports.curves.kind[k] == STRAIGHT_LINES and not jumps:
        place.beyond = place.upper if u > place.upper else place.lower
    elif ports.curves.kind[k] == STAIRS:
        at_once = _input_at(data, k, place.due)
        margin = 2 * STAIR_MARGIN * (abs(u) + 1)
        place.beyond = at_once if _outside(ports, k, at_once) else u
        place.beyond += margin if place.beyond > place.upper else -margin


@phase
def take_breakpoints(data: KernelData, loop: LoopState, instant: float) -> bool:
    """Move on the ports that are due at an instant of the stages, and say if there were any."""
    ports, taken, paid = data.events.ports, False, False
    for k in range(len(ports.places)):
        place = ports.places[k]
        if place.due <= instant + SAME_INSTANT:
            stand_at(data, k, place.beyond)
            place.changes, place.fresh, taken = place.changes + 1, 1, True
            paid |= _is_rate_limited(ports.curves, k)
    if paid:
        loop.rate_limit = max(loop.rate_limit, loop.point - _BURST) + _STEPS_AN_EVENT
    return taken
