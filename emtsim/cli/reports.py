"""Results as tables for people and as plain data for `--json`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from emtsim.analysis.checks.estimate import Estimate
from emtsim.analysis.compare import Comparison
from emtsim.analysis.power_flow import PowerFlow
from emtsim.analysis.results import Phasors, Waveforms, signal_unit
from emtsim.circuit.signals.fourier import spectra
from emtsim.cli.terminal import Terminal
from emtsim.rational import kept_data
from emtsim.rational.delayed import DelayedModel, with_delays
from emtsim.rational.doubts import load_error_in_words
from emtsim.rational.models import Model
from emtsim.studies.summary import Summary
from emtsim.support.errors import listing
from emtsim.support.messages import warn
from emtsim.support.numbers import percent, with_unit


def _figure(value: float, name: str, digits: int = 7) -> str:
    return f"{value:.{digits}g} {signal_unit(name)}".rstrip()


def summary(value: object) -> str:
    """Return the size of a response, a model or a result, in the words of its `repr`."""
    return repr(value).strip("<>").partition(": ")[2]


def _harmonics(terminal: Terminal, name: str, values: dict[str, float]) -> None:
    if np.isnan(values["h0"]):
        return
    signal, rows = name.partition("@")[0], []
    for order in range(len(values) // 2):
        size, phase = values[f"h{order}"], values.get(f"phase{order}")
        share = "" if np.isnan(values["thd"]) else f"{100 * size / values['h1']:.4f} %"
        angle = "" if phase is None else f"{phase:.2f}°"
        rows.append([str(order) if order else "mean", _figure(size, signal), share, angle])
    rows.append(["THD", "", "none" if np.isnan(values["thd"]) else f"{values['thd']:.4f} %", ""])
    terminal.table([f"harmonic of {name}", "peak", "of the first", "phase"], rows, 10_000)


def measurements(terminal: Terminal, measured: Mapping[str, float]) -> None:
    single, tables = spectra(measured)
    if single:
        results = [[n, "none" if np.isnan(x) else f"{x:.7g}"] for n, x in single.items()]
        terminal.table(["measurement", "value"], results, 10_000)
    for name, values in tables.items():
        _harmonics(terminal, name, values)


def run_summary(terminal: Terminal, summary: Summary, analysis: str) -> None:
    """Report each signal's extremes; for a complex phasor, those of its magnitude."""
    unit, rows = "s" if analysis == "tran" else "Hz", []
    for name, found in summary.extremes.items():
        low = _figure(found.min, name), with_unit(found.min_at, unit, 6)
        high = _figure(found.max, name), with_unit(found.max_at, unit, 6)
        by_size = isinstance(summary.outline, Phasors) and np.iscomplexobj(summary.outline[name])
        rows.append([f"|{name}|" if by_size else name, *low, *high, _figure(found.final, name)])
    terminal.report.update(analysis=analysis, rows=summary.rows, partial=summary.partial)
    terminal.report["signals"] = {name: asdict(x) for name, x in summary.extremes.items()}
    terminal.report["measurements"] = summary.measurements
    end = with_unit(summary.stop, unit, 6)
    step = "" if summary.step is None else f", at a step of {with_unit(summary.step, 's')}"
    terminal.lines.append(
        f"{summary.rows} rows from {with_unit(summary.start, unit, 6)} to {end}{step}"
    )
    terminal.table(["signal", "minimum", "at", "maximum", "at", "final"], rows)
    measurements(terminal, summary.measurements)
    if summary.partial:
        terminal.interrupted = True
        kept = f" What it computed is in {summary.output}." if summary.output else ""
        warn(f"the run was interrupted at {end}, so this result is partial.{kept}")


def estimated_errors(terminal: Terminal, summary: Summary) -> None:
    if summary.step is not None:
        terminal.report.update(step=summary.step, estimated_error=summary.error)
    terminal.report["model_errors"] = dict(summary.model_errors)
    if line := str(Estimate(summary.error, summary.model_errors)):
        terminal.lines += ["", line]


