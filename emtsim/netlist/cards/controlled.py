"""The cards of SPICE's controlled sources."""

from collections.abc import Callable, Mapping

from emtsim.circuit.component import Component
from emtsim.circuit.components.sources import CCCS, CCVS, VCCS, VCVS
from emtsim.netlist.cards.passive import copies
from emtsim.netlist.element import Element

_NONLINEAR_FORMS = {"poly", "value", "vol", "cur", "table", "laplace", "freq"}


def _require_linear(element: Element) -> None:
    words = [word.lower() for word in element.words]
    suspects = [*element.keys, *words[2:3]] if len(words) != 5 or words[2] == "poly" else []
    for form in _NONLINEAR_FORMS.intersection(suspects):
        raise element.error(
            f"the {form.upper()} form is not supported. Use a constant gain, or a rational block."
        )


def _by_voltage(kind: type[VCVS] | type[VCCS]) -> Callable[[Element], list[Component]]:
    def read(element: Element) -> list[Component]:
        _require_linear(element)
        *nodes, word = element.expect("node node control+ control- gain")
        gain = element.value(word) * (copies(element) if kind is VCCS else 1)
        a, b, plus, minus = element.nodes(nodes)
        return [kind(element.name, a, b, plus, minus, gain, where=element.where)]

    return read


def _by_current(kind: type[CCVS] | type[CCCS]) -> Callable[[Element], list[Component]]:
    def read(element: Element) -> list[Component]:
        _require_linear(element)
        *nodes, control, word = element.expect("node node source gain")
        gain = element.value(word) * (copies(element) if kind is CCCS else 1)
        a, b = element.nodes(nodes)
        control = element.scope.prefix + control.lower()
        return [kind(element.name, a, b, control, gain, where=element.where)]

    return read


CONTROLLED: Mapping[str, Callable[[Element], list[Component]]] = {
    "e": _by_voltage(VCVS),
    "g": _by_voltage(VCCS),
    "h": _by_current(CCVS),
    "f": _by_current(CCCS),
}
