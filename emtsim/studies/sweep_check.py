"""The checks of a sweep: of its nominal run, and of the runs that give its extremes."""

from collections.abc import Iterator, Mapping

import numpy as np

from emtsim.analysis.checks.estimate import Estimate
from emtsim.analysis.study import Study
from emtsim.netlist.reader import Netlist
from emtsim.studies.worker import measure
from emtsim.support.errors import EmtsimError
from emtsim.support.messages import Recorder, listening, note, progress, warn

_MOST_RUNS = 8
"""Of the extremes, those of the first measurements are checked, up to so many runs."""


def _extreme_runs(study: Study) -> Iterator[tuple[int, str]]:
    for name, values in study.measurements.items():
        if not np.isnan(values).all():
            yield int(np.nanargmax(values)), f"the largest {name}"
            yield int(np.nanargmin(values)), f"the least {name}"


def check_sweep(
    netlist: Netlist, study: Study, nominal: Mapping[str, float], known: set[str]
) -> None:
    """Run them again with their checks. Warnings that are `known` already are not repeated."""
    extremes = dict[int, str]()
    for run, reason in _extreme_runs(study):
        extremes.setdefault(run, reason)
    runs = {"the nominal run": dict(nominal)}
    for run, reason in list(extremes.items())[:_MOST_RUNS]:
        values = {name: float(x[run]) for name, x in study.parameters.items()}
        given = ", ".join(f"{name}={value:g}" for name, value in values.items())
        runs[f"the run with {reason} ({given})"] = {**nominal, **values}
    estimates = []
    with progress("checking", len(runs)) as advance:
        for done, (label, parameters) in enumerate(runs.items(), start=1):
            try:
                with listening(said := Recorder()):
                    estimates.append(measure(netlist.circuit(parameters), check=True)[1])
            except EmtsimError as error:
                note(f"{label} is not checked: {error}")
            for text in (text for text in said.warnings if text not in known):
                warn(f"in {label}: {text}")
            known = known | set(said.warnings)
            advance(done)
    if text := str(Estimate.worst(estimates)):
        note(f"{text}, at most, in the nominal run and those that give the extremes.")