def power_flow(terminal: Terminal, flow: PowerFlow, most: int) -> None:
    terminal.report["flow"] = {name: vars(bus) for name, bus in flow.buses.items()}
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "node": ("at", str),
        "voltage": ("voltage", lambda x: with_unit(x, "V", 6)),
        "pu": ("per unit", "{:.5f}".format),
        "angle": ("degrees", "{:z.3f}".format),
        "p": ("P taken", lambda x: with_unit(round(x, 3), "W", 6)),
        "q": ("Q taken", lambda x: with_unit(round(x, 3), "var", 6)),
        "unbalance": ("unbalance", lambda x: percent(x) if x > 1e-6 else ""),
        "field": ("field", "{:.4f}".format),
        "slip": ("slip", lambda x: f"{100 * x:z.4f} %"),
    }
    cells = {"power flow": list(flow.buses)}
    for key, (title, show) in columns.items():
        values = [getattr(bus, key) for bus in flow.buses.values()]
        if any(shown := ["" if x is None else show(x) for x in values]):
            cells[title] = shown
    terminal.table(list(cells), list(zip(*cells.values(), strict=True)), most)


def deviations(terminal: Terminal, comparison: Comparison, key: str, word: str) -> None:
    unit = "s" if isinstance(comparison.first, Waveforms) else "Hz"
    terminal.report[key] = {name: asdict(found) for name, found in comparison.deviations.items()}
    rows = [
        [
            name,
            _figure(found.largest, name, 3),
            with_unit(found.at, unit, 6),
            f"{found.relative:.3g}",
            _figure(found.rms, name, 3),
        ]
        for name, found in comparison.deviations.items()
    ]
    terminal.table(["signal", f"largest {word}", "at", "of peak", f"RMS {word}"], rows)


def model_heading(terminal: Terminal, model: Model) -> None:
    terminal.report.update(kind=model.kind, shape=model.shape, order=model.order)
    size = f"{model.shape[0]}x{model.shape[1]}"
    terminal.lines.append(
        f"{size} {model.kind.upper()} model of order {model.order}{with_delays(model)}"
    )
    if isinstance(model, DelayedModel):
        terminal.report["delays"] = model.delays
        times = [with_unit(x, "s") for x in model.delays if x]
        terminal.lines += [f"delays   {listing(times, 8)}"] * bool(times)


def fit_summary(terminal: Terminal, model: Model) -> None:
    info, errors = model.info, model.info["errors"]
    model_heading(terminal, model)
    terminal.report.update(
        {key: x for key, x in info.items() if key not in ("notes", kept_data.KEY)}
    )
    terminal.report["measure"] = terminal.report.pop("error")
    reduction = ""
    if "reduction" in info:
        reduction = f", then {info['reduction']} truncation from order {info['reduced_from']}"
    low, high = (with_unit(edge, "Hz") for edge in info["band"])
    terminal.lines += [
        f"method   {info['method']}{reduction}",
        f"band     {low} to {high}, {info['samples']} samples",
        f"errors   norm {errors['norm']:.3g}, rms {errors['rms']:.3g}, "
        f"mean-relative {errors['mean-relative']:.3g} %"
        + (f", delta {errors['delta']:.3g}" if "delta" in errors else ""),
        f"worst at {with_unit(info['worst_frequency'], 'Hz')}",
        f"load     {load_error_in_words(info)}",
    ]
    if info["passive"] is not None:
        terminal.lines.append(f"passive  {'yes' if info['passive'] else 'no'}")
    if info["tol"] is not None:
        verdict = "met" if info["met"] else "not met"
        terminal.lines.append(f"target   {info['error']} error {info['tol']:g}, {verdict}")
    if "tried" in info:
        verdicts = {True: "yes", False: "no", None: ""}
        rows = [
            [
                x["method"],
                x["reduction"] or "",
                str(x["order"]),
                f"{x['error']:.3g}",
                verdicts[x["passive"]],
            ]
            for x in info["tried"]
        ]
        terminal.lines.append("")
        terminal.table(["tried", "reduction", "order", f"{info['error']} error", "passive"], rows)
