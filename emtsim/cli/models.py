"""The commands that take frequency data and models."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import emtsim
from emtsim.cli import options
from emtsim.cli.figures import draw, drawn, report_of
from emtsim.cli.options import Columns, Json, Kind, Plot, References, Which, check_outputs, number
from emtsim.cli.terminal import command
from emtsim.support.errors import InputError, Location
from emtsim.support.numbers import with_unit


def fit(
    data: Annotated[Path, Argument(help="Touchstone, CITIfile, a table, .npz or .mat.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="MODEL.json", help="Write the model.")
    ] = None,
    order: Annotated[
        str | None, Option(metavar="N", help="The number of poles; a pair counts as two.")
    ] = None,
    tol: Annotated[
        str | None, Option(metavar="X", help="Find the order that meets this error.")
    ] = None,
    error: Annotated[
        str | None,
        Option(
            metavar="load|norm|rms|mean-relative|delta",
            help="The measure of error: load; with --tol, --weights or --method, norm.",
        ),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="M",
            help="vector, classic, modal, silveira, campello, noda, loewner, pencil, "
            "real-poles, or best.",
        ),
    ] = "vector",
    kind: Kind = None,
    z0: References = None,
    columns: Columns = None,
    table: Which = None,
    low: Annotated[str | None, Option("--from", metavar="F", help="Fit from here.")] = None,
    high: Annotated[str | None, Option("--to", metavar="F", help="Fit up to here.")] = None,
    passivity: Annotated[
        str, Option(metavar="auto|enforce|off", help="auto enforces unless the data is active.")
    ] = "auto",
    weights: Annotated[
        str, Option(metavar="W", help="auto, unit, element, norm, or a table of your own.")
    ] = "auto",
    constant: Annotated[bool | None, Option(help="Fit D, or do not [from the data].")] = None,
    proportional: Annotated[bool | None, Option(help="Fit E, or do not [from the data].")] = None,
    symmetric: Annotated[bool | None, Option(help="Impose symmetry [from the data].")] = None,
    poles: Annotated[
        str, Option(metavar="common|column|element", help="One set of poles, or one for each.")
    ] = "common",
    dc: Annotated[
        str | None,
        Option(
            metavar="sample|off|X,X", help="Be exact at 0 Hz: the data's sample, or these values."
        ),
    ] = None,
    reduce: Annotated[
        str | None, Option(metavar="modal|balanced", help="Then truncate the fit.")
    ] = None,
    max_order: Annotated[int, Option(metavar="N", help="Where the order search gives up.")] = 600,
    start: Annotated[
        str | None, Option(metavar="complex|real|ranked", help="The starting poles.")
    ] = None,
    spacing: Annotated[str | None, Option(metavar="linear|log", help="Their spacing.")] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Exactly so many relocations.")
    ] = None,
    unstable: Annotated[str | None, Option(metavar="flip|delete", help="For classic.")] = None,
    partition: Annotated[
        str | None, Option(metavar="peaks|decade|binary", help="For silveira and campello.")
    ] = None,
    tangential: Annotated[str | None, Option(metavar="vector|matrix", help="For loewner.")] = None,
    alpha: Annotated[
        str | None, Option(metavar="X", help="For real-poles: the ratio of its gaps.")
    ] = None,
    delays: Annotated[
        bool, Option("--delays", help="Fit a sum of delayed terms, for a long cable.")
    ] = False,
    delay: Annotated[
        str | None, Option(metavar="T,T", help="Do so, with delays that the samples do not show.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Fit a stable, passive rational model to frequency data."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.formats.responses.weights import named_or_read

        if order is not None and tol is not None:
            raise InputError("give --order or --tol, not both.")
        ohms = options.numbers(z0, "--z0")
        response = emtsim.read_response(data, kind=kind, z0=ohms, columns=columns, table=table)
        response = response.band(number(low, "--from"), number(high, "--to"))
        response = response.to(kind or response.kind, ohms)
        weighting = named_or_read(weights, response)
        check_outputs(emtsim.PoleResidueModel, output, plot)
        # The words are as the user typed them, and `fit` checks them.
        asked: dict[str, Any] = {
            "order": options.whole(order, "--order"),
            "tol": (number if error == "mean-relative" else options.share)(tol, "--tol"),
            "error": error,
            "method": method,
            "weights": weighting,
            "constant": constant,
            "proportional": proportional,
            "symmetric": symmetric,
            "poles": poles,
            "dc": dc if dc in ("sample", "off") else options.numbers(dc, "--dc"),
            "passivity": passivity,
            "reduce": reduce,
            "max_order": max_order,
            "start": start,
            "spacing": spacing,
            "iterations": iterations,
            "unstable": unstable,
            "partition": partition,
            "tangential": tangential,
            "alpha": number(alpha, "--alpha"),
        }
        model = emtsim.fit(response, delays=options.numbers(delay, "--delay") or delays, **asked)
        reports.fit_summary(terminal, model)
        missed = tol is not None and not model.info["met"]
        terminal.failed = missed or (passivity == "enforce" and model.info["passive"] is False)
        if output:
            emtsim.write(model, output)
        if plot:
            draw(terminal, model, plot, data=response, title=data.name)


def check(
    file: Annotated[Path, Argument(metavar="MODEL.json", help="A model file.")],
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Check a model's stability and passivity, and list the bands where it is not passive."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.plots.passivity import plot_passivity

        model = emtsim.read_model(file)
        check_outputs(plot=plot)
        reports.model_heading(terminal, model)
        terminal.lines.append(f"stable   {'yes' if model.stable else 'no'}")
        terminal.report.update(stable=model.stable, passive=None, violations=[])
        terminal.failed = not model.stable
        if model.kind == "h":
            terminal.lines.append("passivity does not apply to a transfer function")
            if plot:
                draw(terminal, model, plot, title=file.name)
            return
        found = emtsim.check_passivity(model)
        terminal.failed = not found.passive
        terminal.report.update(
            passive=found.passive, violations=list(map(asdict, found.violations))
        )
        terminal.lines.append(f"passive  {'yes' if found.passive else 'no'}")
        if found.violations:
            measure = "singular value" if model.kind == "s" else "eigenvalue"
            rows = [
                [*(with_unit(f, "Hz", 7) for f in (v.start, v.stop, v.frequency)), f"{v.value:.7g}"]
                for v in found.violations
            ]
            terminal.table(["from", "to", "worst at", measure], rows)
        if plot:
            plot_passivity(model, found, plot, report_of(terminal))
            drawn(terminal, plot)


def convert(
    source: Annotated[
        Path, Argument(metavar="IN", help="Frequency data, a result, a model, or a MATPOWER case.")
    ],
    target: Annotated[Path, Argument(metavar="OUT", help="Its extension chooses the format.")],
    kind: Kind = None,
    z0: References = None,
    columns: Columns = None,
    table: Which = None,
    as_json: Json = False,
) -> None:
    """Write data or a result in another format, a model as a subcircuit, or a case as a netlist."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.formats.io import is_netlist, read_any

        if source.suffix.lower() == ".m":
            if kind or z0 or columns or table or not is_netlist(target):
                raise InputError("a MATPOWER case becomes a .cir file, with no options.")
            assumed, target = emtsim.convert_matpower(source, target), terminal.written(target)
            terminal.report.update(output=str(target), assumed=assumed)
            terminal.lines += [f"{target}: a netlist. It assumes:", *(f"- {x}" for x in assumed)]
            return
        ohms = options.numbers(z0, "--z0")
        content = read_any(source, kind=kind, z0=ohms, columns=columns, table=table)
        if isinstance(content, emtsim.FrequencyResponse):
            content = content.to(kind or content.kind, ohms)
        elif kind or z0:
            raise InputError("--kind and --z0 apply to frequency data only.", Location(source))
        emtsim.write(content, target)
        target = terminal.written(target)
        terminal.report.update(output=str(target), content=reports.summary(content))
        terminal.lines.append(f"{target}: {reports.summary(content)}")
