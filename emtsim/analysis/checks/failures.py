"""Whether a run that has failed would go on at a shorter step."""

from dataclasses import replace

from emtsim.analysis.checks.refinement import LEAST_FINER, LITTLE, MOST_WORK, divided, work
from emtsim.analysis.transient.dommel import chunks_of, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.circuit import Circuit
from emtsim.support.errors import EmtsimError, SimulationError
from emtsim.support.messages import Recorder, listening, progress
from emtsim.support.numbers import with_unit

_PARTS = LEAST_FINER, 20, 100, 1000
_BEYOND = 2
"""A trial must last so many times as long. A circuit that is unstable fails only a little later."""


def _passes(circuit: Circuit, setup: TransientSetup, parts: int, steps: int) -> bool:
    settings = replace(divided(setup.settings, parts), signals=["v(0)"], measurements=())
    try:
        with listening(Recorder()), progress("trying a shorter step", parts * steps) as advance:
            fine = TransientSetup(circuit, settings, stepped=True, beside=setup)
            stepper = stepper_for(fine)
            for _ in chunks_of(fine, stepper.run(parts * steps)):
                advance(stepper.point)
    except EmtsimError:
        return False
    return True


def explained(
    circuit: Circuit, setup: TransientSetup, error: SimulationError, point: int
) -> SimulationError:
    """Return the error of a run that stopped after the row `point`, with what shorter steps do."""
    steps, step = _BEYOND * (point + 1), setup.settings.step
    limits = {parts: MOST_WORK if parts == _PARTS[0] else 4 * LITTLE for parts in _PARTS}
    tried = [x for x in _PARTS if work(setup, x * steps / setup.steps) <= limits[x]]
    for parts in tried:
        if _passes(circuit, setup, parts, steps):
            return SimulationError(
                f"a step of {with_unit(step, 's')} is too long: the run fails at t = "
                f"{with_unit((point + 1) * step, 's')}. At a shorter step of "
                f"{with_unit(step / parts, 's')} it runs past there. Take that, or let --tol 1% "
                "find the step.",
                circuit.where,
            )
    if tried:
        error.message += f" It fails at a step of {with_unit(step / tried[-1], 's')} too."
    return error
