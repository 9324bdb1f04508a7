"""Elements whose law is an expression of signals."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass

from emtsim.circuit.component import GROUND, Component, Context, Link, Path, TwoTerminal, node_name
from emtsim.circuit.signals.builder import Builder
from emtsim.circuit.signals.lowering import Lowering, Sum, summed
from emtsim.circuit.signals.names import Signal
from emtsim.circuit.signals.terms import Term, signal, term
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.support.errors import InputError


def form_of(signal: Signal, reader: Component, network: Network, context: Context) -> Form:
    """Return a voltage or a current that a component reads."""
    if signal.quantity == "v":
        ends = (network.node(node_name(x)) for x in (signal.first, signal.second or GROUND))
        return across(next(ends), next(ends))
    if isinstance(context.components.get(signal.first), TwoTerminal) and not signal.second:
        return [(network.current(signal.first), 1.0)]
    return signal.forms(network, reader.where)[0]


def sensing(signals: Iterable[Signal]) -> list[Link]:
    voltages = sorted((x.first, x.second or GROUND) for x in signals if x.quantity == "v")
    return [Link(node_name(a), node_name(b), Path.SENSE) for a, b in voltages]


def as_term(
    given: float | str | Term, owner: Component, values: Mapping[str, Term] | None = None
) -> Term:
    try:
        return given if isinstance(given, Term) else Builder(values).read(str(given))
    except InputError as error:
        raise owner._error(f"in '{given!s:.60}': {error.message}") from None


def lowering_for(
    owner: Component, network: Network, context: Context, ends: tuple[str, str] = (GROUND, GROUND)
) -> Lowering:
    def read(x: Term) -> Sum:
        assert x.signal is not None
        return summed(form_of(x.signal, owner, network, context))

    return Lowering(network, owner.name, context.step, read, read(signal("v", *ends)))


@dataclass(frozen=True)
class BehaviouralSource(TwoTerminal):
    """SPICE's B: it forces the `voltage` or the `current`, an expression such as "2*v(a)*i(r1)"."""

    _: KW_ONLY
    voltage: str | Term | None = None
    current: str | Term | None = None
    _reads_others = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.voltage is None) == (self.current is None):
            raise self._error("give an expression for its voltage, or else for its current.")
        given = self.current if self.voltage is None else self.voltage
        assert given is not None
        self._set("_term", as_term(given, self))

    @property
    def _law(self) -> Term:
        return term(vars(self)["_term"])

    def _path(self) -> Path:
        """One that follows its own voltage or current is a resistance of some kind."""
        signals = self._law.signals
        if self.voltage is not None:
            own = any(x.quantity == "i" and x.first == self.name for x in signals)
            return Path.RESISTIVE if own else Path.SOURCE
        own = any({link.a, link.b} == {self.a, self.b} for link in sensing(signals))
        return Path.PORT if own else Path.CONTROLLED

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, self._path()), *sensing(self._law.signals)]

    def _may_be_active(self) -> bool:
        return True

    def _is_linear(self) -> bool:
        return False

    def _is_driven(self) -> bool:
        return True

    def _forced(self, network: Network, lowering: Lowering) -> Form:
        return lowering.form(self._law)

    def _stamp(self, network: Network, context: Context) -> None:
        a, b, current = self._unknowns(network)
        network.flow(a, b, current)
        try:
            form = self._forced(network, lowering_for(self, network, context, (self.a, self.b)))
        except RecursionError:
            raise self._error(
                "its expression is too long. Split it over several sources."
            ) from None
        forced = [(current, 1.0)] if self.voltage is None else across(a, b)
        network.static.add(current, [*forced, *((k, -weight) for k, weight in form)])


@dataclass(frozen=True)
class VaryingElement(BehaviouralSource):
    """An R, L or C that follows signals. With a `factor`, it forces that times its law's rate."""

    _: KW_ONLY
    path: Path = Path.RESISTIVE
    factor: Term | None = None
    initial: float | None = None
    """What it stores at a `uic` start."""

    def _path(self) -> Path:
        return self.path

    def _links(self) -> Iterable[Link]:
        return [*super()._links(), *sensing(self.factor.signals if self.factor else ())]

    def _is_driven(self) -> bool:
        return bool(self.initial)

    def _forced(self, network: Network, lowering: Lowering) -> Form:
        if self.factor is None:
            return super()._forced(network, lowering)
        rate = Term("ddt", (self._law,))
        form, ((row, _),) = lowering.form(rate * self.factor), lowering.form(rate)
        if self.initial is not None:
            network.initial_storage[row] = self.initial
        if self.voltage is not None and self.factor.constant:
            network.fluxes[self.name] = network.define(self.name, lowering.form(self._law)), 0.0
        return form
