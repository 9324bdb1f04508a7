"""A transient's error from each fitted model.

A short run is judged whole. A long one is judged in its windows, which show the fast part of the
error, and whole at a longer step, which shows the slow part. So work and memory are bounded.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from emtsim.analysis.checks.blame import Finding
from emtsim.analysis.checks.estimate import TOO_FAR
from emtsim.analysis.checks.injection import RecordedSpan, inputs_of, tapped_stepper
from emtsim.analysis.checks.refinement import LITTLE, work_of_a_step, work_of_events
from emtsim.analysis.checks.rerun import for_windows, least_results, peaks_of, window_setup
from emtsim.analysis.checks.residual import CAUSES, Residual, residuals_of
from emtsim.analysis.checks.waves import Incident, InputTap, band_of, harmonics, steady_rows
from emtsim.analysis.checks.windows import SEGMENTS, Survey, Window
from emtsim.analysis.transient.dommel import chunks_of, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.components.block import RationalBlock
from emtsim.engine.primitives.periods import common_period, periods
from emtsim.engine.stepping.driver import Stepper
from emtsim.engine.stepping.job import Chunk
from emtsim.support.arrays import RealArray
from emtsim.support.errors import EmtsimError

_MOST_ROWS, _FEWEST_ROWS = 1 << 16, 2000
"""Of a run that is judged whole, or at a longer step. The work allowed sets them within these."""
_WORK_AN_ELEMENT = 150
"""For each row and each element of a block's matrix: the interpolation and the transforms."""
_WINDOWS = 4
"""Together they have as many rows as that run."""
_MOST_GROUPS = 8
"""Each block takes a run of its own. If there are more, several share one, and its figure."""


