"""Expressions of signals on a card: where they end, and what their names mean."""

import re
from collections.abc import Mapping, Sequence

from emtsim.circuit.signals.builder import Builder
from emtsim.circuit.signals.names import Signal
from emtsim.circuit.signals.terms import Term, above, apply, signal, term, unequal
from emtsim.netlist.dialect import NAME_IT
from emtsim.netlist.element import Element
from emtsim.netlist.words import unquoted
from emtsim.support.errors import InputError, Location
from emtsim.support.expressions import MAX_CALLS, SIGNAL, parse
from emtsim.support.messages import warn

_VARYING = re.compile(rf"{SIGNAL}|(?i:\btime\b)")


def follows_signals(text: str) -> bool:
    return _VARYING.search(text) is not None


def _never_negative(x: Term) -> bool:
    if x.operation in ("*", "/", "+"):
        return all(map(_never_negative, x.parts))
    if x.operation in ("max", "table"):
        return (
            any(map(_never_negative, x.parts))
            if x.operation == "max"
            else min(y.value for y in x.parts[2::2]) >= 0
        )
    return (
        x.operation in ("abs", "pwr", "exp", "time") or x.logical or (x.constant and x.value >= 0)
    )


class Laws(Builder):
    """Reads expressions with the parameters, functions, nodes and dialect of an element's scope."""

    def __init__(self, element: Element, values: Mapping[str, Term] | None = None) -> None:
        super().__init__(values)
        self._element, self._parameters, self._calls = element, element.scope.parameters, 0

    def law(self, text: str, where: Location | None = None) -> Term:
        try:
            return self.read(self._parameters.own_functions(unquoted(text)))
        except InputError as error:
            if error.where is not None:
                raise
            raise self._element.error(f"in '{text[:60]}': {error.message}", where) from None

    def number(self, text: str) -> Term:
        return term(self._parameters.number(text, self._element.where, spice=True))

    def parameter(self, name: str) -> Term:
        return term(self._parameters.value(name))

    def placed(self, found: Signal) -> Term:
        scope = self._element.scope
        if found.quantity != "v":
            return signal(found.quantity, scope.prefix + found.first, found.second)
        return signal("v", scope.node(found.first), scope.node(found.second or "0"))

    def truth(self, x: Term) -> Term:
        if x.logical:
            return x
        return above(x, 0.5) if self._parameters.dialect == "ltspice" else unequal(x, term(0))

    def power(self, x: Term, y: Term, name: str) -> Term:
        dialect, odd = self._parameters.dialect, y.constant and y.value % 2 == 1
        if name == "^" and dialect == "ltspice":
            return unequal(self.truth(x), self.truth(y))
        if name == "pwr":
            signed = dialect == "ngspice"
        else:
            signed = odd and (dialect in ("ltspice", "xyce") or (name, dialect) == ("pow", None))
        if dialect is None and (odd or name == "pwr") and name != "pow" and not _never_negative(x):
            warn(
                f"{self._element.name}: {name} drops the sign of its base, but not in every SPICE. "
                f"Write pwrs() to keep it, or abs() around the base. {NAME_IT}.",
                self._element.where,
            )
        return apply("pwrs" if signed else "pwr", x, y)

    def call(self, name: str, arguments: Sequence[Term]) -> Term:
        own = self._parameters.function(name)
        if own is None:
            xyce = (name, self._parameters.dialect) == ("log", "xyce")
            return super().call("log10" if xyce else name, arguments)
        if len(arguments) != len(names := own.arguments or ()):
            raise InputError(f"{name}() does not take {len(arguments)} arguments.")
        self._calls += 1
        if self._calls > MAX_CALLS:
            raise InputError(f"it takes more than {MAX_CALLS} calls. Simplify it.")
        outer, self.values = self.values, dict(zip(names, arguments, strict=True))
        try:
            text = self._parameters.own_functions(unquoted(own.text))
            return term(parse(text, signals=True)(self))
        finally:
            self.values = outer
