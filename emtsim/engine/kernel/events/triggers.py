"""What makes a switch act."""

from emtsim.engine.kernel.arrays import SAME_INSTANT
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.events.arcs import strength, stress_after
from emtsim.engine.kernel.events.arrays import (
    ABOVE,
    AT_ONCE,
    AT_ZERO,
    BEYOND,
    NO_CURRENT,
    Switches,
)
from emtsim.support.arrays import RealArray

_ROUND_OFF = 2e-14


@phase
def read(switches: Switches, row: int, state: RealArray) -> float:
    """Return a trigger's form. A valve's is lowered by the round-off of its nodes' voltages."""
    total = 0.0
    for k in range(switches.form_ends[row], switches.form_ends[row + 1]):
        total += switches.form_weight[k] * state[switches.form_source[k]]
    control = switches.controls[row // 2]
    if control.natural:
        noise = _ROUND_OFF * (control.conductance if row % 2 else 1.0)
        for k in range(switches.form_ends[row - row % 2], switches.form_ends[row - row % 2 + 1]):
            total -= noise * abs(switches.form_weight[k] * state[switches.form_source[k]])
    return total


@phase
def met(switches: Switches, k: int, value: float, start: float, at: float) -> bool:
    """Say whether a trigger is met by the value that its form has `at` steps after `start`."""
    row, arc = 2 * k + switches.closed[k], switches.arcs[k]
    control = switches.controls[k]
    recovering = start < control.recovered and switches.side[k] < 0
    gated = switches.closed[control.gate] or control.provisional or recovering
    if control.on_arrival:
        gated = switches.side[k] > 0
    condition, level = switches.condition[row], switches.level[row, 1 if gated else 0]
    if condition == AT_ZERO:
        young = arc.burns and start + at < arc.last_strike + arc.brief
        return bool(value * switches.side[k] <= (NO_CURRENT if young else level))
    if condition == BEYOND and arc.end:
        level = strength(arc, switches.strengths, abs(value), start, at)
    return bool(condition == AT_ONCE or (value if condition == ABOVE else abs(value)) > level)


@phase
def any_due(switches: Switches, point: int, state: RealArray) -> bool:
    """Say whether a switch may have had to act in the step that led from `point` to `state`."""
    due = False
    for k in range(len(switches.armed)):
        if switches.armed[k] - point < 1 - SAME_INSTANT:
            due |= met(switches, k, read(switches, 2 * k + switches.closed[k], state), point, 1.0)
            due |= point < switches.controls[k].recovered and not switches.side[k]
    return due


@phase
def book_stress(switches: Switches, start: float, span: float, state: RealArray) -> None:
    """Book the `span` after `start`, which has led to `state`.

    That adds to the arcs' stress, and shows which controls are away from their thresholds.
    """
    for k in switches.arriving:
        back = 2 * k + 1 - switches.closed[k]
        if read(switches, back, state) > switches.level[back, 0]:
            switches.side[k] = 1.0
    for k in switches.stressed:
        arc, voltage = switches.arcs[k], abs(read(switches, 2 * k, state))
        armed = 0.0 if switches.closed[k] else min(start + span - switches.armed[k], span)
        arc.stress = stress_after(arc, voltage, armed) if armed > 0 else 0.0
        arc.last = voltage
