"""LAPLACE and FREQ: exact where the function is rational, and otherwise fitted."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from emtsim.circuit.component import GROUND, Component
from emtsim.circuit.components.behavioural import BehaviouralSource
from emtsim.circuit.components.block import RationalBlock
from emtsim.circuit.components.filter import Filter
from emtsim.circuit.signals.terms import Term, apply, signal
from emtsim.netlist.cards.fit_cache import fit_cached
from emtsim.netlist.element import Element
from emtsim.netlist.words import unquoted
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arithmetic import FUNCTIONS
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.expressions import Expression, parse

_HERTZ = np.geomspace(1e-3, 1e9, 481)
_HIGHEST_ORDER = 40
_ARITHMETIC: Mapping[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    **dict.fromkeys(("**", "^"), operator.pow),
}
_OF_COMPLEX = {
    **{
        name: getattr(np, name)
        for name in ["sqrt", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "log10", "abs"]
    },
    **dict.fromkeys(("ln", "log"), np.log),
}


class _Ratio(NamedTuple):
    """top(s) / bottom(s) · exp(−s · delay)."""

    top: Polynomial
    bottom: Polynomial
    delay: float = 0.0


class _NotRationalError(Exception):
    pass


def _ratio(x: Any) -> _Ratio:
    return x if isinstance(x, _Ratio) else _Ratio(Polynomial([x]), Polynomial([1.0]))


def _combined(name: str, left: Any, right: Any) -> _Ratio:
    (a, b, early), (c, d, late) = _ratio(left), _ratio(right)
    if name in "*/":
        return (
            _Ratio(a * c, b * d, early + late)
            if name == "*"
            else _Ratio(a * d, b * c, early - late)
        )
    if name in "+-" and (early == late or not a.coef.any()):
        join = _ARITHMETIC[name]
        return _Ratio(join(a, c), b, late) if b == d else _Ratio(join(a * d, c * b), b * d, late)
    if name in "+-" or isinstance(right, _Ratio) or right % 1 or abs(right) > _HIGHEST_ORDER:
        raise _NotRationalError
    top, bottom = (a, b) if right >= 0 else (b, a)
    return _Ratio(top ** int(abs(right)), bottom ** int(abs(right)), early * right)


class _OfS:
    """The names of a function of `s`, which is a `_Ratio` or an array."""

    def __init__(self, element: Element, s: _Ratio | ComplexArray) -> None:
        self._element, self._parameters, self._values = element, element.scope.parameters, {"s": s}

    def number(self, text: str) -> float:
        return self._parameters.number(text, self._element.where, spice=True)

    def value(self, name: str) -> Any:
        return self._values[name] if name in self._values else self._parameters.value(name)

    def operate(self, operator: str, left: Any, right: Any) -> Any:
        if operator not in _ARITHMETIC:
            raise InputError(f"{operator} cannot be used in a function of s.")
        if isinstance(left, _Ratio) or isinstance(right, _Ratio):
            return _combined(operator, left, right)
        return _ARITHMETIC[operator](left, right)

    def choose(self, test: Any, chosen: Expression, other: Expression) -> Any:
        raise InputError("a choice cannot be used in a function of s.")

    def call(self, name: str, arguments: Sequence[Any]) -> Any:
        if (own := self._parameters.function(name)) is not None:
            inner = _OfS(self._element, self._values["s"])
            inner._values |= dict(zip(own.arguments or (), arguments, strict=True))
            return parse(unquoted(own.text))(inner)
        if name in FUNCTIONS and all(isinstance(x, float | int) for x in arguments):
            return FUNCTIONS[name](*arguments)
        if name in ("pow", "pwr"):
            return self.operate("**", *arguments)
        if name not in _OF_COMPLEX:
            raise InputError(f"{name}() cannot be used in a function of s.")
        if not isinstance(x := arguments[0], _Ratio):
            return _OF_COMPLEX[name](x)
        if name != "exp" or x.delay or x.bottom.trim().degree() or x.top.trim().degree() > 1:
            raise _NotRationalError
        level, slope = np.r_[x.top.coef / x.bottom.coef[0], 0][:2]
        return _Ratio(Polynomial([np.exp(level)]), Polynomial([1.0]), -float(slope))


def _tabulated(element: Element, words: Sequence[str]) -> tuple[RealArray, ComplexArray]:
    """Read rows of hertz, decibels and degrees, or what the words before them say."""
    flags = {x.lower() for x in words} & {"db", "mag", "deg", "rad", "r_i"}
    numbers = [element.value(x) for x in words if x.lower() not in flags]
    rows = np.reshape(numbers[: len(numbers) // 3 * 3], (-1, 3))
    if len(numbers) % 3 or len(rows) < 2 or rows[0, 0] < 0 or (np.diff(rows[:, 0]) <= 0).any():
        raise InputError("write rows of a rising frequency, a magnitude and a phase.")
    hertz, size, angle = rows.T
    if "r_i" in flags:
        size, angle = np.hypot(size, angle), np.unwrap(np.arctan2(angle, size))
    linear, radians = bool(flags & {"mag", "r_i"}), bool(flags & {"rad", "r_i"})
    level = np.log(np.maximum(size, 1e-30)) if linear else size * np.log(10) / 20
    logarithm = level + 1j * (angle if radians else np.radians(angle))
    places = np.log(np.maximum(hertz, hertz[1] / 100 if not hertz[0] else 0))
    dense = places if len(rows) > 40 else np.linspace(places[0], places[-1], 200)
    return np.exp(dense), np.exp(np.interp(dense, places, logarithm))


def _exact(element: Element, text: str) -> _Ratio | None:
    try:
        found = _ratio(
            parse(text)(_OfS(element, _Ratio(Polynomial([0.0, 1.0]), Polynomial([1.0]))))
        )
    except _NotRationalError:
        return None
    top, bottom = found.top.trim().coef, found.bottom.trim().coef
    if not (np.isfinite([*top, *bottom]).all() and bottom.any()) or found.delay < 0:
        raise InputError("it has no finite value, or it foretells the future.")
    while not (top[0] or bottom[0]) and len(top) > 1:
        top, bottom = top[1:], bottom[1:]
    return _Ratio(Polynomial(top), Polynomial(bottom), found.delay)


def _fitted(element: Element, function: str | Sequence[str]) -> Model:
    if isinstance(function, str):
        hertz, values = (
            _HERTZ,
            parse(function)(_OfS(element, np.asarray(2j * np.pi * _HERTZ, np.complex128))),
        )
    else:
        hertz, values = _tabulated(element, function)
    if not np.isfinite(values).all():
        raise InputError("it has no finite value at some frequencies.")
    return fit_cached(
        FrequencyResponse(hertz, values, "h"), {"delays": False}, element.name, element.where
    )


def filtered(
    element: Element, law: Term, function: str | Sequence[str]
) -> tuple[Term, list[Component]]:
    """Return a term after a function of s or a table, with the components that make it."""
    before, after, where = f"{element.name}.in", f"{element.name}.out", element.where
    function = unquoted(function) if isinstance(function, str) else function
    try:
        with np.errstate(all="ignore"):
            ratio = _exact(element, function) if isinstance(function, str) else None
            found = _fitted(element, function) if ratio is None else ratio
    except InputError as error:
        raise element.error(f"in its transfer function: {error.message}") from None
    except (ArithmeticError, ValueError, TypeError, RecursionError):
        raise element.error("its transfer function has no value. Check its arguments.") from None
    block: Component
    if not isinstance(found, _Ratio):
        block = RationalBlock(after, (before, after), found, where=where)
    else:
        law = apply("delay", law, found.delay) if found.delay else law
        top, bottom = (np.real(x.coef).tolist() for x in (found.top, found.bottom))
        block = Filter(after, before, after, top, bottom, where=where)
    source = BehaviouralSource(before, before, GROUND, voltage=law, where=where)
    return signal("v", after), [source, block]
