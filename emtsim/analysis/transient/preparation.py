"""What the two transient methods share: the output grid, the signals and the starting point."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from emtsim.analysis.meter import Meter
from emtsim.analysis.transient.initial_state import InitialState, initial_state
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.assembly import Assembly
from emtsim.circuit.circuit import Circuit, start_of
from emtsim.circuit.flow.linear import FlowPurpose
from emtsim.circuit.flow.placing import with_power_flow
from emtsim.circuit.settings import Transient
from emtsim.circuit.signals.readout import Gaps, Readout
from emtsim.engine.primitives.periods import in_full_swing
from emtsim.engine.stepping.job import Chunk
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError


def row_at(time: float, step: float) -> int:
    return math.ceil(time / step * (1 - 1e-14) - 1e-6)


class TransientSetup:
    """A checked circuit and its state at t = 0, ready to be solved. Row k is at k·step."""

    origin = 0
    """The row that it starts from. Only a window of a run starts later."""

    def __init__(
        self,
        circuit: Circuit,
        settings: Transient,
        *,
        stepped: bool,
        beside: "TransientSetup | None" = None,
    ) -> None:
        """`beside` is the same run at another step, whose steady state saves a second search."""
        step = settings.step if stepped else None
        self.settings = replace(settings, init=start_of(settings, circuit.components))
        self.steps = row_at(settings.stop, settings.step)
        self.horizon: float = beside.horizon if beside else 4 * settings.stop + 4 * settings.step
        """A time that no run of it passes. The checks go on for some way after the stop."""
        running = self.settings.init != "uic"
        study = FlowPurpose(circuit.where, step, settings.convolution, not stepped, running)
        self.assembly = Assembly(
            with_power_flow(circuit.components, study),
            circuit.where,
            step=step,
            convolution=settings.convolution,
            exact=not stepped,
        )
        self.network = self.assembly.network
        if self.network.samplers and not (stepped and settings.damping):
            name = self.network.samplers[0].name
            raise InputError(f"{name} needs Dommel's method, with damping on.", circuit.where)
        if self.network.followers and self.settings.init == "dc":
            raise InputError(
                f"{self.network.followers[0].name} has no DC operating point. Leave init=dc out to "
                "start from the power flow, or start from rest with uic.",
                circuit.where,
            )
        if stepped and self.settings.init == "steady":
            self.network.excitations = in_full_swing(self.network.excitations, settings.stop)
        self.readout = Readout(settings, self.network, circuit.where)
        known = beside and beside.initial.carried_over(beside.network, self.network)
        if known:  # As the search for it did.
            self.assembly.let_integrals_settle()
        self.initial: InitialState = known or initial_state(circuit, self.assembly, settings, step)

    @property
    def first_row(self) -> int:
        """The first that is recorded."""
        return row_at(self.settings.start, self.settings.step)

    def _times(self, first: int, count: int) -> RealArray:
        """A step such as 1e-5 is a short fraction, which gives times that print as they should."""
        exact, points = Fraction(repr(self.settings.step)), np.arange(first, first + count, 1.0)
        short = exact.denominator < 2**53 and exact.numerator * self.steps < 2**53
        return points * exact.numerator / exact.denominator if short else points * float(exact)

    def _samples(self, done: int, chunk: Chunk) -> tuple[RealArray, RealArray, Gaps | None]:
        """Return the times and the probes of a chunk's rows and events, in their order."""
        time, between = self._times(done, len(chunk.rows)), chunk.between
        if between is None:
            return time, chunk.rows, None
        edges = self._times(done - 1, len(time) + 1)
        early, late = edges[between.row], edges[between.row + 1]
        instants = np.where(
            between.at < 1, np.minimum(early + between.at * (late - early), late), late
        )
        gaps = Gaps(between.row + np.arange(len(instants)), between.areas * self.settings.step)
        rows = np.insert(chunk.rows, between.row, between.values, axis=0)
        return np.insert(time, between.row, instants), rows, gaps

    def recording(self, chunks: Iterable[Chunk]) -> Recording:
        """Turn blocks of the probes' rows, which begin after t = 0, into the signals' rows."""
        names, settings = self.readout.names, self.settings
        skipped = self.first_row
        start, between = self._times(skipped, 1)[0], list[RealArray]()
        meter = Meter(settings.measurements, (start, self._times(self.steps, 1)[0], settings.step))

        def blocks() -> Iterator[RealArray]:
            done = self.origin
            first = Chunk((self.readout.probes @ self.initial.shown + 0.0)[None])
            for chunk in chain([first], chunks):
                time, rows, gaps = self._samples(done, chunk)
                table, measured = self.readout.convert(time, rows, gaps)
                done += len(chunk.rows)
                if done <= skipped:
                    continue
                kept = slice(np.searchsorted(time, start), None)
                meter.take(time[kept], [x.part(kept) for x in measured])
                table = np.column_stack([time, table])
                if gaps is None:
                    between.clear()
                    yield table[kept]
                else:
                    between[:] = [table[gaps.at[gaps.at >= kept.start]]]
                    yield np.delete(table, np.union1d(gaps.at, np.arange(kept.start)), axis=0)

        rows = self.steps + 1 - skipped
        return Recording(
            names,
            rows,
            blocks(),
            meter.results,
            between=between,
            scales=meter.scales,
            step=self.settings.step,
        )
