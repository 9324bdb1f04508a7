"""The cards of machines, their regulators, and loads."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any

from emtsim.circuit.component import Component
from emtsim.circuit.components.load import Load
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.motor import Motor
from emtsim.circuit.components.machines.regulators import Exciter, Governor
from emtsim.circuit.signals.terms import signal
from emtsim.netlist.element import Element
from emtsim.netlist.laws import Laws


def _value(element: Element, key: str) -> Any:
    if key in ("h", "damping", "stiffness", "shaft_damping", "shares"):
        return element.numbers(key)
    if key in ("field", "torque", "reference"):
        return (node := element.text(key)) and element.scope.node(node[0])
    if key == "load":
        laws = Laws(element, {"speed": signal("speed", element.name)})
        return (text := element.text(key)) and laws.law(*text)
    readers = {"slack": element.flag, "model": element.choice, "rotor": element.whole}
    return readers.get(key, element.number)(key)


def _reader(kind: type[Component]) -> Callable[[Element], list[Component]]:
    """A card's keys are the names of the component's fields."""
    keys = [x for x in fields(kind) if x.kw_only and x.name != "where" and x.name[0] != "_"]

    def read(element: Element) -> list[Component]:
        given = {x.name: y for x in keys if (y := _value(element, x.name)) is not None}
        element.finish()
        if missing := [x.name for x in keys if x.default is MISSING and x.name not in given]:
            raise element.error(f"it needs {'=, '.join(missing)}=.")
        if kind in (Exciter, Governor):
            given["machine"] = element.scope.prefix + element.expect("generator")[0].lower()
        else:
            given["nodes"] = element.nodes(element.words)
        return [kind(element.name, **given, where=element.where)]

    return read


MACHINE_TYPES: Mapping[str, Callable[[Element], list[Component]]] = {
    kind.__name__.lower(): _reader(kind) for kind in (Generator, Motor, Exciter, Governor, Load)
}
