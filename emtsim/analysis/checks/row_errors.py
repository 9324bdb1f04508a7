"""How far a run's rows and extremes are from those of a finer run, as both pass."""

from collections.abc import Iterator

import numpy as np

from emtsim.analysis.transient.recording import Recording
from emtsim.support.arrays import RealArray

_REACH, _EDGE = 3, 2.5
"""A signal has an edge at a row if it moves `_EDGE` times as far in the two steps around it as in
one step `_REACH` rows before and in one after. At a mere corner it moves twice as far at most."""
_MIDDLES, _SPREAD = np.array([0.25, 0.5, 0.75]), 1 / 112
"""The errors' growth is read from their RMS values under three bells, with these middles and this
variance, as shares of all the rows."""
_STEEPEST = 1.2
"""An error that grows with a higher power of time began with an event, and is no drift."""


class ValueRange:
    """The least and the largest value of each signal so far."""

    def __init__(self, count: int) -> None:
        self.low, self.high = np.full(count, np.inf), np.full(count, -np.inf)

    def take(self, *blocks: RealArray) -> None:
        for block in filter(len, blocks):
            columns = np.ascontiguousarray(block.T)
            self.low = np.minimum(self.low, columns.min(axis=1))
            self.high = np.maximum(self.high, columns.max(axis=1))

    @property
    def peak(self) -> RealArray:
        return np.asarray(np.maximum(-self.low, self.high))


def steps_of(fine: Recording, parts: int, span: ValueRange) -> Iterator[RealArray]:
    """Yield, for each row of the coarse run, the value and the bounds over the step before it."""
    rest = np.zeros((0, len(fine.names)))
    for block in fine.blocks:
        span.take(block[:, 1:], *(events[:, 1:] for events in fine.between))
        if not len(rest):
            yield np.stack([block[:1, 1:]] * 3, axis=1)
        table = np.vstack([rest, block[:, 1:]])
        end = (len(table) - 1) // parts * parts
        if end:
            starts, values = np.arange(0, end, parts), table[parts : end + 1 : parts]
            low, high = (f(f.reduceat(table[:end], starts), values) for f in (np.fmin, np.fmax))
            yield np.stack([values, low, high], axis=1)
        rest = table[end:]


class RowErrors:
    """The `largest` error of each signal.

    At an edge, a row is right if the finer run takes its value within a step: the least shift
    would otherwise count as the edge's whole height.
    """

    def __init__(self, count: int, rows: int) -> None:
        """There are `count` signals, and so many `rows` to come."""
        self.largest, self._held = np.zeros(count), np.zeros((0, 4, count))
        self._rows, self._judged, self._squares = rows, 0, np.zeros((len(_MIDDLES), count))

    def take(self, rows: RealArray, steps: RealArray) -> None:
        """Take the next rows, with what `steps_of` gives for them."""
        table = np.concatenate([rows[:, None], steps], axis=1)
        self._judge(table if len(self._held) else np.r_[table[[0] * _REACH], table])

    def finish(self) -> None:
        last = self._held[-1:].copy()
        last[:, 2:] = last[:, 1:2]
        self._judge(last[[0] * _REACH])

    def _judge(self, more: RealArray) -> None:
        table = np.r_[self._held, more]
        self._held, count = table[-2 * _REACH :], len(table) - 2 * _REACH
        if count <= 0:
            return
        own, after = table[_REACH:-_REACH], table[_REACH + 1 :][:count]
        low, high = np.minimum(own[:, 2], after[:, 2]), np.maximum(own[:, 3], after[:, 3])
        swing = table[:, 3] - table[:, 2]
        edge = high - low > _EDGE * np.maximum(swing[1:][:count], swing[2 * _REACH :])
        outside = np.maximum(low - own[:, 0], own[:, 0] - high)
        errors = np.where(edge, outside, np.abs(own[:, 0] - own[:, 1]))
        self.largest = np.maximum(self.largest, errors.max(axis=0))
        place = (self._judged + np.arange(count)) / self._rows
        weights = np.maximum(1 - (4 * (place - _MIDDLES[:, None])) ** 2, 0) ** 2
        self._squares += weights @ np.maximum(errors, 0) ** 2
        self._judged += count

    def grown(self, factor: float) -> RealArray:
        """Return what the errors grow to in `factor` times the time; 0 unless they grow steadily.

        An error that builds up in a circuit with the memory τ follows 1 − e^(−t/τ). Early on, that
        is the power of time p = 1 − t/2τ, so the power tells for how long it goes on growing.
        """
        sizes = np.log(self._squares + 1e-300) / 2
        powers = np.diff(sizes, axis=0) / np.diff(np.log(_MIDDLES**2 + _SPREAD) / 2)[:, None]
        memory = 1 / (4 * np.maximum(1 - powers.min(axis=0), 1e-9))
        steady = (powers.max(axis=0) < _STEEPEST) & (memory > 1) & (factor > 1)
        return np.asarray(steady * self.largest * np.minimum(memory, factor))
