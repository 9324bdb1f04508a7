"""A run's error from its step, estimated from a finer run: of all of it, or of its windows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from emtsim.analysis.checks.deviation import RunComparison, floored
from emtsim.analysis.checks.estimate import worst_of
from emtsim.analysis.checks.hidden_modes import HiddenMode, strongest_mode
from emtsim.analysis.checks.refinement import LEAST_FINER, UNNOTICED, divided
from emtsim.analysis.checks.rerun import for_windows, least_results, peaks_of, window_setup
from emtsim.analysis.checks.row_errors import ValueRange
from emtsim.analysis.checks.windows import Survey
from emtsim.analysis.results import signal_unit
from emtsim.analysis.transient.dommel import chunks_of, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.circuit import Circuit
from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Chunk, StiffComponent
from emtsim.support.arrays import RealArray
from emtsim.support.errors import EmtsimError
from emtsim.support.messages import Silence, listening
from emtsim.support.numbers import with_unit

_SMALL = 1000
"""In a network of more unknowns, a search that only explains a warning takes too long."""
_EXTREMES = "the extremes of "


@dataclass(frozen=True)
class StepError:
    """The `errors` of signals, extremes and measurements, each as a share of its size.

    `ringing` is the frequency of a mode that is too fast for the step, and the signal it is in.
    `reached` is the finer run's value of the extreme that is worst, and its signal.
    """

    step: float
    errors: Mapping[str, float]
    ringing: tuple[float, str] | None = None
    reached: tuple[float, str] | None = None

    @property
    def largest(self) -> float:
        return max(self.errors.values(), default=0.0)

    def in_words(self, bound: float) -> str:
        """Name the worst of what is further off than `bound`."""
        text = f"{worst_of(self.errors, bound)}."
        if self.ringing is not None:
            hertz, name = with_unit(self.ringing[0], "Hz", 2), self.ringing[1]
            return f"{text} The step does not resolve an oscillation of {name} near {hertz}."
        if self.reached is not None:
            value, name = self.reached
            figure = f"{value:.3g} {signal_unit(name)}".rstrip()
            return f"{text} In a finer run, {name} reaches {figure}."
        return text


class _FinerRun:
    """A stepper at the shorter step, and the peaks of its probes."""

    def __init__(self, setup: TransientSetup) -> None:
        self.setup, self.stepper = setup, stepper_for(setup)
        self.probes = ValueRange(setup.readout.probes.shape[0])

    def chunks(self, steps: int) -> Iterator[Chunk]:
        for chunk in chunks_of(self.setup, self.stepper.run(steps)):
            self.probes.take(chunk.rows)
            yield chunk


def _mode(
    setup: TransientSetup, stiff_components: Iterable[StiffComponent], sizes: Mapping[str, float]
) -> tuple[HiddenMode, str] | None:
    """Return the strongest oscillation that some restarts took out, and the signal it is in."""
    linear = setup.readout.linear_probes()
    names = [name for name in linear if name in sizes]
    if not names:
        return None
    scaling = diags_array([1 / sizes[name] for name in names])
    probes = scaling @ setup.readout.probes[[linear[name] for name in names]]
    mode = strongest_mode(setup.network, stiff_components, probes, setup.settings.step, UNNOTICED)
    return None if mode is None else (mode, names[mode.probe])


def _verdict(
    deviation: RunComparison,
    own: tuple[TransientSetup, Iterable[StiffComponent]],
    fine: tuple[TransientSetup, Iterable[StiffComponent]],
    peaks: Mapping[str, float],
    bound: float,
) -> StepError:
    """Add what even the finer run hides. Modes under `bound` go unnamed."""
    errors, reached = deviation.errors(), None
    worst = max(errors, key=errors.__getitem__, default="")
    if worst.startswith(_EXTREMES):
        reached = deviation.better_extreme(name := worst.removeprefix(_EXTREMES)), name
    levels = floored(list(peaks), np.array(list(peaks.values())), deviation.zero)
    sizes = dict(zip(peaks, levels.tolist(), strict=True))
    if found := _mode(*fine, sizes):
        label, share = _EXTREMES + found[1], found[0].share
        errors[label] = max(errors.get(label, 0.0), share / (1 + share))
    unexplained = max(errors.values(), default=0.0) > bound and not (
        found and found[0].share > bound
    )
    if unexplained and own[0].network.size <= _SMALL:
        found = _mode(*own, sizes)  # It may be the reason.
    ringing = (found[0].frequency, found[1]) if found and found[0].share > bound else None
    return StepError(own[0].settings.step, errors | deviation.drifts(), ringing, reached)


class StepCheck:
    """Takes a finer run along with all of a run, and then gives its `verdict`."""

    def __init__(self, circuit: Circuit, setup: TransientSetup, parts: int) -> None:
        self._circuit, self._setup, self._parts = circuit, setup, parts
        self._deviation = RunComparison(setup)

    @property
    def failure(self) -> EmtsimError | None:
        return self._deviation.failure

    def along(self, recording: Recording, kept: list[RealArray] | None = None) -> Recording:
        """Return the recording, which now takes the finer run along. `kept` gets the finer rows."""
        settings = divided(self._setup.settings, self._parts)
        try:
            with listening(Silence()):
                setup = TransientSetup(self._circuit, settings, stepped=True, beside=self._setup)
                self._run = _FinerRun(setup)
        except EmtsimError as error:
            self._deviation.failure = error
            return recording
        self._fine = setup.recording(self._run.chunks(setup.steps))
        return self._deviation.along(recording, self._fine, self._parts, kept=kept)

    def verdict(self, recording: Recording, stepper: Stepper, bound: float) -> StepError:
        """Judge the finished run. If the finer one has failed, raise its error."""
        if self.failure is not None:
            raise self.failure
        run, asked = self._run, self._setup.settings.measurements
        self._deviation.take_measurements(asked, recording, self._fine)
        own, fine = (
            (self._setup, stepper.stiff_components()),
            (run.setup, run.stepper.stiff_components()),
        )
        return _verdict(self._deviation, own, fine, peaks_of(run.setup, run.probes.peak), bound)


def error_in_windows(
    circuit: Circuit, setup: TransientSetup, recording: Recording, survey: Survey, bound: float
) -> StepError:
    """Judge a finished run by its windows. Each is run again at its own step and at a shorter one.

    Both start from the run's state, so the error that a window inherits is not seen. That is the
    slow drift, and it is estimated from how the error grows within the windows.
    """
    own, fine = for_windows(setup), _FinerRun(for_windows(setup, LEAST_FINER))
    stepper, peaks = stepper_for(own), peaks_of(setup, survey.peaks)
    deviation = RunComparison(own, peaks)
    own_stiff: list[StiffComponent] = []
    fine_stiff: list[StiffComponent] = []
    for window in survey.windows():
        setups = window_setup(own, window), window_setup(fine.setup, window, LEAST_FINER)
        stepper.restore(window.start)
        fine.stepper.restore(window.start)
        rough = setups[0].recording(chunks_of(own, stepper.run(window.steps)))
        better = setups[1].recording(fine.chunks(LEAST_FINER * window.steps))
        if not window.start.point and any(delay.tap for delay in setup.network.delays):
            better = _with_its_own_taps(circuit, setups[1], setup)
        share = window.steps / setup.steps
        deviation.along(rough, better, LEAST_FINER, lasting=1 / share).exhaust()
        if deviation.failure is not None:
            raise deviation.failure
        least = least_results(setup, recording, share)
        deviation.take_measurements(setups[0].settings.measurements, rough, better, least)
        for kept, source in ((own_stiff, stepper), (fine_stiff, fine.stepper)):
            kept += list(source.stiff_components())[bool(window.start.point) :]
    for name, peak in peaks_of(fine.setup, fine.probes.peak).items():
        peaks[name] = max(peaks.get(name, 0.0), peak)
    return _verdict(deviation, (own, own_stiff), (fine.setup, fine_stiff), peaks, bound)


def _with_its_own_taps(circuit: Circuit, window: TransientSetup, run: TransientSetup) -> Recording:
    """Run the first window on a network made for the shorter step.

    A block with delays is built for one step. No state of it serves another, except that at t = 0.
    """
    settings = replace(window.settings, stop=run.settings.stop)
    setup = TransientSetup(circuit, settings, stepped=True, beside=run)
    setup.steps = window.steps
    return setup.recording(chunks_of(setup, stepper_for(setup).run(setup.steps)))
