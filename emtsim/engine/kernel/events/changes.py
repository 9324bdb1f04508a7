"""Changing the switches that are due, and what follows for their arming."""

import math

from emtsim.engine.kernel.arrays import SAME_INSTANT
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.events.arcs import book_change
from emtsim.engine.kernel.events.arrays import (
    AT_ZERO,
    BEYOND,
    INCONSISTENT,
    TOO_FAST,
    LoopState,
    Switches,
)
from emtsim.engine.kernel.events.triggers import met, read
from emtsim.engine.kernel.events.watch import MOST_CHANGES
from emtsim.support.arrays import RealArray

_NO_TIME = 1e-2
"""In steps. Changes that follow one another within this undo each other at one instant."""
_TRIALS = 2
"""After so many changes, valves that are due at once go one at a time, which cannot cycle."""


@phase
def take_switchings(switches: Switches, loop: LoopState, instant: float, state: RealArray) -> bool:
    """Change the switches that are due at an instant of the stages, and say if there were any.

    A valve whose gate changes is judged at once, by the `state` at that instant.
    """
    taken, valves, now, gate = False, 0, loop.point + loop.begin, -1
    for k in range(len(switches.closed)):
        control, due = switches.controls[k], switches.due[k] <= instant + SAME_INSTANT
        if control.gate == gate and not control.natural:
            due, switches.side[k] = False, 0.0
        elif control.gate == gate:
            control.provisional = 0
            value = read(switches, 2 * k + switches.closed[k], state)
            unlatched = (
                switches.closed[k] and not switches.closed[gate] and -value < control.latching
            )
            due = met(switches, k, value, now, 0.0) or unlatched
        elif due and control.natural and instant < SAME_INSTANT:
            due = not valves or switches.changes[k] < _TRIALS
            valves += 1
        if due and switches.arcs[k].steep:
            switches.side[k], switches.armed[k] = 0.0, now + 1
        elif due:
            _change(switches, k, now)
            taken, gate = True, k if control.gate == k else gate
            loop.entry ^= (k + 1) * (k + 7) * 2654435761
    return taken


@phase
def _note_chatter(switches: Switches, k: int, now: float) -> None:
    """If no time has passed between its changes, all that changed about as often form its loop."""
    if now - switches.controls[k].first_change > _NO_TIME:
        switches.chatters[k] = max(switches.chatters[k], TOO_FAST)
        return
    for other in range(len(switches.closed)):
        if switches.changes[other] >= MOST_CHANGES - 2:
            switches.chatters[other] = INCONSISTENT


@phase
def _change(switches: Switches, k: int, now: float) -> None:
    switches.closed[k] = 1 - switches.closed[k]
    switches.changes[k] += 1
    if switches.changes[k] == 1:
        switches.controls[k].first_change = now
    if switches.changes[k] == switches.controls[k].most:
        _note_chatter(switches, k, now)
    switches.side[k], switches.fresh[k] = 0.0, True
    arc, closed, asked = switches.arcs[k], switches.closed[k] > 0, True
    control = switches.controls[k]  # One that has hardly conducted has no charge to recover.
    control.recovered = -math.inf if closed or switches.changes[k] > 3 else now + control.recovery
    if switches.condition[2 * k] == BEYOND:
        asked = book_change(arc, closed, now)
    if asked and switches.next_time[k] < switches.time_ends[k]:
        switches.acted[switches.next_time[k]] = now
        arc.parted = switches.times[switches.next_time[k]]
        switches.next_time[k] += 1
    armed = now if switches.repeats[k] else math.inf
    if switches.next_time[k] < switches.time_ends[k]:
        armed = switches.times[switches.next_time[k]]
    if arc.commanded and (arc.burns or not closed):  # Its contacts are apart.
        arc.forced, armed = armed, now
    if closed and switches.condition[2 * k + 1] == AT_ZERO:
        # The zero that the current starts from is not the one that ends it.
        armed = max(armed, now + max(switches.hold[k], 1.0))
    switches.armed[k] = armed
