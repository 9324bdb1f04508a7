"""What the switches did in a run, told to the user."""

import math

from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.components.switching import Breaker
from emtsim.engine.stepping.driver import Stepper
from emtsim.support.errors import listing
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit


def report_operations(setup: TransientSetup, stepper: Stepper) -> None:
    """Say when each breaker opened, or that it found no current zero to open at."""
    operations, stop = stepper.operations(), setup.steps * setup.settings.step
    for breaker in setup.assembly.components:
        if not isinstance(breaker, Breaker):
            continue
        name, pending, opened = breaker.name.replace(",", " pole "), breaker._pending(), []
        deadlines = [*(time for time, _ in pending[1:]), math.inf]
        for (time, closing), acted, deadline in zip(
            pending, operations[breaker.name], deadlines, strict=False
        ):
            if not closing and acted < deadline:
                opened.append(with_unit(acted, "s", 7))
            elif not closing and time < stop:
                warn(
                    f"{name} was told to open at {with_unit(time, 's')} but found no current zero "
                    "in time. Run longer, or let it cut the current with chop=.",
                    breaker.where,
                )
        if opened:
            note(f"{name} opened at {listing(opened)}.")
    if chattering := stepper.chattering():
        warn(
            f"{listing(chattering)} kept switching within one step, which no step can follow. "
            "Give it hysteresis, or a time to hold."
        )
