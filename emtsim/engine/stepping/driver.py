"""Drives the kernel in chunks, so that Python can show progress and be interrupted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from scipy.sparse import csr_array

from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.frequency.start import State
from emtsim.engine.kernel import arrays
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.stepping import program
from emtsim.engine.stepping.discrete import discretise
from emtsim.engine.stepping.event_program import events
from emtsim.engine.stepping.factorisations import FactorisationCache, factorise
from emtsim.support.arrays import BoolArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import warn
from emtsim.support.numbers import with_unit

_CHUNK_SECONDS = 0.05
_CHUNK_VALUES = 1 << 18
_GROWTH_LIMIT = 1e15
"""A run has diverged when an unknown is this many times the largest source or initial value."""


class DivergedError(Exception):
    """The unknowns passed all bounds at `time`. The caller, who knows the circuit, explains."""

    def __init__(self, time: float, unknowns: RealArray) -> None:
        super().__init__(time, unknowns)
        self.time, self.unknowns = time, unknowns


@dataclass(frozen=True, eq=False)
class Job:
    """A network to step from a state. `arrange` gives the equations for other switch states."""

    network: Network
    start: State
    arrangement: Arrangement
    arrange: Callable[[tuple[bool, ...]], Arrangement]
    probes: csr_array
    step: float
    damping: bool
    steady: bool
    """Whether the start is the steady state, which is no discontinuity."""

    def damped_steps(self, first: int, count: int) -> BoolArray:
        """Mark the first step of the run, and the first that begins at or after each corner."""
        damped = np.zeros(count, dtype=np.bool_)
        if not self.damping:
            return damped
        damped[0] = first == 0 and not self.steady
        span = (first - 1) * self.step, (first + count) * self.step
        for source in self.network.excitations:
            for shape in source.shapes:
                if not shape.sinusoid:
                    position = shape.corners(*span, self.step) / self.step
                    rows = np.ceil(position * (1 - 1e-14) - 1e-9) - first
                    damped[rows[(rows >= 0) & (rows < count)].astype(np.intp)] = True
        return damped


class Stepper:
    """Steps a linear network with one factorisation."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._system = discretise(job.network, job.step)
        self._state = self._system.state(job.start)
        peaks = [shape.peak for source in job.network.excitations for shape in source.shapes]
        limit = _GROWTH_LIMIT * max(1, *peaks, np.abs(self._state).max())
        self._program = program.program(self._system, job.probes, limit)
        self._prepare()

    def _prepare(self) -> None:
        self._solver = factorise(self._system, self._job.arrangement).solver()

    def _advance(self, first: int, damped: BoolArray, out: RealArray) -> None:
        from emtsim.engine.kernel.loop import advance

        completed = advance(self._program, self._solver, self._state, first, damped, out)
        if completed < len(out):
            raise self._diverged(first + completed + 1)

    def _diverged(self, point: int) -> DivergedError:
        forms = self._system.forms
        return DivergedError(point * self._job.step, forms @ self._state[: forms.shape[1]])

    def run(self, steps: int) -> Iterator[RealArray]:
        """Yield the probes' values after each of `steps` steps, a block of rows at a time."""
        columns = self._job.probes.shape[0]
        done, count, halved = 0, 16, 0
        while done < steps:
            count = max(1, min(count, steps - done, _CHUNK_VALUES // max(columns, 1)))
            damped, out = self._job.damped_steps(done, count), np.empty((count, columns))
            began = perf_counter()
            self._advance(done, damped, out)
            done, halved = done + count, halved + int(damped.sum())
            count = int(count * min(16, _CHUNK_SECONDS / max(perf_counter() - began, 1e-9)))
            yield out
        if halved > max(steps / 4, 20):
            warn(
                f"{halved / steps:.0%} of the steps follow a corner of a source and were damped, "
                "so the result is only first-order accurate. Shorten the step, or set "
                "'.options damping=off' if the sources are smooth."
            )

    def operations(self) -> dict[str, list[float]]:
        """Return, by switch, when each change that it was armed for was made; NaN if it was not."""
        return {}

    def chattering(self) -> list[str]:
        """Name the switches that kept changing within one step."""
        return []


class EventStepper(Stepper):
    """Steps a network with switches, nonlinear ports or delays."""

    def _prepare(self) -> None:
        job = self._job
        self._cache = FactorisationCache(self._system)
        factorised = self._cache.add(job.arrangement, damping=job.damping)
        shape = len(self._state), job.probes.shape[0]
        self._events = events(factorised, job.arrangement.closed, job.start, shape, job.damping)
        self._cursors = np.zeros(1, dtype=(np.record, arrays.CURSOR))
        self._cursors["failed"] = -1

    def _advance(self, first: int, damped: BoolArray, out: RealArray) -> None:
        from emtsim.engine.kernel.events import advance

        cursor = self._cursors[0]
        cursor["row"] = 0
        while True:
            cache = self._cache.arrays
            status = advance(
                self._program, self._events, cache, self._cursors, self._state, damped, out
            )
            when = (
                f"at t = {with_unit((cursor['point'] + cursor['begin']) * self._job.step, 's', 6)}"
            )
            if status == arrays.DONE:
                return
            if status == arrays.DIVERGED:
                raise self._diverged(cursor["point"] + 1)
            if status == arrays.NO_CONVERGENCE:
                raise NoConvergenceError(self._job.network.ports[cursor["failed"]].name, when)
            try:
                closed = tuple(map(bool, self._events.switches.closed))
                self._cache.add(self._job.arrange(closed), damping=self._job.damping)
            except InputError as error:
                raise InputError(f"{when}, {error.message}", error.where) from None

    def operations(self) -> dict[str, list[float]]:
        switches = self._events.switches
        parts = np.split(switches.acted * self._job.step, switches.time_ends)
        return {
            s.name: part.tolist()
            for s, part in zip(self._job.network.switches, parts, strict=False)
        }

    def chattering(self) -> list[str]:
        flagged = np.flatnonzero(self._events.switches.chatters).tolist()
        return [self._job.network.switches[k].name for k in flagged]


def stepper(job: Job) -> Stepper:
    network = job.network
    return (EventStepper if network.switches or network.ports or network.delays else Stepper)(job)
