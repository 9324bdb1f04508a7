"""How far a run's rows and extremes are from those of a finer run, as both pass."""

from collections.abc import Iterator

import numpy as np

from emtsim.analysis.transient.recording import Recording
from emtsim.support.arrays import RealArray

_REACH, _EDGE = 3, 2.5
"""A signal has an edge at a row if it moves `_EDGE` times as far in the two steps around it as in
one step `_REACH` rows before and in one after. At a mere corner it moves twice as far at most."""


class Span:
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


def steps_of(fine: Recording, parts: int, span: Span) -> Iterator[RealArray]:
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

    def __init__(self, count: int) -> None:
        self.largest, self._held = np.zeros(count), np.zeros((0, 4, count))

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
