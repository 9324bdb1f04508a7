"""What the two transient methods share: the output grid, the signals and the starting point."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from emtsim.analysis.meter import Meter
from emtsim.analysis.transient.initial_state import initial_state
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.settings import Transient
from emtsim.circuit.signals.readout import Readout
from emtsim.support.arrays import RealArray


def _row_at(time: float, step: float) -> int:
    return math.ceil(time / step * (1 - 1e-14) - 1e-6)


class TransientSetup:
    """A checked circuit and its state at t = 0, ready to be solved. Row k is at k·step."""

    def __init__(self, circuit: Circuit, settings: Transient, *, stepped: bool) -> None:
        step = settings.step if stepped else None
        self.settings = settings
        self.steps = _row_at(settings.stop, settings.step)
        self.assembly = Assembly(
            circuit.components,
            circuit.where,
            step=step,
            convolution=settings.convolution,
            exact=not stepped,
        )
        self.network = self.assembly.network
        self.readout = Readout(settings, self.network, circuit.where)
        self.initial = initial_state(circuit, self.assembly, settings, step)

    def _times(self, first: int, count: int) -> RealArray:
        """A step such as 1e-5 is a short fraction, which gives times that print as they should."""
        exact, points = Fraction(repr(self.settings.step)), np.arange(first, first + count, 1.0)
        short = exact.denominator < 2**53 and exact.numerator * self.steps < 2**53
        return points * exact.numerator / exact.denominator if short else points * float(exact)

    def recording(self, chunks: Iterable[RealArray]) -> Recording:
        """Turn blocks of the probes' rows, which begin after t = 0, into the signals' rows."""
        names, meter = self.readout.names, Meter(self.settings.measurements)
        skipped = _row_at(self.settings.start, self.settings.step)

        def blocks() -> Iterator[RealArray]:
            done = 0
            for chunk in chain([(self.readout.probes @ self.initial.shown + 0.0)[None]], chunks):
                time, kept = self._times(done, len(chunk)), slice(max(skipped - done, 0), None)
                table, measured = self.readout.convert(time, chunk)
                done += len(chunk)
                if done > skipped:
                    meter.take(time[kept], [values[kept] for values in measured])
                    yield np.column_stack([time[kept], table[kept]])

        return Recording(names, self.steps + 1 - skipped, blocks(), meter.results)
