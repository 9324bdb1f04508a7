"""Breakers, spark gaps and controlled switches."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from emtsim.circuit.component import GROUND, Context, Link, Path, TwoTerminal
from emtsim.engine.kernel.events.arrays import ABOVE, AT_ZERO, BEYOND, NO_CURRENT
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.engine.primitives.switches import Strength, Switch, Trigger
from emtsim.support.arrays import frozen

_BRIEF = 1e-3
"""In seconds. A reignited arc that is younger carries a high-frequency current."""
_FOR_EVER, _UNBREAKABLE = 1e9, 1e300
_AT_THE_THRESHOLD = 1e-12
"""A control within this share of a threshold is at it, whatever its round-off."""
_ONSET = 0.3
"""Of a volt-time curve's lowest voltage. The crest of the operating voltage is under this."""


def add_gate(network: Network, name: str, node: str, threshold: float, *, latching: bool) -> int:
    """Add a switch that carries nothing and is closed while a node is high. Return its number."""
    gate, ground = network.node(node), network.node(GROUND)
    on, off = Trigger(ABOVE, [(gate, 1.0)], threshold), Trigger(ABOVE, [(gate, -1.0)], -threshold)
    ends = ground, ground, network.unknown(name.strip())
    network.switch(Switch(name, *ends, False, on, off, 1.0, 1.0, repeats=True, remembers=latching))
    return len(network.switches) - 1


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
        return Trigger(AT_ZERO, [(network.current(self.name), 1.0)], max(self.chop, NO_CURRENT))


@dataclass(frozen=True)
class Breaker(_Arc):
    """Closes at each time in `close`; opens at the first current zero after each time in `open`.

    It starts closed if its first operation is an opening, a closing before t = 0, or none. It
    cuts a current of `chop` amperes or less without waiting. Closed, it has `resistance`.

    With `withstand` or `recovery`, it reignites when |v| exceeds withstand + recovery·t, or
    `ultimate`, where t counts from the time in `open`. For its first millisecond the new arc is
    not chopped. No arc ends at a zero that is steeper than `quench` amperes a second.

    With a `control` node in place of times, it closes while that is above 0.5 V, and otherwise
    opens at the next zero.
    """

    _: KW_ONLY
    close: float | Sequence[float] = ()
    open: float | Sequence[float] = ()
    withstand: float | None = None
    recovery: float | None = None
    ultimate: float | None = None
    quench: float | None = None
    control: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("withstand", "recovery", least=0, optional=True)
        self._check_numbers("quench", above=0, optional=True)
        self._check_numbers("ultimate", above=self.withstand or 0, optional=True)
        if self.control is not None:
            self._check_nodes("control")
            if np.size(self.close) or np.size(self.open) or self._strength():
                raise self._error("with a control it takes no times and no withstand. Remove them.")
        if self.ultimate and not self.recovery:
            raise self._error("its withstand cannot reach the ultimate one. Give a recovery.")
        if (self.withstand, self.recovery) != (None, None) and not self._strength():
            raise self._error("it withstands nothing. Give a withstand or a recovery above 0.")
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
        return not (self._pending() or self._strength() or self.control)

    def _links(self) -> Iterable[Link]:
        sensed = [Link(self.control, GROUND, Path.SENSE)] if self.control else []
        return [*super()._links(), *sensed]

    def _stamp_controlled(self, network: Network, control: str) -> None:
        gate = add_gate(network, f"{self.name} ", control, 0.5, latching=True)
        closes = Trigger(ABOVE, (), math.inf, -math.inf)
        opens = self._quenching(network)._replace(gated=-math.inf)
        switch = Switch(self.name, *self._unknowns(network), True, closes, opens, self.resistance)
        network.switch(replace(switch, repeats=True, gate=gate, quench=self.quench or math.inf))

    def _strength(self) -> Strength | None:
        first, rate = self.withstand or 0.0, self.recovery
        if not rate:
            return Strength([(0.0, first)]) if first else None
        last = self.ultimate or first + rate * _FOR_EVER
        return Strength([(0.0, first), ((last - first) / rate, last)])

    def _pending(self) -> list[tuple[float, bool]]:
        """Return the operations of the run; those before t = 0 only decide how it starts."""
        return [operation for operation in self._operations() if operation[0] >= 0]

    def _stamp(self, network: Network, context: Context) -> None:
        if self.control:
            self._stamp_controlled(network, self.control)
            return
        pending, operations = self._pending(), self._operations()
        closed = not pending[0][1] if pending else not operations or operations[-1][1]
        (a, b, current), strength = self._unknowns(network), self._strength()
        triggers = (
            Trigger(BEYOND, across(a, b)) if strength else Trigger(),
            self._quenching(network),
        )
        switch = Switch(self.name, a, b, current, closed, *triggers, self.resistance)
        times, quench = [time for time, _ in pending], self.quench or math.inf
        network.switch(replace(switch, times=times, strength=strength, brief=_BRIEF, quench=quench))


