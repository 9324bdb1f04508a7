"""Figures of waveforms, phasors, and comparisons of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from emtsim.analysis.compare import CommonGrid, Comparison, axis_of
from emtsim.analysis.results import Phasors
from emtsim.plots import canvas
from emtsim.plots.canvas import Axes, Figure, prefixed, titled
from emtsim.plots.curves import LANES, degrees, draw, literal
from emtsim.plots.views import Result
from emtsim.support.arrays import AnyArray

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


_ROUND_OFF = 1e-11
_DASHES = "-", (0, (4, 3)), (0, (1, 1.5)), (0, (6, 2, 1, 2))


def _by_unit(results: Sequence[Result], names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[next(x._unit(name) for x in results if name in x)].append(name)
    return groups or {"": []}


def _horizontal(axes: Axes, result: Result) -> float:
    if isinstance(result, Phasors):
        return canvas.frequency_axis(axes, result.frequency)
    factor, unit = prefixed(np.abs(result.time[[0, -1]]).max(), "s")
    axes.set_xlabel(f"Time ({unit})")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=9 if np.ptp(result.time) > 1e-3 * result.time[-1] else 4)
    return factor


def _size(values: AnyArray) -> AnyArray:
    return np.abs(values) if np.iscomplexobj(values) else values


def _curves(
    names: Sequence[str], results: Sequence[Result], labels: Sequence[str] | None
) -> Iterator[tuple[Result, str, dict[str, Any]]]:
    """Yield each curve with its style. Without labels, a second result is black and dashed."""
    for k, result in enumerate(results):
        for name in (name for name in names if name in result):
            style: dict[str, Any] = {"label": literal(name)}
            if labels is None and k:
                style = {**canvas.OVERLAY, "gid": literal(f"{name}, second")}
            elif labels and len(results) > 1:
                style = {"label": literal(f"{name}, {labels[k]}"), "linestyle": _DASHES[k % 4]}
            yield result, name, style


def _panel(
    axes: Axes, unit: str, curves: Sequence[tuple[Result, str, dict[str, Any]]], across: float
) -> None:
    magnitudes = any(np.iscomplexobj(result[name]) for result, name, _ in curves)
    peak = max((np.abs(result[name]).max() for result, name, _ in curves), default=0)
    factor, shown = (1.0, unit) if magnitudes else prefixed(peak, unit)
    for result, name, style in curves:
        draw(axes, axis_of(result) * across, _size(result[name]) * factor, **style)
    axes.set_ylabel(
        titled(_QUANTITIES.get(unit, "Value") + " magnitude" * magnitudes, literal(shown))
    )
    if magnitudes:
        canvas.logarithmic(axes, 12)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
        if 0 < np.ptp(axes.dataLim.intervaly) < _ROUND_OFF * peak * factor:
            axes.set_ylim(axes.dataLim.y0 + np.array([-0.05, 0.05]) * peak * factor)


def _lanes(axes: Axes, curves: Sequence[tuple[Result, str, dict[str, Any]]], across: float) -> None:
    for k, (result, name, _) in enumerate(curves):
        draw(axes, axis_of(result) * across, result[name] - 1.5 * k, drawstyle="steps-post")
    axes.set_yticks(0.5 - 1.5 * np.arange(len(curves)), [style["label"] for *_, style in curves])
    axes.set_gid(LANES)
    axes.grid(visible=False, axis="y")


def result_figure(
    results: Sequence[Result], labels: Sequence[str], title: str | None, *, phases: bool = True
) -> Figure:
    """Without `phases` they are spectra, which are drawn over a logarithm of frequency."""
    groups = _by_unit(results, names := dict.fromkeys(name for x in results for name in x))
    turning = [
        x for x in _curves([*names], results, labels) if phases and np.iscomplexobj(x[0][x[1]])
    ]
    heights = [0.1 + 0.09 * len(own) if unit == LANES else 1.0 for unit, own in groups.items()]
    figure, panels = canvas.panels(heights + [0.8] * bool(turning), title)
    across = _horizontal(panels[-1], max(results, key=lambda x: axis_of(x)[-1]))
    if not phases:
        panels[-1].set(xscale="log", xlabel="Frequency (Hz)", xlim=axis_of(results[0])[[1, -1]])
    for axes, (unit, own) in zip(panels, groups.items(), strict=False):
        if unit == LANES and phases:
            _lanes(axes, list(_curves(own, results, labels)), across)
            continue
        _panel(axes, unit, list(_curves(own, results, labels)), across if phases else 1.0)
        if not phases:
            canvas.logarithmic(axes, 6)
    for result, name, style in turning:
        draw(panels[-1], axis_of(result) * across, degrees(result[name]), **style)
        panels[-1].set_ylabel("Phase (°)")
    return figure


def comparison_figure(comparison: Comparison, title: str | None, labels: Sequence[str]) -> Figure:
    results = [comparison.first, comparison.second]
    groups = _by_unit(results, comparison.deviations)
    figure, panels = canvas.panels(
        [1.0, 0.5] * len(groups), title or f"{labels[0]} (solid) and {labels[1]} (dashed)"
    )
    across, grid = _horizontal(panels[-1], comparison.first), CommonGrid(*results)
    for upper, lower, (unit, names) in zip(panels[::2], panels[1::2], groups.items(), strict=True):
        _panel(upper, unit, list(_curves(names, results, None)), across)
        upper.plot([], [], label=literal(labels[1]), **canvas.OVERLAY)
        factor, shown = prefixed(max(comparison.deviations[name].largest for name in names), unit)
        for name in names:
            first, second = grid.values(name)
            draw(
                lower,
                grid.points * across,
                _size(second - first) * factor,
                linewidth=0.9,
                gid=literal(name),
            )
        lower.set_ylabel(titled("Deviation", shown))
    if not grid.equal and len(grid.points) > 1 and panels[-1].get_xscale() == "linear":
        panels[-1].set_xlim(grid.points[0] * across, grid.points[-1] * across)
    return figure
