"""Drives the kernel in chunks, so that Python can show progress and be interrupted."""

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from emtsim.engine.compensation import NoConvergenceError
from emtsim.engine.kernel.arrays import WEAK
from emtsim.engine.kernel.events import arrays
from emtsim.engine.kernel.records import records
from emtsim.engine.stepping import program
from emtsim.engine.stepping.callbacks import Callbacks
from emtsim.engine.stepping.corners import Corners
from emtsim.engine.stepping.discrete import discretise
from emtsim.engine.stepping.event_program import events, read_first_outputs
from emtsim.engine.stepping.factorisations import EquationCache, factorise
from emtsim.engine.stepping.job import Between, Chunk, Job, StiffComponent, Strikes
from emtsim.engine.stepping.snapshot import Snapshot
from emtsim.support.arrays import AnyArray, IndexArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.numbers import with_unit

_CHUNK_SECONDS = 0.05
_CHUNK_VALUES = 1 << 18
_BESIDE_THE_NETWORK, _LOWEST_FLOOR = 0.05, 1e-4
_GROWTH_LIMIT = 1e15
"""A run has diverged when an unknown is this many times the largest source or initial value."""


class DivergedError(Exception):
    """The unknowns passed all bounds at `time`. The caller, who knows the circuit, explains."""

    def __init__(self, time: float, unknowns: RealArray) -> None:
        super().__init__(time, unknowns)
        self.time, self.unknowns = time, unknowns


class CycleState(NamedTuple):
    """Where a run stands: its state and then its delays' rings, its switches, and its ports.

    `missing_area` is the area that restarts have yet to give the sinusoids.
    """

    vector: RealArray
    closed: tuple[bool, ...]
    inputs: RealArray
    missing_area: RealArray


