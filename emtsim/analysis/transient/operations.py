"""What the switches did in a run, told to the user."""

import math

from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.components.switching import Breaker
from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Strikes
from emtsim.support.errors import listing
from emtsim.support.messages import counting_notes, note, warn
from emtsim.support.numbers import with_unit

_AT_ONCE = 0.01


def report_operations(setup: TransientSetup, stepper: Stepper) -> None:
    """Say when each breaker opened and reignited, and each gap flashed over."""
    operations, strikes = stepper.operations(), stepper.strikes()
    with counting_notes():
        for part in setup.assembly.components:
            name = part.name.replace(",", " pole ")
            if isinstance(part, Breaker) and not part.control:
                _report_openings(part, name, operations[part.name], setup)
            if part.name in strikes:
                verb = "reignited" if isinstance(part, Breaker) else "flashed over"
                note(f"{name} {verb} {_in_words(strikes[part.name])}")
            if isinstance(part, Breaker) and part.withstand and part.name in strikes:
                _warn_of_a_spike(part, name, strikes[part.name], operations[part.name], setup)
    if loop := stepper.chattering(inconsistent=True):
        warn(
            f"{listing(loop)} kept switching at one instant: each state asks for another, so none "
            "is consistent. Give the loop hysteresis, or a time to hold."
        )
    if fast := stepper.chattering(inconsistent=False):
        warn(f"{listing(fast)} switched more often in one step than is followed. Shorten the step.")


def _in_words(strikes: Strikes) -> str:
    first, last, cleared = (with_unit(time, "s", 7) for time in strikes[1:])
    when = f"at {first}" if strikes.number == 1 else f"{strikes.number} times, {first} to {last}"
    end = "still conducts at the end" if math.isnan(strikes.cleared) else f"cleared at {cleared}"
    return f"{when}, and {end}."


def _warn_of_a_spike(
    breaker: Breaker, name: str, strikes: Strikes, acts: list[float], setup: TransientSetup
) -> None:
    if any(abs(strikes.first - time) < _AT_ONCE * setup.settings.step for time in acts):
        warn(
            f"{name} reignited at the instant that it opened, because nothing slows the voltage "
            "across it. Add the stray capacitance on both its sides, or shorten the step.",
            breaker.where,
        )


def _report_openings(breaker: Breaker, name: str, acts: list[float], setup: TransientSetup) -> None:
    pending, opened = breaker._pending(), []
    deadlines = [*(time for time, _ in pending[1:]), math.inf]
    for (time, closing), acted, deadline in zip(pending, acts, deadlines, strict=False):
        if not closing and acted < deadline:
            opened.append(with_unit(acted, "s", 7))
        elif not closing and time < setup.steps * setup.settings.step:
            zero = "current zero that it could quench" if breaker.quench else "current zero"
            warn(
                f"{name} was told to open at {with_unit(time, 's')} but found no {zero} "
                "in time. Run longer, or let it cut the current with chop=.",
                breaker.where,
            )
    if opened:
        note(f"{name} opened at {listing(opened)}.")
    elif pending and pending[0][0] > setup.settings.stop:
        note(f"{name} first acts at {with_unit(pending[0][0], 's')}, which is after the run.")
