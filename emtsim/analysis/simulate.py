"""The entry to every analysis of a circuit."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, overload

from emtsim.analysis.advice import advise
from emtsim.analysis.checks.estimate import Check, checked_check
from emtsim.analysis.compare import Comparison
from emtsim.analysis.phasor import ac_analysis
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.analysis.transient.runs import extrapolated, of_the_models, stepped
from emtsim.circuit.circuit import Circuit, checked_circuit, naming_places
from emtsim.circuit.settings import AcSweep, Aim, Transient, check_choice
from emtsim.support.errors import InputError
from emtsim.support.messages import note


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
    if "step" in changes and isinstance(chosen, Transient) and isinstance(chosen.tol, Aim):
        changes.setdefault("tol", None)
    return replace(chosen, **changes)


@overload
def simulate(
    circuit: Circuit,
    analysis: AcSweep,
    *,
    signals: Sequence[str] | None = None,
    check: Check = True,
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
    tol: float | None = None,
    check: Check = True,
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
    tol: float | None = None,
    check: Check = True,
) -> Any: ...
def simulate(
    circuit: Circuit,
    analysis: Transient | AcSweep | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
    method: str = "dommel",
    tol: float | None = None,
    check: Check = True,
) -> Waveforms | Phasors:
    """Run an analysis: the one given, or the circuit's transient, or failing that its AC sweep.

    `step`, `stop`, `signals` and `tol` replace the analysis's own. A transient gives `Waveforms`,
    by Dommel's method or, with `method="laplace"`, by the numerical Laplace transform. An AC sweep
    gives `Phasors`.

    The errors from the step and from each fitted model are estimated. A note gives them, and a
    warning comes above 2 %. `check=False` turns that off; `check="models"` only that of the step.
    """
    check_choice("method", method, ("dommel", "laplace"), None)
    settings = chosen_analysis(circuit, analysis, step=step, stop=stop, signals=signals, tol=tol)
    result: Waveforms | Phasors
    if isinstance(settings, AcSweep):
        with naming_places(checked_circuit(circuit)):
            result, estimate = ac_analysis(circuit, settings, check=bool(checked_check(check)))
    else:
        with recorded(circuit, settings, method, check=check) as recording:
            result, estimate = recording.thinned(settings.every).collect(), recording.estimate()
    if str(estimate):
        note(str(estimate))
    return result


@contextmanager
def recorded(
    circuit: Circuit, settings: Transient, method: str, *, check: Check
) -> Iterator[Recording]:
    """Prepare a transient. Its rows are computed as they are taken from the recording."""
    check = checked_check(check)
    with naming_places(checked_circuit(circuit)):
        if method == "dommel":
            with stepped(circuit, settings, check=check) as recording:
                yield recording
        else:
            from emtsim.analysis.transient.laplace import invert

            setup = TransientSetup(circuit, settings, stepped=False)
            advise(setup, checked=bool(check), of_the_step=False)
            with closing(invert(setup)) as chunks:
                recording = replace(setup.recording(chunks), step=None)
                if check:
                    recording = replace(recording, estimate=lambda: of_the_models(circuit, setup))
                yield recording


def check_step(
    circuit: Circuit,
    analysis: Transient | None = None,
    *,
    step: float | None = None,
    stop: float | None = None,
    signals: Sequence[str] | None = None,
) -> Comparison:
    """Run a transient at its step and at half of it or less, and estimate each signal's error.

    The comparison's `first` is the run itself. Its `second` is the two runs extrapolated to a
    step of zero, taking the error to be of second order, so its deviations are the estimates.
    A warning names what is more than 2 % off, between the rows too.
    """
    settings = chosen_analysis(circuit, analysis, step=step, stop=stop, signals=signals)
    if not isinstance(settings, Transient):
        raise InputError("an AC analysis has no time step to check.", circuit.where)
    with naming_places(checked_circuit(circuit)):
        return extrapolated(circuit, settings)[0]
