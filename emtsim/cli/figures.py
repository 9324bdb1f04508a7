"""The command that draws saved files, and the figures of the other commands."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import emtsim
from emtsim.cli import options
from emtsim.cli.options import Columns, Json, Kind, References, Which, check_outputs, number
from emtsim.cli.terminal import Terminal, command
from emtsim.support.errors import InputError
from emtsim.support.messages import note


def report_of(terminal: Terminal) -> list[str]:
    """Return what the command has to say, for a page."""
    said = [f"{kind}: {x}" for kind in ("warning", "note") for x in terminal.messages[kind]]
    return [*said, *[""] * bool(said), *terminal.lines]


def outline_for(path: Path | None) -> int:
    """Return what a run must keep for this figure. A page zooms into all that it can hold."""
    if path and path.suffix.lower() == ".html":
        from emtsim.plots.page import POINTS

        return POINTS
    return bool(path)


def drawn(terminal: Terminal, path: Path) -> None:
    terminal.report["figure"] = str(path := terminal.written(path))
    terminal.lines.append(f"the figure is in {path}")


def draw(terminal: Terminal, value: Any, path: Path, **choices: Any) -> None:
    emtsim.plot(value, path, notes=report_of(terminal), **choices)
    drawn(terminal, path)


def _read(path: Path, **reading: Any) -> Any:
    from emtsim.formats.io import is_netlist, read_any
    from emtsim.formats.results.study_table import read_study

    if path.suffix.lower() == ".toml":
        return emtsim.read_geometry(path)
    if is_netlist(path):
        return emtsim.simulate(emtsim.read_netlist(path))
    try:
        return read_any(path, **reading)
    except InputError:
        if any(reading.values()) or (study := read_study(path)) is None:
            raise
    note(f"{path} has no column of time or frequency, so it is taken for a sweep's table.")
    return study


def plot(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Results, records, frequency data, models or a sweep."),
    ],
    output: Annotated[
        Path | None,
        Option(
            "-o", "--output", metavar="FILE", help="Write .html, .png, .svg or .pdf [a window]."
        ),
    ] = None,
    signals: Annotated[
        str | None, Option(metavar="A,B", help="Those to draw, such as v(a,b),i(r1) or s21.")
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="T", help="The first time or frequency.")
    ] = None,
    stop: Annotated[str | None, Option("--to", metavar="T", help="The last.")] = None,
    spectrum: Annotated[
        bool, Option("--spectrum", help="Draw amplitudes over frequency, for that window.")
    ] = False,
    kind: Kind = None,
    z0: References = None,
    columns: Columns = None,
    table: Which = None,
    as_json: Json = False,
) -> None:
    """Draw saved files. Several are laid over one another, and a model over its data."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.plots.window import in_a_window

        window = {"start": number(start, "--from"), "stop": number(stop, "--to")}
        ohms = options.numbers(z0, "--z0")
        values = [_read(x, kind=kind, z0=ohms, columns=columns, table=table) for x in files]
        values = [
            x.to(kind or x.kind, ohms) if isinstance(x, emtsim.FrequencyResponse) else x
            for x in values
        ]
        check_outputs(plot=output)
        labels = [x.name if len({y.name for y in files}) == len(files) else str(x) for x in files]
        for label, value in zip(labels, values, strict=True):
            terminal.lines.append(f"{label}: {reports.summary(value) or 'a geometry'}")
            reports.measurements(
                terminal,
                value.measurements if isinstance(value, emtsim.Waveforms | emtsim.Phasors) else {},
            )
        choices: dict[str, Any] = {
            "title": ", ".join(labels),
            "signals": options.names(signals),
            "spectrum": spectrum,
            **window,
        }
        models = [x for x in values if isinstance(x, emtsim.Model)]
        sweeps = [x for x in values if isinstance(x, emtsim.FrequencyResponse)]
        shown: Any = values
        if len(models) == len(sweeps) == 1 and len(values) == 2:
            shown, choices["data"] = models[0], sweeps[0]
        with nullcontext() if output else in_a_window():
            emtsim.plot(shown, output, labels=labels, notes=report_of(terminal), **choices)
        if output:
            drawn(terminal, output)
