"""The commands that take netlists."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import emtsim
from emtsim.cli import options
from emtsim.cli.figures import draw, outline_for
from emtsim.cli.options import Dialect, Json, Plot, References, Settings, check_outputs, number
from emtsim.cli.terminal import Terminal, command
from emtsim.support.errors import InputError
from emtsim.support.messages import Silence, listening, note
from emtsim.support.numbers import percent

Netlist = Annotated[Path, Argument(help="A SPICE netlist.")]
_FLOW_ROWS, _ROUND_OFF = 12, 1e-10


def _report_run(
    terminal: Terminal,
    circuit: "emtsim.Circuit",
    analysis: "emtsim.Transient | emtsim.AcSweep",
    summary: "emtsim.Summary",
    check_step: bool,
) -> None:
    from emtsim.analysis.power_flow import starts_from_a_flow
    from emtsim.analysis.transient.runs import extrapolated
    from emtsim.circuit.settings import Aim
    from emtsim.cli import reports

    if not isinstance(analysis, emtsim.Transient):
        reports.run_summary(terminal, summary, "ac")
        reports.estimated_errors(terminal, summary)
        return
    if starts_from_a_flow(circuit, analysis):
        with suppress(InputError), listening(Silence()):
            reports.power_flow(terminal, emtsim.power_flow(circuit), _FLOW_ROWS)
            terminal.lines.append("")
    if analysis.tol and summary.error is not None and not isinstance(analysis.tol, Aim):
        terminal.failed = summary.error > analysis.tol
        terminal.report["met"] = not terminal.failed
    if not check_step or summary.partial:
        reports.run_summary(terminal, summary, "tran")
        reports.estimated_errors(terminal, summary)
        return
    estimate, error = extrapolated(
        circuit, replace(analysis, step=summary.step or analysis.step, tol=None)
    )
    reports.run_summary(terminal, summary, "tran")
    terminal.lines += ["", "at the rows alone, estimated from a run at a finer step"]
    reports.deviations(terminal, estimate, "step_error", "error")
    reports.estimated_errors(terminal, replace(summary, error=error))


def run(
    netlist: Netlist,
    output: Annotated[
        Path | None,
        Option(
            "-o", "--output", metavar="FILE", help="Write .csv, .npz, .mat, .raw, or COMTRADE .cfg."
        ),
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    dialect: Dialect = None,
    step: Annotated[str | None, Option(metavar="DT", help="Replace the time step.")] = None,
    every: Annotated[
        int | None, Option(metavar="N", min=1, help="Write only every N-th row.")
    ] = None,
    method: Annotated[
        str, Option(metavar="dommel|laplace", help="Step in time, or solve in frequency.")
    ] = "dommel",
    tol: Annotated[
        str | None,
        Option(metavar="X", help="Divide the step until the error is under this, such as 0.1%."),
    ] = None,
    check_step: Annotated[
        bool | None,
        Option(
            "--check-step/--no-check-step",
            help="Check the step all through, or not at all. By default a long run has windows.",
        ),
    ] = None,
    check: options.Checks = True,
    verbose: options.Verbose = False,
    as_json: Json = False,
) -> None:
    """Run a netlist's .tran (or .ac, if that is all there is); show the extremes and each .meas."""
    with command(as_json) as terminal:
        from emtsim.analysis.simulate import chosen_analysis

        terminal.verbose = verbose
        if (check_step or tol) and method != "dommel":
            flag = "--tol" if tol else "--check-step"
            raise InputError(f"{flag} belongs to --method dommel. Leave one of them out.")
        seconds = number(step, "--step")
        check_outputs(emtsim.Waveforms, output, plot)
        circuit = emtsim.read_netlist(netlist, options.parameters(settings), dialect=dialect)
        check_outputs(emtsim.Waveforms, output, plot)  # Now that the inputs are known.
        if circuit.transient and circuit.ac:
            note(".ac is not run, because there is a .tran.", circuit.where)
        analysis = chosen_analysis(circuit, step=seconds, tol=options.share(tol, "--tol"))
        if check_step and not isinstance(analysis, emtsim.Transient):
            raise InputError("an AC analysis has no time step to check.", circuit.where)
        summary = emtsim.run(
            circuit,
            output,
            analysis=analysis,
            every=every,
            method=method.lower(),
            outline=outline_for(plot),
            check=check and (check_step is None or "models"),
        )
        _report_run(terminal, circuit, analysis, summary, bool(check_step))
        if plot:
            title = (circuit.title or netlist.name) + " (partial)" * summary.partial
            draw(
                terminal,
                summary.outline,
                plot.with_stem(plot.stem + ".partial" * summary.partial),
                title=title,
            )


