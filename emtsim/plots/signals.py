"""Figures of waveforms, phasors, and comparisons of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from emtsim.analysis.compare import CommonGrid, Comparison, axis_of
from emtsim.analysis.results import Phasors, Waveforms, signal_unit
from emtsim.plots import canvas
from emtsim.plots.canvas import Axes, Figure, draw, literal, prefixed, titled
from emtsim.support.arrays import AnyArray

Result = Waveforms | Phasors

_QUANTITIES = {
    "V": "Voltage",
    "Wb": "Flux",
    "A": "Current",
    "W": "Power",
    "J": "Energy",
    "dB": "Level",
    "rad": "Angle",
    "rad/s": "Speed",
    "N·m": "Torque",
}


def _by_unit(names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[signal_unit(name)].append(name)
    return groups or {"": []}


def _horizontal(axes: Axes, result: Result) -> float:
    if isinstance(result, Phasors):
        return canvas.frequency_axis(axes, result.frequency)
    factor, unit = prefixed(result.time[-1], "s")
    axes.set_xlabel(f"Time ({unit})")
    return factor


def _size(values: AnyArray) -> AnyArray:
    return np.abs(values) if np.iscomplexobj(values) else values


def _panel(
    axes: Axes, unit: str, names: Sequence[str], results: Sequence[Result], across: float
) -> None:
    """Draw signals in colour, and those of a second result dashed over them."""
    magnitudes = any(np.iscomplexobj(results[0][name]) for name in names)
    peak = max((np.abs(result[name]).max() for result in results for name in names), default=0)
    factor, shown = (1.0, unit) if magnitudes else prefixed(peak, unit)
    for k, result in enumerate(results):
        x = axis_of(result) * across
        for name in names:
            style = canvas.OVERLAY if k else {"label": literal(name)}
            draw(axes, x, _size(result[name]) * factor, **style)
    axes.set_ylabel(titled(_QUANTITIES.get(unit, "Value") + " magnitude" * magnitudes, shown))
    if magnitudes:
        canvas.logarithmic(axes, 12)


def result_figure(result: Result, title: str | None) -> Figure:
    groups = _by_unit(result)
    phases = [name for name, values in result.items() if np.iscomplexobj(values)]
    figure, panels = canvas.panels([1.0] * len(groups) + [0.8] * bool(phases), title)
    across = _horizontal(panels[-1], result)
    for axes, (unit, names) in zip(panels, groups.items(), strict=False):
        _panel(axes, unit, names, [result], across)
    for name in phases:
        degrees = np.degrees(np.unwrap(np.angle(result[name])))
        draw(panels[-1], axis_of(result) * across, degrees, label=literal(name))
        panels[-1].set_ylabel("Phase (°)")
    return figure


def comparison_figure(comparison: Comparison, title: str | None, labels: Sequence[str]) -> Figure:
    groups, results = _by_unit(comparison.deviations), [comparison.first, comparison.second]
    figure, panels = canvas.panels(
        [1.0, 0.5] * len(groups), title or f"{labels[0]} (solid) and {labels[1]} (dashed)"
    )
    across, grid = _horizontal(panels[-1], comparison.first), CommonGrid(*results)
    for upper, lower, (unit, names) in zip(panels[::2], panels[1::2], groups.items(), strict=True):
        _panel(upper, unit, names, results, across)
        upper.plot([], [], label=literal(labels[1]), **canvas.OVERLAY)
        factor, shown = prefixed(max(comparison.deviations[name].largest for name in names), unit)
        for name in names:
            first, second = grid.values(name)
            draw(lower, grid.points * across, _size(second - first) * factor, linewidth=0.9)
        lower.set_ylabel(titled("Deviation", shown))
    if not grid.equal and len(grid.points) > 1 and panels[-1].get_xscale() == "linear":
        panels[-1].set_xlim(grid.points[0] * across, grid.points[-1] * across)
    return figure
