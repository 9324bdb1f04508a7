"""The synchronous machine."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from emtsim.circuit.component import GROUND, Link, Path
from emtsim.circuit.components.bus import Conditions, Point, sequences
from emtsim.circuit.components.machines.axis import Axis, from_data_sheet, short_circuit_times
from emtsim.circuit.components.machines.machine import Machine
from emtsim.circuit.components.machines.saturation import Saturation
from emtsim.circuit.components.machines.shaft import Shaft
from emtsim.circuit.components.machines.steady import Rotor, Steady, Windings
from emtsim.circuit.signals.terms import Term, term
from emtsim.circuit.signals.writer import Writer
from emtsim.support.arrays import ComplexArray, frozen

_DROOP = 1e-8
"""A reactance behind which the voltage is held, so that machines on one bus share by rating."""
_USUAL_LEAKAGE = 0.75


@dataclass(frozen=True)
class Generator(Machine):
    """A synchronous machine from its data sheet, with the keys of a netlist's `generator`.

    `power` (VA), `voltage` (RMS between lines) and `frequency` are its rating. In the power flow it
    gives `p` watts at `v` per unit or with `q` vars; or it is the `slack`, at `v` and `phase`.
    """

    _: KW_ONLY
    power: float
    voltage: float
    frequency: float
    h: float | Sequence[float]
    xd: float
    xdp: float
    xq: float | None = None
    xqp: float | None = None
    xdpp: float | None = None
    xqpp: float | None = None
    tdop: float | None = None
    tqop: float | None = None
    tdopp: float | None = None
    tqopp: float | None = None
    tdp: float | None = None
    tqp: float | None = None
    tdpp: float | None = None
    tqpp: float | None = None
    ra: float = 0.0
    xl: float | None = None
    x0: float | None = None
    s10: float = 0.0
    s12: float = 0.0
    poles: int = 2
    damping: float | Sequence[float] = 0.0
    stiffness: Sequence[float] = ()
    shaft_damping: float | Sequence[float] = 0.0
    shares: Sequence[float] | None = None
    rotor: int | None = None
    p: float | None = None
    q: float | None = None
    v: float | None = None
    slack: bool = False
    phase: float = 0.0
    field: str | None = None
    torque: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("power", "voltage", "frequency", "xd", "xdp", above=0)
        times = [f"t{axis}{o}{p}" for axis in "dq" for o in ("o", "") for p in ("p", "pp")]
        self._check_numbers(*times, "xqp", "xdpp", "xqpp", "xl", least=0, optional=True)
        self._check_numbers("xq", "x0", "v", above=0, optional=True)
        self._check_numbers("ra", "s10", "s12", least=0)
        self._check_numbers("p", "q", "phase", optional=True)
        self._check_nodes(*(key for key in ("field", "torque") if getattr(self, key) is not None))
        if (self.s10 or self.s12) and not self.s12 >= 1.2 * self.s10:
            raise self._error("s12 must be at least 1.2 times s10. Each is S, and not 1 + S.")
        if self.q is not None and (self.slack or self.v is not None):
            raise self._error("the power flow can hold its v= or its q=, and a slack's v= alone.")
        if self.p is None and not self.slack:
            raise self._error("give p= in watts, or slack=on.")
        if self.v is not None and not 0.05 <= self.v <= 2:
            raise self._error(f"v is {self.v:g}. Give it per unit, such as 1.02.")
        self._shaft(1.0)
        self._windings(1.0)

    def _stages(self, axis: str) -> list[tuple[str, float]]:
        """Return the marks and reactances of those stages of an axis that make a difference."""
        stages = [("", getattr(self, f"x{axis}") or self.xd)]
        for mark in ("p", "pp"):
            x, times = getattr(self, f"x{axis}{mark}"), (f"t{axis}o{mark}", f"t{axis}{mark}")
            given = [getattr(self, key) for key in times if getattr(self, key) is not None]
            if x and x > stages[-1][1]:
                raise self._error(f"x{axis}{mark} must not be above x{axis}{stages[-1][0]}.")
            if x and x < stages[-1][1] and len(given) != 1:
                raise self._error(f"x{axis}{mark} needs one of {times[0]}= and {times[1]}=.")
            if x is None and any(given):
                raise self._error(f"it has a time constant for x{axis}{mark}=, so give that too.")
            if x and x < stages[-1][1] and given[0]:
                stages.append((mark, x))
        return stages

    def _axis(self, axis: str, leakage: float) -> Axis:
        marks, reactances = zip(*self._stages(axis), strict=True)
        opened, shorted = ([getattr(self, f"t{axis}{o}{x}") for x in marks[1:]] for o in ("o", ""))
        if any(opened) and any(shorted):
            raise self._error(f"on {axis}, give open-circuit or short-circuit times, not a mix.")
        if leakage >= reactances[-1]:
            raise self._error(f"xl must be under x{axis}{marks[-1]}.")
        if any(a <= b for a, b in pairwise(opened if any(opened) else shorted)):
            raise self._error(f"on {axis}, the transient time constant must be the longer one.")
        times = short_circuit_times(reactances, opened) if any(opened) else shorted
        if times is None:
            raise self._error(
                f"no windings have these constants on {axis}: t{axis}op and t{axis}opp are too "
                f"close for the reactances. Check them, or give t{axis}p= and t{axis}pp= instead."
            )
        return from_data_sheet(
            leakage, reactances, [2 * math.pi * self.frequency * x for x in times]
        )

    @cached_property
    def _converted(self) -> Windings:
        least = min(self._stages(axis)[-1][1] for axis in "dq")
        leakage = _USUAL_LEAKAGE * least if self.xl is None else self.xl
        d, q = self._axis("d", leakage), self._axis("q", leakage)
        if not len(d.leakages):
            raise self._error("it needs a field winding: an xdp under xd, with its time constant.")
        saturation = Saturation(self.s10, self.s12) if self.s12 else None
        saturating = 1 / d.mutual, (len(q.leakages) == 2) / d.mutual
        zero = self.x0 or leakage or _USUAL_LEAKAGE * least
        return Windings(self.ra, leakage, zero, (d, q), saturation, saturating)

    def _windings(self, omega: float) -> Windings:
        return self._converted

    def _listed(self, key: str, count: int | None = None, *, shared: bool = False) -> list[float]:
        values = frozen(getattr(self, key), np.float64, f"{self.name}: {key}").ravel().tolist()
        values = values * count if shared and count is not None and len(values) == 1 else values
        if len(values) != (len(values) or 1 if count is None else count):
            raise self._error(f"{key} needs {count} values for this shaft, not {len(values)}.")
        if any(x < 0 or not (x or shared or key == "shares") for x in values):
            raise self._error(f"{key} must be positive.")
        return list(values)

    def _shaft(self, omega: float) -> Shaft:
        count = len(inertias := self._listed("h"))
        shares = (
            [1.0] + [0.0] * (count - 1) if self.shares is None else self._listed("shares", count)
        )
        if abs(sum(shares) - 1) > 1e-3 or self.rotor not in (None, *range(1, count + 1)):
            raise self._error(f"its shares must add up to 1, and its rotor be from 1 to {count}.")
        if count > 2 and None in (self.shares, self.rotor):
            raise self._error("give each mass's shares= of the torque, and which is the rotor=.")
        return Shaft(
            inertias,
            [x / sum(shares) for x in shares],
            self._listed("damping", count, shared=True),
            self._listed("stiffness", count - 1),
            self._listed("shaft_damping", count - 1, shared=True),
            (self.rotor or count) - 1,
        )

    def _links(self) -> Iterable[Link]:
        sensed = [Link(node, GROUND, Path.SENSE) for node in (self.field, self.torque) if node]
        return [*super()._links(), *sensed]

    def _frequency(self) -> float:
        return self.frequency

    def _is_driven(self) -> bool:
        return True

    def _bases(self) -> tuple[float, float]:
        crest = self.voltage * math.sqrt(2 / 3)
        return crest, self.power / (1.5 * crest)

    def _with(self, first: ComplexArray, v: ComplexArray, i: ComplexArray) -> ComplexArray:
        """Return a residual of the positive sequence, beside those of the other two."""
        windings, (v0, _, v2), (i0, _, i2) = self._converted, sequences(v), sequences(i)
        zero = complex(windings.resistance, windings.zero)
        return np.column_stack([v0 - zero * i0, first, v2 - windings.impedance(2) * i2])

    def _at_rest(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        drop = sequences(v)[1] - 1j * self._converted.reactance * sequences(i)[1]
        return self._with(drop, v, i)

    def _held(self, v: ComplexArray, i: ComplexArray, at: Conditions, angle: float) -> ComplexArray:
        """Return the residuals of a slack at that angle."""
        behind = sequences(v)[1] - 1j * _DROOP * sequences(i)[1]
        return self._with(behind - cmath.rect(self.v or 1, angle), v, i)

    def _law(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        given = -(v * i.conj()).mean(axis=1)
        second = np.abs(sequences(v)[1]) + _DROOP * given.imag - (self.v or 1)
        if self.q is not None:
            second = given.imag - at.loading * self.q / self.power
        first = given.real - at.loading * (self.p or 0) / self.power
        return self._with(first + 1j * second, v, i)

    def _rotor(self, v: complex, i: complex, point: Point) -> Rotor:
        windings = self._converted
        (d, q), v = windings.axes, v if point.live else 1
        gap = -1j * (v - windings.resistance * i) - windings.leakage * i
        factor = windings.saturation.factor(abs(gap)) if windings.saturation else 0.0
        across = q.mutual / (1 + factor * q.mutual * windings.saturating[1])
        axis = cmath.phase(gap - across * i)
        gap, i = gap * cmath.exp(-1j * axis), i * cmath.exp(-1j * axis)
        field = gap.real * (1 + factor) - d.mutual * i.real
        return Rotor(math.remainder(axis + math.pi / 2, 2 * math.pi), 1.0, field, factor * gap)

    def _drives(self, writer: Writer, steady: Steady, gap: Term) -> tuple[Term, Term]:
        field, torque = (
            writer.of(writer.network.node(node)) if node else term(0)
            for node in (self.field, self.torque)
        )
        writer.quantity(f"torque({self.name})", gap * -self._mechanical(steady.point.at.omega)[1])
        return (
            writer.quantity(f"efd({self.name})", field + steady.rotor.field),
            writer.quantity(f"turbine of {self.name}", torque - steady.motion().torque),
        )
