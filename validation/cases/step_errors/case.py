"""Whether a run knows its error: seeded circuits at steps from far too coarse to fine.

The reference is ngspice at 200,000 steps, and counts as converged if it is within 0.2 % of itself
at half as many. The error is the worst of each signal's rows and extremes, over its peak, and of
the first signal's mean and RMS value. Where the reference moves by 2 % within a quarter of a step,
a row beside that may take any value that the reference has within a step of it.

Each circuit is also run a thousand times as long, and as long with all its sources starting late.
Those runs are checked in windows. Their error is taken as that of the first millisecond of
activity, over their own peaks. That is a lower bound, so a warning may be right where it is small.
"""

from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError
from typing import NamedTuple

import numpy as np

import emtsim
from emtsim.support.messages import Recorder, listening
from validation.capped import on_all_cores
from validation.framework import REQUEST, Row, require
from validation.peers import ngspice
from validation.references.event_circuits import STOP, imbalance, seeded

SEEDS, REFERENCE_STEPS, CONVERGED = 224, 200_000, 0.002
TOLERANCES = (0.01, 0.003)
LONGER, LATE = 1000, 0.7


class Outcome(NamedTuple):
    label: str
    doubt: float
    error: float
    warned: bool
    over_tolerance: float
    """The error with a tolerance, over that; NaN if the run said that it is not met."""
    energy_order: float
    long_runs: tuple[tuple[float, bool], ...] = ()
    """The error and whether it warned: of the long run, and of the late one."""


def _rows_error(time, values, own, exact) -> float:
    quarters = np.interp(np.linspace(0, time[-1], 4 * len(time) - 3), own, exact)
    steep = np.abs(np.diff(quarters)).reshape(-1, 4).max(axis=1) > 0.02 * np.abs(exact).max()
    errors = np.abs(values - quarters[::4])
    for k in np.flatnonzero(np.r_[steep, False] | np.r_[False, steep]):
        near = exact[slice(*np.searchsorted(own, time[k] + time[1] * np.array([-1, 1])))]
        if len(near):
            errors[k] = min(errors[k], max(near.min() - values[k], values[k] - near.max(), 0))
    return errors[1:].max()


def _means(time, values) -> list[float]:
    return [np.trapezoid(values, time) / STOP, np.sqrt(np.trapezoid(values**2, time) / STOP)]


def error(rows, extremes, means, reference) -> float:
    own, found = reference["time"], []
    for name, values in rows.items():
        exact = reference[name]
        peaks = np.abs(np.subtract(extremes[name], (exact.min(), exact.max()))).max()
        found.append(max(_rows_error(rows.time, values, own, exact), peaks) / np.abs(exact).max())
    first = reference[next(iter(rows))]
    for ours, exact in zip(means, _means(own, first), strict=True):
        found.append(abs(ours - exact) / max(abs(exact), np.abs(first).max() / 4))
    return max(found)


def _attempt(circuit, reference, **options) -> tuple[float, bool, emtsim.Summary]:
    with listening(heard := Recorder()):
        summary = emtsim.run(circuit, **options)
        rows = emtsim.simulate(circuit, step=summary.step, check=False)
    parts = round(circuit.transient.step / summary.step)
    rows = emtsim.Waveforms(rows.time[::parts], {name: x[::parts] for name, x in rows.items()})
    extremes = {name: (x.min, x.max) for name, x in summary.extremes.items()}
    found = error(rows, extremes, summary.measurements.values(), reference)
    return found, bool(heard.warnings), summary


def _long_runs(case, step, error, short) -> Iterator[tuple[float, bool]]:
    for variant in (case, case.delayed(round(LATE * LONGER * STOP / step) * step)):
        try:
            with listening(heard := Recorder()):
                long = emtsim.run(variant.circuit(step, stop=LONGER * STOP))
        except emtsim.SimulationError:  # A run that stops with an error is not silent.
            yield error, True
            continue
        peaks = np.array(
            [
                [max(-x.extremes[n].min, x.extremes[n].max) for n in case.signals]
                for x in (short, long)
            ]
        )
        yield error * min((peaks[0] / peaks[1]).min(), 1), bool(heard.warnings)


def outcome(seed: int) -> Outcome:
    with listening(Recorder()):
        family, case, step = seeded(seed)
        circuit = case.circuit(step)
    try:
        reference, rough = (ngspice.run(case.for_ngspice(REFERENCE_STEPS // n))[0] for n in (1, 2))
    except CalledProcessError:
        return Outcome(f"{seed} {family}: ngspice fails", np.inf, np.nan, False, np.nan, np.nan)
    time = np.linspace(0, STOP, 20_001)
    rows = emtsim.Waveforms(
        time, {n: np.interp(time, rough["time"], rough[n]) for n in case.signals}
    )
    extremes = {name: (rough[name].min(), rough[name].max()) for name in case.signals}
    doubt = error(rows, extremes, _means(rough["time"], rough[case.signals[0]]), reference)
    found, warned, plain = _attempt(circuit, reference)
    tol = TOLERANCES[seed % 2]
    refined, _, summary = _attempt(circuit, reference, tol=tol)
    order = np.nan
    if case.stores:
        order = np.log2(imbalance(case, STOP / 40_000) / imbalance(case, STOP / 160_000)) / 2
    over = refined / tol if summary.error <= tol else np.nan
    label, long = f"{seed} {family}, {STOP / step:.0f} steps", _long_runs(case, step, found, plain)
    return Outcome(label, doubt, found, warned, over, order, tuple(long))


def run(out: Path) -> Iterator[Row]:
    require("ngspice")
    everything = on_all_cores(outcome, zip(REQUEST.seeds(SEEDS)))
    (out / "step_errors.txt").write_text("".join(f"{x}\n" for x in everything), "utf-8")
    found = [x for x in everything if x.doubt < CONVERGED]
    wrong, right = [x for x in found if x.error > 0.05], [x for x in found if x.error < 0.005]
    over, orders = np.array([(x.over_tolerance, x.energy_order) for x in found]).T
    yield Row("circuits with a converged reference", len(found), at_least=200)
    yield Row(
        f"of {len(wrong)} over 5 % off, those with no warning", sum(not x.warned for x in wrong), 0
    )
    yield Row(
        "the largest error with no warning, %", 100 * max(x.error for x in found if not x.warned)
    )
    yield Row(
        f"of {len(right)} within 0.5 %, those warned, %",
        100 * np.mean([x.warned for x in right]),
        5,
    )
    for k, name in enumerate(("1000 times as long", "and starting late")):
        errors, warned = np.array([x.long_runs[k] for x in found]).T
        label = f"{name}: of {(errors > 0.05).sum()} over 5 % off, those with no warning"
        yield Row(label, (warned[errors > 0.05] == 0).sum(), 0)
        yield Row(f"{name}: the largest error with no warning, %", 100 * errors[warned == 0].max())
        right = np.array([x.error < 0.005 for x in found])
        yield Row(
            f"{name}: of those that begin within 0.5 %, warned, %", 100 * warned[right].mean(), 5
        )
    yield Row("with a tolerance: the worst error over it", np.nanmax(over), 2)
    yield Row("runs that say it is not met", np.isnan(over).sum())
    yield Row("order of the energy balance, median", np.nanmedian(orders), at_least=1.8)
    yield Row("order of the energy balance, least", np.nanmin(orders), at_least=1.5)
