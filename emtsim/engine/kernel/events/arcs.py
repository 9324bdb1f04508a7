"""What a gap withstands, as its stress wears it down or its contacts part; and its strikes."""

import math

from emtsim.engine.kernel.arrays import SAME_INSTANT
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import ArcState
from emtsim.support.arrays import RealArray


@routine
def stress_after(arc: ArcState, voltage: float, span: float) -> float:
    """Return ∫(|v| − onset)^exponent dt since |v| last rose above the onset.

    In the `span` since it was last booked, |v| has gone straight to `voltage`.
    """
    early, late = arc.last - arc.onset, voltage - arc.onset
    if late <= 0:
        return 0.0
    if abs(late - early) < 1e-6 * late:
        return float(arc.stress + span * math.pow(late, arc.exponent))
    power = arc.exponent + 1
    rise = math.pow(late, power) - math.pow(max(early, 0.0), power)
    return float(arc.stress + span * rise / (power * (late - early)))


@routine
def strength(arc: ArcState, table: RealArray, voltage: float, start: float, span: float) -> float:
    """Return the voltage that an open switch withstands, `span` steps after `start`."""
    if start + span >= arc.forced:
        return -1.0
    age = start + span - arc.parted if arc.commanded else stress_after(arc, voltage, span)
    k = int(arc.first_point)
    while k < arc.end - 1 and table[k + 1, 0] <= age:
        k += 1
    if k == arc.end - 1 or age <= table[k, 0]:
        return float(table[k, 1])
    share = (age - table[k, 0]) / (table[k + 1, 0] - table[k, 0])
    return float(table[k, 1] + share * (table[k + 1, 1] - table[k, 1]))


@phase
def book_change(arc: ArcState, closing: bool, now: float) -> bool:
    """Count a strike or its end. Say whether the change is one that the switch's times ask for."""
    asked = not arc.commanded or (now > arc.forced - 4 * SAME_INSTANT if closing else not arc.burns)
    arc.cleared = arc.cleared if closing else now
    arc.burns, arc.stress, arc.last = closing and not (arc.commanded and asked), 0.0, 0.0
    if arc.burns:
        arc.first_strike = arc.first_strike if arc.strikes else now
        arc.strikes, arc.last_strike = arc.strikes + 1, now
    return bool(asked)
