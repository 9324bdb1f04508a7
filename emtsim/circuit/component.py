"""What every component has: a name, nodes, links for the topology checks, and primitives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from numbers import Real
from typing import ClassVar, NamedTuple

from emtsim.engine.primitives.network import Network
from emtsim.support.errors import InputError, Location

GROUND = "0"


def node_name(node: str | int) -> str:
    """Return a node's name in its standard form: lower case, with `gnd` as `0`."""
    name = str(node).strip().lower()
    return GROUND if name in ("gnd", "gnd!") else name


class Path(Enum):
    """How an element joins two nodes."""

    SOURCE = auto()
    """It forces a voltage."""
    SHORT = auto()
    CONTACT = auto()
    """An ideal switch that is closed."""
    SWITCH = auto()
    """A switch whose state is not yet known."""
    INDUCTIVE = auto()
    RESISTIVE = auto()
    CAPACITIVE = auto()
    PORT = auto()
    """It conducts, but perhaps not at DC."""
    CURRENT = auto()
    """It forces a current."""
    CONTROLLED = auto()
    """It forces a current that depends on the circuit."""
    OPEN = auto()
    SENSE = auto()
    """It reads the voltage and draws no current."""


class Link(NamedTuple):
    a: str
    b: str
    path: Path


@dataclass(frozen=True)
class Context:
    """What a component may need to know of the analysis when it makes its primitives."""

    components: Mapping[str, "Component"]
    step: float | None = None
    """The time step; None in the frequency domain."""
    convolution: str = "auto"
    exact: bool = False
    """Whether to use a component's exact equations, and not the model that is fitted to them."""


@dataclass(frozen=True)
class Component(ABC):
    """An element of a circuit. Names and nodes ignore letter case; node `0` is ground."""

    name: str
    where: Location | None = field(default=None, kw_only=True, compare=False, repr=False)
    _reads_others: ClassVar[bool] = False
    """Whether it may read any current, and so adds its primitives after the rest."""

    def __post_init__(self) -> None:
        self._set("name", str(self.name).strip().lower())
        if not self.name:
            raise InputError("a component needs a name.", self.where)

    @abstractmethod
    def _links(self) -> Iterable[Link]:
        """Say how the component joins its nodes."""

    @abstractmethod
    def _stamp(self, network: Network, context: Context) -> None:
        """Add the component's primitives."""

    def _connect(self, network: Network, context: Context) -> None:  # noqa: B027
        """Add what reads or drives other components, once all have their primitives."""

    def _refers_to(self) -> Iterable[str]:
        """Name the components whose currents this one reads."""
        return ()

    def _may_be_active(self) -> bool:
        """Say whether the component could make a run diverge."""
        return False

    def _is_linear(self) -> bool:
        """Say whether the component neither saturates nor switches."""
        return True

    def _is_driven(self) -> bool:
        """Say whether the component has a source or an initial condition of its own."""
        return bool(getattr(self, "ic", None))

    def _supplies_a_grid(self) -> bool:
        """Say whether the component makes the steady state the start that a user expects."""
        return False

    def _initial_voltages(self) -> dict[str, float]:
        """Return the voltages that the component gives its nodes at the start."""
        return {}

    def _frequency(self) -> float | None:
        """Return the frequency in hertz of the sinusoid that the component supplies."""
        return None

    def _with_frequency(self, hertz: float) -> "Component":
        """Return the component, with the power frequency filled in if it needs and lacks one."""
        return self

    def _port_currents(self, network: Network, ports: Sequence[tuple[int, int]]) -> list[int]:
        """Return the currents `i(name,k)` through the ports. Their equations are still empty."""
        currents = [network.current(f"{self.name},{k + 1}") for k in range(len(ports))]
        for port, current in zip(ports, currents, strict=True):
            network.flow(*port, current)
        return currents

    def _current_of(self, name: str, network: Network, context: Context) -> int:
        if not isinstance(context.components[name], TwoTerminal):
            raise self._error(f"{name} has no single current. Name a voltage source.")
        return network.current(name)

    def _terminals(self) -> Iterator[str]:
        for link in self._links():
            yield from link[:2]

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}", self.where)

    def _set(self, attribute: str, value: object) -> None:
        object.__setattr__(self, attribute, value)

    def _check_nodes(self, *attributes: str) -> None:
        for attribute in attributes:
            self._set(attribute, node_name(getattr(self, attribute)))

    def _check_node_lists(self, *attributes: str) -> None:
        for attribute in attributes:
            given = getattr(self, attribute)
            nodes = str(given).split() if isinstance(given, str | int) else given
            self._set(attribute, tuple(node_name(node) for node in nodes))

    def _check_numbers(
        self,
        *attributes: str,
        optional: bool = False,
        least: float = -math.inf,
        above: float = -math.inf,
    ) -> None:
        for attribute in attributes:
            value = getattr(self, attribute)
            if value is None and optional:
                continue
            if not isinstance(value, float | Real) or not math.isfinite(value):
                raise self._error(f"{attribute} must be a finite number, not {value!r}.")
            self._set(attribute, number := float(value))
            if number < least or number <= above:
                bound = f"at least {least:g}" if number < least else f"above {above:g}"
                raise self._error(f"{attribute} is {number:g}. It must be {bound}.")


@dataclass(frozen=True)
class TwoTerminal(Component):
    """A component whose current `i(name)` runs through it from node `a` to node `b`."""

    a: str
    b: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_nodes("a", "b")

    def _unknowns(self, network: Network) -> tuple[int, int, int]:
        return network.node(self.a), network.node(self.b), network.current(self.name)
