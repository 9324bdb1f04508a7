"""Choices that only limit a value, such as `x > 1 ? 1 : x`, rewritten with min and max.

Those are continuous. As switches they could chatter in a loop with a high gain.
"""

from emtsim.circuit.signals.terms import Term, apply, choice, smaller


def _same(x: Term, y: Term) -> bool:
    alike = (x.operation, x.value, x.signal) == (y.operation, y.value, y.signal)
    return x is y or (alike and len(x.parts) == len(y.parts) and all(map(_same, x.parts, y.parts)))


class Limiters:
    """Remembers the sides of comparisons, and of the choices that it has rewritten."""

    def __init__(self) -> None:
        self._sides: dict[Term, tuple[Term, Term]] = {}
        self._extremes: dict[Term, tuple[int, Term, Term]] = {}

    def compared(self, test: Term, larger: Term, less: Term) -> None:
        self._sides[test] = larger, less

    def choice(self, test: Term, chosen: Term, other: Term) -> Term:
        larger, less = self._sides.get(test, (None, None))
        for sense, bound, x in ((1, larger, less), (-1, less, larger)):
            if bound is None or x is None or not _same(chosen, bound):
                continue
            limited = _extreme(sense, x, bound)
            if _same(other, x):
                self._extremes[limited] = sense, x, bound
                return limited
            inner, *pair = self._extremes.get(other, (0, x, x))
            for own, second in (pair, pair[::-1]):
                if inner == -sense and _same(own, x):
                    crossed = apply("max", (bound - second) * sense, 0) * sense
                    return _extreme(inner, limited, second) + test * crossed
        return choice(test, chosen, other)


def _extreme(sense: int, x: Term, y: Term) -> Term:
    return apply("max", x, y) if sense > 0 else smaller(x, y)
