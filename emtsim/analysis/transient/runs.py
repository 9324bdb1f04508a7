"""A stepped run as it is asked for: plain, checked, or to a tolerance."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from emtsim.analysis.advice import advise
from emtsim.analysis.compare import Comparison, compare
from emtsim.analysis.results import Waveforms
from emtsim.analysis.transient.dommel import step_through, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.analysis.transient.refinement import LEAST_FINER, LITTLE, divided, finer, work
from emtsim.analysis.transient.step_check import TOO_FAR, StepCheck
from emtsim.analysis.transient.tolerance import find_step
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.components.controller import Controller
from emtsim.circuit.settings import Transient
from emtsim.engine.stepping.driver import Stepper
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit


def _controllers(circuit: Circuit) -> list[str]:
    """Name the Python functions in a circuit. They may have a memory, so it runs only once."""
    return [part.name for part in circuit.components if isinstance(part, Controller)]


def _require_repeatable(circuit: Circuit) -> None:
    if names := _controllers(circuit):
        raise InputError(
            f"checking the step would call {listing(names)} for two runs at once. Run the circuit "
            "at two steps yourself, each with a fresh controller, and compare them."
        )


def _prepared(circuit: Circuit, settings: Transient) -> tuple[TransientSetup, int, float | None]:
    """Return the setup, its steps in each one asked for, and its error if that is known."""
    parts, error = 1, None
    if settings.tol is not None:
        _require_repeatable(circuit)
        parts, found = find_step(circuit, settings, settings.tol)
        error = found.largest
    return TransientSetup(circuit, divided(settings, parts), stepped=True), parts, error


def _reported(
    circuit: Circuit, check: StepCheck, recording: Recording, stepper: Stepper
) -> float | None:
    found = check.verdict(recording, stepper, TOO_FAR)
    if found is None:
        warn(f"the step is not checked, because a finer run fails: {check.failure}")
        return None
    if found.largest > TOO_FAR:
        remedy = "Shorten it, or let --tol 1% do that."
        if any(strikes.number > 1 for strikes in stepper.strikes().values()):
            remedy = (
                "Repeated arcs magnify any small difference, so a shorter step may only give "
                "another sequence of them. Judge by the extremes, over a sweep of the instant."
            )
        warn(
            f"a step of {with_unit(found.step, 's')} is too long. These are off: "
            f"{found.in_words(TOO_FAR)} {remedy}",
            circuit.where,
        )
    return found.largest


@contextmanager
def stepped(circuit: Circuit, settings: Transient, *, check: bool) -> Iterator[Recording]:
    """Prepare the run. With `check`, a finer one goes along if that adds little."""
    setup, parts, error = _prepared(circuit, settings)
    affordable = work(setup, LEAST_FINER) <= LITTLE
    checked = check and affordable and not _controllers(circuit)
    advise(setup, of_the_step=error is None and not checked)
    stepper = stepper_for(setup)
    with closing(step_through(setup, stepper)) as chunks:
        plain = replace(setup.recording(chunks), parts=parts, step=setup.settings.step)
        if error is not None or not check:
            yield replace(plain, error=lambda: error)
        elif names := _controllers(circuit):
            note(f"the step is not checked, because {listing(names)} can serve only one run.")
            yield plain
        elif not affordable:
            note("the step is not checked, because the run is long. --check-step does that.")
            yield plain
        else:
            beside = StepCheck(circuit, setup, finer(setup))
            yield replace(
                beside.along(plain), error=lambda: _reported(circuit, beside, plain, stepper)
            )


def extrapolated(circuit: Circuit, settings: Transient) -> tuple[Comparison, float | None]:
    """Compare every step with its extrapolation to a step of zero, and give the largest error."""
    _require_repeatable(circuit)
    setup, kept = _prepared(circuit, settings)[0], list[RealArray]()
    advise(setup, of_the_step=False)
    stepper, parts = stepper_for(setup), finer(setup, least=2)
    check = StepCheck(circuit, setup, parts, kept)
    with closing(step_through(setup, stepper)) as chunks:
        recording = check.along(setup.recording(chunks))
        rough = recording.collect()
    if check.failure is not None:
        raise check.failure
    error = _reported(circuit, check, recording, stepper)
    fine = dict(zip(recording.names, np.concatenate(kept).T, strict=True))
    best = {n: fine[n] + (fine[n] - rough[n]) / (parts**2 - 1) for n in recording.names}
    return compare(rough, Waveforms(rough.time, best)), error
