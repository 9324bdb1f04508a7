"""One period of a network, as a map from the stepper's state at its start to that at its end.

The step divides the period, and need not be the one that the network was made for. A delay under
it becomes the all-pass (1 − sτ/2)/(1 + sτ/2).
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from emtsim.engine.frequency.start import State
from emtsim.engine.kernel.arrays import EXPRESSION
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.stepping.driver import CycleState, Stepper
from emtsim.engine.stepping.job import Job, step_work
from emtsim.support.arrays import RealArray

_WORK_A_CALL = 1e6
_LOOKS = 8
_FAINT = 1e-6
"""What is stored counts as if it were at least this share of the largest unknown."""
_BESIDE_THE_SOURCES = 10
"""A larger unknown, such as a voltage squared, says nothing of the size of the rest."""


def _for_a_cycle(network: Network, step: float) -> Network:
    """Hold the breakers and gaps as they start, and lump the delays that are too short."""
    own = copy.copy(network)
    own.switches = [
        replace(switch, times=(), repeats=False, strength=None)
        if switch.times or switch.strength
        else switch
        for switch in network.switches
    ]
    own.samplers = []
    own.delays = [delay for delay in network.delays if delay.in_steps(step) >= 1]
    own.static, own.storage = copy.deepcopy(network.static), copy.deepcopy(network.storage)
    for source, output, time, _ in (x for x in network.delays if x.in_steps(step) < 1):
        own.lump_delay(source, output, time)
    return own


class Cycle:
    """`first` is the moment of the `start`. `work` counts what has been done, in nanoseconds."""

    def __init__(
        self,
        network: Network,
        start: State,
        arrangement: Arrangement,
        arrange: Callable[[tuple[bool, ...]], Arrangement],
        period: float,
        steps: int,
        sign: int = 1,
    ) -> None:
        """With a `sign` of −1, the period is half of the circuit's, and its end is negated."""
        self._sign, self.has_valves = sign, any(switch.natural for switch in network.switches)
        self._network, self._steps, self.step = network, steps, period / steps
        own, probes = _for_a_cycle(network, self.step), csr_array((0, network.size))
        job = Job(own, start, arrangement, arrange, probes, self.step, damping=True, steady=False)
        # A debt that waited for the next cycle would be lost, and flux would drift.
        self._stepper, self.work = Stepper(replace(job, area_tolerance=1e-12)), 0.0
        first = (
            self._stepper.cycle_state()
        )  # A guess may be far up a diode's curve, so that is at rest.
        written = [port.curve.kind >= EXPRESSION for port in network.ports]
        self.first = first._replace(inputs=first.inputs * written)
        self._system = system = self._stepper.system
        stored = own.matrices()[1]
        stored = stored[np.flatnonzero(np.diff(stored.indptr))]
        rest = len(self.first.vector) - system.forms.shape[1]
        self._memory = block_diag([stored @ system.forms, eye_array(rest)], format="csr")
        typical = np.ones(network.size)
        typical[[port.output for port in own.ports]] = [
            abs(x.curve.reference) or 1e-3 for x in own.ports
        ]
        self._gains = [
            np.hstack([g.flatten((1 + 1j) * abs(g.c).max(axis=0)) for g in block.groups]) + 1e-200
            for block in own.convolutions
        ]
        modes = [
            group.flatten((1 + 1j) * abs(group.b).max(axis=1) / (abs(group.poles) + 1 / period))
            for block in own.convolutions
            for group in block.groups
        ]
        self._rings = self._stepper.ring_sizes()
        self._floor = np.concatenate([abs(stored) @ typical, *modes, np.ones(self._rings.sum())])

    def __call__(self, cycle_state: CycleState) -> CycleState:
        return self._through(cycle_state, 1)[-1]

    def _through(self, cycle_state: CycleState, looks: int) -> list[CycleState]:
        self._stepper.resume(cycle_state)
        self.work += self._steps * step_work(self._network) + _WORK_A_CALL
        cycle_states, sign = [], self._sign
        for count in np.diff(np.arange(looks + 1) * self._steps // looks):
            self._stepper.skip(int(count))
            vector, closed, inputs, missing_area = self._stepper.cycle_state()
            cycle_states.append(
                CycleState(sign * vector, closed, sign * inputs, sign * missing_area)
            )
        return cycle_states

    def watched(self, cycle_state: CycleState) -> tuple[CycleState, csr_array]:
        """Also return the matrix that gives all that a state stores, each as a share of its peak.

        A mode counts by what it adds to its block's output, and a wave by its RMS value.
        """
        cycle_states, forms = self._through(cycle_state, _LOOKS), self._system.forms
        vectors = np.transpose([found.vector for found in cycle_states])
        largest = np.abs(forms @ vectors[: forms.shape[1]]).max()
        largest = min(largest, _BESIDE_THE_SOURCES * max(self._network.largest_source, 1))
        peaks = np.abs(self._memory @ np.c_[cycle_state.vector, vectors]).max(axis=1)
        peaks = np.maximum(peaks, _FAINT * largest * self._floor + 1e-200)
        end = len(peaks) - self._rings.sum() - sum(map(len, self._gains))
        for gains in self._gains:
            modes = peaks[end : (end := end + len(gains))]
            modes[:] = (modes * gains).max(initial=0) / gains
        for size in self._rings:
            wave = peaks[end : (end := end + size)]
            wave[:] = wave.max() * math.sqrt(size)
        return cycle_states[-1], csr_array(self._memory.multiply(1 / peaks[:, None]))

    def state(self, cycle_state: CycleState) -> State:
        """Return a moment in the terms of the network, for a run at any step."""
        unknowns, modes = self._system.contents(cycle_state.vector)
        rings = np.split(
            cycle_state.vector[len(cycle_state.vector) - self._rings.sum() :], self._rings.cumsum()
        )
        waves: dict[int, tuple[RealArray, RealArray]] = {}
        for source, output, time, _ in sorted(self._network.delays, key=lambda x: x.time):
            waves[source] = np.array([-time, 0.0]), unknowns[[output, source]]
        for delay, ring in sorted(
            zip(self._system.network.delays, rings, strict=False), key=lambda x: x[0].time
        ):
            times = np.linspace((1 - len(ring)) * self.step, 0.0, len(ring))
            waves[delay.input] = times, np.roll(ring, -1)
        return State(self._network.matrices()[1] @ unknowns, modes, (), unknowns, waves=waves)
