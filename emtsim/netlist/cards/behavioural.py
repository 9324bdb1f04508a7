"""The cards whose laws are expressions: B, the forms of E, F, G and H, and varying R, L and C."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations_with_replacement, count

from emtsim.circuit.component import Component, Path
from emtsim.circuit.components.behavioural import BehaviouralSource, VaryingElement
from emtsim.circuit.components.lumped import Capacitor, Inductor, Resistor
from emtsim.circuit.signals.terms import Term, apply, limit, signal, term
from emtsim.netlist.cards.passive import copies, with_parasitics
from emtsim.netlist.cards.transfer import filtered
from emtsim.netlist.element import Element
from emtsim.netlist.laws import Laws, follows_signals
from emtsim.support.messages import note

_WITHOUT_EFFECT = ("tripdv", "tripdt", "nojacob", "window", "nfft", "mtol")
"""LTspice's hints to its own solver."""
_FORMS = ("poly", "value", "vol", "cur", "table", "laplace", "freq")


def _finished(element: Element, law: Term, *, voltage: bool) -> list[Component]:
    """Make the source, behind any `laplace=` and with any element across it."""
    parts = list[Component]()
    if (found := element.text("laplace")) is not None:
        law, parts = filtered(element, law, found[0])
    for key in _WITHOUT_EFFECT:
        element.keys.pop(key, None)
    if element.keys.pop("ic", None):
        note(f"{element.name}: ic= is only a first guess, and is skipped.", element.where)
    a, b = element.nodes(element.words[:2])
    given = {"voltage": law} if voltage else {"current": law * copies(element)}
    source = BehaviouralSource(element.name, a, b, **given, where=element.where)
    across = {} if voltage else {"rpar": Resistor, "cpar": Capacitor}
    return [*parts, *with_parasitics(source, element, {}, across)]


def behavioural(element: Element) -> list[Component]:
    a, b = element.nodes(element.expect("node node"))
    given = {key: found for key in "virp" if (found := element.text(key))}
    if len(given) != 1:
        raise element.error("it needs one of V=, I=, R= or P=, with an expression.")
    ((key, found),) = given.items()
    law, volts = Laws(element).law(*found), signal("v", a, b)
    if key == "p":  # A load, which turns into a resistance at a low voltage.
        knee = element.number("vprxover", spice=True) or 1.0
        law = law * volts / apply("max", volts * volts, knee**2)
    if key == "r":
        law = law * signal("i", element.name)
    return _finished(element, law, voltage=key in "vr")


def _monomials(inputs: list[Term]) -> Iterator[Term]:
    for degree in count():
        for factors in combinations_with_replacement(inputs, degree):
            yield reduce(Term.__mul__, factors) if factors else term(1)


def _polynomial(element: Element) -> Term:
    size, rest = element.value(element.words[3]) if element.words[3:] else 0, element.words[4:]
    each = 2 if element.letter in "eg" else 1
    if size != int(size) or not 0 < size * each < len(rest):
        raise element.error("write POLY(n), its n controls, and then the coefficients.")
    names, words = rest[: int(size) * each], rest[int(size) * each :]
    if each == 1:
        inputs = [signal("i", element.scope.prefix + name.lower()) for name in names]
    else:
        nodes = element.nodes(names)
        inputs = [signal("v", a, b) for a, b in zip(nodes[::2], nodes[1::2], strict=True)]
    values = [0.0] * (len(words) == size == 1) + [element.value(word) for word in words]
    return sum((x * k for k, x in zip(values, _monomials(inputs), strict=False) if k), term(0))


def has_a_law(element: Element) -> bool:
    size = 5 if element.letter in "eg" else 4
    if len(element.words) > size and element.words[2].lower() not in _FORMS:
        element.words[2:2] = ["poly", "1"]  # SPICE 2 leaves that out.
    words = [word.lower() for word in element.words]
    plain = len(words) == size and words[2] != "poly"
    plain &= not (words[2:] and words[2] in _FORMS and words[3:] and words[3][0] in "{'")
    return bool(element.keys.keys() & {*_FORMS}) or (not plain and "".join(words[2:3]) in _FORMS)


