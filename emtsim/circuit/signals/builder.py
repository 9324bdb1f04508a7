"""The text of an expression, given its meaning as a term."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

from emtsim.circuit.signals.limiters import Limiters
from emtsim.circuit.signals.names import Signal, parse_signal
from emtsim.circuit.signals.terms import (
    TIME,
    Term,
    above,
    apply,
    choice,
    integral,
    limit,
    negation,
    signal,
    smaller,
    table,
    term,
    unequal,
)
from emtsim.support.arithmetic import CONSTANTS, FUNCTIONS, OPERATORS
from emtsim.support.errors import InputError, suggestion
from emtsim.support.expressions import SIGNAL, Expression, parse
from emtsim.support.numbers import parse_number


def _root(x: Term) -> Term:
    return apply("pwr", apply("max", x, 0), 0.5)


def _truncated(x: Term) -> Term:
    whole = apply("floor", apply("abs", x))
    return choice(above(x * -1), whole * -1, whole)


def _remainder(x: Term, y: Term) -> Term:
    return x - y * _truncated(x / y)


def _delay(x: Term, time: Term, longest: Term | None = None) -> Term:
    if not time.constant or time.value < 0:
        raise InputError("a delay must be a constant time, and not negative.")
    return apply("delay", x, time) if time.value else x


def _exp(x: Term) -> Term:
    return apply("exp", x)


def _ln(x: Term) -> Term:
    return apply("ln", x)


_DERIVED: Mapping[str, Callable[..., Term]] = {
    **dict.fromkeys(("table", "tbl"), table),
    **dict.fromkeys(("delay", "absdelay"), _delay),
    **dict.fromkeys(("u", "stp"), lambda x: above(x)),
    **dict.fromkeys(("atan", "arctan"), lambda x: apply("atan2", x, 1)),
    **dict.fromkeys(("round", "nint"), lambda x: apply("floor", x + 0.5)),
    **dict.fromkeys(("ln", "log"), _ln),
    **{
        name: lambda x, *, name=name: apply(name, x)
        for name in ("sin", "tanh", "abs", "sgn", "floor", "ddt")
    },
    "exp": _exp,
    "atan2": lambda y, x: apply("atan2", y, x),
    "pwr": lambda x, y: apply("pwr", x, y),
    "pwrs": lambda x, y: apply("pwrs", x, y),
    "max": lambda x, y, *more: reduce(lambda a, b: apply("max", a, b), (x, y, *more)),
    "min": lambda x, y, *more: reduce(smaller, (x, y, *more)),
    "limit": limit,
    "uramp": lambda x: apply("max", x, 0),
    "u2": lambda x: limit(x, term(0), term(1)),
    "buf": lambda x: above(x, 0.5),
    "inv": lambda x: negation(above(x, 0.5)),
    "sqrt": _root,
    "sqr": lambda x: x * x,
    "hypot": lambda x, y: _root(x * x + y * y),
    "log10": lambda x: _ln(x) / math.log(10),
    "cos": lambda x: apply("sin", x + math.pi / 2),
    "tan": lambda x: apply("sin", x) / apply("sin", x + math.pi / 2),
    "asin": lambda x: apply("atan2", x, _root(term(1) - x * x)),
    "acos": lambda x: apply("atan2", _root(term(1) - x * x), x),
    "sinh": lambda x: (_exp(x) - _exp(x * -1)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(x * -1)) / 2,
    "asinh": lambda x: apply("asinh", x),
    "acosh": lambda x: _ln(x + _root(x * x - 1)),
    "atanh": lambda x: _ln((x + 1) / (term(1) - x)) / 2,
    "int": _truncated,
    "ceil": lambda x: apply("floor", x * -1) * -1,
    "mod": _remainder,
}


class Builder:
    """Gives the text of an expression its meaning as a `Term`. A netlist's adds its own names."""

    def __init__(self, values: Mapping[str, Term] | None = None) -> None:
        self.values, self._limiters = values or {}, Limiters()

    def read(self, text: str) -> Term:
        try:
            return term(parse(text, signals=True)(self))
        except InputError:
            raise
        except RecursionError:
            raise InputError("it is nested too deeply, or calls itself.") from None
        except (ArithmeticError, ValueError):
            raise InputError("a constant part of it has no finite value.") from None

    def number(self, text: str) -> Term:
        return term(parse_number(text))

    def value(self, name: str) -> Term:
        if name in self.values:
            return self.values[name]
        if not re.fullmatch(SIGNAL, name):
            return TIME if name == "time" else self.parameter(name)
        found = parse_signal(name)
        if found.part or found.quantity in ("p", "e", "flux"):
            raise InputError(f"{name} cannot be used here. Write it with v() and i().")
        return self.placed(found)

    def parameter(self, name: str) -> Term:
        if name not in CONSTANTS:
            raise InputError(f"{name} is not a signal, time or pi.")
        return term(CONSTANTS[name])

    def placed(self, found: Signal) -> Term:
        return signal(found.quantity, found.first, found.second)

    def truth(self, x: Term) -> Term:
        return x if x.logical else unequal(x, term(0))

    def power(self, x: Term, y: Term, name: str) -> Term:
        """`**` drops the sign of its base, and `pow` keeps it for an odd whole exponent."""
        odd = y.constant and y.value % 2 == 1
        return apply("pwrs" if odd and name == "pow" else "pwr", x, y)

    def operate(self, operator: str, left: Any, right: Any) -> Term:
        x, y = term(left), term(right)
        if x.constant and y.constant:
            return term(OPERATORS[operator](x.value, y.value))
        if operator == "==" and isinstance(left, float):  # The parser's !y.
            return negation(self.truth(y))
        results: dict[str, Callable[[], Term]] = {
            "+": lambda: x + y,
            "-": lambda: x - y,
            "*": lambda: x * y,
            "/": lambda: x / y,
            "%": lambda: _remainder(x, y),
            **dict.fromkeys(("**", "^"), lambda: self.power(x, y, operator)),
            ">": lambda: above(x, y),
            "<": lambda: above(y, x),
            ">=": lambda: negation(above(y, x)),
            "<=": lambda: negation(above(x, y)),
            "==": lambda: negation(unequal(x, y)),
            **dict.fromkeys(("!=", "<>"), lambda: unequal(x, y)),
            **dict.fromkeys(("&&", "&"), lambda: choice(self.truth(x), self.truth(y), term(0))),
            **dict.fromkeys(("||", "|"), lambda: choice(self.truth(x), term(1), self.truth(y))),
        }
        found = results[operator]()
        if operator in (">", ">=", "<", "<="):
            self._limiters.compared(found, *((x, y) if ">" in operator else (y, x)))
        return found

    def choose(self, test: Term, chosen: Expression, other: Expression) -> Term:
        if test.constant:
            return term((chosen if self.truth(test).value else other)(self))
        return self._limiters.choice(self.truth(test), term(chosen(self)), term(other(self)))

    def _integral(self, x: Term, start: Term | None = None, reset: Term | None = None) -> Term:
        return integral(x, start, reset and self.truth(reset))

    def call(self, name: str, arguments: Sequence[Term]) -> Term:
        known: dict[str, Callable[..., Term]] = {
            **_DERIVED,
            "idt": self._integral,
            "sdt": self._integral,
            "pow": lambda x, y: self.power(x, y, "pow"),
            "pwr": lambda x, y: self.power(x, y, "pwr"),
        }
        if name not in known:
            raise InputError(f"there is no function {name}().{suggestion(name, known)}")
        try:
            if name in FUNCTIONS and all(x.constant for x in arguments):
                return term(FUNCTIONS[name](*(x.value for x in arguments)))
            return known[name](*arguments)
        except TypeError:
            raise InputError(f"{name}() does not take {len(arguments)} arguments.") from None
