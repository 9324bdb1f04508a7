"""The probes at the ends of the sub-intervals, so that integrals and extremes see every event."""

from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import (
    JUMP,
    NO_EVENT,
    SWITCHING,
    KernelData,
    LoopState,
    Samples,
)
from emtsim.engine.kernel.events.weights import weighted
from emtsim.engine.kernel.linear import accumulate, clear, copy
from emtsim.support.arrays import RealArray

_NO_JUMP = 0.1
"""A jump under this share of the change along the stages is only the error of finding it."""
_UNSURE = 2
"""So is one under so many times the gap between its solution and the stages' own extrapolation.
That opens where a law bends sharply along the stages."""
_STANDS_OUT = 4
"""An impulse is this many times its neighbours in the first half step."""
_EVENTS_AN_ENTRY, _FAR_LARGER, _ROUND_OFF = 4, 3.0, 1e-6
"""So many events are kept for each state of the switches. One that is so many times larger than all
before is kept too, unless it is only this share of the largest unknown."""


@routine
def gather(data: KernelData, state: RealArray, values: RealArray) -> None:
    clear(values)
    accumulate(data.events.samples.gather, state, values)


@routine
def mark(samples: Samples, loop: LoopState, at: float, values: RealArray) -> None:
    entry = samples.marks[loop.marks]
    entry.row, entry.at = loop.row, at
    copy(values[: samples.values.shape[1]], samples.values[loop.marks])
    clear(samples.areas[loop.marks])
    loop.marks += 1


@phase
def open_subinterval(data: KernelData, loop: LoopState) -> None:
    """Mark the start of a sub-interval. After an event, `first` holds the values found there."""
    samples = data.events.samples
    first, last, probes = samples.first, samples.last, samples.values.shape[1]
    for k in range(len(first)):
        change = abs(samples.along[2, k] - samples.along[5, k])
        unsure = abs(first[k] - weighted(data.events.stages.weights, samples.along, k))
        doubt = _NO_JUMP * change + (_UNSURE * unsure if k < probes else 0.0)
        if loop.event == NO_EVENT or abs(first[k] - last[k]) < doubt:
            first[k] = last[k]
        elif k >= probes and loop.event >= JUMP:
            samples.jumps[0, k - probes] += first[k] - last[k]
            samples.jumps[1, k - probes] += (first[k] - last[k]) * loop.begin
    mark(samples, loop, loop.begin, first)


@phase
def keep_within_the_stages(samples: Samples) -> None:
    """Let no sample between rows lie outside the solutions that it is interpolated from.

    Where a law bends sharply along the stages, the polynomial through it swings far beyond them.
    """
    for k in range(samples.values.shape[1]):
        low = high = samples.first[k]
        for half in range(1, 4):
            low, high = min(low, samples.along[half, k]), max(high, samples.along[half, k])
        samples.last[k] = min(max(samples.last[k], low), high)


@phase
def find_spikes(samples: Samples, loop: LoopState) -> None:
    """Note the probes that have an impulse at a switching."""
    for k in range(samples.areas.shape[1]):
        beside = max(abs(samples.last[k]), abs(samples.along[2, k]))
        samples.spikes[1, k] = (
            loop.event == SWITCHING and abs(samples.along[1, k]) > _STANDS_OUT * beside
        )


@phase
def close_subinterval(
    samples: Samples, loop: LoopState, span: float, whole: RealArray, passed: RealArray
) -> None:
    """Give the last mark its area, by the weights of the `whole` and of what has `passed`."""
    areas = samples.areas[loop.marks - 1]
    for k in range(len(areas)):
        area = weighted(whole, samples.along, k)
        areas[k] = area - span * (samples.first[k] + samples.last[k]) / 2 - samples.unsettled[k]
        samples.unsettled[k] = area - weighted(passed, samples.along, k)
        samples.spikes[0, k] += samples.spikes[1, k] * areas[k]


@phase
def add_spikes(samples: Samples, loop: LoopState, row: RealArray) -> None:
    """Show each impulse as its mean over a step. It would otherwise pass unseen."""
    spiked = False
    for k in range(len(row)):
        spiked |= samples.spikes[0, k] != 0
    if spiked:
        mark(samples, loop, 1.0, row)
        for k in range(len(row)):
            row[k] += samples.spikes[0, k]
            samples.spikes[0, k] = 0.0


@phase
def keep_stiff_component(data: KernelData, loop: LoopState) -> None:
    """Keep what this restart takes out, for the first few events in each state of the switches.

    One that is far larger than any before is kept too. Of every event, its size is kept.
    """
    events = data.events
    stiff_components, count, alike = events.stiff_components, loop.stiff_components, 0
    states, sample, level, gain = events.stages.states[0], events.stages.sample, 0.0, 0.0
    for k in range(len(stiff_components.largest)):
        size = abs(states[k] - sample[k])
        gain = max(gain, size - _FAR_LARGER * stiff_components.largest[k])
        stiff_components.largest[k], level = (
            max(stiff_components.largest[k], size),
            max(level, abs(sample[k])),
        )
    for k in range(count):
        alike += stiff_components.entry[k] == loop.entry
    if gain > _ROUND_OFF * level:
        count = min(count, len(stiff_components.entry) - 1)
    elif count == len(stiff_components.entry) or alike >= _EVENTS_AN_ENTRY:
        return
    stiff_components.entry[count], loop.stiff_components = loop.entry, count + 1
    for k in range(stiff_components.states.shape[1]):
        stiff_components.states[count, k] = states[k] - sample[k]
    for k in range(stiff_components.closed.shape[1]):
        stiff_components.closed[count, k] = events.switches.closed[k]
    for k in range(stiff_components.slopes.shape[1]):
        stiff_components.slopes[count, k] = events.ports.places[k].slope
