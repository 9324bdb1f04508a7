"""From the unknowns to the signals that are recorded or measured."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from emtsim.circuit.component import GROUND
from emtsim.circuit.settings import AcSweep, Transient
from emtsim.circuit.signals.formulas import SignalFormula, as_formula, evaluate
from emtsim.circuit.signals.measurement import Measurement
from emtsim.circuit.signals.names import PARTS, Signal, is_signal, parse_signal
from emtsim.engine.primitives.network import Form, Network
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray
from emtsim.support.errors import InputError, Location, place_of
from emtsim.support.messages import warn


class Gaps(NamedTuple):
    """Which samples lie between rows, and each probe's integral from there beyond the trapezium."""

    at: IndexArray
    areas: RealArray


class MeasuredColumn(NamedTuple):
    """A measured signal's samples, and what its integral gains at each beyond the trapezium."""

    values: AnyArray
    areas: RealArray | None = None

    def part(self, which: slice) -> "MeasuredColumn":
        return MeasuredColumn(self.values[which], None if self.areas is None else self.areas[which])


def _read_by(measurements: Sequence[Measurement]) -> list[SignalFormula]:
    return [as_formula(name, asked.where) for asked in measurements for name in asked._signals()]


class Readout:
    """The signals' `names`, and the linear `probes` of the unknowns that they are computed from."""

    def __init__(
        self, settings: Transient | AcSweep, network: Network, where: Location | None
    ) -> None:
        self._network, self._phasors = network, isinstance(settings, AcSweep)
        self._axis = "frequency" if self._phasors else "time"
        self._forms: dict[Signal, list[Form]] = {}
        chosen = dict(
            item for name in settings.signals or ["all"] for item in self._items(name, where)
        )
        self.names, self._recorded = list(chosen), list(chosen.values())
        self._measured = list(map(self._checked, _read_by(settings.measurements)))
        self.probes = network.reading([form for group in self._forms.values() for form in group])
        self._ends = np.cumsum([0, *map(len, self._forms.values())])
        self._columns = {signal: k for k, signal in enumerate(self._forms)}
        self._powers = [(k, s.quantity == "e") for s, k in self._columns.items() if not s.linear]
        self._offsets = np.array([signal.offset(network) for signal in self._forms])
        self._direct = self._recorded == list(self._forms)[: len(self.names)]
        self._carried: dict[int, tuple[float, RealArray, float]] = {}
        self._undefined: set[str] = set()

    def measuring(self, measurements: Sequence[Measurement]) -> "Readout":
        """Return one that starts afresh with the same probes, for some of its measurements."""
        other = copy.copy(self)
        other._measured, other._carried = _read_by(measurements), {}
        return other

    def linear_probes(self) -> dict[str, int]:
        """Return the row of `probes` for each voltage, current and flux that is read."""
        return {s.name: int(self._ends[k]) for s, k in self._columns.items() if s.linear}

    def _items(
        self, name: str, where: Location | None
    ) -> Iterator[tuple[str, Signal | SignalFormula]]:
        place, network = place_of(name, where), self._network
        if name == "all":
            signals = [Signal("v", "", node) for node in network.nodes if node != GROUND]
        elif name == "i(*)":
            signals = [Signal("i", "", *key.split(",")) for key in network.currents]
        elif is_signal(str(name)) and is_signal(as_formula(name, place).text):
            signals = [parse_signal(name, place)]
        else:
            yield (formula := as_formula(name, place)), self._checked(formula)
            return
        for signal in signals:
            self._add(signal, place)
            yield signal.name, signal

    def _add(self, signal: Signal, where: Location | None) -> None:
        if (self._phasors and not signal.linear) or (signal.part and not self._phasors):
            analysis = "a transient" if self._phasors else "an AC analysis"
            raise InputError(f"{signal.name} can be recorded only in {analysis}.", where)
        self._forms[signal] = signal.forms(self._network, where)

    def _checked(self, formula: SignalFormula) -> SignalFormula:
        """Evaluate it once, which finds its mistakes and the signals that it needs."""

        def look_up(name: str) -> RealArray:
            if name != self._axis:
                self._add(parse_signal(name, formula.where), formula.where)
            return np.ones(1)

        evaluate(formula, look_up)
        return formula

    def _evaluated(
        self,
        items: Sequence[Signal | SignalFormula],
        axis: RealArray,
        column: Callable[[Signal], AnyArray],
    ) -> list[AnyArray]:
        def look_up(name: str) -> Any:
            return axis if name == self._axis else column(parse_signal(name))

        found = []
        for item in items:
            values = (
                column(item) if isinstance(item, Signal) else evaluate(item, look_up) + 0 * axis
            )
            if isinstance(item, SignalFormula) and not (finite := np.isfinite(values)).all():
                if item not in self._undefined:
                    at = f"{self._axis} {axis[finite.argmin()]:g}"
                    warn(f"{item} has no finite value at {at}; it is set to 0 there.", item.where)
                self._undefined.add(item)
                values = np.where(finite, values, 0)
            found.append(values)
        return found

    def convert(
        self, time: RealArray, rows: RealArray, gaps: Gaps | None = None
    ) -> tuple[RealArray, list[MeasuredColumn]]:
        """Turn the probes' next samples into a table of signals, and what the measurements need.

        Energy is integrated from the first row on.
        """
        table = rows[:, self._ends[:-1]] if self._powers else rows
        table = table + self._offsets if self._offsets.any() else table
        areas = None if gaps is None else gaps.areas[:, self._ends[:-1]]
        for k, integrated in self._powers:
            own = rows[:, self._ends[k] : self._ends[k + 1]]
            table[:, k] = power = (own[:, ::2] * own[:, 1::2]).sum(axis=1)
            last, before, energy = self._carried.get(k, (time[0], own[0], 0.0))
            sudden = np.zeros(len(time))
            if gaps is not None and areas is not None:
                # An impulse of current passes at the mean of the voltages on either side of it.
                earlier = np.vstack([before, own])[gaps.at]
                means = (earlier + own[gaps.at]).reshape(len(earlier), -1, 2)[:, :, ::-1] / 2
                extra = gaps.areas[:, self._ends[k] : self._ends[k + 1]]
                sudden[gaps.at] = (means.reshape(extra.shape) * extra).sum(axis=1)
                areas[:, k] = 0 if integrated else sudden[gaps.at]
            if integrated:
                powers = np.r_[before[::2] @ before[1::2], power]
                steady = (powers[1:] + powers[:-1]) * np.diff(time, prepend=last) / 2
                table[:, k] = energy + np.cumsum(steady + sudden)
            self._carried[k] = time[-1], own[-1].copy(), table[-1, k]

        def column(signal: Signal) -> RealArray:
            return table[:, self._columns[signal]]

        def with_areas(formula: SignalFormula, values: RealArray) -> MeasuredColumn:
            if (
                gaps is None
                or areas is None
                or not (is_signal(formula) and is_signal(formula.text))
            ):
                return MeasuredColumn(values)
            own = np.zeros(len(time))
            own[gaps.at] = areas[:, self._columns[parse_signal(str(formula))]]
            return MeasuredColumn(values, own)

        measured = list(
            map(with_areas, self._measured, self._evaluated(self._measured, time, column))
        )
        if self._direct:
            return table[:, : len(self.names)], measured
        return np.column_stack(self._evaluated(self._recorded, time, column)), measured

    def phasors(
        self, frequency: RealArray, rows: ComplexArray
    ) -> tuple[Mapping[str, AnyArray], list[MeasuredColumn]]:
        """Do so for an AC analysis. What is complex is measured by its magnitude."""

        def column(signal: Signal) -> AnyArray:
            return PARTS[signal.part](rows[:, self._columns[signal]])

        recorded = dict(
            zip(self.names, self._evaluated(self._recorded, frequency, column), strict=True)
        )
        measured = self._evaluated(self._measured, frequency, column)
        return recorded, [MeasuredColumn(np.abs(x) if np.iscomplexobj(x) else x) for x in measured]
