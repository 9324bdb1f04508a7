"""The entry to every analysis of a circuit."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, overload

from emtsim.analysis.advice import advise
from emtsim.analysis.compare import Comparison, compare
from emtsim.analysis.phasor import ac_analysis
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.analysis.transient.dommel import step_through, stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.circuit import Circuit, checked_circuit, naming_places
from emtsim.circuit.settings import AcSweep, Transient, check_choice
from emtsim.support.errors import InputError
from emtsim.support.messages import Recorder, listening


def chosen_analysis(
    circuit: Circuit, analysis: Transient | AcSweep | None = None, **changes: Any
) -> Transient | AcSweep:
    """Return the given analysis or else the circuit's own, with the changes that are not None."""
    changes = {name: value for name, value in changes.items() if value is not None}
    chosen = analysis or checked_circuit(circuit).transient
    if chosen is None and {"step", "stop"} <= changes.keys():
        return Transient(**{**circuit._options, **changes})
    chosen = chosen or circuit.ac
    if not isinstance(chosen, Transient | AcSweep):
        raise InputError(
            "there is nothing to run. Add a .tran or .ac line; in Python, give step and stop.",
            circuit.where,
        )
    if isinstance(chosen, AcSweep) and changes.keys() - {"signals"}:
        raise InputError("an AC analysis has no time step. Add a .tran line.", circuit.where)
    return replace(chosen, **changes)


@overload
def simulate(
    circuit: Circuit, analysis: AcSweep, *, signals: Sequence[str] | None = None
) -> Phasors: ...
@overload
def simulate(
    circuit: Circuit,
    analysis: Transient,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
    method: str = "dommel",
) -> Waveforms: ...
@overload
def simulate(
    circuit: Circuit,
    analysis: Transient | AcSweep | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
    method: str = "dommel",
) -> Any: ...
def simulate(
    circuit: Circuit,
    analysis: Transient | AcSweep | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
    method: str = "dommel",
) -> Waveforms | Phasors:
    """Run an analysis: the one given, or the circuit's transient, or failing that its AC sweep.

    `step`, `stop` and `signals` replace the analysis's own. A transient gives `Waveforms`, by
    Dommel's method or, with `method="laplace"`, by the numerical Laplace transform. An AC sweep
    gives `Phasors`.
    """
    check_choice("method", method, ("dommel", "laplace"), None)
    settings = chosen_analysis(circuit, analysis, step=step, stop=stop, signals=signals)
    if isinstance(settings, AcSweep):
        with naming_places(checked_circuit(circuit)):
            return ac_analysis(circuit, settings)
    with recorded(circuit, settings, method) as recording:
        return recording.thinned(settings.every).collect()


@contextmanager
def recorded(circuit: Circuit, settings: Transient, method: str) -> Iterator[Recording]:
    """Prepare a transient. Its rows are computed as they are taken from the recording."""
    stepped = method == "dommel"
    with naming_places(checked_circuit(circuit)):
        setup = TransientSetup(circuit, settings, stepped=stepped)
        advise(setup, of_the_step=stepped)
        if stepped:
            chunks = step_through(setup, stepper_for(setup))
        else:
            from emtsim.analysis.transient.laplace import invert

            chunks = invert(setup)
        with closing(chunks):
            yield setup.recording(chunks)


def check_step(
    circuit: Circuit,
    analysis: Transient | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
) -> Comparison:
    """Run a transient at its step and at half of it, and estimate each signal's error.

    The comparison's `first` is the run itself. Its `second` is the two runs extrapolated to a
    step of zero, taking the error to be of second order, so its deviations are the estimates.
    """
    settings = chosen_analysis(circuit, analysis, step=step, stop=stop, signals=signals)
    if not isinstance(settings, Transient):
        raise InputError("an AC analysis has no time step to check.", circuit.where)
    coarse = simulate(circuit, settings := replace(settings, every=1))
    start, end = float(coarse.time[0]), float(coarse.time[-1])
    halved = replace(
        settings, step=settings.step / 2, start=min(start, end - settings.step), stop=end
    )
    with listening(Recorder()):
        fine = simulate(circuit, halved)
    rows = slice(1 - 2 * len(coarse.time), None, 2)
    best = {name: coarse[name] + (fine[name][rows] - coarse[name]) * 4 / 3 for name in coarse}
    return compare(coarse, Waveforms(coarse.time, best))
