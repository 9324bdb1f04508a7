"""The valves of converters: straight-line models that switch at their true instants."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace

from emtsim.circuit.component import GROUND, Context, Link, Path, TwoTerminal
from emtsim.circuit.components.switching import add_gate
from emtsim.engine.kernel.events.arrays import ABOVE, NO_CURRENT
from emtsim.engine.primitives.network import Network, across
from emtsim.engine.primitives.switches import Switch, Trigger

_NO_VOLTAGE = 1e-8
"""In volts. Less than this across a valve is round-off."""


@dataclass(frozen=True)
class _Valve(TwoTerminal):
    _: KW_ONLY
    on_resistance: float = 1e-3
    off_resistance: float = 1e9
    forward_voltage: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("on_resistance", above=0)
        self._check_numbers("off_resistance", above=self.on_resistance)
        self._check_numbers("forward_voltage", least=0)

    def _is_linear(self) -> bool:
        return False

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.SWITCH)]

    def _diode(
        self, network: Network, ends: tuple[int, int, int], ohms: float, volts: float, share: float
    ) -> Switch:
        """Return a diode with a share of the leakage. Its two lines meet at its forward voltage."""
        (a, b, current), leakage = ends, share / self.off_resistance
        closes = Trigger(ABOVE, across(a, b), volts + _NO_VOLTAGE)
        opens = Trigger(ABOVE, [(current, -1.0)], NO_CURRENT - leakage * volts)
        drop = [(network.unit, volts * (1 - ohms * leakage))] if volts else []
        switch = Switch(self.name, a, b, current, False, closes, opens, ohms, leakage)
        return replace(switch, repeats=True, natural=True, drop=drop)

    def _forward(self, network: Network) -> Switch:
        ends = self._unknowns(network)
        return self._diode(network, ends, self.on_resistance, self.forward_voltage, 1.0)

    def _pair(self, network: Network, ohms: float | None, volts: float) -> tuple[Switch, Switch]:
        """Return the forward diode and another against it."""
        a, b, current = self._unknowns(network)
        ahead, back = network.unknown(self.name), network.unknown(self.name)
        network.static.add(current, [(current, -1.0), *across(ahead, back)])
        return (
            self._diode(network, (a, b, ahead), self.on_resistance, self.forward_voltage, 0.5),
            self._diode(network, (b, a, back), ohms or self.on_resistance, volts, 0.5),
        )


@dataclass(frozen=True)
class IdealDiode(_Valve):
    """A diode of two straight lines, from anode `a` to cathode `b`.

    With a `breakdown_voltage` it has a third, of `breakdown_resistance` or else its on-resistance.
    """

    _: KW_ONLY
    breakdown_voltage: float | None = None
    breakdown_resistance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("breakdown_voltage", "breakdown_resistance", above=0, optional=True)

    def _stamp(self, network: Network, context: Context) -> None:
        if self.breakdown_voltage is None:
            network.switch(self._forward(network))
            return
        for switch in self._pair(network, self.breakdown_resistance, self.breakdown_voltage):
            network.switch(switch)


@dataclass(frozen=True)
class _Gated(_Valve):
    gate: str
    _: KW_ONLY
    threshold: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_nodes("gate")
        self._check_numbers("threshold")

    def _links(self) -> Iterable[Link]:
        return [*super()._links(), Link(self.gate, GROUND, Path.SENSE)]

    def _gate(self, network: Network) -> int:
        return add_gate(
            network,
            f"{self.name} ",
            self.gate,
            self.threshold,
            latching=isinstance(self, Thyristor),
        )


def _only_if_gated(trigger: Trigger) -> Trigger:
    return trigger._replace(level=math.inf, gated=trigger.level)


@dataclass(frozen=True)
class Thyristor(_Gated):
    """Fires while it is forward biased and v(`gate`), against ground, is above `threshold`.

    Without the gate it goes on until its current falls to `holding_current`. A forward voltage
    that returns within `turn_off_time` after that fires it again.
    """

    _: KW_ONLY
    holding_current: float = 0.0
    turn_off_time: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("holding_current", "turn_off_time", least=0)

    def _stamp(self, network: Network, context: Context) -> None:
        diode, gate = self._forward(network), self._gate(network)
        reverse = diode.opens.level
        opens = diode.opens._replace(level=-self.holding_current or reverse, gated=reverse)
        fired = replace(diode, closes=_only_if_gated(diode.closes), opens=opens, gate=gate)
        network.switch(replace(fired, latches=True, recovery=self.turn_off_time))


@dataclass(frozen=True)
class Igbt(_Gated):
    """Conducts from collector `a` to emitter `b` while v(`gate`) is above `threshold`.

    Its diode conducts the other way, with `diode_voltage`, and `diode_resistance` or else the
    transistor's. The gate's voltage is against ground.
    """

    _: KW_ONLY
    diode_voltage: float = 0.0
    diode_resistance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("diode_voltage", least=0)
        self._check_numbers("diode_resistance", above=0, optional=True)

    def _stamp(self, network: Network, context: Context) -> None:
        gate, alike = self._gate(network), self.diode_resistance in (None, self.on_resistance)
        if alike and not (self.forward_voltage or self.diode_voltage):
            both = self._forward(network)  # One switch, so a current's reversal is no event.
            closes = Trigger(ABOVE, across(both.b, both.a), _NO_VOLTAGE, -math.inf)
            opens = Trigger(ABOVE, [(both.current, 1.0)], NO_CURRENT, math.inf)
            network.switch(replace(both, closes=closes, opens=opens, gate=gate))
            return
        ahead, diode = self._pair(network, self.diode_resistance, self.diode_voltage)
        opens = ahead.opens._replace(level=-math.inf, gated=ahead.opens.level)
        network.switch(replace(ahead, closes=_only_if_gated(ahead.closes), opens=opens, gate=gate))
        network.switch(diode)
