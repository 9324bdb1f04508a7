"""The command that makes many runs."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

import emtsim
from emtsim.cli import options
from emtsim.cli.circuits import Netlist
from emtsim.cli.figures import draw
from emtsim.cli.options import Dialect, Json, Plot, Settings, check_outputs
from emtsim.cli.terminal import command
from emtsim.support.messages import warn


def sweep(
    netlist: Netlist,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=SPEC",
            help="1,2,5 or 1:10:0.5 or uniform(a,b) or normal(mean,sd). May be repeated. "
            "A .step varies its parameter too.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="TABLE.csv", help="Write a row for each run.")
    ] = None,
    runs: Annotated[
        str | None, Option(metavar="N", help="Draws for each point of the grid [100].")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same table.")] = 0,
    workers: Annotated[int | None, Option(metavar="N", help="Local processes [all cores].")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    settings: Settings = None,
    dialect: Dialect = None,
    plot: Plot = None,
    check: options.Checks = True,
    verbose: options.Verbose = False,
    as_json: Json = False,
) -> None:
    """Run a netlist over grids and distributions of its parameters, and tabulate its .meas."""
    with command(as_json) as terminal:
        terminal.verbose = verbose
        check_outputs(plot=plot)
        study = emtsim.sweep(
            netlist,
            options.assignments(vary, "--vary"),
            runs=options.whole(runs, "--runs"),
            seed=seed,
            parameters=options.parameters(settings),
            workers=workers,
            scheduler=scheduler,
            output=output,
            dialect=dialect,
            check=check,
        )
        failures, statistics = [error for error in study.errors if error], study.statistics
        if failures:
            warn(
                f"{len(failures)} of {len(study.errors)} runs failed, the first with: {failures[0]}"
            )
        terminal.failed = bool(failures)
        terminal.report.update(runs=len(study.errors), failed=len(failures))
        terminal.report["statistics"] = {name: asdict(found) for name, found in statistics.items()}
        terminal.lines.append(f"{len(study.errors)} runs, {len(failures)} failed")
        rows = [
            [name, *(f"{x:.7g}" for x in asdict(found).values())]
            for name, found in statistics.items()
        ]
        terminal.table(
            ["measurement", "runs", "mean", "deviation", "minimum", "maximum", "2 % value"], rows
        )
        if plot:
            draw(terminal, study, plot, title=netlist.name)
