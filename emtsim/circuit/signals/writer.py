"""A built-in component's equations, written as terms of the network's unknowns."""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from emtsim.circuit.signals.lowering import Lowering, Sum, summed
from emtsim.circuit.signals.programs import ExpressionProgram
from emtsim.circuit.signals.terms import Term, signal, term
from emtsim.engine.primitives.excitation import Oscillation, Shape, Table
from emtsim.engine.primitives.followers import Follower, Stage
from emtsim.engine.primitives.network import GROUND, Form, Network


def mixed(weights: Sequence[float], terms: Sequence[Term]) -> Term:
    return sum((x * float(weight) for weight, x in zip(weights, terms, strict=True)), term(0))


class _Unscaled(ExpressionProgram):
    """Keeps its inputs per unit, where a tolerance means something."""

    def _scale(self, form: Sum) -> float:
        return 1.0


class Writer:
    def __init__(self, network: Network, name: str) -> None:
        self.network, self._name, self._forms = network, name, list[Sum]()
        self._lowering = Lowering(network, name, None, self._read, {})

    def _read(self, x: Term) -> Sum:
        assert x.signal is not None
        return self._forms[int(x.signal.first)]

    def index(self, x: Term) -> int:
        """Return the unknown that a term stands for."""
        (unknown,) = self._read(x)
        return unknown

    def of(self, form: Form | int) -> Term:
        self._forms.append(summed([(form, 1.0)] if isinstance(form, int) else form))
        return signal("x", str(len(self._forms) - 1))

    def form(self, x: Term) -> Form:
        return self._lowering.form(x)

    def unknown(self, held: float | None = None) -> Term:
        """Add an unknown, which awaits its `equation`. It may be `held` until the run starts."""
        unknown = self.network.unknown(self._name)
        if held is not None:
            self.network.hold(unknown, held)
        return self.of(unknown)

    def equation(self, x: Term, inertia: float, force: Term) -> None:
        """Give an unknown the equation inertia·dx/dt = force."""
        self.network.storage.add(self.index(x), [(self.index(x), -inertia)])
        self.network.static.add(self.index(x), self.form(force))

    def lag(self, x: Term, time: float, held: float | None = None) -> Term:
        self.equation(lagging := self.unknown(held), time, x - lagging)
        return lagging

    def quantity(self, name: str, x: Term) -> Term:
        """Offer a term as a signal, such as speed(xm). `add_to` can add to it later."""
        self.network.quantities[name] = unknown = self.network.define(self._name, self.form(x))
        return self.of(unknown)

    def add_to(self, name: str, form: Form) -> None:
        self.network.static.add(self.network.quantities[name], form)

    def output(self, steady: complex, omega: float = 0.0) -> Term:
        """Add an output of a follower, whose steady value is a constant or a phasor."""
        shape: Shape = Table(np.zeros(1), np.array([steady.real]))
        if omega:
            shape = Oscillation(abs(steady), omega, cmath.phase(steady) + math.pi / 2)
        return self.of(self.network.excite_inside(self._name, shape))

    def _stage(self, laws: Mapping[Term, Term]) -> Stage:
        program = _Unscaled(list(laws.values()), self._lowering)
        inputs = [[(k, x) for k, x in form.items() if k != GROUND] for form in program.inputs]
        return Stage(inputs, program.code(), program.results(), list(map(self.index, laws)))

    def follow(
        self, sensed: Mapping[Term, Term], driven: Mapping[Term, Term], *, steady: bool
    ) -> None:
        """Add a follower, given the law of each of its outputs."""
        stages = self._stage(sensed), self._stage(driven)
        self.network.followers.append(Follower(self._name, *stages, steady))
