"""Measurements, taken on the rows as they pass. A signal is straight between two samples.

An event adds samples between the rows, and two at one instant where a signal jumps.
"""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from emtsim.analysis.harmonics import Harmonics
from emtsim.circuit.signals.formulas import as_formula, evaluate
from emtsim.circuit.signals.measurement import OVER_A_WINDOW, OVER_CYCLES, Crossing, Measurement
from emtsim.circuit.signals.readout import MeasuredColumn
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, suggestion
from emtsim.support.messages import warn

_SLACK = 1e-12
_SMALL, _RIPPLE = 0.25, 1e-3

Grid = tuple[float, float, float]
"""When a transient's rows begin and are to end, and its step."""


def _value_at(instant: float, time: RealArray, values: RealArray) -> float:
    """Interpolate; at a jump, give the value before it."""
    k = int(np.searchsorted(time, instant - _SLACK * abs(instant)).clip(max=len(time) - 1))
    if not k or time[k] <= instant:
        return float(values[k])
    return float(np.interp(instant, time[k - 1 : k + 1], values[k - 1 : k + 1]))


class _Window:
    """What the functions over a window need, summed up so far."""

    def __init__(self) -> None:
        self.high, self.low = (-math.inf, math.nan), (math.inf, math.nan)
        self.width = self.area = self.rectified = self.squares = 0.0

    def take(self, time: RealArray, values: RealArray) -> None:
        top, bottom = values.argmax(), values.argmin()
        self.high = (values[top], time[top]) if values[top] > self.high[0] else self.high
        self.low = (values[bottom], time[bottom]) if values[bottom] < self.low[0] else self.low
        self.width += time[-1] - time[0]
        self.area += float(np.trapezoid(values, time))
        self.rectified += float(np.trapezoid(np.abs(values), time))
        self.squares += float(np.trapezoid(values**2, time))

    def result(self, function: str) -> float:
        if self.high[0] < self.low[0]:
            return math.nan
        mean = self.area / self.width if self.width else self.high[0]
        square = self.squares / self.width if self.width else mean**2
        found = self.high[0], self.low[0], self.high[0] - self.low[0], mean, math.sqrt(square)
        return (*found, self.area, self.high[1], self.low[1])[OVER_A_WINDOW.index(function)]


class _Instant:
    """Looks for a time or a crossing."""

    def __init__(self, wanted: float | Crossing) -> None:
        self._wanted, self._passed, self.time = wanted, 0, math.nan

    def find(self, time: RealArray, columns: list[RealArray]) -> bool:
        """Say whether it lies in these rows. A crossing takes its two sides off `columns`."""
        wanted = self._wanted
        if not isinstance(wanted, Crossing):
            inside = time[0] - _SLACK * abs(wanted) <= wanted <= time[-1] + _SLACK * abs(wanted)
            self.time = wanted if inside else self.time
            return bool(inside)
        gap = columns.pop(0) - columns.pop(0)
        rises, falls = (gap[:-1] < 0) & (gap[1:] >= 0), (gap[:-1] > 0) & (gap[1:] <= 0)
        k = np.flatnonzero({"rise": rises, "fall": falls, "cross": rises | falls}[wanted.edge])
        instants = time[k] + (time[k + 1] - time[k]) * gap[k] / (gap[k] - gap[k + 1])
        instants = instants[instants >= wanted.after]
        index = len(instants) - 1 if wanted.count < 0 else int(wanted.count) - 1 - self._passed
        self._passed += len(instants)
        if found := 0 <= index < len(instants):
            self.time = instants[index]
        return found


