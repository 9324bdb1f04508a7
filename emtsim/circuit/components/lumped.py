"""Resistors, inductors, capacitors and magnetic coupling."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from emtsim.circuit.component import Component, Context, Link, Path, TwoTerminal
from emtsim.engine.primitives.network import Branch, Network
from emtsim.support.errors import InputError, listing


@dataclass(frozen=True)
class Resistor(TwoTerminal):
    """v = R i, in ohms. Zero is a short circuit."""

    resistance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("resistance")

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.RESISTIVE if self.resistance else Path.SHORT)]

    def _stamp(self, network: Network, context: Context) -> None:
        network.branch(Branch("r", *self._unknowns(network), self.resistance))

    def _may_be_active(self) -> bool:
        return self.resistance < 0


@dataclass(frozen=True)
class Inductor(TwoTerminal):
    """v = L di/dt, in henries. `ic` is the current at a `uic` start."""

    inductance: float
    _: KW_ONLY
    ic: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("inductance")
        self._check_numbers("ic", optional=True)

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.INDUCTIVE if self.inductance else Path.SHORT)]

    def _stamp(self, network: Network, context: Context) -> None:
        branch = Branch("l", *self._unknowns(network), self.inductance)
        network.branch(branch)
        if self.ic is not None:
            network.initial[branch.current] = self.ic

    def _may_be_active(self) -> bool:
        return self.inductance < 0


@dataclass(frozen=True)
class Capacitor(TwoTerminal):
    """i = C dv/dt, in farads. `ic` is the voltage from `a` to `b` at a `uic` start."""

    capacitance: float
    _: KW_ONLY
    ic: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("capacitance")
        self._check_numbers("ic", optional=True)

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.CAPACITIVE if self.capacitance else Path.OPEN)]

    def _stamp(self, network: Network, context: Context) -> None:
        branch = Branch("c", *self._unknowns(network), self.capacitance)
        network.branch(branch)
        if self.ic is not None:
            network.initial_storage[branch.current] = self.capacitance * self.ic

    def _may_be_active(self) -> bool:
        return self.capacitance < 0


@dataclass(frozen=True)
class Coupling(Component):
    """A mutual inductance k·√(L₁L₂) between two named inductors, dotted at their first nodes."""

    first: str
    second: str
    coefficient: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("coefficient")
        self._set("first", str(self.first).lower())
        self._set("second", str(self.second).lower())
        if abs(self.coefficient) > 1:
            raise self._error(f"the coupling is {self.coefficient:g}. It must be from -1 to 1.")
        if self.first == self.second:
            raise self._error(f"it couples {self.first} to itself. Name two inductors.")

    def _links(self) -> Iterable[Link]:
        return ()

    def _refers_to(self) -> Iterable[str]:
        return self.first, self.second

    def _stamp(self, network: Network, context: Context) -> None:
        inductances = []
        for name in self._refers_to():
            inductor = context.components[name]
            if not isinstance(inductor, Inductor) or inductor.inductance <= 0:
                raise self._error(f"{name} is not an inductor of positive value. Name one that is.")
            inductances.append(inductor.inductance)
        mutual = self.coefficient * math.sqrt(math.prod(inductances))
        first, second = network.current(self.first), network.current(self.second)
        network.storage.add(first, [(second, -mutual)])
        network.storage.add(second, [(first, -mutual)])


def check_couplings(components: Mapping[str, Component]) -> None:
    """Refuse coefficients that are each possible but together would create energy."""
    couplings = [part for part in components.values() if isinstance(part, Coupling)]
    if len(couplings) < 2:
        return
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    for coupling in couplings:
        if graph.has_edge(coupling.first, coupling.second):
            raise coupling._error(f"{coupling.first} and {coupling.second} are already coupled.")
        graph.add_edge(coupling.first, coupling.second, weight=coupling.coefficient)
    for group in nx.connected_components(graph):
        if 2 < len(group) <= 2000:
            matrix = nx.to_numpy_array(graph, sorted(group)) + np.eye(len(group))
            if np.linalg.eigvalsh(matrix)[0] < -1e-9:
                members = [coupling for coupling in couplings if coupling.first in group]
                raise InputError(
                    f"the couplings {listing(part.name for part in members)} cannot hold together: "
                    "the inductance matrix is not positive definite. Give a coefficient for "
                    "every pair of these windings, or lower them.",
                    members[0].where,
                )
