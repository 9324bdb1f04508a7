"""What is kept of a run's rows as they pass: its extremes, and an outline to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from emtsim.analysis.results import Phasors, Waveforms
from emtsim.support.arrays import RealArray

_STRETCHES = 8000


@dataclass(frozen=True)
class Extremes:
    """A signal's least and largest value, when each first occurs, and its last value."""

    min: float
    min_at: float
    max: float
    max_at: float
    final: float


@dataclass(frozen=True, eq=False)
class Summary:
    """A run of so many `rows` from `start` to `stop`. Every step counts in it, kept or not."""

    rows: int
    start: float
    stop: float
    extremes: Mapping[str, Extremes]
    measurements: Mapping[str, float]
    outline: Waveforms | Phasors | None
    """The result, thinned to the extremes of some thousands of stretches, if that was asked for."""
    partial: bool
    """Whether it was interrupted."""
    output: Path | None
    step: float | None = None
    """The step that was taken. With a tolerance, it may be a fraction of the rows' spacing."""
    error: float | None = None
    """The step's largest error in a signal, an extreme or a measurement, over its size."""
    model_errors: Mapping[str, float] = field(default_factory=dict)
    """The same from each fitted block that could be checked, by name."""


class Watcher:
    def __init__(self, names: Sequence[str], rows: int, *, outline: int) -> None:
        """`outline` is true for an outline, or the number of values that it may have."""
        self._names = names
        self._length = -(-rows // max(_STRETCHES, outline // (2 * len(names) or 1)))
        self.rows, self.start, self.last = 0, 0.0, np.zeros(len(names) + 1)
        self._peaks, self._times = np.full((2, len(names)), -np.inf), np.zeros((2, len(names)))
        stretches = -(-rows // self._length) if outline else 0
        self._low, self._high = (np.full((stretches, len(names) + 1), x) for x in (np.inf, -np.inf))

    def take_peaks(self, block: RealArray) -> None:
        """Let samples count in the extremes, whether they are rows or lie between."""
        if not len(block):
            return
        columns, places = np.ascontiguousarray(block.T), 1 + np.arange(len(self._names))
        for k, at in enumerate((columns[1:].argmin(axis=1), columns[1:].argmax(axis=1))):
            found, when = (2 * k - 1) * columns[places, at], columns[0, at]
            first = (found > self._peaks[k]) | ((found == self._peaks[k]) & (when < self._times[k]))
            self._times[k] = np.where(first, when, self._times[k])
            self._peaks[k] = np.maximum(found, self._peaks[k])

    def take(self, block: RealArray) -> None:
        self.take_peaks(block)
        if len(self._low):
            borders = np.union1d(0, np.arange(-self.rows % self._length, len(block), self._length))
            into = (self.rows + borders) // self._length
            for kept, take in ((self._low, np.minimum), (self._high, np.maximum)):
                kept[into] = take(kept[into], take.reduceat(block, borders, axis=0))
        self.start = self.start if self.rows else float(block[0, 0])
        self.rows, self.last = self.rows + len(block), block[-1].copy()

    def extremes(self) -> dict[str, Extremes]:
        parts = 0 - self._peaks[0], self._times[0], self._peaks[1], self._times[1], self.last[1:]
        rows = np.transpose(parts).tolist()
        return {name: Extremes(*row) for name, row in zip(self._names, rows, strict=True)}

    def outline(self) -> Waveforms | None:
        if not len(self._low):
            return None
        low, high = (x[: -(-self.rows // self._length)] for x in (self._low, self._high))
        rising = np.diff(low + high, axis=0, append=low[-1:] + high[-1:]) >= 0
        pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
        table = low if self._length == 1 else pairs.reshape(-1, low.shape[1])
        return Waveforms(table[:, 0], dict(zip(self._names, table.T[1:], strict=True)))