@dataclass(frozen=True)
class SparkGap(_Arc):
    """Closes whenever |v| exceeds `flashover` volts, from the time `after` on.

    With an `area`, it closes only when ∫(|v| − flashover)^exponent dt has reached that. With a
    `curve` of (time, voltage) pairs instead, it closes when |v| meets the curve, whose time counts
    from when |v| rose above `onset`: by default 30 % of the curve's last voltage. Either starts
    afresh when |v| falls back.

    It opens again at the first current zero that is at least `hold` seconds later.
    """

    flashover: float | None = None
    _: KW_ONLY
    after: float = 0.0
    hold: float = 0.0
    area: float | None = None
    exponent: float = 1.0
    curve: Sequence[tuple[float, float]] | None = None
    onset: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("flashover", "area", "onset", above=0, optional=True)
        self._check_numbers("after", "hold", "exponent", least=0)
        if (self.flashover is None) == (self.curve is None):
            raise self._error("give a flashover voltage, or else a volt-time curve.")
        if (self.area and not self.flashover) or (self.exponent != 1 and not self.area):
            raise self._error("an exponent needs an area, and that needs a flashover voltage.")
        if self.exponent > 10:
            raise self._error(f"the exponent is {self.exponent:g}. It must be at most 10.")
        if self.curve is not None:
            self._check_curve()
        elif self.onset:
            raise self._error("an onset belongs to a volt-time curve. Give one, or leave it out.")

    def _check_curve(self) -> None:
        table = frozen(np.asarray(self.curve, dtype=object), np.float64, f"{self.name}: the curve")
        paired = table.size and not table.size % 2 and table.shape[1:] in ((), (2,))
        times, volts = table.reshape(-1, 2).T if paired else -np.ones((2, 1))
        if times[0] < 0 or volts[-1] <= 0 or np.any((np.diff(times) <= 0) | (np.diff(volts) > 0)):
            raise self._error(
                "the curve must hold pairs of a time and a positive voltage, with times that rise "
                "and voltages that fall."
            )
        if (self.onset or 0) > volts[-1]:
            raise self._error("the onset is above the curve's last voltage. Lower it.")
        self._set("curve", tuple(zip(times.tolist(), volts.tolist(), strict=True)))

    def _strength(self) -> Strength | None:
        if self.curve:
            return Strength(self.curve, self.onset or _ONSET * self.curve[-1][1])
        if self.area and self.flashover:
            points = (self.area, _UNBREAKABLE), (self.area, self.flashover)
            return Strength(points, self.flashover, self.exponent)
        return None

    def _stamp(self, network: Network, context: Context) -> None:
        a, b, current = self._unknowns(network)
        triggers = Trigger(BEYOND, across(a, b), self.flashover or 0.0), self._quenching(network)
        switch = Switch(self.name, a, b, current, False, *triggers, self.resistance)
        switch = replace(switch, strength=self._strength(), hold=self.hold)
        network.switch(replace(switch, times=[self.after], repeats=True))


@dataclass(frozen=True)
class _ControlledSwitch(_Switching):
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
        falling, middle, band = [(k, -w) for k, w in control], self.threshold, self.hysteresis
        closes, opens = (
            Trigger(ABOVE, control, middle + band),
            Trigger(ABOVE, falling, band - middle),
        )
        if not band:  # As in ngspice, a control that reaches the threshold has crossed it.
            near = _AT_THE_THRESHOLD * (abs(middle) or 1)
            closes = Trigger(ABOVE, control, middle + 2 * near, middle - near)
            opens = Trigger(ABOVE, falling, 2 * near - middle, -near - middle)
        law = self.on_resistance, 1 / self.off_resistance
        switch = Switch(self.name, *self._unknowns(network), bool(self.closed), closes, opens, *law)
        network.switch(replace(switch, repeats=True, remembers=band > 0, on_arrival=not band))


@dataclass(frozen=True)
class VoltageSwitch(_ControlledSwitch):
    """SPICE's S: on above `threshold` + `hysteresis` volts, off below `threshold` − `hysteresis`.

    `closed` is its state if the control starts between the two. With no hysteresis, a control that
    reaches the threshold has crossed it.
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
class CurrentSwitch(_ControlledSwitch):
    """SPICE's W: a `VoltageSwitch` that follows the current of the element `control` instead."""

    control: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("control", str(self.control).lower())

    def _refers_to(self) -> Iterable[str]:
        return [self.control]

    def _control(self, network: Network, context: Context) -> Form:
        return [(self._current_of(self.control, network, context), 1.0)]
