"""What all figures share: panels, units, legends, and saving. No global state is touched."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from emtsim.plots.curves import LANES, literal
from emtsim.plots.page import page_of
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location
from emtsim.support.files import StrPath
from emtsim.support.messages import warn
from emtsim.support.outputs import atomic_output, check_output

Axes = Any
Figure = Any

_FORMATS = (".html", ".png", ".svg", ".pdf")
_MOST_LABELS = 16
_NO_GLYPH = r"Glyph (\d+) "
OVERLAY = {"color": "black", "linewidth": 0.8, "linestyle": (0, (4, 3))}
maker = ContextVar[Callable[..., Figure] | None]("maker", default=None)
"""What makes a figure, if that is to be in a window."""


def check_plot_path(path: StrPath) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"a figure is written as {', '.join(_FORMATS)}.", Location(path))
    check_output(path)


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return (maker.get() or Figure)(figsize=(width, height), dpi=130, layout="constrained")


def panels(heights: Sequence[float], title: str | None) -> tuple[Figure, list[Axes]]:
    """Return a figure whose panels are stacked on one horizontal axis."""
    figure = new_figure(8.5, 1.1 + 2.6 * sum(heights))
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    for axes in grid[:, 0]:
        axes.grid(alpha=0.3)
        axes.margins(x=0)
    if title:
        grid[0, 0].set_title(literal(title), loc="left", fontsize=11, wrap=True)
    return figure, list(grid[:, 0])


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """Return a factor, and the unit with the SI prefix that suits values up to `size`."""
    if unit in ("", "dB", "rad", "°", "pu", "%", "rad/s", LANES) or not 1e-15 <= size < 1e15:
        return 1.0, unit
    power = int(np.floor(np.log10(size / 2) / 3)) if size >= 2e-15 else -5
    power = 0 if 0.2 < size < 2 else power
    return 1000.0**-power, "fpnµm kMGT"[power + 5].strip() + unit


def titled(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def frequency_axis(axes: Axes, hertz: RealArray) -> float:
    """Label the axis, logarithmic if the samples are nearer to that; return the values' factor."""
    positive = hertz[hertz > 0]
    wide = len(positive) > 2 and positive[-1] > 20 * positive[0]
    if wide and np.median(positive) < 0.3 * positive[-1]:
        axes.set(xscale="log", xlabel="Frequency (Hz)", xlim=(positive[0], positive[-1]))
        return 1.0
    factor, unit = prefixed(hertz[-1], "Hz")
    axes.set_xlabel(f"Frequency ({unit})")
    return factor


def logarithmic(axes: Axes, decades: float) -> None:
    """Give a panel a logarithmic scale that zeros and deep notches do not stretch."""
    values = np.concatenate([[], *(np.ravel(line.get_ydata()) for line in axes.lines)])
    if (values := values[values > 0]).size:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(values.min(), values.max() / 10**decades) / 1.5, values.max() * 1.5)


def legend(axes: Axes) -> None:
    """Put the legend beside the panel, where it covers no data."""
    from matplotlib.lines import Line2D

    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > _MOST_LABELS:
        handles = [*handles[:8], Line2D([], [], linestyle=""), handles[-1]]
        labels = [*labels[:8], f"and {len(labels) - 9} more", labels[-1]]
    if labels:
        columns = 1 + (len(labels) > 10)
        axes.legend(
            handles,
            labels,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize=9,
            ncols=columns,
            borderaxespad=0,
        )


def _pass_on(caught: list[warnings.WarningMessage], path: StrPath) -> None:
    codes = [re.match(_NO_GLYPH, str(x.message)) for x in caught]
    if letters := "".join(dict.fromkeys(chr(int(code[1])) for code in codes if code)):
        warn(
            f"the font lacks {letters[:20]}, which the figure shows as boxes. Rename the signals, "
            "or set font.family in your matplotlibrc.",
            Location(path),
        )
    for other in (x for x, code in zip(caught, codes, strict=True) if not code):
        warnings.warn(other.message, stacklevel=3)


def finish(figure: Figure, path: StrPath | None, notes: Sequence[str] = ()) -> Figure:
    for axes in figure.axes:
        legend(axes)
    figure.align_ylabels()
    if path is not None:
        check_plot_path(path)
        with atomic_output(path) as stream, warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _NO_GLYPH)
            if (suffix := Path(path).suffix.lower()) == ".html":
                stream.write(page_of(figure, notes).encode())
            else:
                figure.savefig(stream, format=suffix[1:])
        _pass_on(caught, path)
    return figure
