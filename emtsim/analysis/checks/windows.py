"""The few stretches of a long run that stand for all of it.

The run is cut into segments. Each has features: for every probe its maximum, its minimum and its
largest second difference, and for every entry of the state the most that an event changed it by.
A few segments are kept, such that each feature is nearly as large in one of them as anywhere in
the run. So a new kind of event displaces the repeat of an old one, however late it comes. A window
is such a segment with the one before it, and the two after it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Chunk
from emtsim.engine.stepping.snapshot import Snapshot
from emtsim.support.arrays import RealArray

SEGMENTS = 4
"""In a window."""
_JOINED, _FEW_VALUES = 8, 1 << 16
"""So many small chunks are passed on as one, since each costs the recording some time."""
_ROUND_OFF = 1e-9
"""A feature under this share of the largest tells nothing."""


class Window(NamedTuple):
    """From a snapshot up to the row `end`."""

    start: Snapshot
    end: int

    @property
    def steps(self) -> int:
        return self.end - self.start.point


class Survey:
    """Steps a run in segments of `length` steps, and keeps `count` windows from the row `first` on.

    The first and the last are always among them.
    """

    def __init__(self, length: int, count: int, first: int = 0) -> None:
        self._length, self._count, self._first = length, count, first
        self._chosen: list[tuple[Window, RealArray]] = []
        self._recent: list[Snapshot] = []
        self._largest, self._end = np.zeros(0), 0
        self.peaks = np.zeros(0)
        """Of the probes."""

    def run(self, stepper: Stepper, steps: int) -> Iterator[Chunk]:
        """Do as the stepper's own `run` does."""
        waiting, values = list[Chunk](), 0
        for chunk in self._segments(stepper, steps):
            waiting.append(chunk)
            values += chunk.rows.size
            if len(waiting) == _JOINED or values > _FEW_VALUES or stepper.point == self._end:
                yield Chunk.joined(waiting)
                waiting, values = [], 0

    def _segments(self, stepper: Stepper, steps: int) -> Iterator[Chunk]:
        from emtsim.engine.kernel.features import BEND, note_features

        self._end, tail = stepper.point + steps, None
        yield from stepper.run(min(self._first, self._end - 1) - stepper.point)
        while stepper.point < self._end:
            self._recent, features = [*self._recent[1 - SEGMENTS :], stepper.snapshot()], None
            stepper.take_event_sizes()
            for chunk in stepper.run(min(self._length, self._end - stepper.point)):
                if features is None:
                    features = np.zeros((3, chunk.rows.shape[1]))
                if tail is not None:  # So that the features do not depend on the chunks.
                    note_features(np.r_[tail, chunk.rows[:2]], features)
                note_features(chunk.rows, features)
                if chunk.between is not None:
                    bends = features[BEND].copy()
                    note_features(chunk.between.values, features)
                    features[BEND] = bends
                tail = chunk.rows[-2:] if tail is None else np.r_[tail, chunk.rows[-2:]][-2:]
                yield chunk
            assert features is not None
            peaks = features[:BEND].max(axis=0)
            self.peaks = np.maximum(self.peaks, peaks) if len(self.peaks) else peaks
            self._consider(np.r_[features.ravel(), stepper.take_event_sizes()])

    def _window_from(self, start: Snapshot) -> Window:
        return Window(start, min(start.point + SEGMENTS * self._length, self._end))

    def _shares(self) -> RealArray:
        """Return the kept segments' features, as shares of the largest so far."""
        scale = self._largest + _ROUND_OFF * self._largest.max(initial=0) + 1e-300
        return np.asarray(np.array([features for _, features in self._chosen]) / scale)

    def _consider(self, features: RealArray) -> None:
        """Keep the segment that has just passed, and drop the one that would be missed least."""
        self._largest = np.maximum(self._largest, features) if self._chosen else features
        self._chosen.append((self._window_from(self._recent[-2:][0]), features))
        if len(self._chosen) < self._count:
            return
        shares = self._shares()
        second, best = np.sort(shares, axis=0)[-2:]
        loss = np.where(shares == best, (1 - second) ** 2 - (1 - best) ** 2, 0).sum(axis=1)
        del self._chosen[len(loss) - 1 - int(loss[:0:-1].argmin())]  # Of equals, the latest.

    def strongest(self) -> Window:
        """Return the one window whose features come nearest to the largest."""
        return self._chosen[int((self._shares() ** 2).sum(axis=1).argmax())][0]

    def windows(self) -> list[Window]:
        """Return them in order, and those that overlap as one."""
        joined: list[Window] = []
        found = [*(window for window, _ in self._chosen), *map(self._window_from, self._recent[:1])]
        for window in sorted(found, key=lambda window: window.start.point):
            if joined and window.start.point <= joined[-1].end:
                window = Window(joined[-1].start, max(window.end, joined.pop().end))
            joined.append(window)
        return joined