class ModelCheck:
    """Listens to the blocks' inputs during a run, and then gives its `findings`."""

    def __init__(self, circuit: Circuit, setup: TransientSetup, blocks: Sequence[RationalBlock]):
        self._circuit, self._setup, self._blocks = circuit, setup, blocks
        network = setup.network
        self._residuals = residuals_of(blocks, network)
        self._inputs = inputs_of(setup, self._residuals)
        elements = sum(math.prod(block.model.shape) for block in blocks)
        runs = 1.5 + min(len(blocks), _MOST_GROUPS)
        each = work_of_a_step(setup) + work_of_events(setup)
        rows = LITTLE / 4 / (runs * each + _WORK_AN_ELEMENT * elements)
        self._rows = int(np.clip(rows, _FEWEST_ROWS, _MOST_ROWS))
        # A long run takes as many rows again for its windows, so up to there it is judged whole.
        self._every = math.ceil(setup.steps / self._rows) if setup.steps > 2 * self._rows else 1
        self._tap = InputTap(self._inputs.shape[0], self._every)

    def stepper(self) -> Stepper:
        """Return the run's own. Only a long run records the inputs: a short one is run again."""
        setup = self._setup
        return tapped_stepper(setup, self._inputs) if self._every > 1 else stepper_for(setup)

    def survey(self) -> Survey | None:
        """Return the survey that a long run needs, if it has none for its step."""
        if self._every == 1:
            return None
        length = max(self._rows // (_WINDOWS * SEGMENTS), self._setup.steps // 500)
        return Survey(length, _WINDOWS, self._setup.first_row)

    def taking(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Take the blocks' inputs off the stepper's chunks."""
        return self._tap.taking(chunks) if self._every > 1 else iter(chunks)

    def findings(self, recording: Recording, survey: Survey | None) -> list[Finding]:
        spans = list(self._spans(recording, survey))
        groups = np.array_split(np.arange(len(self._blocks)), min(len(self._blocks), _MOST_GROUPS))
        return [self._finding([self._blocks[k] for k in group], spans) for group in groups]

    def _finding(self, blocks: list[RationalBlock], spans: list[RecordedSpan]) -> Finding:
        residuals = {block.name: self._residuals[block.name] for block in blocks}
        found = [_judged(blocks, residuals, span) for span in spans]
        worst, span = max(found, key=lambda pair: pair[0].largest)
        return _with_cause(worst, span, residuals) if worst.largest > TOO_FAR else worst

    def _spans(self, recording: Recording, survey: Survey | None) -> Iterator[RecordedSpan]:
        setup = self._setup
        if survey is None or self._every == 1:
            chunks, rows = self._again(setup, tapped_stepper(setup, self._inputs), setup.steps)
            yield RecordedSpan(setup, None, chunks, self._from_the_start(setup, rows), {}, {})
            return
        peaks = peaks_of(setup, survey.peaks)
        with suppress(EmtsimError):  # A circuit may not run at so long a step.
            yield self._at_a_longer_step(peaks)
        own = for_windows(setup)
        stepper = tapped_stepper(own, self._inputs)
        for window in survey.windows():
            window = self._narrowed(own, stepper, window)
            stepper.restore(window.start)
            chunks, rows = self._again(own, stepper, window.steps)
            rows = np.vstack([self._inputs @ window.start.unknowns, rows])
            incident = Incident(rows, window.steps + 1, own.settings.step, under_way=True)
            least = least_results(setup, recording, window.steps / setup.steps)
            cut = window_setup(own, window)
            yield RecordedSpan(cut, window.start, chunks, self._split(incident), peaks, least)

    def _again(
        self, setup: TransientSetup, stepper: Stepper, steps: int
    ) -> tuple[list[Chunk], RealArray]:
        """Return the chunks of so many steps, and the blocks' inputs in half as many more."""
        tap = InputTap(self._inputs.shape[0])
        chunks = list(tap.taking(chunks_of(setup, stepper.run(steps))))
        with suppress(EmtsimError):
            deque(tap.taking(chunks_of(setup, stepper.run(steps // 2 + 1))), maxlen=0)
        return chunks, tap.rows()

    def _narrowed(self, setup: TransientSetup, stepper: Stepper, window: Window) -> Window:
        """Return a window that is too long as that part of it which matters most."""
        length = self._rows // (_WINDOWS * SEGMENTS)
        if window.steps <= 2 * SEGMENTS * length:
            return window
        stepper.restore(window.start)
        closer = Survey(length, _WINDOWS)
        deque(chunks_of(setup, closer.run(stepper, window.steps)), maxlen=0)
        return closer.strongest()

    def _at_a_longer_step(self, peaks: dict[str, float]) -> RecordedSpan:
        """The blocks' inputs are the means of the run's own, so what is faster does not alias."""
        step = self._every * self._setup.settings.step
        stop = self._setup.steps // self._every * step
        settings = replace(for_windows(self._setup).settings, step=step, stop=stop, measurements=())
        setup = TransientSetup(self._circuit, settings, stepped=True, beside=self._setup)
        chunks = list(chunks_of(setup, stepper_for(setup).run(setup.steps)))
        return RecordedSpan(
            setup, None, chunks, self._from_the_start(setup, self._tap.rows()), peaks, {}
        )

    def _from_the_start(self, setup: TransientSetup, rows: RealArray) -> dict[str, Incident]:
        """Part the inputs after t = 0, at the step of `setup`, into the steady and the rest."""
        initial, step = self._setup.initial, setup.settings.step
        rows = np.vstack([self._inputs @ initial.state.unknowns, rows])
        steady = [(omega, np.asarray(self._inputs @ x)) for omega, x in initial.state.past]
        sources = self._setup.network.excitations
        if initial.searched and periods(sources) and (period := common_period(sources)):
            steady = harmonics(rows, step, period) or steady
        rows -= steady_rows(steady, len(rows), step, self._every)
        resolved = [(omega, x) for omega, x in steady if self._every == 1 or omega * step < 1]
        return self._split(Incident(rows, setup.steps + 1, step, resolved, initial.searched))

    def _split(self, every: Incident) -> dict[str, Incident]:
        """Give each block its own columns."""
        found, end = {}, 0
        for block in self._blocks:
            own = slice(end, end := end + block.model.shape[1])
            steady = [(omega, x[own]) for omega, x in every.steady if x[own].any()]
            found[block.name] = replace(every, rows=every.rows[:, own], steady=steady)
        return found


def are_exact(blocks: Sequence[RationalBlock], setup: TransientSetup) -> set[str]:
    """Name the blocks whose models equal their data to round-off, and so need no check."""
    return {name for name, x in residuals_of(blocks, setup.network).items() if x.is_round_off}


def _judged(
    blocks: list[RationalBlock], residuals: dict[str, Residual], span: RecordedSpan
) -> tuple[Finding, RecordedSpan]:
    """Find the error to first order. If it is large, do so again with its feedback."""
    effect = span.effect(residuals, CAUSES)
    far_off = (span.incident[name].is_far_off(own) for name, own in residuals.items())
    if max(effect.errors.values()) > TOO_FAR or any(far_off):
        span = span.fed_back(residuals, effect)
        effect = span.effect(residuals, CAUSES)
    return Finding(blocks, effect.errors), span


def _with_cause(finding: Finding, span: RecordedSpan, residuals: dict[str, Residual]) -> Finding:
    """Run again for each cause on its own, and name the one that does the most."""
    effects = {cause: span.effect(residuals, [cause]) for cause in CAUSES}
    cause = max(effects, key=lambda cause: max(effects[cause].errors.values()))
    steady = [hertz for name in residuals for hertz in span.incident[name].lines()]
    band = band_of(effects[cause].change, span.setup.settings.step, steady)
    return finding._replace(cause=cause, band=band)
