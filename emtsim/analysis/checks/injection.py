"""A span of a run again, with the blocks' errors as known sources at their outputs.

A block obeys b = S·a, and its data says b = (S + ΔS)·a. The run gives a, and so r = ΔS·a. With r
added to b, the change of each signal is its error, to first order, in any circuit.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from emtsim.analysis.checks.deviation import RunComparison
from emtsim.analysis.checks.residual import Cause, Residual
from emtsim.analysis.checks.waves import Incident, InputTap, Phasors
from emtsim.analysis.transient.dommel import chunks_of, stepper_for
from emtsim.analysis.transient.initial_state import InitialState
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.engine.frequency.dc import NoDcSolutionError, solve_dc
from emtsim.engine.frequency.equations import laplace_points
from emtsim.engine.frequency.steady import SteadySystem
from emtsim.engine.primitives.excitation import Excitation, Oscillation, Shape, SmoothTable, Table
from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Chunk
from emtsim.engine.stepping.snapshot import Snapshot
from emtsim.support.arrays import ComplexArray, RealArray


class Effect(NamedTuple):
    """What some errors do to each result; to the worst probe, by row; and to the blocks' inputs."""

    errors: dict[str, float]
    change: RealArray
    inputs: RealArray


@dataclass(frozen=True, eq=False)
class RecordedSpan:
    """The rows of `setup`, from its start or from a snapshot, and each block's inputs there.

    `chunks` are the rows as they were. `peaks` and `least` are the whole run's, as `RunComparison`
    takes them.
    """

    setup: TransientSetup
    start: Snapshot | None
    chunks: list[Chunk]
    incident: Mapping[str, Incident]
    peaks: Mapping[str, float]
    least: Mapping[str, float]

    def effect(self, residuals: Mapping[str, Residual], causes: Collection[Cause]) -> Effect:
        """Run again with the errors of the blocks that `residuals` names."""
        setup = self._with_errors(residuals, causes)
        inputs = inputs_of(setup, residuals)
        stepper, tap = tapped_stepper(setup, inputs), InputTap(inputs.shape[0])
        if self.start is not None:
            stepper.restore(self.start)
        chunks = list(tap.taking(chunks_of(setup, stepper.run(setup.steps - setup.origin))))
        own, better = _afresh(self.setup).recording(self.chunks), setup.recording(chunks)
        deviation = RunComparison(self.setup, self.peaks)
        deviation.along(own, better, 1).exhaust()
        deviation.take_measurements(setup.settings.measurements, own, better, self.least)
        before, after = (np.concatenate([x.rows for x in y]) for y in (self.chunks, chunks))
        shares = np.abs(after - before).max(axis=0) / (np.abs(before).max(axis=0) + deviation.zero)
        return Effect(deviation.errors(), (after - before)[:, shares.argmax()], tap.rows())

    def fed_back(self, residuals: Mapping[str, Residual], effect: Effect) -> "RecordedSpan":
        """Return the span with the feedback that the first order's `effect` shows."""
        plain, incident, end = self.effect(residuals, ()).inputs, dict(self.incident), 0
        for name, residual in residuals.items():
            own = slice(end, end := end + incident[name].rows.shape[1])
            change = (effect.inputs - plain)[:, own]
            incident[name] = incident[name].fed_back(residual, np.r_[change[:1], change])
        return replace(self, incident=incident)

    def _with_errors(
        self, residuals: Mapping[str, Residual], causes: Collection[Cause]
    ) -> TransientSetup:
        setup = _afresh(self.setup)
        network = setup.network = copy.copy(setup.network)
        network.excitations, step = list(network.excitations), setup.settings.step
        rights: dict[float, ComplexArray] = defaultdict(lambda: np.zeros(network.size, complex))
        for name, residual in residuals.items():
            rows, steady = self.incident[name].error(residual, causes)
            times = step * (setup.origin + np.arange(len(rows), dtype=np.float64))
            for k, form in enumerate(network.blocks[name].errors):
                for equation, weight in form:
                    own = [(omega, weight * phasors[k]) for omega, phasors in steady]
                    shapes = (SmoothTable(times, weight * rows[:, k]), *(_shape(*x) for x in own))
                    network.excitations.append(Excitation(equation, shapes))
                    for omega, phasor in own:
                        rights[omega][equation] += phasor
        setup.initial = _with_steady_error(self.setup, list(rights.items()))
        return setup


def inputs_of(setup: TransientSetup, names: Iterable[str]) -> csr_array:
    """Return the forms of some blocks' inputs."""
    network = setup.network
    return network.reading([form for name in names for form in network.blocks[name].inputs])


def tapped_stepper(setup: TransientSetup, inputs: csr_array) -> Stepper:
    """Return one that records these inputs after the probes, for a `InputTap` to take."""
    return stepper_for(setup, csr_array(vstack([setup.readout.probes, inputs])))


def _afresh(setup: TransientSetup) -> TransientSetup:
    """Return a copy that has recorded nothing yet."""
    other = copy.copy(setup)
    other.readout = setup.readout.measuring(setup.settings.measurements)
    return other


def _shape(omega: float, phasor: complex) -> Shape:
    if not omega:
        return Table(np.zeros(1), np.array([phasor.real]))
    return Oscillation(abs(phasor), omega, float(np.angle(phasor)) + np.pi / 2)


def _with_steady_error(setup: TransientSetup, rights: Phasors) -> InitialState:
    """Add to the start what errors that have always been there have done to it."""
    initial, network = setup.initial, setup.network
    if not rights:
        return initial
    bias = initial.state.unknowns[[port.input for port in network.ports]]
    system, past = SteadySystem(network, initial.arrangement, setup.settings.step, bias), []
    for omega, right in rights:
        if omega:
            x = system.solve(laplace_points(0, np.array([omega])), right[None, :, None])[0]
            past.append((omega, x[:, 0]))
        elif not initial.searched:  # A rectifier's tangents at one instant say nothing of its mean.
            with suppress(NoDcSolutionError):  # A leak into a capacitance acts from t = 0 on.
                past.append((omega, solve_dc(system, right.real[:, None])[:, 0] + 0j))
    change = system.state_of(past)
    return replace(initial, state=initial.state.plus(change), shown=initial.shown + change.unknowns)
