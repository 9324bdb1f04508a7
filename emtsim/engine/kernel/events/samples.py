"""The probes at the ends of the stretches, so that integrals and extremes see every event."""

from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import Circuit, Cursor, Samples
from emtsim.engine.kernel.events.weights import weighted
from emtsim.engine.kernel.linear import accumulate, clear, copy
from emtsim.support.arrays import RealArray

_NO_JUMP = 0.1
"""A jump under this share of the change along the path is only the error of finding it."""
_UNSURE = 2
"""So is one under so many times the gap between its solution and the path's own extrapolation.
That opens where a law bends sharply along the path."""
_STANDS_OUT = 4
"""An impulse is this many times its neighbours in the first half step."""
_JOLTS_AN_ENTRY, _FAR_LARGER, _ROUND_OFF = 4, 3.0, 1e-6
"""So many events are kept for each state of the switches. One that is so many times larger than all
before is kept too, unless it is only this share of the largest unknown."""


@routine
def gather(circuit: Circuit, state: RealArray, values: RealArray) -> None:
    clear(values)
    accumulate(circuit.events.samples.gather, state, values)


@routine
def mark(samples: Samples, cursor: Cursor, at: float, values: RealArray) -> None:
    entry = samples.marks[cursor.marks]
    entry.row, entry.at = cursor.row, at
    copy(values[: samples.values.shape[1]], samples.values[cursor.marks])
    clear(samples.areas[cursor.marks])
    cursor.marks += 1


@phase
def open_stretch(circuit: Circuit, cursor: Cursor) -> None:
    """Mark the start of a stretch. After an event, `first` holds the values found there."""
    samples = circuit.events.samples
    first, last, probes = samples.first, samples.last, samples.values.shape[1]
    for k in range(len(first)):
        change = abs(samples.along[2, k] - samples.along[5, k])
        unsure = abs(first[k] - weighted(circuit.events.path.weights, samples.along, k))
        doubt = _NO_JUMP * change + (_UNSURE * unsure if k < probes else 0.0)
        if not cursor.event or abs(first[k] - last[k]) < doubt:
            first[k] = last[k]
        elif k >= probes and cursor.jumped:
            samples.jumps[0, k - probes] += first[k] - last[k]
            samples.jumps[1, k - probes] += (first[k] - last[k]) * cursor.begin
    mark(samples, cursor, cursor.begin, first)


@phase
def keep_within_the_path(samples: Samples) -> None:
    """Let no sample between rows lie outside the solutions that it is interpolated from.

    Where a law bends sharply along the path, the polynomial through it swings far beyond them.
    """
    for k in range(samples.values.shape[1]):
        low = high = samples.first[k]
        for half in range(1, 4):
            low, high = min(low, samples.along[half, k]), max(high, samples.along[half, k])
        samples.last[k] = min(max(samples.last[k], low), high)


@phase
def find_spikes(samples: Samples, cursor: Cursor) -> None:
    """Note the probes that have an impulse at a switching."""
    for k in range(samples.areas.shape[1]):
        beside = max(abs(samples.last[k]), abs(samples.along[2, k]))
        samples.spikes[1, k] = cursor.switched and abs(samples.along[1, k]) > _STANDS_OUT * beside


@phase
def close_stretch(
    samples: Samples, cursor: Cursor, span: float, whole: RealArray, passed: RealArray
) -> None:
    """Give the last mark its area, by the weights of the `whole` and of what has `passed`."""
    areas = samples.areas[cursor.marks - 1]
    for k in range(len(areas)):
        area = weighted(whole, samples.along, k)
        areas[k] = area - span * (samples.first[k] + samples.last[k]) / 2 - samples.unsettled[k]
        samples.unsettled[k] = area - weighted(passed, samples.along, k)
        samples.spikes[0, k] += samples.spikes[1, k] * areas[k]


@phase
def add_spikes(samples: Samples, cursor: Cursor, row: RealArray) -> None:
    """Show each impulse as its mean over a step. It would otherwise pass unseen."""
    spiked = False
    for k in range(len(row)):
        spiked |= samples.spikes[0, k] != 0
    if spiked:
        mark(samples, cursor, 1.0, row)
        for k in range(len(row)):
            row[k] += samples.spikes[0, k]
            samples.spikes[0, k] = 0.0


@phase
def keep_jolt(circuit: Circuit, cursor: Cursor) -> None:
    """Keep what this restart takes out, for the first few events in each state of the switches.

    One that is far larger than any before is kept too. Of every event, its size is kept.
    """
    events = circuit.events
    jolts, count, alike = events.jolts, cursor.jolts, 0
    states, sample, level, gain = events.path.states[0], events.path.sample, 0.0, 0.0
    for k in range(len(jolts.largest)):
        size = abs(states[k] - sample[k])
        gain = max(gain, size - _FAR_LARGER * jolts.largest[k])
        jolts.largest[k], level = max(jolts.largest[k], size), max(level, abs(sample[k]))
    for k in range(count):
        alike += jolts.entry[k] == cursor.entry
    if gain > _ROUND_OFF * level:
        count = min(count, len(jolts.entry) - 1)
    elif count == len(jolts.entry) or alike >= _JOLTS_AN_ENTRY:
        return
    jolts.entry[count], cursor.jolts = cursor.entry, count + 1
    for k in range(jolts.states.shape[1]):
        jolts.states[count, k] = states[k] - sample[k]
    for k in range(jolts.closed.shape[1]):
        jolts.closed[count, k] = events.switches.closed[k]
    for k in range(jolts.slopes.shape[1]):
        jolts.slopes[count, k] = events.ports.places[k].slope
