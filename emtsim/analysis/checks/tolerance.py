"""The search for a step that meets a tolerance."""

import math

from emtsim.analysis.checks.refinement import LEAST_FINER, LITTLE, MOST_WORK, divided, finer, work
from emtsim.analysis.checks.step import StepCheck, StepError
from emtsim.analysis.transient.dommel import step_through, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.settings import Aim, Transient
from emtsim.support.errors import SimulationError
from emtsim.support.messages import Recorder, listening, note, warn
from emtsim.support.numbers import with_unit

_PARTS = [digit * 10**power for power in range(6) for digit in (1, 2, 4, 5)][:-3]
"""These keep a step a short decimal, so that the rows fall on the very times asked for."""
_ALWAYS_ALLOWED = 10
_MARGIN = 0.8
"""The finer run has an error too, which hides a part of the other's."""
_STEPS_A_PERIOD = 20


def _judged(circuit: Circuit, setup: TransientSetup, tol: float, *, last: bool) -> StepError:
    """A run that fails is wholly wrong. Only at the `last` step to be tried is that an error."""
    stepper, check = stepper_for(setup), StepCheck(circuit, setup, finer(setup))
    recording = check.along(setup.recording(step_through(setup, stepper)))
    try:
        for _ in recording.blocks:
            if check.failure is not None:
                break
        return check.verdict(recording, stepper, tol)
    except SimulationError:
        if last:
            raise
        return StepError(setup.settings.step, {"the run": 1.0})


def _wanted(found: StepError, tol: float) -> float:
    """Return by how much to divide the step next, if the error is of second order."""
    factor = min(max(math.sqrt(found.largest / (_MARGIN * tol)), 1.5), 30)
    return max(factor, found.step * found.ringing[0] * _STEPS_A_PERIOD if found.ringing else 0)


def find_step(circuit: Circuit, settings: Transient, tol: float) -> tuple[int, StepError]:
    """Return into how many parts to divide the step, and the error then. Tell the user of both."""
    aim, parts = isinstance(tol, Aim), 1
    with listening(Recorder()):
        setup = TransientSetup(circuit, settings, stepped=True)
        limit = 4 * LITTLE if aim else MOST_WORK
        allowed = [
            count
            for count in _PARTS
            if work(setup, count * LEAST_FINER) <= limit or count <= (1 if aim else _ALWAYS_ALLOWED)
        ]
        found = _judged(circuit, setup, tol, last=len(allowed) == 1)
        while found.largest > _MARGIN * tol and parts < allowed[-1]:
            least = parts * _wanted(found, tol)
            parts = next((count for count in allowed if count >= least), allowed[-1])
            setup = TransientSetup(circuit, divided(settings, parts), stepped=True)
            found = _judged(circuit, setup, tol, last=parts == allowed[-1])
    step, wanted = with_unit(found.step, "s"), f"{100 * tol:g} %"
    if found.largest <= tol:
        note(f"a step of {step} meets the tolerance of {wanted}.", circuit.where)
    else:
        remedy = "Give .tran a step, or use --tol." if aim else "Shorten the run, or save less."
        warn(
            f"the tolerance of {wanted} is not met at a step of {step}, the shortest within the "
            f"limit on work. These are still off: {found.in_words(tol)} {remedy}",
            circuit.where,
        )
    return parts, found