def _arrays(value: object) -> Iterator[AnyArray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        yield from (array for part in value for array in _arrays(part))


class Stepper:
    """Steps a network, and brings the kernel new equations when a switch changes its topology."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.system = discretise(job.network, job.step)
        self._state = self.system.state(job.start)
        limit = _GROWTH_LIMIT * max(1, job.network.largest_source, np.abs(self._state).max())
        self._program = program.program(self.system, job.probes, limit)
        self._cache = EquationCache(job, self.system)
        self._equations = self._cache.equations(job.arrangement.closed)
        self._callbacks = Callbacks(self.system, self._program.sources)
        self._events = events(
            self._cache.first, job, self._program, self._callbacks.arrays, self._state
        )
        self._corners = Corners(job, self._events.switches)
        self._slope_floor = self._events.ports.curves.slope_floor.copy()
        self._notice_weak_slopes()
        self._loops = records(1, arrays.LoopState)
        loop, delays = self._loops[0], self._events.delays
        loop.failed, loop.next_front, loop.rate_limit = -1, np.inf, -(1 << 40)
        loop.fronts_until = delays.mask.max() + 2 if delays.jumps.any() else -1
        loop.weak_pivot = WEAK
        if job.damping and not job.steady:
            loop.rule, loop.event, loop.unsettled = arrays.RESTART, arrays.CORNER, arrays.JUMP
        self._untouched: list[tuple[AnyArray, AnyArray]] = []
        self._chunk_steps = 16

    def _notice_weak_slopes(self) -> None:
        """A slope is negligible only relative to the network's, which a short step makes tiny."""
        curves, seen = self._events.ports.curves, self._cache.seen
        network = np.abs(1 / (seen + 1e-200) - np.abs(curves.reference))
        curves.slope_floor[:] = np.clip(
            _BESIDE_THE_NETWORK * network, _LOWEST_FLOOR * self._slope_floor, self._slope_floor
        )

    @property
    def point(self) -> int:
        """The last grid point that has been reached."""
        return int(self._loops["point"][0])

    def run(self, steps: int) -> Iterator[Chunk]:
        """Yield the probes' values after each of `steps` more steps, a block of rows at a time."""
        columns, end = self._job.probes.shape[0], self.point + steps
        while self.point < end:
            count = min(self._chunk_steps, end - self.point, _CHUNK_VALUES // max(columns, 1))
            count, began = max(count, 1), perf_counter()
            chunk = self._advance(self._corners(self.point, count), np.empty((count, columns)))
            in_time = count * _CHUNK_SECONDS / max(perf_counter() - began, 1e-9)
            self._chunk_steps = int(min(in_time, 16 * max(self._chunk_steps, 1), _CHUNK_VALUES))
            yield chunk

    def skip(self, steps: int) -> None:
        """Take so many more steps, and keep no rows."""
        corners = self._corners(self.point, steps)
        self._advance(corners, np.empty((steps, self._job.probes.shape[0])))

    def ring_sizes(self) -> IndexArray:
        return np.asarray(self._events.delays.mask + 1, dtype=np.intp)

    def _ring_places(self, point: int) -> IndexArray:
        sizes = self.ring_sizes()
        starts = self._events.delays.first_sample, sizes.cumsum() - sizes, sizes - 1
        first, before, mask = (np.repeat(x, sizes) for x in starts)
        return np.asarray(first + ((np.arange(len(first)) - before + point) & mask), dtype=np.intp)

    @property
    def _solution(self) -> RealArray:
        """The state vector of the last row."""
        return self._events.stages.sample if self._loops[0].rule == arrays.CONTINUE else self._state

    def _reset(self) -> None:
        """Make all as it was before the first step. The first call must come before that."""
        if not self._untouched:
            self._untouched = [(x, x.copy()) for x in _arrays((self._events, self._loops))]
        for array, first in self._untouched:
            array[...] = first
        self._notice_weak_slopes()

    def cycle_state(self) -> CycleState:
        """Return the last row's solution, with each ring turned so that it begins at that row."""
        loop, events = self._loops[0], self._events
        turned = self._ring_places(loop.point)
        closed, inputs = tuple(map(bool, events.switches.closed)), events.ports.newton.input.copy()
        vector = np.r_[self._solution, events.delays.rings[turned]]
        return CycleState(vector, closed, inputs, events.stages.missing_area[0].copy())

    def resume(self, cycle_state: CycleState) -> None:
        """Start again from t = 0, in another state. The first call must come before any step."""
        events = self._events
        self._reset()
        self._state[:], waves = np.split(cycle_state.vector, [len(self._state)])
        events.delays.rings[self._ring_places(0)] = waves
        events.delays.jumps[:], events.stages.missing_area[0] = 0, cycle_state.missing_area
        read_first_outputs(events.delays)
        events.switches.closed[:] = cycle_state.closed
        events.ports.places["point"] = events.ports.newton.input[:] = cycle_state.inputs

    def snapshot(self) -> Snapshot:
        """Return all that is needed to go on from the last row."""
        return Snapshot.of(self.system, self._events, self.point, self._solution)

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot of the same network, whose step is a multiple of this one's.

        The first call must come before any step.
        """
        self._reset()
        snapshot.put(self.system, self._events, self._loops[0], self._state)

    def _advance(self, corners: RealArray, out: RealArray) -> Chunk:
        from emtsim.engine.kernel.events.loop import advance

        loop, between = self._loops[0], list[Between]()
        loop.row = loop.corner = 0
        while True:
            data = arrays.KernelData(self._program, self._events, self._equations)
            status = advance(data, self._loops, self._state, corners, out)
            if loop.marks and status in (arrays.DONE, arrays.MARKS_FULL):
                between.append(self._taken_marks())
            if status == arrays.DONE:
                joined = map(np.concatenate, zip(*between, strict=True))
                return Chunk(out, Between(*joined) if between else None)
            if status != arrays.MARKS_FULL:
                self._answer(status)

    def _taken_marks(self) -> Between:
        samples, count = self._events.samples, self._loops["marks"][0]
        self._loops["marks"] = 0
        marks = samples.marks[:count]
        values, areas = samples.values[:count].copy(), samples.areas[:count].copy()
        return Between(marks["row"].astype(np.intp), marks["at"].copy(), values, areas)

    def _answer(self, status: int) -> None:
        loop, job = self._loops[0], self._job
        when = f"at t = {with_unit((loop.point + loop.begin) * job.step, 's', 6)}"
        if self._callbacks.error is not None:
            raise self._callbacks.error
        if self._equations.factors.status["full"][0]:
            raise MemoryError
        if status == arrays.DIVERGED:
            forms = self.system.forms
            unknowns = forms @ self._state[: forms.shape[1]]
            raise DivergedError((loop.point + 1) * job.step, unknowns)
        if status == arrays.NO_CONVERGENCE:
            faults, failed = self._events.ports.curves.spans["fault"], loop.failed
            names = [x.name for x in job.network.ports] + [x.name for x in job.network.followers]
            raise NoConvergenceError(names[failed], when, fault=any(faults[failed : failed + 1]))
        try:
            closed = tuple(map(bool, self._events.switches.closed))
            if status == arrays.WEAK_PIVOT:
                loop.weak_pivot = 0.0
                if any(job.arrangement.free) and closed != job.arrangement.closed:
                    factorise(self.system, job.arrange(closed))
            self._equations = self._cache.equations(closed)
        except InputError as error:
            raise InputError(f"{when}, {error.message}", error.where) from None
        self._notice_weak_slopes()

    def operations(self) -> dict[str, list[float]]:
        """Return, by switch, when each change that it was armed for was made; NaN if it was not."""
        switches = self._events.switches
        parts = np.split(switches.acted * self._job.step, switches.time_ends)
        return {
            s.name: part.tolist()
            for s, part in zip(self._job.network.switches, parts, strict=False)
        }

    def strikes(self) -> dict[str, Strikes]:
        """Return, by switch, the flashovers or reignitions of those that had any."""
        arcs = self._events.switches.arcs
        cleared = np.where(arcs["burns"], np.nan, arcs["cleared"])
        times = np.c_[arcs["first_strike"], arcs["last_strike"], cleared] * self._job.step
        return {
            switch.name: Strikes(int(count), *row)
            for switch, count, row in zip(
                self._job.network.switches, arcs["strikes"], times.tolist(), strict=True
            )
            if count
        }

    def chattering(self, *, inconsistent: bool) -> list[str]:
        """Name the switches that kept changing: at one instant, or else all through a step."""
        reason = arrays.INCONSISTENT if inconsistent else arrays.TOO_FAST
        flagged = np.flatnonzero(self._events.switches.chatters == reason).tolist()
        return list({self._job.network.switches[k].name.strip(): None for k in flagged})

    def take_event_sizes(self) -> RealArray:
        """Return the most that events have changed each entry of the state by, since last asked."""
        sizes = self._events.stiff_components.largest.copy()
        self._events.stiff_components.largest[:] = 0
        return sizes

    def stiff_components(self) -> Iterator[StiffComponent]:
        """Yield what some of the restarts took out."""
        kept = self._events.stiff_components
        for k in range(self._loops["stiff_components"][0]):
            arrangement = self._job.arrange(tuple(map(bool, kept.closed[k])))
            yield StiffComponent(self.system.forms @ kept.states[k], arrangement, kept.slopes[k])
