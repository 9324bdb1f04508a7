"""A term, reduced to a network's primitives.

What is linear becomes a form, which costs no iteration. A comparison becomes a switch, so that it
flips at its true instant, and a floor becomes a staircase, which steps at its own. What is left
becomes a program on nonlinear ports.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from emtsim.circuit.signals.programs import ExpressionProgram
from emtsim.circuit.signals.terms import DYNAMIC, Term, sign_by_comparisons
from emtsim.engine.kernel.arrays import STAIRS, STRAIGHT_LINES
from emtsim.engine.kernel.events.arrays import ABOVE
from emtsim.engine.primitives.curves import Curve, Port
from emtsim.engine.primitives.excitation import Oscillation, Table
from emtsim.engine.primitives.network import GROUND, Form, Network
from emtsim.engine.primitives.switches import Switch, Trigger

Sum = dict[int, float]
"""A form by its unknowns. Ground's entry is its constant."""

_HAIR = 1e-12
"""A comparison turns true at twice this share of its constant, and false at once this."""
_NEXT_TO_NOTHING = 1e-30


def _added(*sums: Sum, weight: float = 1.0) -> Sum:
    total: Sum = {}
    for k, x in (entry for part in sums for entry in part.items()):
        total[k] = total.get(k, 0.0) + weight * x
    return {k: x for k, x in total.items() if x}


def summed(form: Form) -> Sum:
    return _added(*({k: weight} for k, weight in form if k))


