"""The search for a periodic state, from a long step down to the run's own.

A long step finds the slow part of the state cheaply, and without setting off fast ringing. The
run's own step is changed a little, so that it divides the period. Where a search at that step would
be too much work, it is made at a longer one, and one cycle at the run's step checks the result.

Cores and arresters on sinusoids have a state that is its own negative half a period later. That is
looked for first: it takes half the work, and it pins down the offset of a flux, which a whole
period hardly changes.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from emtsim.engine.frequency.start import State
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.periods import alternate, begun_earlier, periods
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.stepping.cycle import Cycle
from emtsim.engine.stepping.job import step_work
from emtsim.engine.stepping.shooting import NEAR_ENOUGH, Found, find_periodic, looked_at
from emtsim.support.messages import progress

_ROUGH, _FINE = (200, 16), (2000, 50)
"""The fewest steps in the slowest source's period, and in the fastest's."""
_LEAST_STEPS, _WORTH_A_LEVEL = 8, 4
_WORK_A_CYCLE, _LEAST_WORK = 3e7, 1e10
_FEWEST_CYCLES, _RUN_UP = 20, 50
"""The cycles that a search needs; and the periods that a circuit runs for in place of one."""


class Periodic(NamedTuple):
    """A state at t = 0, the step that it was found at, and by how much it changes in a period."""

    closed: tuple[bool, ...]
    state: State
    step: float
    change: float
    steady: bool


@dataclass(frozen=True, eq=False)
class PeriodicProblem:
    """A network with only its lasting sources, for a run at `step` until `stop`."""

    network: Network
    arrange: Callable[[tuple[bool, ...]], Arrangement]
    step: float
    stop: float

    @property
    def _budget(self) -> float:
        return max(_LEAST_WORK, 2 * self.stop / self.step * step_work(self.network))

    def _steps(self, span: float, fewest: tuple[int, int] | None, work: float = 0) -> int:
        each, count = periods(self.network.excitations), span / self.step
        if fewest is not None:
            needed = max(fewest[0] * span / each[0], fewest[1] * span / each[-1])
            count = min(count, max(needed, work / step_work(self.network)))
        return max(round(count), _LEAST_STEPS)

    def _affordable(self, span: float) -> float:
        return self._budget / (self._steps(span, _FINE) * step_work(self.network))

    def can_search(self, period: float) -> bool:
        return self._affordable(period) >= _FEWEST_CYCLES

    def _cycle(self, start: Periodic, span: float, steps: int, lead: float, sign: int) -> Cycle:
        network, arrangement = self.begun_earlier(lead), self.arrange(start.closed)
        return Cycle(network, start.state, arrangement, self.arrange, span, steps, sign)

    def begun_earlier(self, lead: float) -> Network:
        network = copy.copy(self.network)
        network.excitations = begun_earlier(network.excitations, lead)
        return network

    def search(self, closed: tuple[bool, ...], guess: State, period: float) -> Periodic:
        """Return the state that repeats after the period, or else the closest that was found."""
        start, network = Periodic(closed, guess, math.nan, math.inf, False), self.network
        odd = all(port.curve.odd for port in network.ports) and not network.controlled
        if odd and alternate(network.excitations, period):
            found = self._search(start, period / 2, -1)
            if found.steady:
                return found
        return self._search(start, period, 1)

    def _search(self, best: Periodic, span: float, sign: int) -> Periodic:
        rough, own, spent = self._steps(span, _ROUGH), self._steps(span, None), 0.0
        fine = self._steps(span, _FINE, _WORK_A_CYCLE)
        with progress("finding the steady state", self._budget) as advance:

            def searched(cycle: Cycle, work: float) -> Periodic:
                nonlocal spent
                found = find_periodic(cycle, work, lambda done: advance(spent + done))
                spent += cycle.work
                return _result(cycle, found)

            if _WORTH_A_LEVEL * rough <= fine:
                first = searched(self._cycle(best, span, rough, 0, sign), self._budget / 10)
                best = first if first.change < 100 * NEAR_ENOUGH else best
            best = searched(self._cycle(best, span, fine, 0, sign), self._budget - spent)
            if fine == own or not best.steady or own * step_work(self.network) > self._budget / 10:
                return best
            cycle = self._cycle(best, span, own, 0, sign)
            if looked_at(cycle, cycle.first)[0].change < NEAR_ENOUGH:
                return best._replace(step=cycle.step)
            return searched(cycle, self._budget)

    def run_up_time(self) -> float:
        """Return how long the circuit can run before t = 0, where no period can be searched."""
        longest = periods(self.network.excitations)[0]
        return longest * max(1, min(_RUN_UP, math.floor(self._affordable(longest) / 3)))

    def run_up(self, closed: tuple[bool, ...], guess: State, lead: float) -> Periodic:
        """Return the state that the circuit reaches from a guess, `lead` before t = 0."""
        start = Periodic(closed, guess, math.nan, math.inf, False)
        cycle = self._cycle(start, lead, self._steps(lead, _FINE, self._budget / 10), lead, 1)
        return _result(cycle, Found(cycle(cycle.first), math.nan, False))


def _result(cycle: Cycle, found: Found) -> Periodic:
    state = cycle.state(found.cycle_state)
    return Periodic(found.cycle_state.closed, state, cycle.step, found.change, found.steady)
