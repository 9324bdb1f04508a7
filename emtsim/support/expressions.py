"""Arithmetic in users' text, parsed by precedence climbing. Nothing is ever executed."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Protocol

from emtsim.support.errors import InputError

MAX_DEPTH = 60
MAX_LENGTH = 100_000
MAX_CALLS = 100_000
"""Of a netlist's own functions, for one value."""

QUANTITIES = {
    "flux": "Wb",
    "speed": "rad/s",
    "torque": "N·m",
    "angle": "rad",
    "voltage": "pu",
    "efd": "pu",
    "ifd": "pu",
}
"""The signals whose names are words, with their units."""
SIGNAL = rf"(?<![\w.])(?i:[vi](?:m|db|p|r|i)?|[pew]|{'|'.join(QUANTITIES)})\s*\([^()]*\)"
"""Such as v(a,b). Its brackets hold names, which may be anything."""


class Names(Protocol):
    """Gives an expression its meaning, in numbers or in arrays."""

    def number(self, text: str) -> Any: ...

    def value(self, name: str) -> Any: ...

    def call(self, name: str, arguments: Sequence[Any]) -> Any: ...

    def operate(self, operator: str, left: Any, right: Any) -> Any: ...

    def choose(self, test: Any, chosen: "Expression", other: "Expression") -> Any: ...


Expression = Callable[[Names], Any]

_LEVELS = "|| |", "&& &", "== != <> < > <= >=", "+ -", "* / %", "", "** ^"
_BINARY = {token: k for k, tokens in enumerate(_LEVELS, start=1) for token in tokens.split()}
_UNARY_LEVEL = 6
_TOKEN = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?\w*|\w+|\*\*|[=!<>]=|<>|&&|\|\||\S"


class _Parser:
    def __init__(self, text: str, signals: bool) -> None:
        pattern = f"{SIGNAL}|{_TOKEN}" if signals else _TOKEN
        found = re.findall(pattern, text.replace("{", "(").replace("}", ")"))
        self.tokens: list[str] = ["", *reversed(found)]
        self.depth = 0

    def take(self, token: str) -> bool:
        if found := self.tokens[-1] == token:
            self.tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            found = f"'{self.tokens[-1]}'" if self.tokens[-1] else "the end"
            wanted = f"'{token}'" if token else "an operator"
            raise InputError(f"expected {wanted} but found {found}.")

    def conditional(self) -> Expression:
        test = self.binary(0)
        if not self.take("?"):
            return test
        self.depth += 1
        chosen = self.conditional()
        self.expect(":")
        other = self.conditional()
        self.depth -= 1
        return _choice(test, chosen, other)

    def binary(self, level: int) -> Expression:
        """Parse operators that bind tighter than `level`. All group to the left, as in ngspice."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep. Split it with .param.")
        first, chain = self.operand(), []
        while self.tokens[-1] in _BINARY and _BINARY[self.tokens[-1]] > level:
            operator = self.tokens.pop()
            chain.append((operator, self.binary(_BINARY[operator])))
        self.depth -= 1

        def evaluate(names: Names) -> Any:
            result = first(names)
            for operator, right in chain:
                result = names.operate(operator, result, right(names))
            return result

        return evaluate if chain else first

    def operand(self) -> Expression:
        token = self.tokens[-1]
        if not token:
            raise InputError("it ends where a value should follow.")
        self.tokens.pop()
        if token in "+-!":
            inner = self.binary(_UNARY_LEVEL)
            return lambda names: names.operate(token.replace("!", "=="), 0.0, inner(names))
        if token == "(":
            inner = self.conditional()
            self.expect(")")
            return inner
        if token[0] in "0123456789.":
            return lambda names: names.number(token)
        if not token.isidentifier() and not re.fullmatch(SIGNAL, token):
            raise InputError(f"'{token}' stands where a value should.")
        name = token.lower()
        return self.call(name) if self.take("(") else lambda names: names.value(name)

    def call(self, name: str) -> Expression:
        arguments = [] if self.tokens[-1] == ")" else [self.conditional()]
        while self.take(","):
            arguments.append(self.conditional())
        self.expect(")")
        if name in ("if", "ternary_fcn") and len(arguments) == 3:
            return _choice(*arguments)
        return lambda names: names.call(name, [argument(names) for argument in arguments])


def _choice(test: Expression, chosen: Expression, other: Expression) -> Expression:
    return lambda names: names.choose(test(names), chosen, other)


@lru_cache(maxsize=4096)
def parse(text: str, *, signals: bool = False) -> Expression:
    """Compile an expression; with `signals`, v(a) is a name. Its errors carry no place."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters. Split it with .param.")
    parser = _Parser(text, signals)
    expression = parser.conditional()
    parser.expect("")
    return expression
