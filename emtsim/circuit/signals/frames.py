"""Clarke's and Park's transforms, on terms."""

import math

from emtsim.circuit.signals.terms import Term, apply

_THIRD = 2 * math.pi / 3


def clarke(a: Term, b: Term, c: Term) -> tuple[Term, Term]:
    return (a * 2 - b - c) / 3, (b - c) / math.sqrt(3)


def phases(x: Term, y: Term) -> list[Term]:
    """Undo Clarke's transform."""
    return [x * math.cos(k * _THIRD) + y * math.sin(k * _THIRD) for k in range(3)]


class Turn:
    """A rotation by an angle."""

    def __init__(self, angle: Term) -> None:
        self._cosine, self._sine = apply("sin", angle + math.pi / 2), apply("sin", angle)

    def forwards(self, x: Term, y: Term) -> tuple[Term, Term]:
        return x * self._cosine + (y * -1) * self._sine, x * self._sine + y * self._cosine

    def backwards(self, x: Term, y: Term) -> tuple[Term, Term]:
        return x * self._cosine + y * self._sine, (x * -1) * self._sine + y * self._cosine


def magnitude(x: Term, y: Term) -> Term:
    return apply("pwr", x * x + y * y, 0.5)
