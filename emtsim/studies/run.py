"""One run in constant memory: summarised, and written as it goes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from emtsim.analysis.checks.estimate import Check, Estimate, checked_check
from emtsim.analysis.phasor import ac_analysis
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.analysis.simulate import chosen_analysis, recorded
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.circuit import Circuit, naming_places
from emtsim.circuit.settings import AcSweep, Transient, check_choice
from emtsim.studies.summary import Summary, Watcher
from emtsim.support.arrays import RealArray
from emtsim.support.files import StrPath
from emtsim.support.messages import note
from emtsim.support.outputs import ENDINGS, leaving_no_draft, noting_moves


class _Interruption(ExitStack):
    """Once armed, a first Ctrl-C or request to terminate only sets a flag. A second one acts."""

    happened = False

    def arm(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ENDINGS):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self.callback(signal.signal, number, signal.signal(number, self._notice))

    def _notice(self, *_: object) -> None:
        self.happened = True
        self.close()


def _summarise(recording: Recording, output: StrPath | None, every: int, outline: int) -> Summary:
    watcher = Watcher(recording.names, recording.rows, outline=outline)
    with leaving_no_draft(), _Interruption() as interruption:

        def watched() -> Iterator[RealArray]:
            for count, block in enumerate(recording.blocks):
                if count == 1:  # By now the solver is compiled, and each block is quick.
                    interruption.arm()
                watcher.take(block)
                for events in recording.between:
                    watcher.take_peaks(events)
                yield block
                if interruption.happened:
                    if output is not None:
                        note("saving the rows so far. Interrupting again discards them.")
                    return

        kept = replace(recording, blocks=watched(), partial=lambda: watcher.rows < recording.rows)
        if output is None:
            kept.exhaust()
        else:
            from emtsim.formats.io import write_recording

            write_recording(kept.thinned(every), output)
    measurements = {} if kept.partial() else recording.measurements()
    estimate = Estimate() if kept.partial() else recording.estimate()
    return Summary(
        rows=-(-watcher.rows // (every * recording.parts)),
        start=watcher.start,
        stop=float(watcher.last[0]),
        extremes=watcher.extremes(),
        measurements=measurements,
        outline=watcher.outline(),
        partial=kept.partial(),
        output=None if output is None else kept.destination(Path(output)),
        step=recording.step,
        error=estimate.step,
        model_errors=estimate.models,
    )


def _summarise_phasors(result: Phasors, estimate: Estimate, output: StrPath | None) -> Summary:
    """Do as `run` does, for an AC analysis. A phasor counts by its magnitude."""
    if output is not None:
        from emtsim.formats.io import write

        write(result, output)
    sizes = {name: np.abs(x) if np.iscomplexobj(x) else x for name, x in result.items()}
    rows = Recording.of(Waveforms(result.frequency, sizes, result.measurements))
    summary = _summarise(replace(rows, estimate=lambda: estimate), None, 1, False)
    return replace(summary, outline=result, output=None if output is None else Path(output))


def run(
    circuit: Circuit,
    output: StrPath | None = None,
    *,
    analysis: Transient | AcSweep | None = None,
    step: float | None = None,
    every: int | None = None,
    method: str = "dommel",
    outline: bool | int = False,
    tol: float | None = None,
    check: Check = True,
) -> Summary:
    """Simulate, but keep only a `Summary`; the rows go to the file `output` as they come.

    `outline` keeps a thinned result to draw; a number says about how many values it may have.
    `check` is as for `simulate`, and the summary holds the estimates.
    After Ctrl-C it returns what it has, marked as `partial`, and the file is NAME.partial.EXT.
    """
    check_choice("method", method, ("dommel", "laplace"), None)
    settings = chosen_analysis(circuit, analysis, step=step, every=every, tol=tol)
    with noting_moves() as moves:
        if isinstance(settings, AcSweep):
            with naming_places(circuit):
                found = ac_analysis(circuit, settings, check=bool(checked_check(check)))
            summary = _summarise_phasors(*found, output)
        else:
            with recorded(circuit, settings, method, check=check) as recording:
                summary = _summarise(recording, output, settings.every, outline)
    return replace(summary, output=summary.output and moves.get(summary.output, summary.output))
