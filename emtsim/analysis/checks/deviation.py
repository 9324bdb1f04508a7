"""How far a run is from a better one: in its rows, its extremes and its measurements."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from emtsim.analysis.checks.row_errors import RowErrors, ValueRange, steps_of
from emtsim.analysis.results import signal_unit
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.signals.measurement import Measurement
from emtsim.support.arrays import RealArray
from emtsim.support.errors import EmtsimError
from emtsim.support.messages import Silence, listening

_BESIDE_ITS_KIND, _BESIDE_THE_SOURCES = 1e-6, 1e-10
"""A signal that is smaller than this is taken for zero, and its round-off for no error."""
_NOTHING = 1e-3
"""A signal that the run finds this far below even that, such as a balanced star point's, has only
round-off, and the better run has more of it."""
_LEVELS = "max", "min", "pp", "avg", "rms", "integ", "find"


def floored(names: Sequence[str], peaks: RealArray, zero: float) -> RealArray:
    """Return what each signal's error is a share of: its peak, unless that is round-off."""
    units = np.array([signal_unit(name) for name in names])
    sizes = np.maximum(peaks, zero)
    for unit in set(units) - {""}:
        own = units == unit
        sizes[own] = np.maximum(sizes[own], _BESIDE_ITS_KIND * peaks[own].max())
    return sizes


def measured_error(value: float, better: float, least: float) -> float:
    """Return a measurement's error as a share of its value, or of `least` if that is more."""
    if math.isnan(value) or math.isnan(better):
        return float(math.isnan(value) != math.isnan(better))
    return abs(value - better) / max(abs(better), least, 1e-300)


class RunComparison:
    """Compares a run with a better one as both pass: whole, or in several windows in turn.

    `peaks` are those of the whole run's signals, where windows may not show them.
    """

    def __init__(self, setup: TransientSetup, peaks: Mapping[str, float] | None = None) -> None:
        self._names, self._peaks = setup.readout.names, peaks or {}
        self._spans = ValueRange(len(self._names)), ValueRange(len(self._names))
        self._rows, self._measured = np.zeros(len(self._names)), dict[str, float]()
        self._drift = np.zeros(len(self._names))
        network = setup.network  # An expression may be the only source; it counts as one of size 1.
        drive = max(network.largest_source, float(bool(network.constants)))
        self.zero = _BESIDE_THE_SOURCES * drive + 1e-300
        self.failure: EmtsimError | None = None
        """Why the better run stopped, if it did. That does not stop the other."""

    def along(
        self,
        own: Recording,
        better: Recording,
        parts: int,
        *,
        kept: list[RealArray] | None = None,
        lasting: float = 1,
    ) -> Recording:
        """Return the recording, which now takes along a better one with `parts` rows for each.

        `kept` gets the better rows. The whole run is `lasting` times as long as this window.
        """
        rows, steps = RowErrors(len(self._names), own.rows), steps_of(better, parts, self._spans[1])

        def blocks() -> Iterator[RealArray]:
            ahead = np.zeros((0, 3, len(self._names)))
            for block in own.blocks:
                self._spans[0].take(block[:, 1:], *(x[:, 1:] for x in own.between))
                if self.failure is None:
                    ahead = self._at_least(len(block), ahead, steps)
                if self.failure is None:
                    beside, ahead = np.split(ahead, [len(block)])
                    rows.take(block[:, 1:], beside)
                    if kept is not None:
                        kept.append(beside[:, 0])
                yield block
            if self.failure is None:
                self._at_least(math.inf, ahead, steps)
                rows.finish()
                self._rows = np.maximum(self._rows, rows.largest)
                self._drift = np.maximum(self._drift, rows.grown(lasting))

        return replace(own, blocks=blocks())

    def _at_least(self, count: float, ahead: RealArray, steps: Iterator[RealArray]) -> RealArray:
        """Take the better run on until so many of its steps are in hand, or it ends."""
        parts = [ahead]
        try:
            with listening(Silence()):
                while sum(map(len, parts)) < count and (more := next(steps, None)) is not None:
                    parts.append(more)
        except EmtsimError as error:
            self.failure = error
        return np.concatenate(parts)

    def take_measurements(
        self,
        asked: Sequence[Measurement],
        own: Recording,
        better: Recording,
        least: Mapping[str, float] | None = None,
    ) -> None:
        """Compare two recordings that have passed. No result counts as smaller than its `least`."""
        with listening(Silence()):
            rough, exact, scales = own.measurements(), better.measurements(), better.scales()
        for measurement in asked:
            name, span = measurement.name, own.rows * (own.step or 0)
            zero = self.zero * (span if measurement.function == "integ" else 1)
            zero *= measurement.function in _LEVELS
            size = max(scales[name], zero, (least or {}).get(name, 0.0))
            error, label = measured_error(rough[name], exact[name], size), f"the measurement {name}"
            self._measured[label] = max(self._measured.get(label, 0.0), error)

    def _sizes(self) -> RealArray:
        known = np.array([self._peaks.get(name, 0.0) for name in self._names])
        rough, fine = (np.maximum(span.peak, known) for span in self._spans)
        sizes, least = (floored(self._names, x, self.zero) for x in (fine, rough))
        return np.where(rough < _NOTHING * least, np.maximum(sizes, least / _NOTHING), sizes)

    def errors(self) -> dict[str, float]:
        """Return the error of each signal or its extremes, and of each measurement."""
        (rough, fine), sizes, errors = self._spans, self._sizes(), {}
        extremes = np.maximum(np.abs(rough.low - fine.low), np.abs(rough.high - fine.high))
        for name, rows, peaks in zip(
            self._names, self._rows / sizes, extremes / sizes, strict=True
        ):
            errors[name if rows >= peaks else f"the extremes of {name}"] = float(max(rows, peaks))
        return errors | self._measured

    def drifts(self) -> dict[str, float]:
        """Return what each signal's error would grow to, where it grows all through a window."""
        drifts = zip(self._names, np.minimum(self._drift / self._sizes(), 1).tolist(), strict=True)
        return {f"the slow drift of {name}": x for name, x in drifts if x}

    def better_extreme(self, name: str) -> float:
        """Return that extreme of a signal in the better run which differs the more."""
        (rough, fine), k = self._spans, list(self._names).index(name)
        low = abs(rough.low[k] - fine.low[k]) > abs(rough.high[k] - fine.high[k])
        return float(fine.low[k] if low else fine.high[k])
