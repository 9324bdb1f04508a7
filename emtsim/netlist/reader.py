"""Reading a netlist file."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from emtsim.circuit.circuit import Circuit
from emtsim.circuit.component import GROUND, node_name
from emtsim.netlist.commands import Commands, as_commands
from emtsim.netlist.definitions import Definition, Mistakes, sort_lines
from emtsim.netlist.dialect import dialect_of
from emtsim.netlist.element import Scope
from emtsim.netlist.expansion import Expander
from emtsim.netlist.parameters import Parameters, ParameterText
from emtsim.netlist.steps import stepped
from emtsim.netlist.text import read_statements
from emtsim.netlist.words import Card
from emtsim.support.errors import InputError, Location, suggestion
from emtsim.support.files import StrPath
from emtsim.support.messages import counting_notes, warn
from emtsim.support.numbers import is_number, parse_number


def read_netlist(
    path: StrPath,
    parameters: Mapping[str, float | str] | None = None,
    *,
    dialect: str | None = None,
) -> Circuit:
    """Read a SPICE netlist, fitting the rational blocks that need it.

    `parameters` replaces the values of top-level `.param` names. `dialect` is `ngspice`, `ltspice`,
    `pspice` or `xyce`; by default the netlist tells. All the mistakes that are found are raised as
    one `InputError`, a line each.
    """
    with counting_notes():
        return Netlist(path, dialect).circuit(parameters or {})


class Netlist:
    """A parsed file, which gives a circuit for any values of its parameters.

    `steps` holds the values that `.step` gives some of them.
    """

    def __init__(self, path: StrPath, dialect: str | None = None) -> None:
        self._where, self._mistakes = Location(path), Mistakes()
        self._title, lines = read_statements(Path(path))
        self._top = sort_lines(lines, Path(path), self._mistakes)
        _check_title(self._title, self._top, Location(path, 1))
        dotted = [line for line in lines if line.text[0] == "."]
        shared = [line.rest.split() for line in dotted if line.keyword == ".global"]
        self._shared = {GROUND, *(node_name(node) for nodes in shared for node in nodes)}
        self._loaded: dict[object, Any] = {}
        self._dialect = dialect_of(self._title, dotted, dialect, self._where)
        self.steps: dict[str, list[float]] = {}
        for line in (line for line in self._top.commands if line.keyword == ".step"):
            with self._mistakes.caught(line.where):
                formulas = self._top.formulas
                name, values = stepped(
                    line, Parameters(formulas, {}, None, self._dialect), formulas
                )
                self.steps[name], formulas[name] = (
                    values,
                    ParameterText(repr(values[0]), line.where),
                )

    def require_parameters(self, names: Iterable[str]) -> None:
        _overrides(dict.fromkeys(names, 0.0), self._top, self._where)

    def circuit(self, parameters: Mapping[str, float | str]) -> Circuit:
        top, where, mistakes = self._top, self._where, self._mistakes.copy()
        given = _overrides(parameters, top, where)
        for name in (name for name, x in self.steps.items() if name not in given and len(x) > 1):
            warn(
                f"{name} takes only the first of its {len(self.steps[name])} steps, "
                f"{self.steps[name][0]:g}. 'emtsim sweep' runs them all.",
                top.formulas[name].where,
            )
        values = Parameters(top.formulas, given, None, self._dialect)
        scope = Scope(top, values, shared_nodes=self._shared, loaded=self._loaded)
        commands = Commands(re.sub(r"(?i)^\.title|^[*\s]+", "", self._title).strip())
        for line in as_commands(top.commands):
            with mistakes.caught(line.where):
                commands.read(line, scope)
        components = Expander(commands, mistakes).expand(scope)
        with mistakes.caught(where):
            transient, ac = commands.transient, commands.ac
        mistakes.report()
        holds = self._dialect not in (None, "ngspice")
        return Circuit(
            commands.with_initial_currents(components, holds),
            transient=transient,
            ac=ac,
            ic=commands.ic,
            title=commands.title,
            where=where,
            _options=commands.transient_options,
            _holds_ic=holds,
        )


def _overrides(
    given: Mapping[str, float | str], top: Definition, where: Location
) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in given.items():
        if name.lower() not in top.formulas:
            hint = suggestion(name.lower(), top.formulas) or " Define it with .param."
            raise InputError(f"there is no parameter '{name}' to set.{hint}", where)
        number = parse_number(value) if isinstance(value, str) else value
        if not isinstance(number, Real) or not math.isfinite(number):
            raise InputError(f"parameter {name} must be a finite number, not {value!r}.")
        values[name.lower()] = float(number)
    return values


def _nodes(card: Card) -> list[str]:
    """Return the words that may name nodes, or the inductors that a K card couples."""
    return card.words[1:-1] if card.words[0][0] in "xX" else card.words[:3]


def _check_title(title: str, top: Definition, where: Location) -> None:
    """Warn of a first line that reads like a card, since SPICE takes it for the title."""
    words = title.lower().split()
    is_card = bool(words) and words[0].startswith(".") and words[0] != ".title"
    if len(words) >= 4 and words[0][0] in "rlckviefghdswtx":
        used = {GROUND, *(node_name(word) for card in top.elements for word in _nodes(card))}
        known = [node_name(word) in used for word in words[1:3]]
        is_card = all(known) or (any(known) and len(words) == 4 and is_number(words[3]))
    if is_card:
        warn(f"the first line, '{title[:40]}', is taken as the title. Put a title above it.", where)
