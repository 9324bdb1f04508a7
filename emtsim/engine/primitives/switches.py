"""The switch primitive, and what one state of all the switches adds to the equations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scipy.sparse import csr_array

from emtsim.engine.kernel.events.arrays import ABOVE, AT_ONCE
from emtsim.support.arrays import RealArray


class Trigger(NamedTuple):
    """When an armed switch acts: one of the kernel's conditions, on a form and a level."""

    condition: int = AT_ONCE
    form: Sequence[tuple[int, float]] = ()
    level: float = 0.0
    gated: float | None = None
    """The level while the switch's gate is on, if that differs."""

    @property
    def levels(self) -> tuple[float, float]:
        return self.level, self.level if self.gated is None else self.gated


class Strength(NamedTuple):
    """The voltage that an open switch withstands: straight lines between (age, voltage) points.

    With an `onset`, the age is ∫(|v| − onset)^exponent dt since |v| last rose above that. Without,
    it is the time since the switch was told to open, and its times alternate between that and a
    closing that it obeys at once.
    """

    points: Sequence[tuple[float, float]]
    onset: float | None = None
    exponent: float = 0.0


@dataclass(frozen=True)
class Switch:
    """v = `resistance`·i from a to b while closed, and i = `leakage`·v while open.

    It is armed for its next change of state at each of `times` in turn. Once they are used up,
    one that `repeats` is armed again at once. A `strength` replaces the level at which it closes.
    An arc lasts at least `hold`, is not chopped while it is younger than `brief`, and goes on
    through a zero that is steeper than `quench`.

    A `natural` one is a valve, whose triggers are its own voltage and current. Its `gate` is the
    number of the switch that comes just before it. A forward voltage closes
    it without that until `recovery` after it has opened. `drop` adds to its voltage while closed.
    One that `latches` stays closed without its gate, unless it carries only leakage.
    One that `holds` keeps an integral at its start value until t = 0; if it is `loose`, it need
    not in a steady state.

    A comparison `remembers` if it has hysteresis, or is the gate of something that latches. It then
    acts only on a consistent state. One that acts `on_arrival` takes its triggers' second levels
    once its control has been away from the threshold.
    """

    name: str
    a: int
    b: int
    current: int
    closed: bool
    closes: Trigger
    opens: Trigger
    resistance: float = 0.0
    leakage: float = 0.0
    times: Sequence[float] = ()
    repeats: bool = False
    hold: float = 0.0
    strength: Strength | None = None
    brief: float = 0.0
    quench: float = math.inf
    natural: bool = False
    gate: int | None = None
    holds: bool = False
    loose: bool = False
    latches: bool = False
    remembers: bool = False
    on_arrival: bool = False
    recovery: float = 0.0
    drop: Sequence[tuple[int, float]] = ()

    @property
    def lossy(self) -> bool:
        """Whether it is a resistance in both states, and so changes no topology."""
        return bool(self.resistance and self.leakage)

    @property
    def commanded(self) -> bool:
        """Whether it obeys its times, and may strike between them as well."""
        return self.strength is not None and self.strength.onset is None

    @property
    def armed(self) -> float:
        """When it is first armed."""
        if self.commanded and not self.closed:
            return 0.0
        return self.times[0] if self.times else 0.0 if self.repeats else math.inf

    def law(self, closed: bool) -> list[tuple[int, float]]:
        """Return the switch's equation in that state."""
        across, through = (1.0, self.resistance) if closed else (self.leakage, 1.0)
        drop = [(k, -weight) for k, weight in self.drop] if closed else []
        return [(self.a, across), (self.b, -across), (self.current, -through), *drop]

    def acts_before(self, time: float) -> bool:
        """Say whether it may change its state before `time`."""
        return self.armed < time

    def wants(self, closed: bool, gated: bool, unknowns: RealArray) -> bool:
        """Return the state that its control asks for before the run; others keep theirs."""
        trigger = self.opens if closed else self.closes
        if self.gate is not None and not self.natural:
            return gated
        if self.holds:
            return closed
        value = sum(weight * unknowns[k] for k, weight in trigger.form)
        return closed != bool(trigger.condition == ABOVE and value > trigger.levels[gated])


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The part of the equations that depends on which switches are closed."""

    closed: tuple[bool, ...]
    stamps: csr_array
    free: tuple[bool, ...]
    """Which switches can change with no effect on the equations but their own."""
    floating: Sequence[Sequence[int]] = ()
    """Groups of nodes that open switches cut off from ground."""
    leaks: Mapping[int, float] = field(default_factory=dict)
    """All the leaks that the DC equations may need in this state."""
