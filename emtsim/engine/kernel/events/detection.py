"""Events of every kind: detect, locate, handle.

A time event is known in advance: a source's corner, a front's arrival, or a controller's call. It
ends the sub-interval. A state event depends on the solution: a switch's trigger is met, or a port
passes a breakpoint of its curve. Each kind brackets its own, and one bisection locates them all.

After a jump, one instant may hold many events, and each changes what the others see. They are
settled as in the event iteration of Modelica (Modelica Language Specification 3.6, section 8.6).
No time passes, so the stored energies are held. In each trial, only the lowest rank that is due
acts:

0. Valves, the curves of nonlinear ports, and timed operations. They complete the network, so that
   an inductor's current has found its diode before anything reads that current.
1. Comparisons, and switches that follow them.
2. Whatever remembers: latches, switches with hysteresis, the gates of thyristors and breakers,
   arcs, and the resets of integrals. These see only a state in which nothing else is due.

Any change begins a new trial, from rank 0. A trial state is never recorded.

The state events are numbered: first the switches, and then the ports.
"""

import math

from emtsim.engine.kernel.arrays import SAME_INSTANT
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events import breakpoints, fronts, switching
from emtsim.engine.kernel.events.arrays import (
    AT_ONCE,
    CONTINUE,
    CORNER,
    FOLLOWS,
    JUMP,
    OUTDATED,
    REMEMBERS,
    SWITCHING,
    KernelData,
    LoopState,
    Switches,
)
from emtsim.engine.kernel.events.changes import take_switchings
from emtsim.engine.kernel.events.sampling import take_samples
from emtsim.engine.kernel.events.triggers import any_due
from emtsim.support.arrays import RealArray

_RESOLUTION = SAME_INSTANT / 100
"""In steps. An event is located this closely, so that those of one instant are found together."""


@phase
def take_time_events(
    data: KernelData, loop: LoopState, corners: RealArray, state: RealArray
) -> bool:
    """Handle those that are due now. Return false if a controller has failed."""
    while corners[loop.corner] - loop.row <= loop.begin + SAME_INSTANT:
        loop.corner, loop.event = loop.corner + 1, max(loop.event, CORNER)
    fronts.take_arrivals(data, loop)
    return take_samples(data, loop, data.events.stages.sample if loop.rule == CONTINUE else state)


@phase
def next_time_event(loop: LoopState, corners: RealArray) -> float:
    """Return when in this step the next one comes, or else the step's end."""
    return float(min(corners[loop.corner] - loop.row, loop.next_front, 1.0))


@phase
def any_state_event(data: KernelData, loop: LoopState, state: RealArray) -> bool:
    """Say whether one may lie in the plain step that has led to `state`."""
    events = data.events
    passed = events.damping > 0 and (loop.failed >= 0 or breakpoints.any_passed(events.ports))
    return passed or any_due(events.switches, loop.point, state)


@phase
def _locate(data: KernelData, loop: LoopState, event: int, low: float, high: float) -> float:
    """Bisect between an instant at which an event has not happened and one at which it has."""
    port = event - len(data.events.switches.closed)
    while _RESOLUTION < high - low < math.inf:
        middle = (low + high) / 2
        if (
            switching.is_met(data, loop, event, middle)
            if port < 0
            else breakpoints.has_passed(data, port, middle)
        ):
            high = middle
        else:
            low = middle
    return high


@phase
def _rank(switches: Switches, event: int) -> int:
    if event >= len(switches.closed):
        return FOLLOWS
    timed = switches.condition[2 * event + switches.closed[event]] == AT_ONCE
    return FOLLOWS if timed else int(switches.controls[event].rank)


@routine
def first_state_event(data: KernelData, loop: LoopState, span: float, stages: int) -> float:
    """Locate every state event within `span`, from so many `stages`. Return the first instant."""
    switches, first, lowest = len(data.events.switches.closed), math.inf, REMEMBERS
    forced = switching.is_forced(data.events.switches, loop)
    for event in range(switches + len(data.events.ports.places) * data.events.damping):
        if event < switches:
            low, high = switching.bracket(data, loop, event, span, stages, forced)
        else:
            low, high = breakpoints.bracket(data, event - switches, span)
        instant = _locate(data, loop, event, low, high)
        if event < switches:
            instant = switching.schedule(data, loop, event, instant, low < high)
        else:
            breakpoints.schedule(data, event - switches, instant)
        first = min(first, instant)
        if instant < SAME_INSTANT:
            lowest = min(lowest, _rank(data.events.switches, event))
    for k in range(switches if first < SAME_INSTANT and loop.event >= JUMP else 0):
        if _rank(data.events.switches, k) > lowest:
            data.events.switches.due[k] = math.inf
    return first


@routine
def take_state_events(data: KernelData, loop: LoopState, instant: float, state: RealArray) -> None:
    """Handle those that were located at `instant`. The loop now stands there."""
    if take_switchings(data.events.switches, loop, instant, state):
        loop.equations, loop.event = OUTDATED, SWITCHING
    if breakpoints.take_breakpoints(data, loop, instant):
        loop.event = max(loop.event, JUMP)
