"""A stepped run as it is asked for: plain, checked, or to a tolerance."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from emtsim.analysis.advice import advise, checkable_blocks, warn_in_advance
from emtsim.analysis.checks.blame import warn_of
from emtsim.analysis.checks.estimate import TOO_FAR, Check, Estimate
from emtsim.analysis.checks.failures import explained
from emtsim.analysis.checks.models import ModelCheck, are_exact
from emtsim.analysis.checks.refinement import divided, finer, survey_for
from emtsim.analysis.checks.step import StepCheck, StepError, error_in_windows
from emtsim.analysis.checks.tolerance import find_step
from emtsim.analysis.compare import Comparison, compare
from emtsim.analysis.results import Waveforms
from emtsim.analysis.transient.dommel import step_through, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.components.controller import Controller
from emtsim.circuit.settings import Transient
from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Chunk
from emtsim.support.arrays import RealArray
from emtsim.support.errors import EmtsimError, InputError, SimulationError, listing
from emtsim.support.messages import Recorder, listening, note, warn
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


def _reported(circuit: Circuit, found: StepError, stepper: Stepper) -> float:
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


class _CheckedRun:
    """A run with the checks that are asked for. `error` is its step's, if that is known."""

    def __init__(
        self, circuit: Circuit, setup: TransientSetup, check: Check, error: float | None
    ) -> None:
        self._circuit, self._setup, self._error = circuit, setup, error
        self._checks_step = check is True and error is None
        blocks = checkable_blocks(setup.assembly.components) if check else []
        self._exact = dict.fromkeys(sorted(are_exact(blocks, setup)), 0.0)
        blocks = [block for block in blocks if block.name not in self._exact]
        self._models = ModelCheck(circuit, setup, blocks) if blocks else None
        self._stepper = self._models.stepper() if self._models else stepper_for(setup)
        self._survey = survey_for(setup) if self._checks_step else None
        whole = self._checks_step and self._survey is None
        self._beside = StepCheck(circuit, setup, finer(setup)) if whole else None
        self._survey = self._survey or (self._models.survey() if self._models else None)

    def chunks(self) -> Generator[Chunk, None, None]:
        setup, stepper, survey = self._setup, self._stepper, self._survey
        chunks = survey.run(stepper, setup.steps) if survey else stepper.run(setup.steps)
        try:
            yield from step_through(
                setup, stepper, self._models.taking(chunks) if self._models else chunks
            )
        except SimulationError as error:
            if not self._checks_step:
                raise
            raise explained(self._circuit, setup, error, stepper.point) from None

    def recording(self, chunks: Iterator[Chunk]) -> Recording:
        plain = self._setup.recording(chunks)
        checked = self._beside.along(plain) if self._beside else plain
        return replace(
            checked, estimate=lambda: Estimate(self._of_the_step(plain), self._of_the_models(plain))
        )

    def _of_the_step(self, recording: Recording) -> float | None:
        circuit, setup = self._circuit, self._setup
        if not self._checks_step:
            return self._error
        try:
            with listening(Recorder()):
                if self._beside is not None:
                    found = self._beside.verdict(recording, self._stepper, TOO_FAR)
                else:
                    assert self._survey is not None
                    found = error_in_windows(circuit, setup, recording, self._survey, TOO_FAR)
        except EmtsimError as failure:
            warn(f"the step is not checked, because a finer run fails: {failure}")
            return None
        return _reported(circuit, found, self._stepper)

    def _of_the_models(self, recording: Recording) -> dict[str, float]:
        if self._models is None:
            return self._exact
        try:
            with listening(Recorder()):
                findings = self._models.findings(recording, self._survey)
        except EmtsimError as failure:
            warn(f"the models are not checked, because a run with their errors fails: {failure}")
            return self._exact
        for finding in findings:
            warn_of(finding)
        return {block.name: x.largest for x in findings for block in x.blocks} | self._exact


@contextmanager
def stepped(circuit: Circuit, settings: Transient, *, check: Check) -> Iterator[Recording]:
    """Prepare the run, with its checks."""
    setup, parts, error = _prepared(circuit, settings)
    if check and (names := _controllers(circuit)):
        note(f"the run is not checked, because {listing(names)} can serve only one run.")
        warn_in_advance(setup, checkable_blocks(setup.assembly.components))
        check = False
    advise(setup, checked=bool(check), of_the_step=error is None and check is not True)
    run = _CheckedRun(circuit, setup, check, error)
    with closing(run.chunks()) as chunks:
        yield replace(run.recording(chunks), parts=parts)


def of_the_models(circuit: Circuit, exact: TransientSetup) -> Estimate:
    """Check the models of a run that was not stepped, in a stepped twin of it."""
    if not (blocks := checkable_blocks(exact.assembly.components)):
        return Estimate()
    try:
        with listening(Recorder()):
            setup = TransientSetup(circuit, divided(exact.settings, 1), stepped=True)
            run = _CheckedRun(circuit, setup, "models", None)
            (recording := run.recording(run.chunks())).exhaust()
    except EmtsimError:
        note("the models are not checked, because the circuit cannot be stepped.")
        warn_in_advance(exact, blocks)
        return Estimate()
    return recording.estimate()


def extrapolated(circuit: Circuit, settings: Transient) -> tuple[Comparison, float]:
    """Compare every step with its extrapolation to a step of zero, and give the largest error."""
    _require_repeatable(circuit)
    setup, kept = _prepared(circuit, settings)[0], list[RealArray]()
    advise(setup, checked=False, of_the_step=False)
    stepper, parts = stepper_for(setup), finer(setup, least=2)
    check = StepCheck(circuit, setup, parts)
    with closing(step_through(setup, stepper)) as chunks:
        recording = check.along(setup.recording(chunks), kept)
        rough = recording.collect()
    error = _reported(circuit, check.verdict(recording, stepper, TOO_FAR), stepper)
    fine = dict(zip(recording.names, np.concatenate(kept).T, strict=True))
    best = {n: fine[n] + (fine[n] - rough[n]) / (parts**2 - 1) for n in recording.names}
    return compare(rough, Waveforms(rough.time, best)), error
