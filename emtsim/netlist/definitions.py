"""A netlist's lines, sorted into nested subcircuits with their parameters and models."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from emtsim.circuit.component import GROUND, node_name
from emtsim.netlist.parameters import ParameterText, definitions
from emtsim.netlist.text import FAULT, Statement
from emtsim.netlist.words import Card, card
from emtsim.support.errors import InputError, Location
from emtsim.support.messages import warn

MAX_NESTING = 100
_MOST_MISTAKES = 20


class Mistakes:
    """Collects errors, so that several are reported together."""

    def __init__(self) -> None:
        self._errors: dict[str, InputError] = {}

    def copy(self) -> "Mistakes":
        other = Mistakes()
        other._errors = dict(self._errors)
        return other

    @contextmanager
    def caught(self, where: Location) -> Iterator[None]:
        """Keep an error of the enclosed code, giving it a place if it has none, and carry on."""
        try:
            yield
        except InputError as error:
            self.keep(error, where)

    def keep(self, error: InputError, where: Location) -> None:
        if isinstance(error, _Report):
            raise error
        placed = error if error.where else InputError(error.message, where)
        self._errors.setdefault(str(placed), placed)
        if len(self._errors) >= _MOST_MISTAKES:
            self.report()

    def report(self) -> None:
        """Raise all that were kept as one error, a line each, in the order of their places."""
        if self._errors:
            first, *others = sorted(self._errors.values(), key=_by_place)
            raise _Report("\n".join([first.message, *map(str, others)]), first.where)


def _by_place(error: InputError) -> tuple[str, int, str]:
    where = error.where or Location("")
    return str(where.path), where.line or 0, str(error)


class _Report(InputError):
    pass


@dataclass(eq=False)
class Definition:
    """A subcircuit as it is written, or the netlist's top level."""

    name: str = ""
    where: Location | None = None
    outer: "Definition | None" = None
    pins: list[str] = field(default_factory=list)
    formulas: dict[str, ParameterText] = field(default_factory=dict)
    elements: list[Card] = field(default_factory=list)
    named: dict[str, "Definition | Statement"] = field(default_factory=dict)
    """Its subcircuits and `.model` lines."""
    clashes: dict[str, tuple[str, Location]] = field(default_factory=dict)
    commands: list[Statement] = field(default_factory=list)
    faults: list[tuple[InputError, Location]] = field(default_factory=list)
    """What is wrong in a subcircuit's lines. It matters only where that is used."""

    def visible(self) -> Iterator["Definition"]:
        """Yield this definition and those around it, whose models and subcircuits it may use."""
        yield self
        if self.outer is not None:
            yield from self.outer.visible()

    @cached_property
    def coupled(self) -> set[str]:
        """The inductors that its K cards name."""
        cards = (card.words for card in self.elements if card.words[0][0] in "kK")
        return {word.lower() for words in cards for word in words[1:-1]}

    def peek(self, name: str) -> "Definition | Statement | None":
        return next((x.named[name] for x in self.visible() if name in x.named), None)

    def find(self, name: str) -> "Definition | Card | None":
        """Return the subcircuit or `.model` card of that name.

        A library may hold what emtsim cannot read, or a name twice. That matters only here.
        """
        for scope in self.visible():
            if name in scope.clashes:
                raise InputError(*scope.clashes[name])
            if found := scope.named.get(name):
                return card(found) if isinstance(found, Statement) else found
        return None

    def uses(self, name: str) -> bool:
        """Say whether one of its expressions names that parameter."""
        texts = [
            text for x in self.elements for text in (*x.words, *x.keys.values()) if "{" in text
        ]
        texts += [formula.text for formula in self.formulas.values()]
        texts += re.findall(
            r"=\s*(\{.*?\}|\w+)",
            " ".join(x.text for x in self.named.values() if isinstance(x, Statement)),
        )
        return name in re.findall(r"\w+", " ".join(texts).lower())

    def names(self) -> list[str]:
        return [name for scope in self.visible() for name in scope.named]

    def _claim(self, name: str, found: "Definition | Statement", where: Location) -> None:
        first = self.named.setdefault(name, found)
        same = (
            isinstance(first, Statement)
            and isinstance(found, Statement)
            and first.text == found.text
        )
        if first.where != where and not same:  # A file may be included twice.
            self.clashes[name] = f"{name} is already defined at {first.where}. Rename one.", where

    def _open(self, line: Statement, inner: "Definition") -> None:
        if not (named := re.match(r"[^\s=(){},\"']+(?![^\s(,]|\s*=)", line.rest)):
            raise InputError("write it as .subckt name nodes.", line.where)
        inner.name = named[0].lower()
        self._claim(inner.name, inner, line.where)
        words, keys, where = card(line)
        inner.pins = [node_name(word) for word in words[2:]]
        inner.formulas = {key: ParameterText(text, where) for key, text in keys.items()}
        pins = [pin for pin in inner.pins if pin != GROUND]
        if len(set(pins)) < len(pins):
            raise InputError(f"{inner.name} lists a node twice. Give each its own name.", where)

    def _add(self, line: Statement, included: bool) -> None:
        if line.keyword in (".param", ".params", ".global_param", ".func"):
            for name, formula in definitions(line):
                earlier = self.formulas.get(name)
                if earlier is not None and earlier.text != formula.text:
                    warn(f"{name} replaces its value from {earlier.where} everywhere.", line.where)
                self.formulas[name] = formula
        elif line.keyword == ".model":
            if not (
                model := re.match(r"([^\s=(){},\"']+)\s+[a-zA-Z]\w*(?![^\s(]|\s*=)", line.rest)
            ):
                problem = "write it as .model name type key=value.", line.where
                if not included:
                    raise InputError(*problem)
                self.clashes[re.split(r"[\s(]", line.rest.lower())[0]] = problem
            else:
                self._claim(model[1].lower(), line, line.where)
        elif line.keyword == FAULT:
            raise InputError(line.rest, line.where)
        else:
            self.commands.append(line)


def sort_lines(lines: Iterable[Statement], path: Path, mistakes: Mistakes) -> Definition:
    """Return the top level of the netlist at `path`."""
    top = current = Definition()
    for line in lines:
        try:
            if not line.text.startswith("."):
                current.elements.append(card(line))
            elif line.keyword == ".subckt":
                outer, current = current, Definition(where=line.where, outer=current)
                if len(list(outer.visible())) > MAX_NESTING:
                    raise _Report(
                        f"subcircuits are nested more than {MAX_NESTING} deep.", line.where
                    )
                outer._open(line, current)
            elif line.keyword != ".ends":
                current._add(line, line.where.path != path)
            elif current.outer is None:
                raise InputError("this .ends has no .subckt before it. Remove it.")
            else:
                current = current.outer
        except InputError as error:
            if current.name and not isinstance(error, _Report):
                current.faults.append((error, line.where))
            else:
                mistakes.keep(error, line.where)
    if current.where is not None:
        with mistakes.caught(current.where):
            raise InputError(f"subcircuit {current.name} has no .ends. Add one.")
    return top
