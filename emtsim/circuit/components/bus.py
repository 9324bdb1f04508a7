"""What takes part in the power flow: machines and loads."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emtsim.circuit.component import GROUND, Component, Link, Path
from emtsim.circuit.signals.names import Signal
from emtsim.engine.primitives.network import Network
from emtsim.support.arrays import ComplexArray

_A = np.exp(2j * np.pi / 3)
PHASES = np.array([[1, 1, 1], [1, _A**2, _A], [1, _A, _A**2]])
"""From the zero, positive and negative sequence to the phases."""


def sequences(phases: ComplexArray) -> ComplexArray:
    """Return the three sequences of phasors along the last axis, along the first."""
    return np.asarray(PHASES.conj() @ phases.T / 3)


class Conditions(NamedTuple):
    """A fixed step takes reactances for `warp` times their size. `loading` scales all powers."""

    omega: float
    warp: float = 1.0
    loading: float = 1.0
    signals: Mapping[Signal, float] = {}


class Point(NamedTuple):
    """An element's port voltages and currents in the power flow, as crest phasors."""

    volts: tuple[complex, ...]
    amperes: tuple[complex, ...]
    at: Conditions
    live: bool = True
    running: bool = True
    """Whether the run starts there, and not from rest."""

    @property
    def power(self) -> complex:
        return complex(np.vdot(self.amperes, self.volts) / 2)


@dataclass(frozen=True)
class Bus(Component):
    """A star of ports. `nodes` are its three phases, and perhaps then the star point."""

    nodes: Sequence[str]
    _point: Point | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_node_lists("nodes")
        if len(set(self.nodes)) < len(self.nodes):
            raise self._error("it lists a node twice. Check its connections.")

    def _ends(self) -> list[tuple[str, str]]:
        return [(node, (*self.nodes, GROUND)[3]) for node in self.nodes[:3]]

    def _links(self) -> Iterable[Link]:
        return [Link(*end, Path.RESISTIVE) for end in self._ends()]

    def _ports(self, network: Network) -> list[tuple[int, int]]:
        return [(network.node(a), network.node(b)) for a, b in self._ends()]

    def _supplies_a_grid(self) -> bool:
        return True

    def _rated_frequency(self) -> float | None:
        return getattr(self, "frequency", None)

    def _reads(self) -> Iterable[Signal]:
        """Name the signals that its law needs."""
        return ()

    @abstractmethod
    def _bases(self) -> tuple[float, float]:
        """Return the crest voltage and current of one per unit."""

    @abstractmethod
    def _law(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        """Return what is zero in the power flow, for rows of its phasors per unit."""

    @abstractmethod
    def _at_rest(self, v: ComplexArray, i: ComplexArray, at: Conditions) -> ComplexArray:
        """Return the residuals of a linear law, for the time that no source reaches it."""
