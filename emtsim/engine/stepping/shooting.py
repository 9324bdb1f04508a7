"""The periodic state z = Φ(z) of a cycle, by Newton's method (Aprille and Trick 1972).

Each correction solves (I − M) d = Φ(z) − z by GMRES, where M v, the cycle's answer to a small
change v, costs one more cycle. Only the few modes that outlast a period take an iteration, however
large the state is. A correction is a sum of such answers, so it keeps what the circuit keeps: the
charge on an island, and the flux in a loop without resistance.

Newton's method may miss, or find a state that is unstable. Then the circuit runs on by itself for
a while, towards a state that it would really reach, and the search begins again from there.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.stepping.cycle import Cycle
from emtsim.engine.stepping.driver import CycleState, DivergedError
from emtsim.support.arrays import RealArray

_NUDGE = 1e-5
_EXACT, _CLOSE, NEAR_ENOUGH = 3e-7, 1e-5, 5e-4
"""The change in a cycle that ends the search; the correction that does; and that at a stall."""
_EXACT_WITH_VALVES = 1e-10
"""A valve can block for millions of cycles, and straight lines leave no error of iteration."""
_ITERATIONS, _STALL, _LOST = 60, 3, 10
_DIRECTIONS, _MOST_VALUES, _INNER = 200, 3e7, 3e-3
_SLOWEST = 1e-6
"""A mode is taken to lose at least this in a cycle."""
_LONGEST_STRIDE = 1.0
_GROWING = 1.05
_FREE_RUNS = (0, 8, 24, 64, 160)


class Found(NamedTuple):
    """A state, by how much of its peaks it changes in a cycle, and whether it is the steady one."""

    cycle_state: CycleState
    change: float
    steady: bool


def looked_at(cycle: Cycle, here: CycleState) -> tuple[Found, csr_array]:
    """Take a cycle, and return its end with the matrix that gives what counts of a state."""
    end, seen = cycle.watched(here)
    change = float(np.abs(seen @ (end.vector - here.vector)).max(initial=0))
    return Found(end, change, False), seen


class _Search:
    """`best` is the state that has come closest so far."""

    def __init__(self, cycle: Cycle, work: float, report: Callable[[float], None]) -> None:
        self._cycle, self._work, self._report = cycle, work, report
        self._exact = _EXACT_WITH_VALVES if cycle.has_valves else _EXACT
        self.best = Found(cycle.first, math.inf, False)

    def affordable(self) -> bool:
        self._report(self._cycle.work)
        return self._cycle.work < self._work

    def _correction(
        self, here: CycleState, end: CycleState, seen: csr_array
    ) -> tuple[RealArray, float]:
        """Return M d, and the largest factor by which a mode that was seen grows in a cycle."""
        rest, most = (
            end.vector - here.vector,
            int(min(_DIRECTIONS, _MOST_VALUES / len(here.vector))),
        )
        left = size = float(np.linalg.norm(seen @ rest))
        basis, images = np.empty((2, most + 1, len(rest)))
        dense_output, hessenberg = (
            np.empty((most + 1, seen.shape[0])),
            np.zeros((most + 2, most + 1)),
        )
        for k in range(1, most + 2):
            basis[k - 1], dense_output[k - 1] = rest / left, seen @ rest / left
            nudged = self._cycle(here._replace(vector=here.vector + _NUDGE * basis[k - 1]))
            images[k - 1] = rest = (nudged.vector - end.vector) / _NUDGE
            for _ in range(2):
                along = dense_output[:k] @ (seen @ rest)
                hessenberg[:k, k - 1] += along
                rest = rest - along @ basis[:k]
            hessenberg[k, k - 1] = left = float(np.linalg.norm(seen @ rest))
            system = (1 + _SLOWEST) * np.eye(k + 1, k) - hessenberg[: k + 1, :k]
            shares = np.linalg.lstsq(system, np.eye(k + 1)[0])[0]
            missed = np.linalg.norm(system @ shares - np.eye(k + 1)[0])
            if (
                missed < max(_INNER, self._exact / size / 2)
                or left < _SLOWEST
                or not self.affordable()
            ):
                break
        factors, modes = np.linalg.eig(hessenberg[:k, :k])
        return size * shares @ images[:k], float((abs(factors) - 3 * left * abs(modes[-1])).max())

    def newton(self, here: CycleState) -> None:
        """A stride beyond the cycle's end has a limit, which halves if it turns back."""
        reach, growth, last = _LONGEST_STRIDE, 0.0, np.zeros(len(here.vector))
        least, stalled = math.inf, 0
        for _ in range(_ITERATIONS):
            found, seen = looked_at(self._cycle, here)
            end, stride = found.cycle_state, np.zeros(len(last))
            if found.change >= self._exact and self.affordable():
                stride, growth = self._correction(here, end, seen)
            length = float(np.abs(seen @ stride).max(initial=0))
            distance = max(found.change, length) if end.closed == here.closed else math.inf
            if growth < _GROWING or distance > NEAR_ENOUGH:
                found = found._replace(steady=distance < NEAR_ENOUGH)
                self.best = min(self.best, found, key=lambda x: (not x.steady, x.change))
            stalled, least = (0, found.change) if found.change < least / 2 else (stalled + 1, least)
            patience = _STALL if self.best.steady else _LOST
            if distance < _CLOSE or stalled >= patience or not self.affordable():
                return
            if (seen @ stride) @ (seen @ last) < 0:
                reach = min(reach, max(float(np.abs(seen @ last).max()), _CLOSE)) / 2
            else:
                reach = min(2 * reach, _LONGEST_STRIDE)
            last = stride * min(1.0, reach / (length or 1))
            here = end._replace(vector=end.vector + last)


def find_periodic(cycle: Cycle, work: float, report: Callable[[float], None]) -> Found:
    """Search from the cycle's first moment. Failing that, return the state that came closest."""
    search, free = _Search(cycle, work, report), cycle.first
    for count in _FREE_RUNS:
        for _ in range(count):
            free = cycle(free) if search.affordable() else free
        # A stride may lead to a state that the circuit would never be in.
        with suppress(NoConvergenceError, DivergedError):
            search.newton(free)
        if search.best.steady:
            return search.best
        if not search.affordable():
            break
    return min(search.best, looked_at(cycle, cycle(free))[0], key=lambda found: found.change)
