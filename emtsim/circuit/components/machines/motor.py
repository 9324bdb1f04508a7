"""The induction machine."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.optimize import brentq

from emtsim.circuit.component import Context, Link
from emtsim.circuit.components.behavioural import as_term, lowering_for, sensing
from emtsim.circuit.components.bus import Conditions, Point, sequences
from emtsim.circuit.components.machines.axis import Axis
from emtsim.circuit.components.machines.machine import Machine
from emtsim.circuit.components.machines.shaft import Shaft
from emtsim.circuit.components.machines.steady import Rotor, Steady, Windings
from emtsim.circuit.signals.names import Signal
from emtsim.circuit.signals.terms import Term, signal, term, value_of
from emtsim.circuit.signals.writer import Writer
from emtsim.engine.primitives.network import Network
from emtsim.support.arrays import ComplexArray, RealArray

_VOLTS, _OMEGA = 1e3, 100 * math.pi
"""It has no rating, so these make its per unit."""
_SLIPS = np.r_[0, np.geomspace(1e-4, 1, 200)]


@dataclass(frozen=True)
class Motor(Machine):
    """An induction machine, by its star equivalent in ohms and henries, and `inertia` in kg·m².

    `rr2` and `llr2` are a second cage in parallel. `load` is the torque that it drives, in N·m:
    a number, or an expression in which `speed` is its own, in mechanical rad/s. With three `nodes`
    its star point is isolated.
    """

    _: KW_ONLY
    rs: float
    rr: float
    lls: float
    llr: float
    lm: float
    inertia: float
    poles: int = 4
    rr2: float | None = None
    llr2: float | None = None
    load: float | str | Term = 0.0
    frequency: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("rs", "lls", "llr", least=0)
        self._check_numbers("rr", "lm", "inertia", above=0)
        self._check_numbers("rr2", "llr2", "frequency", above=0, optional=True)
        if (self.rr2 is None) != (self.llr2 is None):
            raise self._error("a second cage needs both rr2= and llr2=.")
        if not self.lls + self.llr:
            raise self._error("it needs some leakage. Give lls= or llr=.")
        self._set("_term", as_term(self.load, self, {"speed": signal("speed", self.name)}))

    @property
    def _load(self) -> Term:
        return term(vars(self)["_term"])

    def _ends(self) -> list[tuple[str, str]]:
        return [(node, (*self.nodes, f"{self.name}.star")[3]) for node in self.nodes[:3]]

    def _links(self) -> Iterable[Link]:
        return [*super()._links(), *sensing(self._load.signals)]

    def _reads(self) -> Iterable[Signal]:
        return self._load.signals - {Signal("speed", "", self.name)}

    def _bases(self) -> tuple[float, float]:
        return _VOLTS, _VOLTS / (_OMEGA * (self.lls + self.llr))

    def _windings(self, omega: float) -> Windings:
        ohms = _VOLTS / self._bases()[1]
        cages = [(self.llr, self.rr), (self.llr2 or 0, self.rr2 or 0)]
        axis = Axis(omega * self.lm / ohms, [(omega * x / ohms, r / ohms) for x, r in cages if r])
        leakage = omega * self.lls / ohms
        return Windings(self.rs / ohms, leakage, leakage or axis.sudden / 2, (axis, axis))

    def _shaft(self, omega: float) -> Shaft:
        speed, torque = self._mechanical(omega)
        return Shaft([self.inertia * speed / (2 * torque)])

    def _braking(self, slip: float, at: Conditions) -> float:
        """Return the load's torque, per unit."""
        speed, torque = self._mechanical(at.omega)
        known = {**at.signals, Signal("speed", "", self.name): (1 - slip) * speed}
        try:
            return at.loading * value_of(self._load, lambda x: known.get(x, 0.0)) / torque
        except (ArithmeticError, ValueError):
            if slip == 1:  # A constant power has no torque at rest.
                return math.inf
            raise self._error(f"its load has no value at {(1 - slip) * speed:.4g} rad/s.") from None

    def _slip(self, first: float, second: float, at: Conditions) -> float:
        """Return the steady slip that is nearest to synchronism, for two sequences' voltages.

        If it has none, the result is NaN.
        """
        windings = self._windings(at.omega)

        def spare(slip: float) -> float:
            z = windings.impedance(np.array([slip, 2 - slip]))
            torques = (z.real - windings.resistance) / np.abs(z) ** 2
            return float(torques @ [first**2, -(second**2)]) - self._braking(slip, at)

        near = 2.0 * (second > first)
        side = -math.copysign(1, surplus := spare(near))
        low = near
        for high in (near + side * _SLIPS[1:]).tolist() if surplus else ():
            if side * spare(high) >= 0:
                return float(brentq(spare, low, high, xtol=1e-16, rtol=1e-15))
            low = high
        return math.nan if surplus else near

    def _stalls(self, v: ComplexArray, at: Conditions) -> bool:
        _, first, second = np.abs(sequences(v))
        return math.isnan(self._slip(first, second, at))

    def _drawing(
        self, v: ComplexArray, i: ComplexArray, slip: RealArray, at: Conditions
    ) -> ComplexArray:
        windings = self._windings(at.omega)
        zero = complex(windings.resistance, windings.zero) + 0 * slip
        impedances = [
            zero,
            windings.impedance(slip),
            windings.impedance(2 - slip),
        ]
        return np.asarray(sequences(v) / impedances - sequences(i)).T

    def _law(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        sizes = list(zip(*np.abs(sequences(v)[1:]).tolist(), strict=True))
        slips = {pair: self._slip(pair[0], pair[1], at) for pair in set(sizes)}
        return self._drawing(v, i, np.array([slips[pair] for pair in sizes]), at)

    def _at_rest(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        return self._drawing(v, i, np.zeros(len(v)), at)

    def _steady(self, point: Point) -> Steady:
        resting = point._replace(volts=(0j,) * 3, amperes=(0j,) * 3, live=False)
        return super()._steady(point if point.live and point.running else resting)

    def _rotor(self, v: complex, i: complex, point: Point) -> Rotor:
        sizes = np.abs(sequences(np.array(point.volts))[1:]) / _VOLTS
        return Rotor(0.0, 1 - self._slip(sizes[0], sizes[1], point.at) if point.live else 0.0)

    def _drives(self, writer: Writer, steady: Steady, gap: Term) -> tuple[Term, Term]:
        torque = self._mechanical(steady.point.at.omega)[1]
        writer.quantity(f"torque({self.name})", gap * torque)
        return term(0), writer.quantity(f"load of {self.name}", term(0)) / -torque

    def _connect(self, network: Network, context: Context) -> None:
        if self._point is not None:
            form = lowering_for(self, network, context).form(self._load)
            network.static.add(network.quantities[f"load of {self.name}"], form)
