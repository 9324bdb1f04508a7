"""Expressions of signals as trees of a few operations, with all that is constant worked out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from emtsim.circuit.signals.names import Signal
from emtsim.support.arithmetic import FUNCTIONS, OPERATORS
from emtsim.support.errors import InputError

DYNAMIC = ("ddt", "idt", "delay", "above", "latch")
"""The operations that have a state of their own in the network."""


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on `parts`. A "number" has its `value`, and a "signal" its `signal`."""

    operation: str
    parts: tuple["Term", ...] = ()
    value: float = 0.0
    signal: Signal | None = None
    logical: bool = False
    """Whether it is always 0 or 1."""

    @property
    def constant(self) -> bool:
        return self.operation == "number"

    @property
    def points(self) -> list[tuple[float, float]]:
        """A table's pairs."""
        return [(a.value, b.value) for a, b in zip(self.parts[1::2], self.parts[2::2], strict=True)]

    @cached_property
    def signals(self) -> frozenset[Signal]:
        own = [self.signal] if self.signal else []
        return frozenset(own).union(*(part.signals for part in self.parts))

    def __add__(self, other: "Term | float") -> "Term":
        return apply("+", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self + term(other) * -1

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("*", self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        if (other := term(other)).constant and not other.value:
            raise InputError("it divides by zero.")
        return self * (1 / other.value) if other.constant else apply("/", self, other)


TIME = Term("time")


def term(value: Term | float) -> Term:
    if isinstance(value, Term):
        return value
    if not math.isfinite(value):
        raise InputError("a part of it has no finite value.")
    return Term("number", value=float(value), logical=value in (0, 1))


def signal(quantity: str, first: str, second: str | None = None) -> Term:
    return Term("signal", signal=Signal(quantity, "", first, None if second == "0" else second))


_FOLDED: Mapping[str, Callable[..., float]] = {
    **FUNCTIONS,
    **OPERATORS,
    "above": lambda x: x > 0,
    "ddt": lambda x: 0.0,
    "delay": lambda x, _: x,
}


def apply(operation: str, *given: Term | float) -> Term:
    parts = tuple(map(term, given))
    if operation not in ("idt", "latch") and all(part.constant for part in parts):
        return term(_FOLDED[operation](*(part.value for part in parts)))
    if operation == "*" and any(x.constant and not x.value for x in parts):
        return term(0)
    logical = operation == "*" and all(part.logical for part in parts)
    return Term(operation, parts, logical=logical or operation in ("above", "latch"))


def value_of(x: Term, read: Callable[[Signal], float]) -> float:
    """Return a term's value at t = 0, for signals that have been standing still."""
    if x.signal is not None:
        return float(read(x.signal))
    if x.operation == "if":
        return value_of(x.parts[1 if value_of(x.parts[0], read) else 2], read)
    if x.operation == "idt":
        return value_of(x.parts[1], read)
    parts = [value_of(part, read) for part in x.parts]
    return float(_FOLDED[x.operation](*parts)) if parts else x.value


def above(x: Term, y: Term | float = 0.0) -> Term:
    return apply("above", x - y)


def negation(x: Term) -> Term:
    return term(1 - x.value) if x.constant else Term("+", (x * -1, term(1)), logical=True)


def unequal(x: Term, y: Term) -> Term:
    either = above(x, y) + above(y, x)
    return either if either.constant else Term("+", either.parts, logical=True)


def choice(test: Term, chosen: Term, other: Term) -> Term:
    if test.constant:
        return chosen if test.value else other
    return Term("if", (test, chosen, other), logical=chosen.logical and other.logical)


def sign_by_comparisons(x: Term) -> Term:
    return choice(above(x), term(1), above(x * -1) * -1)


def smaller(x: Term, y: Term) -> Term:
    return apply("max", x * -1, y * -1) * -1


def table(x: Term, *pairs: Term) -> Term:
    """Straight lines between the pairs, and level beyond them."""
    points = [p.value for p in pairs[::2]]
    if not pairs or len(pairs) % 2 or not all(p.constant for p in pairs):
        raise InputError("a table takes a value, and then pairs of constants.")
    if any(a > b for a, b in pairwise(points)):
        raise InputError("the first numbers of a table's pairs must rise.")
    for k in (k for k, (a, b) in enumerate(pairwise(points), start=1) if a == b):  # A jump.
        return choice(above(x, points[k]), table(x, *pairs[2 * k :]), table(x, *pairs[: 2 * k]))
    return pairs[1] if len(points) == 1 else apply("table", x, *pairs)


def limit(x: Term, low: Term, high: Term) -> Term:
    if low.constant and high.constant:
        low, high = sorted((low, high), key=lambda bound: bound.value)
        return table(x, low, low, high, high) if low.value < high.value else low
    return apply("max", smaller(low, high), smaller(x, apply("max", low, high)))


def integral(x: Term, start: Term | None = None, reset: Term | None = None) -> Term:
    """`value` says whether the start was given."""
    return Term("idt", (x, start or term(0), reset or term(0)), value=start is not None)
