"""The transient by Dommel's method."""

from collections.abc import Generator, Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array

from emtsim.analysis.advice import is_passive_block
from emtsim.analysis.transient.operations import report_operations
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.assembly import Assembly
from emtsim.engine.compensation import evaluate
from emtsim.engine.kernel.arrays import EXPRESSION
from emtsim.engine.stepping import driver
from emtsim.engine.stepping.job import Chunk, Job
from emtsim.support.errors import SimulationError
from emtsim.support.messages import progress
from emtsim.support.numbers import with_unit


def stepper_for(setup: TransientSetup, probes: csr_array | None = None) -> driver.Stepper:
    """Return the stepper at t = 0. It records the setup's probes, unless others are given."""
    settings, initial = setup.settings, setup.initial
    laws = [port for port in setup.network.ports if port.curve.kind >= EXPRESSION]
    evaluate(laws, initial.state.unknowns[[port.input for port in laws]], strict=True)
    job = Job(
        network=setup.network,
        start=initial.state,
        arrangement=initial.arrangement,
        arrange=setup.assembly.arrange,
        probes=setup.readout.probes if probes is None else probes,
        step=settings.step,
        damping=settings.damping,
        steady=initial.smooth,
        horizon=setup.horizon,
    )
    return driver.Stepper(job)


def chunks_of(setup: TransientSetup, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Pass on a stepper's chunks. If it diverges, say so in the terms of the circuit."""
    try:
        yield from chunks
    except driver.DivergedError as diverged:
        raise _explain(diverged, setup.assembly) from None


def step_through(
    setup: TransientSetup, stepper: driver.Stepper, chunks: Iterable[Chunk] | None = None
) -> Generator[Chunk, None, None]:
    """Yield the probes after t = 0, and report on the run. `chunks` replace the stepper's own."""
    with progress("simulating", setup.steps) as advance:
        for chunk in chunks_of(setup, chunks or stepper.run(setup.steps)):
            advance(stepper.point)
            yield chunk
    report_operations(setup, stepper)


def _explain(diverged: driver.DivergedError, assembly: Assembly) -> SimulationError:
    """Blame the element that could supply energy and has the largest voltage or current."""
    network = assembly.network
    size = np.nan_to_num(np.abs(diverged.unknowns), nan=np.inf)
    largest = dict.fromkeys(network.labels, 0.0)
    for label, value in zip(network.labels, size, strict=True):
        largest[label] = max(largest[label], value)
    active = [part for part in assembly.components if part._may_be_active()]
    suspects = [part for part in active if not is_passive_block(part)] or active
    culprit = max(
        suspects or assembly.components,
        key=lambda part: max(
            largest.get(label, 0.0)
            for label in [part.name, *(f"node {n}" for n in part._terminals())]
        ),
    )
    return SimulationError(
        f"the run diverges at t = {with_unit(diverged.time, 's')}, most likely through "
        f"{culprit.name}. Look there for a negative value, a gain that feeds back, a source that "
        "grows, or a model that is not passive.",
        culprit.where,
    )