def flow(
    netlist: Netlist, settings: Settings = None, dialect: Dialect = None, as_json: Json = False
) -> None:
    """Show the power flow: the voltage and the power of each source, machine and load."""
    with command(as_json) as terminal:
        from emtsim.cli import reports

        circuit = emtsim.read_netlist(netlist, options.parameters(settings), dialect=dialect)
        found = emtsim.power_flow(circuit)
        reports.power_flow(terminal, found, len(found.buses))
        terminal.report["voltages"] = dict(found.voltages)


def scan(
    netlist: Netlist,
    ports: Annotated[str, Option(metavar="A,B", help="Nodes against ground, or pairs as A:B.")],
    start: Annotated[str, Option("--from", metavar="F", help="The first frequency, in hertz.")],
    stop: Annotated[str, Option("--to", metavar="F", help="The last frequency.")],
    points: Annotated[str, Option(metavar="N", help="The number of frequencies.")],
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="Touchstone, .csv, .npz or .mat.")
    ],
    linear: Annotated[bool, Option("--linear", help="Space the frequencies evenly.")] = False,
    kind: Annotated[
        str | None,
        Option(metavar="y|z|s|h", help="By default s with --z0 or for a .sNp file, else y."),
    ] = None,
    z0: References = None,
    inputs: Annotated[
        int | None, Option(metavar="N", help="For kind h: how many of the ports are inputs.")
    ] = None,
    settings: Settings = None,
    dialect: Dialect = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compute a netlist's Y, Z or S parameters over frequency, with its sources off."""
    with command(as_json) as terminal:
        from emtsim.analysis.phasor import frequencies
        from emtsim.cli import reports

        band = number(start, "--from"), number(stop, "--to")
        hertz = frequencies(*band, number(points, "--points"), linear=linear)
        circuit = emtsim.read_netlist(netlist, options.parameters(settings), dialect=dialect)
        check_outputs(emtsim.FrequencyResponse, output, plot)
        response = emtsim.scan(
            circuit,
            options.names(ports),
            hertz,
            kind=kind or ("s" if z0 else options.kind_of_extension(output) or "y"),
            z0=options.numbers(z0, "--z0"),
            inputs=inputs,
        )
        emtsim.write(response, output)
        terminal.report.update(kind=response.kind, shape=response.shape, samples=len(hertz))
        terminal.lines.append(f"{terminal.written(output)}: {reports.summary(response)}")
        if plot:
            draw(terminal, response, plot, title=circuit.title or netlist.name)