class _Reading:
    def __init__(self, measurement: Measurement, grid: Grid) -> None:
        self.measurement, self.count = measurement, len(measurement._signals())
        self._window, self._value, self._peak = _Window(), math.nan, 0.0
        self._instants = [_Instant(x) for x in (measurement.at, measurement.until) if x is not None]
        self._start, self._stop, self.harmonics = measurement.start, measurement.stop, None
        if measurement.function in OVER_CYCLES:
            self.harmonics = Harmonics(measurement, *grid)
            self._start, self._stop = self.harmonics.start, self.harmonics.stop

    def take(self, time: RealArray, given: list[MeasuredColumn]) -> None:
        asked, columns = self.measurement, [column.values for column in given]
        start = time[0] if self._start is None else max(self._start, time[0])
        stop = time[-1] if self._stop is None else min(self._stop, time[-1])
        if start > stop or asked.function == "param":
            return
        if asked.signal and (areas := given[0].areas) is not None:
            inside = (time >= start) & (time < stop)
            self._window.area += float(areas[inside].sum())
            if self.harmonics:
                self.harmonics.take_areas(time[inside], areas[inside])
        if (start, stop) != (time[0], time[-1]):
            inside = (time >= start) & (time < stop)
            columns = [
                np.r_[_value_at(start, time, x), x[inside], _value_at(stop, time, x)]
                for x in columns
            ]
            time = np.r_[start, time[inside], stop]
        if asked.signal:
            self._peak = max(self._peak, float(np.abs(columns[0]).max()))
        values = columns.pop(0) if asked.signal else None
        if values is not None and not self._instants:
            (self.harmonics or self._window).take(time, values)
        for instant in self._instants:
            if instant.find(time, columns) and values is not None:
                if asked.function == "find":
                    self._value = _value_at(instant.time, time, values)
                elif len(spans := np.flatnonzero(np.diff(time))):
                    k = spans[
                        np.searchsorted(time[spans + 1], instant.time).clip(max=len(spans) - 1)
                    ]
                    self._value = (values[k + 1] - values[k]) / (time[k + 1] - time[k])

    def scale(self) -> float:
        """Return the size that a result near zero is judged by."""
        function, window = self.measurement.function, self._window
        if self.harmonics:
            return self.harmonics.scale(self._peak)
        if function in ("max_at", "min_at"):  # Equal peaks may win in turn.
            return math.inf
        if function in ("avg", "integ"):
            return _SMALL * window.rectified / (window.width or 1 if function == "avg" else 1)
        return self._peak * (
            _SMALL if function in ("max", "min", "find") else _RIPPLE * (function == "pp")
        )

    def result(self, earlier: dict[str, float]) -> float:
        def look_up(name: str) -> float:
            if name not in earlier:
                raise InputError(f"{name} is no earlier measurement.{suggestion(name, earlier)}")
            return earlier[name]

        asked, times = self.measurement, [instant.time for instant in self._instants]
        if self.harmonics:
            return self.harmonics.result()
        if asked.function == "param":
            return float(evaluate(as_formula(asked.signal or "", asked.where), look_up))
        if asked.function in ("when", "delay"):
            return float(times[0] if asked.function == "when" else times[1] - times[0])
        return float(self._value if times else self._window.result(asked.function))


class Meter:
    def __init__(self, measurements: Sequence[Measurement], grid: Grid = (0, 0, 0)) -> None:
        self._readings = [_Reading(measurement, grid) for measurement in measurements]
        self._last: list[float] = []
        self._first = math.nan
        self._values()  # A mistake in a formula shows before the run.

    def take(self, time: RealArray, columns: Sequence[MeasuredColumn]) -> None:
        """Take the next samples, with the columns that the measurements name, in their order."""
        if not self._readings:
            return
        joined = [MeasuredColumn(time), *columns]
        if self._last:
            joined = [
                MeasuredColumn(
                    np.r_[last, x.values], None if x.areas is None else np.r_[0, x.areas]
                )
                for last, x in zip(self._last, joined, strict=True)
            ]
        else:
            self._first = time[0]
        self._last, remaining = [column.values[-1] for column in joined], iter(joined[1:])
        for reading in self._readings:
            reading.take(joined[0].values, list(islice(remaining, reading.count)))

    def scales(self) -> dict[str, float]:
        return {reading.measurement.name: reading.scale() for reading in self._readings}

    def _values(self) -> dict[str, float]:
        values: dict[str, float] = {}
        for reading in self._readings:
            value = reading.result(values)
            values[reading.measurement.name] = value if math.isfinite(value) else math.nan
        return values

    def results(self) -> dict[str, float]:
        values, remarked = self._values(), set()
        for reading in self._readings:
            asked = reading.measurement
            early = asked.start is not None and asked.start < self._first * (1 - 1e-6)
            late = asked.stop is not None and asked.stop > self._last[0] * (1 + 1e-6)
            if reading.harmonics:  # The first of a .four's speaks for them all.
                if asked.where is None or (asked.where, asked.signal) not in remarked:
                    reading.harmonics.remark()
                remarked.add((asked.where, asked.signal))
            if math.isnan(values[asked.name]) and not reading.harmonics:
                warn(
                    f"{asked.name} has no value: what it looks for is not in the run.", asked.where
                )
            elif early or late:
                warn(f"the window of {asked.name} is cut to the rows of the run.", asked.where)
        return values
