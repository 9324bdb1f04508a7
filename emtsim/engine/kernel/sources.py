"""The sources' values at any instant. `primitives.excitation` defines the shapes."""

import math

import numpy as np

from emtsim.engine.kernel.arrays import TIME_SLACK, Sources
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.linear import clear
from emtsim.support.arrays import RealArray


@phase
def _look_up(times: RealArray, values: RealArray, time: float, slack: float) -> float:
    low, high = 0, len(times) - 1
    if time - slack <= times[low]:
        return float(values[low])
    if time - slack > times[high]:
        return float(values[high])
    while high - low > 1:
        middle = (low + high) // 2
        if times[middle] < time - slack:
            low = middle
        else:
            high = middle
    share = min((time - times[low]) / (times[high] - times[low]), 1.0)
    return float(values[low] + share * (values[high] - values[low]))


@phase
def evaluate_sources(sources: Sources, time: float, value: RealArray) -> None:
    clear(value)
    slack = TIME_SLACK * time
    for k in range(len(sources.tables)):
        table = sources.tables[k]
        first, end, local = table.first_point, table.end, time
        times = sources.times[first:end]
        if table.repeats > 0:
            laps = np.ceil((time - slack - times[-1]) / table.period)
            local -= min(max(laps, 0.0), table.repeats) * table.period
        value[table.source] += _look_up(times, sources.values[first:end], local, slack)
    angle, sine, cosine = 0.0, 0.0, 1.0
    for k in range(len(sources.waves)):
        shape = sources.waves[k]
        age = max(time - shape.delay, 0.0)
        if shape.omega * age != angle:  # Sources of one frequency come together, and share these.
            angle = shape.omega * age
            sine, cosine = math.sin(angle), math.cos(angle)
        wave = shape.sine * sine + shape.cosine * cosine
        if shape.decay:
            wave *= math.exp(-shape.decay * age)
        if shape.front:
            wave /= 1 + math.pow(shape.front / age, shape.steepness)
        value[shape.source] += wave
