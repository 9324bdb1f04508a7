"""The sources and the delays' outputs in the stages: those of the sub-interval, continued."""

import cmath

from emtsim.engine.kernel.arrays import SAME_INSTANT, TIME_SLACK
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import (
    JUMP,
    KernelData,
    LoopState,
    Stages,
)
from emtsim.engine.kernel.events.fronts import read_with_fronts
from emtsim.engine.kernel.events.weights import STAGES, integrating, weighted, whole_step
from emtsim.engine.kernel.linear import clear
from emtsim.engine.kernel.sources import add_tables, envelope
from emtsim.support.arrays import RealArray

_LEAST_JUMP = 1e-4


@routine
def tables_at(data: KernelData, loop: LoopState, at: float, side: float, values: RealArray) -> None:
    """Give the tables' values just before an instant, or with a `side` of 1 just after it."""
    program = data.program
    step, span = program.step, (loop.point * program.step, (loop.point + 1) * program.step)
    time = (loop.point + at) * step
    slack = 3 * SAME_INSTANT * step + 2 * TIME_SLACK * time
    clear(values)
    add_tables(program.sources, time, time + side * slack, span, values)


@phase
def _add_waves(data: KernelData, loop: LoopState, end: float) -> None:
    """Continue each oscillation as the half steps would if it were a mode of the circuit.

    Heidler's function is no such mode, and joins the tables, which go on along their chords.
    """
    program, events = data.program, data.events
    stages, step = events.stages, program.step
    for k in range(len(program.sources.waves)):
        shape = program.sources.waves[k]
        age = (loop.point + loop.begin) * step - shape.delay
        running, age = age > -3 * SAME_INSTANT * step, max(age, 0.0)
        phasor = complex(shape.cosine, -shape.sine) * cmath.exp(1j * shape.omega * age)
        if shape.front:
            later = age + running * (end - loop.begin) * step
            stages.ends[0, shape.source] += phasor.real * envelope(shape, age)
            stages.ends[1, shape.source] += phasor.real * envelope(shape, later)
            continue
        phasor *= envelope(shape, age)
        rate = complex(-shape.decay, shape.omega) * (running * step / 2)
        whole = loop.point * step - shape.delay > -3 * SAME_INSTANT * step
        lasting = whole and not shape.decay  # One that begins within this step owes nothing yet.
        if lasting:
            stages.missing_area[1, shape.source] += _trapezium(phasor, rate, loop.begin)
        for half in range(STAGES + 1):
            stages.sources[half, shape.source] += phasor.real
            stages.sinusoids[half, shape.source] += lasting * phasor.real
            phasor /= 1 - rate


@phase
def _trapezium(phasor: complex, rate: complex, begin: float) -> float:
    """Return the trapezoidal rule's area over this step, of a sinusoid that is known at `begin`."""
    early, late = cmath.exp(-2 * begin * rate), cmath.exp(2 * (1 - begin) * rate)
    return (phasor * (early + late)).real / 2


@routine
def prepare_drives(data: KernelData, loop: LoopState, end: float) -> None:
    """Work out the drives from now up to `end`, and note whether a source has jumped."""
    events = data.events
    stages, span = events.stages, end - loop.begin
    before, early, late = stages.sources[0], stages.ends[0], stages.ends[1]
    tables_at(data, loop, loop.begin, -1.0, before)
    tables_at(data, loop, loop.begin, 1.0, early)
    tables_at(data, loop, end, -1.0, late)
    for k in range(len(early)):
        size = max(abs(before[k]), abs(early[k]), abs(late[k]))
        if abs(early[k] - before[k]) > _LEAST_JUMP * size:
            loop.event = max(loop.event, JUMP)
    for half in range(STAGES + 1):
        clear(stages.sources[half])
        clear(stages.sinusoids[half])
    clear(stages.missing_area[1])
    _add_waves(data, loop, end)
    for half in range(STAGES + 1):
        for k in range(len(early)):
            stages.sources[half, k] += early[k] + half / (2 * span) * (late[k] - early[k])
    for k in range(len(events.delays.steps)):
        stages.waves[0, k] = read_with_fronts(data, loop, k, loop.begin)
        stages.waves[1, k] = read_with_fronts(data, loop, k, end)


@phase
def correct_volt_seconds(stages: Stages) -> bool:
    """Give the sinusoids the area that the trapezoidal rule would have, so that no flux drifts.

    The first half step takes it. A whole step's weights keep all its effect on what is stored, and
    none of it on the rest. Say whether any missing area was large enough for that.
    """
    whole_step(stages.weights)
    integrating(stages.weights)
    corrected = False
    for k in range(stages.missing_area.shape[1]):
        missing_area = (
            stages.missing_area[0, k]
            + stages.missing_area[1, k]
            - weighted(stages.weights, stages.sinusoids, k)
        )
        if abs(missing_area) > stages.area_tolerance[k] * abs(stages.sinusoids[1, k]):
            stages.sources[1, k] += 2 * missing_area
            stages.sinusoids[1, k] += 2 * missing_area
            corrected = True
    return corrected


@phase
def book_area(stages: Stages, step_ends: bool) -> None:
    """Book a sub-interval's area, by the integrating weights that the stages hold."""
    for k in range(stages.missing_area.shape[1]):
        stages.missing_area[0, k] += step_ends * stages.missing_area[1, k] - weighted(
            stages.weights, stages.sinusoids, k
        )


@routine
def set_waves(data: KernelData, share: float, state: RealArray) -> None:
    """Set the delays' outputs, at a share of the way along the sub-interval."""
    events = data.events
    waves, outputs = events.stages.waves, state[events.delays.first_output :]
    for k in range(waves.shape[1]):
        outputs[k] = waves[0, k] + share * (waves[1, k] - waves[0, k])
