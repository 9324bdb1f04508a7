"""The nonlinear part of a term, as the instructions that the kernel interprets."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Protocol

import numpy as np

from emtsim.circuit.signals.terms import (
    Term,
    apply,
    sign_by_comparisons,
    smaller,
    term,
)
from emtsim.engine.kernel import expressions as kernel
from emtsim.engine.kernel.arrays import EXPRESSION, JOINT_EXPRESSION, Instruction
from emtsim.engine.kernel.records import Records, records
from emtsim.engine.primitives.curves import Curve
from emtsim.engine.primitives.network import GROUND

_CODES = {
    "+": kernel.ADD,
    "*": kernel.MULTIPLY,
    "/": kernel.DIVIDE,
    "pwr": kernel.POWER,
    "max": kernel.LARGER,
    "atan2": kernel.ANGLE,
    "exp": kernel.EXP,
    "ln": kernel.LOG,
    "sin": kernel.SINE,
    "tanh": kernel.TANH,
    "abs": kernel.MAGNITUDE,
    "sgn": kernel.SIGN,
    "floor": kernel.FLOOR,
}
_ORDINARY = 1.1e-3
"""The slope that stands in the matrix if the program's own is of no use. No loop's gain is it."""
_LARGE = 1e6
_UNRESOLVED = 1e-9
"""Below this, a steep root is a straight line. A varistor's would call for 1e-30 A."""


class Forms(Protocol):
    def is_plain(self, x: Term) -> bool: ...

    def sum(self, x: Term) -> dict[int, float]: ...

    def is_polarity(self, x: Term) -> bool: ...

    def is_time(self, unknown: int) -> bool: ...


def _is_steep(x: Term) -> bool:
    power = x.operation in ("pwr", "pwrs") and x.parts[1].constant
    return power and 0 < x.parts[1].value < 0.25


def _spelt_out(x: Term) -> Term:
    """Write the operations that have no instruction."""
    u = x.parts[0]
    if x.operation in ("pwr", "pwrs"):
        least = _UNRESOLVED if _is_steep(x) else 1e-30
        base = u if x.operation == "pwrs" else apply("abs", u)
        return base * apply("pwr", apply("max", apply("abs", u), least), x.parts[1] - 1)
    if x.operation == "asinh":
        size = apply("abs", u)
        return apply("ln", size + apply("pwr", u * u + 1, 0.5)) * (u + 1e-300) / (size + 1e-300)
    points = x.points
    parts = [term(points[0][1])]
    for (left, low), (right, high) in pairwise(points):
        inside = apply("max", smaller(u, term(right)), left)
        if (left, right) == (low, high) and len(points) == 2:
            return inside  # A limit keeps all the digits of a small value between large bounds.
        parts.append((inside - left) * ((high - low) / (right - left)))
    while len(parts) > 1:
        parts = [sum(parts[k + 1 : k + 2], parts[k]) for k in range(0, len(parts), 2)]
    return parts[0]


class ExpressionProgram:
    """`inputs` are the forms that it reads. Until it is finished, input k has the place −1 − k."""

    def __init__(self, roots: Sequence[Term], forms: Forms) -> None:
        """The last root's result is the last instruction."""
        self.inputs: list[dict[int, float]] = []
        self._forms, self._places = forms, dict[Term, int]()
        self._code: list[tuple[int, int, int, int, float]] = []
        self._one_signal = len(roots[-1].signals) == 1
        self._results = list(map(self._place, roots))
        if (last := self._results[-1]) != len(self._code) - 1 or last < 0:
            self._emit(kernel.ADD, last, self._number(0))
        self.inputs = self.inputs or [{}]

    def _emit(self, operation: int, *places: int, value: float = 0.0) -> int:
        a, b, c = (*places, -1, -1, -1)[:3]
        self._code.append((operation, a, b, c, value))
        return len(self._code) - 1

    def _number(self, value: float) -> int:
        return self._emit(kernel.CONSTANT, value=value)

    def _scale(self, form: dict[int, float]) -> float:
        return 1.0 if any(map(self._forms.is_time, form)) else form[min(form)]

    def _input(self, found: dict[int, float]) -> int:
        """Multiples of one form share an input, so that a device's law has only the one."""
        if not (form := {k: x for k, x in found.items() if k != GROUND}):
            return self._number(found.get(GROUND, 0.0))
        scale = self._scale(form)
        if (form := {k: x / scale for k, x in form.items()}) not in self.inputs:
            self.inputs.append(form)
        place = -1 - self.inputs.index(form)
        place = place if scale == 1 else self._emit(kernel.MULTIPLY, place, self._number(scale))
        offset = found.get(GROUND)
        return self._emit(kernel.ADD, place, self._number(offset)) if offset else place

    def _place(self, x: Term) -> int:
        if x not in self._places:
            self._places[x] = self._compiled(x)
        return self._places[x]

    def _compiled(self, x: Term) -> int:
        if self._forms.is_plain(x) or x.logical:
            return self._input(self._forms.sum(x))
        if x.operation == "if":
            chosen, other = map(self._place, x.parts[1:])
            if self._forms.is_polarity(x):
                test = self._emit(kernel.SIGN, self._place(x.parts[0].parts[0]))
            else:
                test = self._place(x.parts[0])
            return self._emit(kernel.CHOOSE, chosen, other, test)
        if x.operation == "sgn" and not self._one_signal:
            return self._place(sign_by_comparisons(x.parts[0]))
        if x.operation not in _CODES or _is_steep(x):
            return self._place(_spelt_out(x))
        return self._emit(_CODES[x.operation], *map(self._place, x.parts))

    def results(self) -> list[int]:
        return [-1 - k if k < 0 else k + len(self.inputs) for k in self._results]

    def code(self) -> Records[Instruction]:
        count = len(self.inputs)
        code = records(count + len(self._code), Instruction)
        for k, name in enumerate(("operation", "a", "b", "c", "value")):
            column = np.array([step[k] for step in self._code])
            shifted = np.where(column < 0, -1 - column, column + count)
            code[name][count:] = shifted if name in "abc" else column
        return code

    def curves(self, *, stored: bool) -> list[Curve]:
        """Return a curve for each input. The result is `stored` if it is a charge or a flux."""
        count, code = len(self.inputs), self.code()
        slopes, least = np.full(count, _ORDINARY), 1e-30 if stored else 1e-9
        sizes = {}
        for u in (_LARGE, 1.0, 0.0):
            code["value"][:count] = u
            with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                sizes[u] = abs(code["value"][-1]) if kernel.run(code, count) else math.inf
                own = 0.9 * code["slope"][:count] * (u < _LARGE)
                slopes = np.where((least < abs(own)) & (abs(own) < 1e3), own, slopes)
        far, near = sizes.get(_LARGE, 0.0), sizes.get(1.0, 0.0)
        if count == 1 and 0 < far < 1e-2 * near < sizes.get(0.0, math.inf) == math.inf:
            slopes[:] = -max(far / _LARGE, 1e-12 * near)  # A reciprocal would be lost beside more.
        bending = count == 1 and not np.isin(code["operation"], (kernel.SINE, kernel.FLOOR)).any()
        kind = EXPRESSION if bending else JOINT_EXPRESSION
        tolerance = 1e-12 * float(np.abs(slopes).min())
        return [
            Curve(
                kind, x, 1e-6 * abs(x), tolerance, code=None if k else code, width=count * (not k)
            )
            for k, x in enumerate(slopes.tolist())
        ]
