"""Loads that are given by their power."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from emtsim.circuit.component import Context, Link, Path
from emtsim.circuit.components.bus import PHASES, Bus, Conditions, Point, sequences
from emtsim.circuit.settings import check_choice
from emtsim.circuit.signals.frames import Turn, clarke, phases
from emtsim.circuit.signals.terms import Term, smaller, term
from emtsim.circuit.signals.writer import Writer
from emtsim.engine.primitives.network import Network, across
from emtsim.support.arrays import ComplexArray

_BALANCED = 1e-6


@dataclass(frozen=True)
class Load(Bus):
    """Takes `p` watts and `q` vars in the power flow, at a rated RMS `voltage` between lines.

    `nodes` are three phases, and the star point if that is not ground; or two nodes, for a single
    phase. In the run it is an impedance. With `model="power"` it returns to its power with the
    time constant `lag`, while its voltage is above `minimum` per unit.
    """

    _: KW_ONLY
    voltage: float
    p: float = 0.0
    q: float = 0.0
    model: str = "impedance"
    lag: float = 0.02
    minimum: float = 0.7
    frequency: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.nodes) not in (2, 3, 4):
            raise self._error("it takes three phases and perhaps a star point, or else two nodes.")
        self._check_numbers("p", "q")
        self._check_numbers("voltage", "lag", "minimum", above=0)
        self._check_numbers("frequency", above=0, optional=True)
        check_choice(f"{self.name}: model", self.model, ("impedance", "power"), self.where)
        if len(self.nodes) == 2 and not self._is_linear():
            raise self._error("a single-phase load is an impedance, with a p that is not negative.")

    def _ends(self) -> list[tuple[str, str]]:
        return [(self.nodes[0], self.nodes[1])] if len(self.nodes) == 2 else super()._ends()

    def _links(self) -> Iterable[Link]:
        path = Path.CAPACITIVE if self.q < 0 else Path.OPEN
        path = Path.RESISTIVE if self.p > 0 or self.q > 0 else path
        return [Link(*end, path) for end in self._ends()]

    def _is_linear(self) -> bool:
        return self.model == "impedance" and self.p >= 0

    def _may_be_active(self) -> bool:
        return not self._is_linear()

    def _bases(self) -> tuple[float, float]:
        count = len(self._ends())
        crest = self.voltage * math.sqrt(2 / count)
        return crest, 2 * (math.hypot(self.p, self.q) or 1) / (count * crest)

    def _admittances(self) -> tuple[complex, float]:
        """Return its passive part and its negative conductance, per unit at the rated voltage."""
        size = math.hypot(self.p, self.q) or 1
        return complex(max(self.p, 0), -self.q) / size, min(self.p, 0) / size

    def _law(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        passive, negative = self._admittances()
        drawn = passive * v / np.mean(np.abs(v) ** 2, axis=1, keepdims=True)
        if negative:
            drawn += np.outer(negative / sequences(v)[1].conj(), PHASES[:, 1])
        return np.asarray(i - at.loading * drawn)

    def _at_rest(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        return i - self._admittances()[0] * v

    def _stamp(self, network: Network, context: Context) -> None:
        writer, ports = Writer(network, self.name), self._ports(network)
        point = self._point or Point((), (), Conditions(100 * math.pi), live=False)
        (volts, amperes), omega = self._bases(), point.at.omega * point.at.warp
        square = float(np.mean(np.abs(point.volts) ** 2)) / volts**2 if point.live else 1.0
        voltages = [writer.of(across(*port, 1 / volts)) for port in ports]
        own, extra = self._admittances()[0] / square, [term(0)] * len(ports)
        if self._point and not self._is_linear():
            extra = self._correction(writer, voltages, own, point)
        currents = self._port_currents(network, ports)
        for v, j, current in zip(voltages, extra, currents, strict=True):
            i = writer.of([(current, 1 / amperes)])
            if self.q > 0:  # In series, so that a fault's direct current dies away.
                static, stored = v + j - i * (1 / own).real, i * -(1 / own).imag
            else:
                static, stored = v * own.real + j - i, v * own.imag
            network.static.add(current, writer.form(static))
            network.storage.add(current, writer.form(stored / omega))
            if self.q > 0 >= self.p:
                network.leaks[current] = -1 / volts

    def _correction(
        self, writer: Writer, voltages: list[Term], own: complex, point: Point
    ) -> list[Term]:
        """Return the current beside the impedance's; or beside an inductance, its voltage.

        It follows the voltage's phasor, with a share that moves until the power is restored.
        """
        _, first, second = sequences(np.array(point.volts)) / self._bases()[0]
        level = abs(first) if point.live else 1.0
        if point.live and self.model == "power" and level < self.minimum:
            raise self._error(f"it starts at {level:.3g} per unit. Lower its minimum= under that.")
        first *= point.running
        turn, (x, y) = Turn(writer.of(writer.network.time) * point.at.omega), clarke(*voltages)
        raw = [writer.output(part) for part in (first.real, first.imag)]
        d, q = (
            writer.lag(a, self.lag / 2, b)
            for a, b in zip(raw, (first.real, first.imag), strict=True)
        )
        sensed, share = dict(zip(raw, turn.backwards(x, y), strict=True)), term(1)
        if self.model == "power":
            share, lack, square = writer.unknown(1.0), writer.output(0j), x * x + y * y
            writer.equation(share, self.lag, lack)
            sensed[lack] = smaller(square / self.minimum**2, term(1)) - share * square / (
                level**2 + abs(second) ** 2
            )
        unit = own if self.q > 0 else 1.0
        wanted, own = (own + self._admittances()[1] / level**2) / unit, own / unit
        g, b = share * wanted.real - own.real, share * wanted.imag - own.imag
        outputs = [
            writer.output((wanted - own) * first * side, point.at.omega) for side in (1, -1j)
        ]
        driven = dict(zip(outputs, turn.forwards(g * d - b * q, g * q + b * d), strict=True))
        writer.follow(sensed, driven, steady=abs(second) < _BALANCED)
        return phases(*outputs)
