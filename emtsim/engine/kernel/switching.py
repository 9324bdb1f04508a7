"""When the switches act, and what follows for their arming.

Times are in steps after the last grid point.
"""

import math
from typing import NamedTuple

from emtsim.engine.kernel.arrays import ABOVE, AT_ONCE, AT_ZERO, Sources, Switches
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.sources import evaluate_sources
from emtsim.support.arrays import RealArray

SAME_INSTANT = 1e-6
_MOST_CHANGES = 6
"""In one step. A switch that turns itself on and off would never let the step end."""


class Stretch(NamedTuple):
    """Two solutions, with no switching between them, and the straight line through them."""

    early: RealArray
    early_at: float
    late: RealArray
    late_at: float
    begin: float
    """Where the line starts to hold, which may be before `early_at`."""


class Watch(NamedTuple):
    """One trigger's form, at the two solutions of a stretch."""

    row: int
    early: float
    late: float


@phase
def _read(switches: Switches, row: int, state: RealArray) -> float:
    total = 0.0
    for k in range(switches.form_ends[row], switches.form_ends[row + 1]):
        total += switches.form_weight[k] * state[switches.form_source[k]]
    return total


@routine
def _value(
    switches: Switches, sources: Sources, stretch: Stretch, watch: Watch, point: int, at: float
) -> float:
    """Interpolate a form, but take the sources' own share of it at its exact value.

    So a gate signal's edge is found where it is, however short it is.
    """
    share = (at - stretch.early_at) / (stretch.late_at - stretch.early_at)
    value = watch.early + share * (watch.late - watch.early)
    if switches.follows_sources[watch.row]:
        evaluate_sources(sources, (point + at) * switches.step, switches.source_values)
        early, late = stretch.early[sources.first :], stretch.late[sources.first :]
        for k in range(len(switches.source_values)):
            straight = early[k] + share * (late[k] - early[k])
            value += switches.direct[watch.row, k] * (switches.source_values[k] - straight)
    return value


@phase
def _met(condition: int, level: float, value: float, first: float) -> bool:
    if condition == AT_ZERO:
        return value * math.copysign(1.0, first) <= level
    return value > level if condition == ABOVE else abs(value) > level


@phase
def _instant(switches: Switches, sources: Sources, stretch: Stretch, k: int, point: int) -> float:
    """Return when an armed switch's trigger is first met in the stretch, or infinity."""
    low = max(stretch.begin, switches.armed[k] - point)
    row = 2 * k + switches.closed[k]
    condition, level = switches.condition[row], switches.level[row]
    if condition == AT_ONCE:
        return float(low)
    watch = Watch(row, _read(switches, row, stretch.early), _read(switches, row, stretch.late))
    first = _value(switches, sources, stretch, watch, point, low) if condition == AT_ZERO else 0.0
    if condition == AT_ZERO and abs(first) <= level:
        return float(low)
    if stretch.early_at > low and _met(condition, level, watch.early, first):
        high = stretch.early_at
    elif _met(condition, level, watch.late, first):
        high = stretch.late_at
    else:
        return math.inf
    while high - low > SAME_INSTANT / 100:
        middle = (low + high) / 2
        if _met(condition, level, _value(switches, sources, stretch, watch, point, middle), first):
            high = middle
        else:
            low = middle
    return high


@phase
def any_armed(switches: Switches, point: int) -> bool:
    armed = False
    for k in range(len(switches.armed)):
        armed |= switches.armed[k] - point < 1
    return armed


@routine
def operate(switches: Switches, sources: Sources, stretch: Stretch, point: int) -> float:
    """Change the switches that act first before the next grid point; return when, or infinity."""
    earliest = math.inf
    for k in range(len(switches.closed)):
        switches.due[k] = math.inf
        if switches.armed[k] - point < 1 and switches.changes[k] < _MOST_CHANGES:
            switches.due[k] = _instant(switches, sources, stretch, k, point)
            earliest = min(earliest, switches.due[k])
    if earliest > 1 - SAME_INSTANT:
        return math.inf
    for k in range(len(switches.closed)):
        if switches.due[k] <= earliest + SAME_INSTANT:
            _change(switches, k, point + earliest)
    return earliest


@phase
def _change(switches: Switches, k: int, now: float) -> None:
    switches.closed[k] = 1 - switches.closed[k]
    switches.changes[k] += 1
    switches.chatters[k] |= switches.changes[k] == _MOST_CHANGES
    if switches.next_time[k] < switches.time_ends[k]:
        switches.acted[switches.next_time[k]] = now
        switches.next_time[k] += 1
    armed = now if switches.repeats[k] else math.inf
    if switches.next_time[k] < switches.time_ends[k]:
        armed = switches.times[switches.next_time[k]]
    if switches.closed[k] and switches.condition[2 * k + 1] == AT_ZERO:
        # The zero that the current starts from is not the one that ends it.
        armed = max(armed, now + max(switches.hold[k], 1.0))
    switches.armed[k] = armed
