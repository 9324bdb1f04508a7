"""The runs of a sweep, in whatever process they are given to."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emtsim import __version__
from emtsim.analysis.checks.estimate import Estimate
from emtsim.analysis.phasor import ac_analysis
from emtsim.analysis.simulate import chosen_analysis, recorded
from emtsim.circuit.circuit import Circuit, naming_places
from emtsim.circuit.settings import AcSweep
from emtsim.netlist.reader import Netlist
from emtsim.support.errors import EmtsimError
from emtsim.support.files import shelving
from emtsim.support.messages import Listener, Recorder, listening

Batch = Sequence[tuple[int, Mapping[str, float]]]
"""Each run's number and parameter values."""


@dataclass(frozen=True)
class SweepJob:
    """All that another machine needs. `shelf` holds the netlist's files, and its fits."""

    key: str
    path: str
    shelf: dict[str, bytes]
    dialect: str | None = None
    version: str = __version__


class Outcome(NamedTuple):
    run: int
    values: Mapping[str, float]
    error: str
    warnings: Sequence[str]


_parsed = threading.local()


def adopt(job: SweepJob, netlist: Netlist) -> None:
    """Keep a netlist that is parsed already, for this thread and the processes forked from it."""
    _parsed.entry = job.key, netlist


def measure(circuit: Circuit, *, check: bool) -> tuple[Mapping[str, float], Estimate]:
    """Record no more than the measurements need."""
    settings = chosen_analysis(circuit, signals=["v(0)"])
    if isinstance(settings, AcSweep):
        with naming_places(circuit):
            result, estimate = ac_analysis(circuit, settings, check=check)
        return result.measurements, estimate
    with recorded(circuit, settings, "dommel", check=check) as recording:
        recording.exhaust()
        return recording.measurements(), recording.estimate()


def work(job: SweepJob, batch: Batch) -> list[Outcome]:
    if job.version != __version__:
        raise EmtsimError(
            f"a worker has emtsim {__version__}, not {job.version}. Install that there."
        )
    outcomes = []
    with listening(Listener()), shelving(job.shelf):
        for run, parameters in batch:
            values, problem = {}, ""
            with listening(said := Recorder()):
                try:
                    if getattr(_parsed, "entry", ("",))[0] != job.key:
                        adopt(job, Netlist(job.path, job.dialect))
                    values = dict(measure(_parsed.entry[1].circuit(parameters), check=False)[0])
                except (EmtsimError, MemoryError) as error:
                    problem = " ".join(str(error).split()) or "it does not fit in memory."
                except Exception as error:  # One run's fault must not cost the others.
                    problem = " ".join(f"{type(error).__name__}: {error}".split())
            outcomes.append(Outcome(run, values, problem, said.warnings))
    return outcomes
