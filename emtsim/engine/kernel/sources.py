"""The sources' values at any instant. `primitives.excitation` defines the shapes."""

import math

import numpy as np

from emtsim.engine.kernel.arrays import ON_THE_GRID, SHORT_EDGE, TIME_SLACK, Sources, WaveShape
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.linear import clear
from emtsim.support.arrays import RealArray

Span = tuple[float, float]


@phase
def _look_up(times: RealArray, values: RealArray, time: float, side: float, span: Span) -> float:
    """Return a table's value at `time`, on the side of any jump there on which `side` lies.

    A segment that is short beside the step `span` is a jump in the middle of its part of that.
    """
    low, high = 0, len(times) - 1
    if side <= times[low]:
        return float(values[low])
    if side > times[high]:
        return float(values[high])
    while high - low > 1:
        middle = (low + high) // 2
        if times[middle] < side:
            low = middle
        else:
            high = middle
    width = times[high] - times[low]
    if width < SHORT_EDGE * (span[1] - span[0]):
        first, last = max(times[low], span[0]), min(times[high], span[1])
        time = first if 2 * side < first + last else last
    share = min(max((time - times[low]) / width, 0.0), 1.0)
    return float(values[low] + share * (values[high] - values[low]))


@phase
def add_tables(sources: Sources, time: float, side: float, span: Span, value: RealArray) -> None:
    for k in range(len(sources.tables)):
        table = sources.tables[k]
        times, past = sources.times[table.first_point : table.end], 0.0
        if table.repeats > 0:
            laps = np.ceil((side - times[-1]) / table.period)
            past = min(max(laps, 0.0), table.repeats) * table.period
        values, own = sources.values[table.first_point :], (span[0] - past, span[1] - past)
        value[table.source] += _look_up(times, values, time - past, side - past, own)


@phase
def envelope(shape: WaveShape, age: float) -> float:
    """Return what multiplies an oscillation's sinusoid."""
    factor = math.exp(-shape.decay * age) if shape.decay else 1.0
    return factor / (1 + math.pow(shape.front / age, shape.steepness)) if shape.front else factor


@phase
def evaluate_sources(sources: Sources, time: float, step: float, value: RealArray) -> None:
    """Give the values at an instant; at a jump, those before it."""
    clear(value)
    add_sources(sources, time, step, value)


@phase
def add_sources(sources: Sources, time: float, step: float, value: RealArray) -> None:
    add_tables(sources, time, time * (1 - TIME_SLACK) - ON_THE_GRID * step, (0.0, 0.0), value)
    angle, sine, cosine = 0.0, 0.0, 1.0
    for k in range(len(sources.waves)):
        shape = sources.waves[k]
        age = max(time - shape.delay, 0.0)
        if shape.omega * age != angle:  # Sources of one frequency come together, and share these.
            angle = shape.omega * age
            sine, cosine = math.sin(angle), math.cos(angle)
        value[shape.source] += (shape.sine * sine + shape.cosine * cosine) * envelope(shape, age)
