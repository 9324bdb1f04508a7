"""Named values and functions, evaluated on demand so that their order does not matter."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emtsim.circuit.signals.formulas import SignalFormula
from emtsim.netlist.text import Statement
from emtsim.netlist.words import unquoted
from emtsim.support.arithmetic import CONSTANTS, FUNCTIONS, OPERATORS
from emtsim.support.errors import InputError, Location, suggestion
from emtsim.support.expressions import MAX_CALLS, QUANTITIES, SIGNAL, Expression, parse
from emtsim.support.messages import warn
from emtsim.support.numbers import is_number, parse_number

_ASSIGNMENT = re.compile(r"(?:^|(?<=[\s,]))([^\W\d]\w*)\s*(\([\w\s,]*\))?\s*=(?!=)")
_FUNCTION = re.compile(r"([^\W\d]\w*)\s*(\([\w\s,]*\))\s*=?(.+)")
_USUAL = re.compile(r"(meg|[tgkmunpf])?(v|a|s|f|h|hz|ohms?|w|m)?")
_OWN = "_of_the_netlist"
_QUANTITY = re.compile(rf"(?i)(?<![\w.])({'|'.join(QUANTITIES)})(?=\s*\()")


class ParameterText(NamedTuple):
    """The text of a parameter, or of a function if it has `arguments`."""

    text: str
    where: Location
    arguments: tuple[str, ...] | None = None


def _formula(text: str, brackets: str | None, where: Location) -> ParameterText:
    names = None if brackets is None else tuple(re.findall(r"\w+", brackets.lower()))
    return ParameterText(text.strip().rstrip(","), where, names)


def definitions(line: Statement) -> Iterator[tuple[str, ParameterText]]:
    """Read a `.param` or `.func` line. A value may hold spaces: it runs to the next name."""
    text = line.rest
    if line.keyword == ".func":
        if not (function := _FUNCTION.fullmatch(text)):
            raise InputError("write a function as .func name(x, y) {expression}.", line.where)
        yield function[1].lower(), _formula(function[3], function[2], line.where)
        return
    text = re.sub(r"^([^\W\d]\w*)\s+(?=[^=]+$)", r"\1=", text)  # LTspice needs no =.
    found = list(_ASSIGNMENT.finditer(text))
    if not found or found[0].start():
        raise InputError("write parameters as .param name=value name={expression}.", line.where)
    for match, end in zip(found, [*(m.start() for m in found[1:]), len(text)], strict=True):
        yield match[1].lower(), _formula(text[match.end() : end], match[2], line.where)


class Parameters:
    """The values that one instance of a subcircuit sees: its own, then those of its callers."""

    def __init__(
        self,
        formulas: Mapping[str, ParameterText],
        given: Mapping[str, float],
        outer: "Parameters | None" = None,
        dialect: str | None = None,
    ) -> None:
        self.dialect: str | None = outer.dialect if outer else dialect
        self._formulas, self._values, self._outer = formulas, dict(given), outer
        self._pending: set[str] = set()

    def evaluate(self, text: str, where: Location, *, spice: bool = True) -> float:
        """Return the value of a number, a name or an expression."""
        if is_number(text) and not ("/" in text and self._defines(text.partition("/")[2])):
            return self.number(text, where, spice=spice)
        try:
            result = parse(unquoted(text))(_Evaluation(self, where, spice, {}, [0]))
        except InputError as error:
            if error.where is not None:
                raise
            raise InputError(f"in '{text[:60]}': {error.message}", where) from None
        except RecursionError:
            raise InputError(
                f"'{text[:60]}' is nested too deeply, or calls itself.", where
            ) from None
        except (ArithmeticError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            raise InputError(
                f"'{text[:60]}' has no finite value. Look for a division by zero, an overflow, or "
                "a root or logarithm of a negative number.",
                where,
            )
        return float(result)

    def _defines(self, name: str) -> bool:
        lower = name.strip().lower()
        return any(lower in x._formulas or lower in x._values for x in self._scopes())

    def number(self, text: str, where: Location, *, spice: bool) -> float:
        """Read a number, and speak of letters after it that may be more than a unit."""
        letters = text.lstrip("+-.0123456789").lower() if text[-1:].isalpha() else ""
        if letters == "x" and self.dialect == "xyce":
            return parse_number(f"{text[:-1]}meg", spice=spice, where=where)
        if letters == "x":
            warn(f"the X of '{text}' is ignored. If it is Xyce's mega, write Meg.", where)
        elif (
            len(letters) > 1
            and not _USUAL.fullmatch(letters)
            and (letters == "pi" or self._defines(letters))
        ):
            warn(
                f"'{text}' is a number with a unit. For a product, write * before {letters}.", where
            )
        return parse_number(text, spice=spice, where=where)

    def own_functions(self, text: str) -> str:
        """Rename the calls of a `.func` such as flux, which wins over the signal of that name."""
        return _QUANTITY.sub(lambda x: x[1] + _OWN * bool(self.function(x[1].lower())), text)

    def formula(self, name: str, text: str, where: Location) -> SignalFormula:
        """Return an expression of signals, with the parameters and functions that it uses."""
        found = SignalFormula.of(name, text := self.own_functions(text), where)
        texts = [text]
        while texts:
            for word in re.findall(r"[^\W\d]\w*", re.sub(SIGNAL, " ", texts.pop().lower())):
                known = self._formulas.get(word.removesuffix(_OWN))
                if known is not None and known.arguments is None:
                    found.values[word] = self.evaluate(word, where)
                elif known is not None and word not in found.functions:
                    texts.append(self.own_functions(known.text))
                    found.functions[word] = known.arguments or (), unquoted(texts[-1])
        return found

    def function(self, name: str) -> ParameterText | None:
        found = (x._formulas.get(name.removesuffix(_OWN)) for x in self._scopes())
        return next((x for x in found if x is not None and x.arguments is not None), None)

    def _scopes(self) -> Iterator["Parameters"]:
        scope: Parameters | None = self
        while scope is not None:
            yield scope
            scope = scope._outer

    def _known(self) -> list[str]:
        return [name for scope in self._scopes() for name in (*scope._formulas, *scope._values)]

    def value(self, name: str) -> float:
        """Look a name up. In its own formula, such as r={2*r}, it means the caller's value."""
        circular = False
        for scope in self._scopes():
            formula = scope._formulas.get(name)
            if name in scope._pending:
                circular = True
            elif name not in scope._values and formula is not None and formula.arguments is None:
                scope._pending.add(name)
                try:
                    scope._values[name] = scope.evaluate(formula.text, formula.where)
                finally:
                    scope._pending.remove(name)
            if name in scope._values:
                return scope._values[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        if circular:
            raise InputError(f"{name} is defined in terms of itself. Give it a value.")
        hint = suggestion(name, self._known()) or " Define it with .param."
        raise InputError(f"{name} is not a number or a parameter.{hint}")


@dataclass(frozen=True)
class _Evaluation:
    """The names of one expression, or of the body of one function call."""

    parameters: Parameters
    where: Location
    spice: bool
    arguments: Mapping[str, float]
    calls: list[int]

    def number(self, text: str) -> float:
        return self.parameters.number(text, self.where, spice=self.spice)

    def value(self, name: str) -> float:
        return self.arguments[name] if name in self.arguments else self.parameters.value(name)

    def operate(self, operator: str, left: float, right: float) -> float:
        if operator == "^" and self.parameters.dialect not in (None, "ngspice"):
            warn(
                f"^ is read as a power, but is XOR in {self.parameters.dialect}. Write **.",
                self.where,
            )
        return float(OPERATORS[operator](left, right))

    def choose(self, test: float, chosen: Expression, other: Expression) -> float:
        return float((chosen if test else other)(self))

    def call(self, name: str, arguments: Sequence[float]) -> float:
        miscounted = InputError(f"{name}() does not take {len(arguments)} arguments.")
        formula = self.parameters.function(name)
        if formula is not None and formula.arguments is not None:
            if len(arguments) != len(formula.arguments):
                raise miscounted
            self.calls[0] += 1
            if self.calls[0] > MAX_CALLS:
                raise InputError(f"it takes more than {MAX_CALLS} calls. Simplify it.")
            bound = dict(zip(formula.arguments, arguments, strict=True))
            inner = _Evaluation(self.parameters, formula.where, self.spice, bound, self.calls)
            return float(parse(unquoted(formula.text))(inner))
        if name in ("gauss", "agauss", "unif", "aunif", "mc", "flat"):
            raise InputError(f"{name}() is random. Give a value, and vary it with 'emtsim sweep'.")
        if name not in FUNCTIONS:
            raise InputError(f"there is no function {name}().{suggestion(name, FUNCTIONS)}")
        name = "log10" if (name, self.parameters.dialect) == ("log", "xyce") else name
        try:
            return float(FUNCTIONS[name](*arguments))
        except TypeError:
            raise miscounted from None
