"""The histograms of a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emtsim.analysis.study import Study
from emtsim.plots import canvas
from emtsim.plots.curves import literal
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note
from emtsim.support.numbers import with_unit

_MOST_PANELS = 6


def _scaled(axis: Any, values: RealArray, name: str, unit: str) -> float:
    """Label an axis, and return the factor for its values. One with no unit gets a power of ten."""
    factor, shown = canvas.prefixed(np.abs(values[np.isfinite(values)]).max(initial=0), unit or " ")
    if not unit:
        shown = f"× {1 / factor:g}" * (factor != 1)
    axis.set_label_text(canvas.titled(literal(name), shown))
    return factor


def study_figure(study: Study, title: str | None, names: Sequence[str] = ()) -> canvas.Figure:
    """A histogram of each measurement; with one varied parameter, also its course over that."""
    known_ones, alone = study.statistics, len(study.parameters) == 1
    for name in (x for x in names if x.lower() not in known_ones):
        raise InputError(f"there is no measurement '{name}'. There are {listing(known_ones, 8)}.")
    statistics = {x.lower(): known_ones[x.lower()] for x in names or [*known_ones][:_MOST_PANELS]}
    if len(statistics) < len(names or known_ones):
        note(f"the figure has {_MOST_PANELS} of the measurements. 'emtsim plot --signals' chooses.")
    figure = canvas.new_figure(8.5 + 2 * alone, 0.6 + 2.4 * len(statistics))
    grid = figure.subplots(len(statistics), 1 + alone, squeeze=False)
    for (*course, axes), (name, found) in zip(grid, statistics.items(), strict=True):
        values, unit = study.measurements[name], study._units.get(name, "")
        factor = _scaled(axes.xaxis, values, name, unit)
        known = factor * values[~np.isnan(values)]
        spread = found.max - found.min > 1e-9 * abs(found.mean)
        near = factor * (found.mean + np.array([-1, 1]) * (abs(found.mean) or 1) / 100)
        bins = int(np.clip(np.sqrt(found.count) * 1.5, 5, 60))
        axes.hist(known, bins=bins, range=None if spread or not found.count else near, color="C0")
        marks = {"mean": found.mean, "2 % value": found.two_percent}
        if name not in study._functions and found.count:  # Either tail may be the severe one.
            low, high = np.nanquantile(values, [0.02, 0.98])
            marks = {"mean": found.mean, "2 % are below": low, "2 % are above": high}
        for k, (label, value) in enumerate(marks.items()):
            text = f"{label} {with_unit(value, unit) if unit else format(value, '.4g')}"
            axes.axvline(
                factor * value, label=text, **({"color": f"C{2 + k}"} if k else canvas.OVERLAY)
            )
        axes.set_ylabel("Runs")
        axes.locator_params(axis="x", nbins=6)
        for beside, (parameter, settings) in zip(course, study.parameters.items(), strict=False):
            x = settings * _scaled(beside.xaxis, settings, parameter, "")
            y = values * _scaled(beside.yaxis, values, name, unit)
            beside.plot(x, y, "o-" if (np.diff(settings) > 0).all() else ".", markersize=3)
            beside.locator_params(axis="x", nbins=6)
            beside.grid(alpha=0.3)
    if title:
        figure.suptitle(literal(title), fontsize=11)
    return figure
