"""Subcircuits to a flat list of components."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from emtsim.circuit.component import GROUND, Component
from emtsim.circuit.components.sources import VoltageSource
from emtsim.netlist.cards.behavioural import behavioural, varies, varying
from emtsim.netlist.cards.controlled import CONTROLLED
from emtsim.netlist.cards.controls import CONTROL_TYPES
from emtsim.netlist.cards.devices import controlled_switch, diode, lossless_line, lossy_line
from emtsim.netlist.cards.machines import MACHINE_TYPES
from emtsim.netlist.cards.passive import coupling, passive
from emtsim.netlist.cards.power import POWER_TYPES
from emtsim.netlist.cards.rational import RationalCards
from emtsim.netlist.cards.sources import source
from emtsim.netlist.commands import Commands
from emtsim.netlist.definitions import MAX_NESTING, Definition, Mistakes
from emtsim.netlist.element import Element, Scope
from emtsim.netlist.parameters import Parameters
from emtsim.netlist.words import Card
from emtsim.support.errors import InputError, suggestion

MAX_ELEMENTS = 5_000_000

Reader = Callable[[Element], list[Component]]

_NOT_MODELLED: Mapping[str, str] = {
    "a": "code models",
    "j": "transistors",
    "m": "transistors",
    "p": "coupled-line cards",
    "q": "transistors",
    "u": "distributed RC lines and digital devices",
    "y": "lossy-line cards",
    "z": "transistors",
}


def _size(definition: Definition, sizes: dict[Definition, int], depth: int = 0) -> int:
    """Count the elements that a subcircuit expands to, without expanding it."""
    if definition not in sizes and depth <= MAX_NESTING:
        sizes[definition] = 0  # A subcircuit that uses itself is reported on expansion.
        calls = [card.words[-1].lower() for card in definition.elements if card.words[0][0] in "xX"]
        inner = [found for name in calls if isinstance(found := definition.peek(name), Definition)]
        below = sum(_size(found, sizes, depth + 1) for found in inner)
        sizes[definition] = len(definition.elements) + below
    return sizes.get(definition, 0)


class Expander:
    """Walks the subcircuits from the top, reading each card in its scope."""

    def __init__(self, commands: Commands, mistakes: Mistakes) -> None:
        self._commands, self._mistakes = commands, mistakes
        self._metered = commands.records()
        self._sizes: dict[Definition, int] = {}
        self._letters: Mapping[str, Reader] = {
            **CONTROLLED,
            **dict.fromkeys(
                "rlc", lambda x: varying(x) if varies(x) else passive(x, commands.temperatures)
            ),
            "b": behavioural,
            "o": lossy_line,
            "k": coupling,
            "t": lossless_line,
            "s": controlled_switch,
            "w": controlled_switch,
            "d": lambda element: diode(element, commands.temperatures),
            **dict.fromkeys("vi", lambda element: source(element, commands.timing)),
        }
        self._types: Mapping[str, Reader] = {
            **POWER_TYPES,
            **CONTROL_TYPES,
            **MACHINE_TYPES,
            "rational": RationalCards(self._alone),
        }

    def expand(self, scope: Scope) -> list[Component]:
        if _size(scope.definition, self._sizes) > MAX_ELEMENTS:
            raise InputError(
                f"this expands to more than {MAX_ELEMENTS} elements. Check the nesting.",
                scope.definition.where or scope.definition.elements[0].where,
            )
        components = []
        for card in scope.definition.elements:
            try:
                components += self._read(card, scope)
            except InputError as error:
                self._mistakes.keep(error, card.where)
        return components

    def _read(self, card: Card, scope: Scope) -> list[Component]:
        element = Element(card, scope)
        if element.letter == "x":
            element, reader = self._resolve(card, element)
        elif element.letter in self._letters:
            reader = self._letters[element.letter]
        elif element.letter in _NOT_MODELLED:
            what = _NOT_MODELLED[element.letter]
            hint = " For a switch, write Xname drain source gate igbt." * (what == "transistors")
            raise element.error(f"emtsim does not model {what}.{hint}")
        else:
            raise element.error("no element's name begins like that. A comment begins with *.")
        components = reader(element)
        element.finish()
        return components

    def _resolve(self, card: Card, element: Element) -> tuple[Element, Reader]:
        """Find what an X card's last word names: a subcircuit, a `.model`, or a built-in type."""
        if not element.words:
            element.expect("nodes name")
        name, scope = element.words[-1].lower(), element.scope
        found, card = scope.definition.find(name), card._replace(words=card.words[:-1])
        if isinstance(found, Definition):
            return Element(card, scope), lambda call: self._instance(found, call)
        if found is not None:
            name = found.words[2].lower()
            if len(found.words) > 3:
                raise InputError(f"'{found.words[3]}' is not of the form key=value.", found.where)
        if name not in self._types:
            hint = suggestion(name, [*scope.definition.names(), *self._types])
            if not hint and card.keys.keys() & {"file", "geometry"}:
                hint = " Put a file's name in quotes if it holds spaces."
            what = "built-in type" if found else "subcircuit, model or built-in type"
            raise element.error(f"there is no {what} '{name}'.{hint}", found and found.where)
        return Element(card, scope, found), self._types[name]

    def _inside(self, definition: Definition, call: Element) -> Scope:
        outer = call.scope
        for fault in definition.faults:
            self._mistakes.keep(*fault)
        if definition in outer.callers:
            raise call.error(f"subcircuit {definition.name} contains itself. Break the cycle.")
        if len(outer.callers) >= MAX_NESTING:
            raise call.error(f"subcircuits are nested more than {MAX_NESTING} deep.")
        # LTspice's blocks use parameters that they do not declare.
        implicit = [
            key for key in call.keys if key not in definition.formulas and definition.uses(key)
        ]
        values = {name: call.number(name, spice=True) for name in (*definition.formulas, *implicit)}
        given = {name: value for name, value in values.items() if value is not None}
        parameters = Parameters(definition.formulas, given, outer.parameters)
        callers = (*outer.callers, definition)
        return Scope(
            definition,
            parameters,
            shared_nodes=outer.shared_nodes,
            callers=callers,
            loaded=outer.loaded,
        )

    def _instance(self, definition: Definition, call: Element) -> list[Component]:
        nodes = call.nodes(call.words)
        if len(nodes) != len(definition.pins):
            for fault in definition.faults:
                self._mistakes.keep(*fault)
            raise call.error(
                f"it has {len(nodes)} nodes, but {definition.name} has {len(definition.pins)}: "
                f"{' '.join(definition.pins)}."
            )
        if any(pin == GROUND != node for pin, node in zip(definition.pins, nodes, strict=True)):
            raise call.error(f"node 0 is ground inside {definition.name} too. Rename that pin.")
        meters: list[Component] = []
        if call.name in self._metered:  # Then i(x1,k) reads a lumped subcircuit as it does a block.
            for k, node in enumerate(nodes):
                if definition.pins[k] != GROUND:
                    nodes[k] = f"{call.name}.{definition.pins[k]}"
                    name = f"{call.name},{k + 1}"
                    meters.append(VoltageSource(name, node, nodes[k], where=call.where))
        pins = dict(zip(definition.pins, nodes, strict=True))
        scope = replace(self._inside(definition, call), prefix=f"{call.name}.", pins=pins)
        for line in definition.commands:
            with self._mistakes.caught(line.where):
                self._commands.read(line, scope)
        return meters + self.expand(scope)

    def _alone(self, definition: Definition, call: Element) -> list[Component]:
        """Expand a subcircuit that is to be scanned, with its pins as its nodes."""
        expander = Expander(
            Commands("", self._commands.timing, temperatures=self._commands.temperatures),
            mistakes := Mistakes(),
        )
        components = expander.expand(self._inside(definition, call))
        mistakes.report()
        if shared := {n for part in components for n in part._terminals()}.intersection(
            call.scope.shared_nodes
        ) - {GROUND, *definition.pins}:
            raise call.error(
                f"{definition.name} uses the global node {min(shared)}. Make it a pin."
            )
        return components
