"""A transient as blocks of rows that pass once, so that its length costs no memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emtsim.analysis.checks.estimate import Estimate
from emtsim.analysis.results import Waveforms
from emtsim.support.arrays import RealArray
from emtsim.support.capacity import allocated

_VALUES_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Recording:
    """Each block has the time and then a column for each of `names`. `rows` is how many are due."""

    names: Sequence[str]
    rows: int
    blocks: Iterator[RealArray]
    measurements: Callable[[], Mapping[str, float]]
    """To be called once the blocks have passed, and so is `partial`."""
    partial: Callable[[], bool] = bool
    between: Sequence[RealArray] = ()
    """Blocks like the rest, of the events that lie among the rows of the block last taken."""
    scales: Callable[[], Mapping[str, float]] = dict
    """The size beside which each measurement's error counts."""
    parts: int = 1
    """How many of the rows make one step of the grid that was asked for."""
    step: float | None = None
    estimate: Callable[[], Estimate] = Estimate
    """Finishes the checks, and warns of what they find. To be called once, at the end."""

    @classmethod
    def of(cls, waveforms: Waveforms) -> "Recording":
        columns, rows = [waveforms.time, *waveforms.values()], len(waveforms.time)
        length = max(1, _VALUES_AT_ONCE // len(columns))
        blocks = (
            np.column_stack([x[k : k + length] for x in columns]) for k in range(0, rows, length)
        )
        return cls(list(waveforms), rows, blocks, lambda: waveforms.measurements)

    def destination(self, path: Path) -> Path:
        """A run that was cut short gets a name that says so, and replaces no whole result."""
        return path.with_suffix(f".partial{path.suffix}") if self.partial() else path

    def thinned(self, every: int) -> "Recording":
        every *= self.parts

        def blocks() -> Iterator[RealArray]:
            passed = 0
            for block in self.blocks:
                if len(kept := block[-passed % every :: every]):
                    yield kept
                passed += len(block)

        return replace(self, rows=-(-self.rows // every), blocks=blocks(), parts=1)

    def exhaust(self) -> None:
        """Let all the rows pass."""
        for _ in self.blocks:
            pass

    def collect(self) -> Waveforms:
        remedy = "Record fewer signals, keep every n-th row, or write to a file as the run goes."
        what = f"{self.rows} rows of {len(self.names)} signals"
        table, end = allocated((self.rows, len(self.names) + 1), np.float64, what, remedy), 0
        for block in self.blocks:
            table[end : (end := end + len(block))] = block
        signals = dict(zip(self.names, table.T[1:], strict=True))
        return Waveforms(table[:, 0], signals, self.measurements())