@dataclass
class Lowering:
    """Adds the primitives of one element's terms. `read` gives a signal's form.

    `own` is the element's voltage.
    """

    network: Network
    name: str
    step: float | None
    read: Callable[[Term], Sum]
    own: Sum
    _sums: dict[Term, Sum] = field(default_factory=dict)
    _plain: dict[Term, bool] = field(default_factory=dict)
    _curved: dict[Term, bool] = field(default_factory=dict)
    _storing: bool = False

    def form(self, x: Term) -> list[tuple[int, float]]:
        return self._entries(self.sum(x))

    def _entries(self, found: Sum) -> list[tuple[int, float]]:
        network = self.network
        return [
            (network.angle(x) if self.is_time(k) else k or network.unit, x)
            for k, x in found.items()
        ]

    def is_time(self, unknown: int) -> bool:
        return unknown in self.network.constants and self.network.labels[unknown] == "time"

    def _unknown(self, found: Sum, *, kept: bool = False) -> int:
        unknown = self.network.define(self.name, self._entries(found))
        self.network.inner[unknown] = not kept
        return unknown

    def _in_time(self, x: Term) -> tuple[float, float] | None:
        """Return the rate and the first value of a term that is a straight line in time."""
        if x.signals or not self.is_plain(x):
            return None
        found, time = self.sum(x), self.network.time
        return (found[time], found.get(GROUND, 0.0)) if {*found} - {GROUND} == {time} else None

    def is_polarity(self, x: Term) -> bool:
        """Say whether a choice gives a device's law for each sign of its own voltage.

        That is one curve. Either half, held on beyond zero, could be a negative resistance.
        """
        if x.operation != "if" or x.parts[0].operation != "above":
            return False
        tested = x.parts[0].parts[0]
        if any(part.constant for part in x.parts) or not self.is_plain(tested):
            return False
        return self.sum(tested) in (self.own, _added(self.own, weight=-1))

    def is_plain(self, x: Term) -> bool:
        """Say whether a term is a form of signals, of time, and of what has its own state."""
        if x not in self._plain:
            plain = x.operation in ("number", "signal", "time", "floor", *DYNAMIC)
            if x.operation == "sin":
                plain = self._in_time(x.parts[0]) is not None
            elif x.operation in ("abs", "sgn"):
                plain = min(self._in_time(x.parts[0]) or (-1,)) >= 0
            elif x.operation in ("+", "if") or (
                x.operation == "*" and any(part.constant or part.logical for part in x.parts)
            ):
                parts = [part for part in x.parts if not part.logical]
                plain = all(map(self.is_plain, parts)) and not self.is_polarity(x)
            self._plain[x] = plain
        return self._plain[x]

    def _is_curved(self, x: Term) -> bool:
        """Say whether a term needs a program, and is not made of straight lines."""
        if x not in self._curved:
            scaled = x.operation == "*" and any(part.constant for part in x.parts)
            straight = scaled or x.operation in ("+", "max", "abs", "table", "sgn")
            self._curved[x] = not (self.is_plain(x) or x.logical) and (
                not straight or any(map(self._is_curved, x.parts))
            )
        return self._curved[x]

    def sum(self, x: Term) -> Sum:
        if x not in self._sums:
            self._sums[x] = self._reduced(x)
        return self._sums[x]

    def _reduced(self, x: Term) -> Sum:
        operation, parts = x.operation, x.parts
        if operation in ("number", "signal", "time"):
            if operation == "signal":
                return self.read(x)
            return _added({GROUND: x.value}) if x.constant else {self.network.time: 1.0}
        if operation == "+" and not all(map(self._is_curved, parts)):
            return _added(*map(self.sum, parts))
        if operation != "sgn" and self._is_curved(x):  # Whole, so that it has its true size.
            return self._program(x)
        if operation == "*":
            for factor, other in (parts, parts[::-1]):
                if factor.constant:
                    return _added(self.sum(other), weight=factor.value)
            for factor, other in (parts, parts[::-1]):
                if factor.logical and self.is_plain(other):
                    return self._chosen(factor, self.sum(other))
        if operation in DYNAMIC:
            return {self._dynamic(x): 1.0}
        if operation == "if" and self.is_plain(x):
            return _added(self.sum(parts[2]), self._chosen(parts[0], self.sum(parts[1] - parts[2])))
        if operation == "floor" and (self._in_time(parts[0]) or (0,))[0] <= 0:
            return {self._port(self.sum(parts[0]), Curve(STAIRS, 0.0, 1.0, _HAIR)): 1.0}
        if operation in ("sin", "floor", "abs", "sgn") and self.is_plain(x):
            return self._of_time(x)
        if operation == "sgn":
            return self.sum(sign_by_comparisons(parts[0]))
        if operation == "max":
            signal, bound = parts[::-1] if parts[0].constant else parts
            return _added(self.sum(bound), self._lines(signal - bound, [(-1, 0), (0, 0), (1, 1)]))
        if operation == "abs":
            return self._lines(parts[0], [(-1, 1), (0, 0), (1, 1)])
        if operation == "table":
            points = x.points
            (first, low), (last, high) = points[0], points[-1]
            return self._lines(
                parts[0], [(2 * first - last, low), *points, (2 * last - first, high)]
            )
        return self._program(x)

    def _of_time(self, x: Term) -> Sum:
        rate, first = self._in_time(x.parts[0]) or (1, 0)
        if x.operation in ("abs", "sgn"):
            return self.sum(x.parts[0]) if x.operation == "abs" else {GROUND: 1.0}
        if x.operation == "sin":
            wave = Oscillation(math.copysign(1, rate), abs(rate), math.copysign(1, rate) * first)
            return {self.network.excite_inside(self.name, wave): 1.0}
        start = first % 1
        times, values = np.array([0, 1 - start, 1 - start, 1]) / rate, [start, 1, 0, start]
        saw = Table(
            times[: 4 - (not start)], np.array(values[: 4 - (not start)]), 1 / rate, math.inf
        )
        return _added(self.sum(x.parts[0]), {self.network.excite_inside(self.name, saw): -1.0})

    def _lines(self, x: Term, points: list[tuple[float, float]]) -> Sum:
        inputs, outputs = np.transpose(points)
        slopes = np.diff(outputs) / np.diff(inputs)
        if not slopes.any():
            return _added({GROUND: float(outputs[0])})
        slope = float(np.sign(slopes[np.abs(slopes).argmax()]) * np.abs(slopes[slopes != 0]).min())
        least = 1e-12 * float(np.abs(np.diff(outputs))[slopes != 0].min())
        curve = Curve(STRAIGHT_LINES, 0.7 * slope, 1e-6 * abs(slope), least, points=points)
        return {self._port(self.sum(x), curve): 1.0}

    def _program(self, x: Term) -> Sum:
        program = ExpressionProgram([x], self)
        ports = zip(program.inputs, program.curves(stored=self._storing), strict=True)
        return {self._port(found, curve): 1.0 for found, curve in ports}

    def _port(self, found: Sum, curve: Curve) -> int:
        """Add a port on a form, and return its output."""
        port = Port(self.name, self._unknown(found), self.network.unknown(self.name), curve)
        self.network.port(port)
        return port.output

    def _triggers(self, test: Term) -> tuple[Trigger, Trigger]:
        """Return when a logical term turns true, and when false."""
        found = self.sum(test.parts[0] if test.operation in ("above", "latch") else test - 0.5)
        level, form = -found.get(GROUND, 0.0), [(k, x) for k, x in found.items() if k]
        hair, band = _HAIR * (abs(level) or 0.01), 0.0
        if test.operation == "latch":
            band = test.parts[1].value
        falling = [(k, -x) for k, x in form]
        return (
            Trigger(ABOVE, form, level + band + 2 * hair),
            Trigger(ABOVE, falling, band - level - hair),
        )

    def _switch(self, node: int, value: Sum, triggers: tuple[Trigger, Trigger]) -> Switch:
        """Return a switch that ties an unknown to a value; at ground, it carries minus that."""
        network = self.network
        drop = (
            self._entries(value) if {*value} <= {GROUND} else [(self._unknown(value, kept=True), 1)]
        )
        law = (_NEXT_TO_NOTHING, _NEXT_TO_NOTHING) if node else (1.0, 1.0)
        ends = node, GROUND, network.unknown(self.name)
        return Switch(f"{self.name} ", *ends, False, *triggers, *law, repeats=True, drop=drop)

    def _chosen(self, test: Term, value: Sum) -> Sum:
        """Return a form that is `value` while a logical term is true, and else zero."""
        if {*value} <= {GROUND} and test.operation not in ("above", "latch"):
            return _added(self.sum(test), weight=value.get(GROUND, 0.0))
        switch = self._switch(GROUND, _added(value, weight=-1), self._triggers(test))
        self.network.switch(replace(switch, remembers=test.operation == "latch"))
        return {switch.current: 1.0}

    def _dynamic(self, x: Term) -> int:
        if x.operation in ("above", "latch"):
            return next(iter(self._chosen(x, {GROUND: 1.0})))
        network, before = self.network, self._storing
        self._storing = x.operation == "ddt"
        found, self._storing = self.sum(x.parts[0]), before
        if x.operation == "delay":
            return self._delayed(self._unknown(found), x.parts[1].value)
        result = network.unknown(self.name, inner=x.operation == "ddt")
        if x.operation == "ddt":
            network.static.add(result, [(result, -1.0)])
            network.storage.add(result, self._entries(found))
            return result
        network.storage.add(result, [(result, 1.0)])
        network.static.add(result, self._entries(_added(found, weight=-1)))
        start, reset = self.sum(x.parts[1]), x.parts[2]
        triggers = (Trigger(), Trigger()) if reset.constant else self._triggers(reset)
        holding = replace(self._switch(result, start, triggers), closed=True, holds=True)
        if reset.constant:
            times, loose = () if reset.value else (0.0,), not (x.value or reset.value)
            holding = replace(holding, repeats=False, times=times, loose=loose)
        network.switch(holding)
        return result

    def _delayed(self, source: int, time: float) -> int:
        network, output = self.network, self.network.unknown(self.name)
        if self.step is None or time >= self.step * (1 - 1e-9):
            network.delay(source, output, time)
        else:
            network.static.add(output, [(output, 1.0)])
            network.lump_delay(source, output, time)
        return output
