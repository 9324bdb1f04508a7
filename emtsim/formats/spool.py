"""Rows parked on disk, for the formats that need a whole column or its range before they start."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from emtsim.analysis.transient.recording import Recording
from emtsim.support.arrays import RealArray


class Spool:
    """Column 0 is the time. `low` and `high` hold each column's range."""

    def __init__(self, recording: Recording, stream: IO[bytes]) -> None:
        self._stream, self._lengths, self.width = stream, [], len(recording.names) + 1
        self.low, self.high = np.full(self.width, np.inf), np.full(self.width, -np.inf)
        for block in recording.blocks:
            stream.write((columns := np.ascontiguousarray(block.T, "<f8")).data)
            self._lengths.append(len(block))
            self.low = np.minimum(self.low, columns.min(axis=1))
            self.high = np.maximum(self.high, columns.max(axis=1))
        self.rows = sum(self._lengths)

    def column(self, k: int) -> Iterator[bytes]:
        done = 0
        for length in self._lengths:
            self._stream.seek(8 * (done * self.width + k * length))
            yield self._stream.read(8 * length)
            done += length

    def blocks(self) -> Iterator[RealArray]:
        self._stream.seek(0)
        for length in self._lengths:
            yield (
                np.frombuffer(self._stream.read(8 * length * self.width), "<f8")
                .reshape(-1, length)
                .T
            )


@contextmanager
def spooled(recording: Recording, beside: Path) -> Iterator[Spool]:
    with tempfile.TemporaryFile(dir=beside.resolve().parent) as stream:
        yield Spool(recording, stream)