def controlled_by_law(element: Element) -> list[Component]:
    laws, words, voltage = Laws(element), element.words, element.letter in "eh"
    form, rest = "".join(words[2:3]).lower(), words[3:]
    keyed = next(filter(None, map(element.text, ("value", "vol", "cur"))), None)
    if keyed is not None:
        element.expect("node node")
        law = laws.law(*keyed)
    elif form == "poly":
        law = _polynomial(element)
    elif form in _FORMS and (len(rest) == 1 if form in ("value", "vol", "cur") else len(rest) > 1):
        law = laws.law(rest[0])
        if form == "table":
            law = _table(element, law, [element.value(word) for word in rest[1:]])
        elif form in ("laplace", "freq"):
            law, parts = filtered(element, law, rest[1] if form == "laplace" else rest[1:])
            return [*parts, *_finished(element, law, voltage=voltage)]
    else:
        sensed = element.expect(
            "node node control+ control-" if element.letter in "eg" else "node node source"
        )[2:]
        law = laws.law(f"{'v' if len(sensed) == 2 else 'i'}({','.join(sensed)})")
        if (pairs := element.numbers("table")) is not None:
            law = _table(element, law, pairs)
    return _finished(element, law, voltage=voltage)


def _table(element: Element, x: Term, pairs: list[float]) -> Term:
    return Laws(element, {"x": x}).law(f"table(x,{','.join(map(repr, pairs))})")


def varies(element: Element) -> bool:
    if not element.keys and element.words[2:] and element.words[2][0] not in "{'":
        return False
    texts = [*element.words[2:3], *(x for key, (x, _) in element.keys.items() if key in "rlc")]
    own = map(element.scope.parameters.own_functions, texts)
    return bool(element.keys.keys() & {"flux", "q"}) or any(map(follows_signals, own))


def varying(element: Element) -> list[Component]:
    """Read v = R i, v = L di/dt or i = C dv/dt with any expression, or Flux= or Q= of x."""
    letter, name, (a, b) = element.letter, element.name, element.nodes([*element.words, "", ""][:2])
    own = signal("v", a, b) if letter == "c" else signal("i", name)
    stored = element.text({"l": "flux", "c": "q"}.get(letter, ""))
    found = stored or element.text(letter) or (element.expect("node node value").pop(), None)
    element.expect("node node")
    law, initial, parts = Laws(element, {"x": own}).law(*found), None, copies(element)
    if parts != 1:
        raise element.error("m= is not supported on an element that follows signals.")
    start = None if letter == "r" else element.number("ic", spice=True)
    if start is not None:
        at_start = Laws(element, {"x": term(start)}).law(*found) if stored else term(start)
        if not at_start.constant:
            raise element.error("ic= needs a law of x alone. Give the start with .ic instead.")
        initial = at_start.value
    path = {"r": Path.RESISTIVE, "l": Path.INDUCTIVE, "c": Path.CAPACITIVE}[letter]
    if letter == "r":
        return [VaryingElement(name, a, b, voltage=law * own, where=element.where)]
    given = {"current" if letter == "c" else "voltage": law if stored else own}
    part = VaryingElement(
        name,
        a,
        b,
        **given,
        path=path,
        factor=term(1) if stored else law,
        initial=initial,
        where=element.where,
    )
    series = {"rser": Resistor, **({"lser": Inductor} if letter == "c" else {})}
    return with_parasitics(part, element, series, {"rpar": Resistor, "cpar": Capacitor})


def smooth_switch(
    element: Element,
    ends: tuple[str, str],
    control: Term,
    levels: tuple[float, float],
    ohms: tuple[float, float],
) -> list[Component]:
    """Between the `levels` for off and on, the logarithm of the resistance follows a cubic."""
    (off, on), (blocking, conducting) = levels, ohms
    if on == off or min(ohms) <= 0:
        raise element.error("a smooth switch needs positive resistances, and two different levels.")
    x = limit((control - off) / (on - off), term(0), term(1))
    rise = x * x * (term(3) - x * 2) * math.log(blocking / conducting)
    current = signal("v", *ends) * apply("exp", rise) / blocking
    return [VaryingElement(element.name, *ends, current=current, where=element.where)]
