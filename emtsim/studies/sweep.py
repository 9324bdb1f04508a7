"""Many runs of one netlist, over grids and distributions of its parameters."""

import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from emtsim import __version__
from emtsim.analysis.results import measurement_unit
from emtsim.analysis.simulate import chosen_analysis
from emtsim.analysis.study import Study
from emtsim.circuit.settings import AcSweep
from emtsim.fitting.algebra import one_thread
from emtsim.formats.io import check_writable, write
from emtsim.netlist.reader import Netlist
from emtsim.studies.journal import Journal
from emtsim.studies.plan import Spec, plan
from emtsim.studies.pools import dask_pool, distribute, leave_if_starting, local_cores, local_pool
from emtsim.studies.sweep_check import check_sweep
from emtsim.studies.worker import Batch, Outcome, SweepJob, adopt, work
from emtsim.support.errors import InputError, listing
from emtsim.support.files import StrPath, shelving
from emtsim.support.messages import note, progress, warn

_BATCH_SECONDS = 0.2
_MOST_WARNINGS = 5


def _outcomes(
    job: SweepJob, runs: Batch, workers: int, scheduler: str | None
) -> Iterator[list[Outcome]]:
    """The first run is made here. It compiles the solver and fits the lines for all the others."""
    here, began = len(runs) if workers == 1 and not scheduler else 1, time.perf_counter()
    yield from (work(job, [run]) for run in runs[:here])
    runs, took = runs[here:], time.perf_counter() - began + 1e-9
    size = int(np.clip(_BATCH_SECONDS / took, 1, max(1, len(runs) // (8 * workers))))
    opened = (
        partial(dask_pool, job, scheduler)
        if scheduler
        else partial(local_pool, job, min(workers, len(runs)))
    )
    yield from distribute(opened, [runs[k : k + size] for k in range(0, len(runs), size)])


def sweep(
    netlist: StrPath,
    vary: Mapping[str, Spec] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: StrPath | None = None,
    dialect: str | None = None,
    check: bool = True,
) -> Study:
    """Run a netlist file for many values of its `.param` names, and collect its `.meas` results.

    Args:
        netlist: The file. It is read once, with all the files that it names.
        vary: For each name, a list of values, or `"1,2,5"`, `"from:to:step"`, `"uniform(a,b)"` or
            `"normal(mean,sd)"`. The netlist's `.step` lines add to these.
        runs: The draws from the distributions, for each point of the grids; 100 by default.
        seed: The same seed gives the same table, wherever it is computed.
        parameters: Other values that are replaced in every run.
        workers: The number of local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        output: A `.csv` file for the table. If the sweep is interrupted, the same call resumes it.
        dialect: The program that the netlist is written for, as in `read_netlist`.
        check: Whether to check the nominal run, and those that give the extremes.
    """
    leave_if_starting()
    fixed, kept = dict(parameters or {}), dict[str, bytes]()
    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= 1024):
        raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}.")
    with shelving(kept):
        parsed, taken = (
            Netlist(netlist, dialect),
            {x.strip().lower() for x in (*fixed, *(vary or ()))},
        )
        steps = {name: values for name, values in parsed.steps.items() if name not in taken}
        columns = plan({**steps, **(vary or {})}, runs, seed)
        nominal = {name: x[0] for name, x in parsed.steps.items()} | fixed
        circuit = parsed.circuit(nominal)
    parsed.require_parameters(columns)
    analysis = chosen_analysis(circuit)
    names = {asked.name: asked.function for asked in analysis.measurements}
    axis = "Hz" if isinstance(analysis, AcSweep) else "s"
    units = {asked.name: measurement_unit(asked, axis) for asked in analysis.measurements}
    if not names:
        raise InputError(
            "it measures nothing. Add a line like .meas tran peak max v(a).", circuit.where
        )
    given = [*columns, *map(str.lower, fixed), *names, "error"]
    if twice := [name for name in (*columns, "error") if given.count(name) > 1]:
        raise InputError(
            f"{listing(twice)} is varied, and also set or measured under that name. Rename one."
        )
    if output is not None:
        check_writable(Study, output)
    files = [content for name, content in sorted(kept.items()) if name.startswith("file ")]
    numbers = [
        repr((__version__, [*columns], fixed, dialect)).encode(),
        *(x.tobytes() for x in columns.values()),
    ]
    job = SweepJob(
        hashlib.sha256(b"\0".join(files + numbers)).hexdigest(), str(netlist), kept, dialect
    )
    adopt(job, parsed)

    rows = np.transpose(list(columns.values())).tolist()
    journal = Journal(None if output is None else Path(output), job.key)
    if done := {outcome.run: outcome for outcome in journal.read()}:
        note(f"resuming: {len(done)} of {len(rows)} runs are done already.")
    due = [
        (k, fixed | dict(zip(columns, x, strict=True))) for k, x in enumerate(rows) if k not in done
    ]
    try:
        with one_thread(), progress("sweeping", len(rows)) as advance:
            for outcomes in _outcomes(job, due, workers or local_cores(), scheduler):
                journal.add(outcomes)
                done.update((outcome.run, outcome) for outcome in outcomes)
                advance(len(done))
    except KeyboardInterrupt:
        if journal.path and done:
            note(
                f"{len(done)} runs are kept in {journal.path}. The same command resumes from there."
            )
        raise
    ordered = [done[k] for k in range(len(rows))]
    for text, count in Counter(t for x in ordered for t in set(x.warnings)).most_common(
        _MOST_WARNINGS
    ):
        warn(f"in {count} of {len(rows)} runs: {text}")
    results = {name: np.array([x.values.get(name, np.nan) for x in ordered]) for name in names}
    study = Study(columns, results, tuple(outcome.error for outcome in ordered), names, units)
    if output is not None:
        write(study, output)
    journal.remove()
    if check:
        with shelving(kept):
            check_sweep(parsed, study, nominal, {text for x in ordered for text in x.warnings})
    return study
