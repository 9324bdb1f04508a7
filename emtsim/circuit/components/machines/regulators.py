"""A generator's exciter and governor. They work on changes from the power flow, so start steady."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from emtsim.circuit.component import GROUND, Component, Context, Link, Path
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.steady import Steady
from emtsim.circuit.signals.terms import Term, apply, limit, smaller, term
from emtsim.circuit.signals.writer import Writer
from emtsim.engine.primitives.network import Network

_PROMPT = 1e-4
"""In seconds. A lag is drawn back to its limit with this time constant, so it does not wind up."""


@dataclass(frozen=True)
class _Regulator(Component):
    machine: str
    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("machine", str(self.machine).strip().lower())
        self._check_numbers("min", "max", optional=True)
        self._check_nodes(*["reference"] * (self.reference is not None))
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise self._error("min= must be below max=.")

    def _links(self) -> Iterable[Link]:
        return [Link(self.reference, GROUND, Path.SENSE)] if self.reference else []

    def _refers_to(self) -> Iterable[str]:
        return [self.machine]

    def _stamp(self, network: Network, context: Context) -> None:
        if not isinstance(context.components[self.machine], Generator):
            raise self._error(f"{self.machine} is no generator. Name one.")

    def _connect(self, network: Network, context: Context) -> None:
        generator = context.components[self.machine]
        assert isinstance(generator, Generator)
        if (mark := f"{type(self).__name__} of {self.machine}") in network.quantities:
            raise self._error(
                f"{self.machine} has another {type(self).__name__.lower()}. Keep one."
            )
        network.quantities[mark] = 0
        if generator._point is not None:
            writer = Writer(network, self.name)
            asked = writer.of(network.node(self.reference)) if self.reference else term(0)
            self._regulate(writer, generator, generator._start()[0], asked)

    @abstractmethod
    def _regulate(
        self, writer: Writer, generator: Generator, steady: Steady, asked: Term
    ) -> None: ...

    def _limited_lag(self, writer: Writer, x: Term, time: float, steady: float, what: str) -> Term:
        low, high = (None if y is None else term(y - steady) for y in (self.min, self.max))
        if (low and low.value > 1e-6) or (high and high.value < -1e-6):
            raise self._error(
                f"the power flow needs a {what} of {steady:.4g} per unit, which is beyond its "
                "limits. Widen them, or change the generator's p= or v=."
            )
        inner = output = writer.unknown()
        if low and high:
            output = limit(inner, low, high)
        elif bound := low or high:
            output = apply("max", inner, bound) if low else smaller(inner, bound)
        writer.equation(inner, time, x - inner + (output - inner) * (time / _PROMPT))
        return output

    def _lead_lag(self, writer: Writer, x: Term, lead: float, lag: float) -> Term:
        if lead and not lag:
            raise self._error("its lead needs a lag with it. Give that time constant too.")
        return x * (lead / lag) + writer.lag(x, lag) * (1 - lead / lag) if lag else x


@dataclass(frozen=True)
class Exciter(_Regulator):
    """Sets the field of the generator `machine` by ka (1 + s·tc)/((1 + s·tb)(1 + s·ta)).

    That acts on the error of its terminal voltage, seen through the lag `tr`. `min` and `max` limit
    the field voltage. The voltage of the node `reference` adds to the set point. All are per unit.
    """

    _: KW_ONLY
    ka: float = 100.0
    ta: float = 0.05
    tb: float = 0.0
    tc: float = 0.0
    tr: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("ka", "ta", "tb", "tc", "tr", least=0)

    def _regulate(self, writer: Writer, generator: Generator, steady: Steady, asked: Term) -> None:
        fall = term(steady.level()) - writer.of(
            writer.network.quantities[f"voltage({self.machine})"]
        )
        error = self._lead_lag(writer, fall, 0, self.tr) + asked
        wanted = self._lead_lag(writer, error, self.tc, self.tb) * self.ka
        change = self._limited_lag(writer, wanted, self.ta, steady.rotor.field, "field voltage")
        writer.add_to(f"efd({self.machine})", writer.form(change))


@dataclass(frozen=True)
class Governor(_Regulator):
    """Sets the turbine's torque by (1 + s·t2)/(droop (1 + s·t1)(1 + s·t3)) on the speed's error.

    `min` and `max` limit the valve, which is the lag `t1`. The voltage of the node `reference` adds
    to the torque that is asked for. All are per unit of the generator `machine`.
    """

    _: KW_ONLY
    droop: float = 0.05
    t1: float = 0.5
    t2: float = 0.0
    t3: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("t1", "t2", "t3", least=0)
        self._check_numbers("droop", above=0)
        if self.droop >= 1:
            raise self._error(f"droop is {self.droop:g}. Give it per unit, such as 0.05 or 5%.")

    def _regulate(self, writer: Writer, generator: Generator, steady: Steady, asked: Term) -> None:
        speed = writer.of(writer.network.quantities[f"speed({self.machine})"])
        fall = term(1) - speed / generator._mechanical(steady.point.at.omega)[0]
        torque = -steady.motion().torque
        valve = self._limited_lag(writer, fall / self.droop + asked, self.t1, torque, "torque")
        change = self._lead_lag(writer, valve, self.t2, self.t3)
        writer.add_to(f"turbine of {self.machine}", writer.form(change))
