"""Named signals over time or over frequency."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from emtsim.circuit.signals.measurement import Measurement
from emtsim.support.arrays import AnyArray, RealArray, frozen
from emtsim.support.display import Displayed
from emtsim.support.errors import InputError, suggestion
from emtsim.support.expressions import QUANTITIES, SIGNAL
from emtsim.support.numbers import with_unit

_UNITS = {"v": "V", "i": "A", "p": "W", "e": "J", "w": "W"}
_PART_UNITS = {"db": "dB", "p": "rad"}


def signal_unit(name: str) -> str:
    """Return the unit that a name implies, such as V for `v(a)` or `v(a)-v(b)`; or nothing."""
    functions = [signal.partition("(")[0] for signal in re.findall(SIGNAL, name)]
    units = [QUANTITIES.get(f) or _PART_UNITS.get(f[1:], _UNITS.get(f[:1], "")) for f in functions]
    rest = re.sub(rf"{SIGNAL}|abs|max|min|mag", "", name)
    if rest in ("*", "-*") and sorted(units) == ["A", "V"]:
        return "W"
    if rest == "db()":
        return "dB"
    return units[0] if len(set(units)) == 1 and set(rest) <= set("+-(),") else ""


def measurement_unit(measurement: Measurement, axis: str) -> str:
    """Return the unit of its result, where `axis` is that of time or frequency."""
    own = signal_unit(str(measurement.signal or "").lower())
    others = dict.fromkeys(("when", "delay", "max_at", "min_at"), axis)
    others |= {"integ": own and f"{own}·{axis}", "deriv": own and f"{own}/{axis}"}
    return (others | {"thd": "%", "harmonic_phase": "°", "param": ""}).get(
        measurement.function, own
    )


def _key(name: str) -> str:
    return "".join(name.lower().split())


class _UnknownSignal(InputError, KeyError):
    """A failed look-up, which `in` and `get` expect to be a `KeyError`."""


class Signals(Mapping[str, AnyArray], Displayed):
    """A read-only mapping from lower-case signal names to arrays along one ascending axis."""

    _signals: dict[str, AnyArray]
    measurements: Mapping[str, float]
    """The results of `.meas`; NaN for one that found nothing."""

    def _set(
        self,
        label: str,
        axis: ArrayLike,
        signals: Mapping[str, ArrayLike],
        measurements: Mapping[str, float] | None,
    ) -> None:
        points = frozen(axis, np.float64, label)
        if points.ndim != 1 or not points.size or (np.diff(points) < 0).any():
            raise InputError(f"{label} must be a vector in ascending order, and not empty.")
        arrays = {}
        for name, given in signals.items():
            values = np.asarray(given)
            is_complex = label == "frequency" and np.iscomplexobj(values)
            if values.shape != points.shape or not np.can_cast(
                values.dtype, np.complex128 if is_complex else np.float64
            ):
                raise InputError(f"signal {name} must hold one number for each {label}.")
            # A view, not a copy: a result may fill most of the memory.
            values = values.astype(np.complex128 if is_complex else np.float64, copy=False).view()
            values.flags.writeable = False
            arrays[_key(name)] = values
        if len(arrays) < len(signals):
            raise InputError("two signals have the same name, letter case aside. Rename one.")
        vars(self).update(
            {label: points, "_signals": arrays}, measurements=dict(measurements or {})
        )

    def _with_units(self, units: Mapping[str, str]) -> Self:
        """Note the units that a file states, for signals whose names imply none."""
        vars(self)["_units"] = {_key(name): unit for name, unit in units.items()}
        return self

    def _like(self, other: "Signals") -> Self:
        return self._with_units(vars(other).get("_units", {}))

    @property
    def _count(self) -> str:
        return f"{len(self)} signal{'s' * (len(self) != 1)}"

    def _unit(self, name: str) -> str:
        return signal_unit(name) or str(vars(self).get("_units", {}).get(name, ""))

    def __getitem__(self, name: str) -> AnyArray:
        key = _key(str(name))
        if key not in self._signals:
            raise _UnknownSignal(f"no signal '{name}' was recorded.{suggestion(key, self)}")
        return self._signals[key]

    def _columns(self) -> dict[str, Any]:
        axis = "time" if "time" in vars(self) else "frequency"
        return {axis: vars(self)[axis], **self}

    def _overview(self) -> dict[str, Any]:
        real = [np.abs(x) if np.iscomplexobj(x) else x for x in self.values()]
        sizes = {"minimum": [x.min() for x in real], "maximum": [x.max() for x in real]}
        return {"signal": list(self), **sizes, "unit": list(map(self._unit, self))}

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __eq__(self, other: Any) -> bool:
        return self is other

    __hash__ = object.__hash__


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Waveforms(Signals):
    """The result of a transient: `waveforms.time` in seconds, and `waveforms["v(out)"]`."""

    time: RealArray

    def __init__(
        self,
        time: ArrayLike,
        signals: Mapping[str, ArrayLike],
        measurements: Mapping[str, float] | None = None,
    ) -> None:
        self._set("time", time, signals, measurements)

    def __repr__(self) -> str:
        end = with_unit(self.time[-1], "s")
        return f"<Waveforms: {self._count}, {len(self.time)} rows to {end}>"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Phasors(Signals):
    """The result of an AC analysis: `phasors.frequency` in hertz, and `phasors["v(out)"]`.

    `v(...)` and `i(...)` are complex. A part of one, such as `vdb(out)` or `vp(out)`, is real.
    """

    frequency: RealArray

    def __init__(
        self,
        frequency: ArrayLike,
        signals: Mapping[str, ArrayLike],
        measurements: Mapping[str, float] | None = None,
    ) -> None:
        self._set("frequency", frequency, signals, measurements)

    def __repr__(self) -> str:
        end = with_unit(self.frequency[-1], "Hz")
        return f"<Phasors: {self._count}, {len(self.frequency)} rows to {end}>"
