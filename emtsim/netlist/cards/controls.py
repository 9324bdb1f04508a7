"""The built-in controls. Each reads node voltages, and drives its outputs as ideal sources."""

import math
from collections.abc import Callable, Mapping

from emtsim.circuit.component import GROUND, Component
from emtsim.circuit.components.behavioural import BehaviouralSource
from emtsim.circuit.components.sources import VoltageSource
from emtsim.circuit.components.waveforms import Pulse
from emtsim.circuit.signals.frames import Turn, clarke, phases
from emtsim.circuit.signals.terms import (
    TIME,
    Term,
    above,
    apply,
    choice,
    integral,
    limit,
    negation,
    signal,
    smaller,
    term,
)
from emtsim.netlist.element import Element

_PROMPT = 1e-6
"""In seconds. A pure integrator is drawn back to its limit with this time constant."""


class _Control:
    """Gives the voltages of a card's nodes, and collects the sources that drive some of them."""

    def __init__(self, element: Element, *usages: str) -> None:
        usage = next((x for x in usages if len(x.split()) == len(element.words)), usages[0])
        self._element, self.nodes = element, element.nodes(element.expect(usage))
        self.volts = [signal("v", node) for node in self.nodes]
        self.parts: list[Component] = []

    def drive(self, first: int, *laws: Term) -> list[Component]:
        """Drive the nodes from the `first` on, as far as there are any but ground."""
        for k, (node, law) in enumerate(zip(self.nodes[first:], laws, strict=False), start=1):
            if node != GROUND:
                self._source(f"{self._element.name},{k}", node, law)
        return self.parts

    def _source(self, name: str, node: str, law: Term) -> None:
        where = self._element.where
        self.parts.append(BehaviouralSource(name, node, GROUND, voltage=law, where=where))

    def inner(self, name: str, law: Term | None = None) -> Term:
        """Return the voltage of one of its own nodes, and with a `law` drive that."""
        node = f"{self._element.name}.{name}"
        if law is not None:
            self._source(node, node, law)
        return signal("v", node)

    def positive(self, key: str, default: float | None = None) -> float:
        value = self._element.required(key) if default is None else self._element.number(key)
        if value is not None and value <= 0:
            raise self._element.error(f"{key}= must be positive.")
        return value or default or 0.0


def _pi(element: Element) -> list[Component]:
    """While the output is limited, the integral is drawn to that limit and no further."""
    control, given = (
        _Control(element, "error output"),
        element.given({x: x for x in ("kp", "ki", "min", "max", "start")}),
    )
    kp, ki = given.get("kp", 0.0), given.get("ki", 0.0)
    element.finish()
    if not (kp or ki) or kp * ki < 0 or given.get("min", -math.inf) >= given.get("max", math.inf):
        raise element.error("it needs kp= or ki=, of one sign, and min= below max=.")
    output = wanted = control.volts[0] * kp + control.inner("integral")
    if "min" in given and "max" in given:
        output = limit(wanted, term(given["min"]), term(given["max"]))
    elif "min" in given or "max" in given:
        output = (
            apply("max", wanted, given["min"])
            if "min" in given
            else smaller(wanted, term(given["max"]))
        )
    rate = control.volts[0] * ki + (control.volts[1] - wanted) * (ki / kp if kp else 1 / _PROMPT)
    start = term(given["start"]) if "start" in given else None
    control.inner("integral", integral(rate, start) if ki else start or term(0))
    return control.drive(1, output)


def _sample(element: Element) -> list[Component]:
    """One store follows the input while the clock is low, and the output that one while high."""
    control = _Control(element, "input clock output")
    high = above(control.volts[1], 0.5)
    first = control.inner("tracked", integral(term(0), control.volts[0], negation(high)))
    return control.drive(2, integral(term(0), first, high))


def _latch(element: Element) -> list[Component]:
    control = _Control(element, "set reset output", "set reset output inverse")
    asked = above(control.volts[0], 0.5) - above(control.volts[1], 0.5) * 2
    state = control.inner("state", apply("latch", asked, 0.5))
    return control.drive(2, state, term(1) - state)


def _rms(element: Element) -> list[Component]:
    control = _Control(element, "input output")
    window, before = 1 / control.positive("frequency"), element.number("start") or 0.0
    area = control.inner("area", integral(control.volts[0] * control.volts[0] / window, term(0)))
    unseen = choice(above(TIME, window), term(0), term(1) - TIME / window) * before**2
    square = area - apply("delay", area, window) + unseen
    return control.drive(1, apply("pwr", apply("max", square, 0), 0.5))


def _park(element: Element) -> list[Component]:
    control = _Control(element, "a b c angle d q", "a b c angle d q zero")
    a, b, c, angle = control.volts[:4]
    return control.drive(4, *Turn(angle).backwards(*clarke(a, b, c)), (a + b + c) / 3)


def _inverse_park(element: Element) -> list[Component]:
    control = _Control(element, "d q angle a b c", "d q zero angle a b c")
    d, q, *zero, angle = control.volts[:-3]
    x, y = map(control.inner, ("alpha", "beta"), Turn(angle).forwards(d, q))
    return control.drive(len(control.nodes) - 3, *(sum(zero, own) for own in phases(x, y)))


def _pll(element: Element) -> list[Component]:
    """Its states are taken against the rated frequency, so they can be steady."""
    control = _Control(element, "a b c angle", "a b c angle frequency")
    rated, crest = (
        2 * math.pi * control.positive("frequency"),
        control.positive("voltage") * math.sqrt(2 / 3),
    )
    natural = 2 * math.pi * control.positive("bandwidth", 20.0)
    start = math.radians(element.number("phase") or 0)
    lead = control.inner("lead")
    angle = lead + TIME * rated
    error = control.inner("error", Turn(angle).backwards(*clarke(*control.volts[:3]))[1] / crest)
    slip = control.inner("slip", integral(error * natural**2, term(0)))
    control.inner("lead", integral(slip + error * (math.sqrt(2) * natural), term(start)))
    return control.drive(3, angle, (slip + rated) / (2 * math.pi))


def _pwm(element: Element) -> list[Component]:
    control = _Control(element, "reference high low", "reference high")
    period, dead = 1 / control.positive("frequency"), element.number("deadtime") or 0.0
    if not 0 <= dead < period / 2:
        raise element.error("deadtime= must be from 0 to under half a period.")
    delay = ((element.number("phase") or 0) / 360 % 1 - 1) * period
    wave = Pulse(-1, 1, delay=delay, rise=period / 2, fall=period / 2, width=0, period=period)
    node = f"{element.name}.carrier"
    control.parts.append(VoltageSource(node, node, GROUND, wave, where=element.where))
    high = above(control.volts[0], signal("v", node))
    states = [high, negation(high)]
    if dead:  # Each has a clock, which runs while it is asked for.
        states = [above(integral(term(1 / dead), term(0), x), 1) for x in states[::-1]]
    return control.drive(1, *states)


CONTROL_TYPES: Mapping[str, Callable[[Element], list[Component]]] = {
    "pi": _pi,
    "sample": _sample,
    "latch": _latch,
    "rms": _rms,
    "park": _park,
    "ipark": _inverse_park,
    "pll": _pll,
    "pwm": _pwm,
}
