"""Breakers, spark gaps and controlled switches."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from emtsim.circuit.component import Context, Link, Path, TwoTerminal
from emtsim.engine.kernel.events.arrays import ABOVE, AT_ZERO, BEYOND
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.engine.primitives.switches import Switch, Trigger
from emtsim.support.arrays import frozen

_NO_CURRENT = 1e-9
"""In amperes. Less than this is the round-off in a breaker that carries nothing."""


@dataclass(frozen=True)
class _Switching(TwoTerminal):
    def _is_linear(self) -> bool:
        return False

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.SWITCH)]


@dataclass(frozen=True)
class _Arc(_Switching):
    """A switch that can open only when its current is within `chop` of zero."""

    _: KW_ONLY
    resistance: float = 0.0
    chop: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("resistance", "chop", least=0)

    def _quenching(self, network: Network) -> Trigger:
        return Trigger(AT_ZERO, [(network.current(self.name), 1.0)], max(self.chop, _NO_CURRENT))


@dataclass(frozen=True)
class Breaker(_Arc):
    """Closes at each time in `close`; opens at the first current zero after each time in `open`.

    It starts closed if its first operation is an opening, a closing before t = 0, or none. It
    cuts a current of `chop` amperes or less without waiting. Closed, it has `resistance`.
    """

    _: KW_ONLY
    close: float | Sequence[float] = ()
    open: float | Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("close", "open"):
            times = frozen(getattr(self, name), np.float64, f"{self.name}: {name}")
            self._set(name, tuple(np.sort(times.ravel()).tolist()))
        for (first, closing), (second, again) in pairwise(self._operations()):
            if closing == again or first == second:
                raise self._error(
                    f"its operations at {first:g} s and {second:g} s do not alternate. Between two "
                    "closings it must open, and between two openings close."
                )

    def _operations(self) -> list[tuple[float, bool]]:
        """Return the times in order, each with whether it is a closing."""
        closings, openings = np.ravel(self.close).tolist(), np.ravel(self.open).tolist()
        return sorted([(time, True) for time in closings] + [(time, False) for time in openings])

    def _is_linear(self) -> bool:
        return not self._pending()

    def _pending(self) -> list[tuple[float, bool]]:
        """Return the operations of the run; those before t = 0 only decide how it starts."""
        return [operation for operation in self._operations() if operation[0] >= 0]

    def _stamp(self, network: Network, context: Context) -> None:
        pending, operations = self._pending(), self._operations()
        closed = not pending[0][1] if pending else not operations or operations[-1][1]
        triggers, times = (Trigger(), self._quenching(network)), [time for time, _ in pending]
        ends = self._unknowns(network)
        network.switch(Switch(self.name, *ends, closed, *triggers, self.resistance, times=times))


@dataclass(frozen=True)
class SparkGap(_Arc):
    """Closes whenever |v| exceeds `flashover` volts, from the time `after` on.

    It opens again at the first current zero that is at least `hold` seconds later.
    """

    flashover: float
    _: KW_ONLY
    after: float = 0.0
    hold: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("flashover", above=0)
        self._check_numbers("after", "hold", least=0)

    def _stamp(self, network: Network, context: Context) -> None:
        a, b, current = self._unknowns(network)
        triggers = Trigger(BEYOND, across(a, b), self.flashover), self._quenching(network)
        switch = Switch(self.name, a, b, current, False, *triggers, self.resistance)
        network.switch(replace(switch, times=[self.after], repeats=True, hold=self.hold))


@dataclass(frozen=True)
class _Controlled(_Switching):
    _: KW_ONLY
    threshold: float = 0.0
    hysteresis: float = 0.0
    on_resistance: float = 1.0
    off_resistance: float = 1e12
    closed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("threshold")
        self._check_numbers("hysteresis", "on_resistance", least=0)
        self._check_numbers("off_resistance", above=0)

    @abstractmethod
    def _control(self, network: Network, context: Context) -> Form:
        """Return the quantity that operates the switch."""

    def _stamp(self, network: Network, context: Context) -> None:
        control = list(self._control(network, context))
        closes = Trigger(ABOVE, control, self.threshold + self.hysteresis)
        opens = Trigger(ABOVE, [(k, -w) for k, w in control], self.hysteresis - self.threshold)
        law = self.on_resistance, 1 / self.off_resistance
        ends, closed = self._unknowns(network), bool(self.closed)
        network.switch(Switch(self.name, *ends, closed, closes, opens, *law, repeats=True))


@dataclass(frozen=True)
class VoltageSwitch(_Controlled):
    """SPICE's S: on above `threshold` + `hysteresis` volts, off below `threshold` − `hysteresis`.

    `closed` is its state if the control starts between the two.
    """

    control_a: str
    control_b: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_nodes("control_a", "control_b")

    def _links(self) -> Iterable[Link]:
        return [*super()._links(), Link(self.control_a, self.control_b, Path.SENSE)]

    def _control(self, network: Network, context: Context) -> Form:
        return across(network.node(self.control_a), network.node(self.control_b))


@dataclass(frozen=True)
class CurrentSwitch(_Controlled):
    """SPICE's W: a `VoltageSwitch` that follows the current of the element `control` instead."""

    control: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("control", str(self.control).lower())

    def _refers_to(self) -> Iterable[str]:
        return [self.control]

    def _control(self, network: Network, context: Context) -> Form:
        return [(self._current_of(self.control, network, context), 1.0)]