def equivalent(
    netlist: Netlist,
    ports: Annotated[str, Option(metavar="A,B,C", help="The nodes that it is seen from.")],
    stop: Annotated[str, Option("--to", metavar="F", help="The top of the band, in hertz.")],
    output: Annotated[
        Path, Option("-o", "--output", metavar="NAME.inc", help="The subcircuit, and NAME.json.")
    ],
    external: Annotated[
        str | None,
        Option(metavar="A,B", help="Elements or nodes in the part to replace [all of it]."),
    ] = None,
    start: Annotated[str, Option("--from", metavar="F", help="The bottom of the band.")] = "1",
    points: Annotated[str, Option(metavar="N", help="The number of even frequencies.")] = "1000",
    order: Annotated[str | None, Option(metavar="N", help="The number of poles.")] = None,
    tol: Annotated[str | None, Option(metavar="X", help="A mean relative error to meet.")] = None,
    settings: Settings = None,
    dialect: Dialect = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Turn the external part of a network into a fitted block with sources, as a subcircuit."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.formats.models.subcircuit import subcircuit_name

        circuit = emtsim.read_netlist(netlist, options.parameters(settings), dialect=dialect)
        check_outputs(emtsim.Equivalent, output, plot)
        found = emtsim.equivalent(
            circuit,
            options.names(ports),
            (number(start, "--from"), number(stop, "--to")),
            external=options.names(external),
            points=options.whole(points, "--points") or 0,
            order=options.whole(order, "--order"),
            tol=number(tol, "--tol"),
        )
        emtsim.write(found, output)
        reports.fit_summary(terminal, found.model)
        terminal.failed = tol is not None and not found.model.info["met"]
        terminal.report.update(subcircuit=subcircuit_name(output), replaced=found.replaced)
        call = f"XEQ {' '.join(found.ports)} {subcircuit_name(output)}"
        include = f'.include "{terminal.written(output)}"'
        if plot:
            draw(
                terminal, found.model, plot, data=found.data, title=f"Equivalent of {netlist.name}"
            )
        terminal.lines += ["", "In place of that part, write:", include, call]


def compare(
    first: Annotated[
        Path, Argument(metavar="A", help="A netlist or a result file: the reference.")
    ],
    second: Annotated[Path, Argument(metavar="B", help="Another.")],
    tol: Annotated[
        str | None,
        Option(metavar="X", help="Fail above this deviation: in V or A, or as 1% of the peak."),
    ] = None,
    pairs: Annotated[
        list[str] | None,
        Option("--pair", metavar="A=B", help="Compare signals whose names differ."),
    ] = None,
    shift: Annotated[str, Option(metavar="T", help="Add this to the times of B.")] = "0",
    dialect: Dialect = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Show the largest and the RMS deviation of each signal that two runs have in common."""
    with command(as_json) as terminal:
        from emtsim.cli import reports
        from emtsim.formats.io import is_result_file

        limit = number(tol, "--tol")
        if limit is not None and limit < 0:
            raise InputError("--tol cannot be negative.")
        loaded: list[Any] = [
            emtsim.read_result(path)
            if is_result_file(path)
            else emtsim.read_netlist(path, dialect=dialect)
            for path in (first, second)
        ]
        check_outputs(plot=plot)
        a, b = (emtsim.simulate(x) if isinstance(x, emtsim.Circuit) else x for x in loaded)
        comparison = emtsim.compare(
            a, b, pairs=options.assignments(pairs, "--pair"), shift=number(shift, "--shift")
        )
        reports.deviations(terminal, comparison, "signals", "deviation")
        terminal.report["largest"] = comparison.largest
        relative = max(found.relative for found in comparison.deviations.values())
        share = (
            f"{relative:.1g} of its peak" if relative < 1e-6 else f"{percent(relative)} of its peak"
        )
        verdict = "agree to round-off" if relative < _ROUND_OFF else "differ"
        terminal.lines += [
            "",
            f"{first.name} and {second.name} {verdict}: the worst signal is off by {share}",
        ]
        if tol is not None and limit is not None:
            worst = 100 * relative if tol.strip().endswith("%") else comparison.largest
            terminal.failed = not worst <= limit
            terminal.report["met"] = not terminal.failed
            terminal.lines.append(f"the tolerance of {tol} is {'not ' * terminal.failed}met")
        if plot:
            paths = (first, second) if first.name == second.name else (first.name, second.name)
            draw(terminal, comparison, plot, labels=(str(paths[0]), str(paths[1])))
