"""Curves that are thinned without losing a peak, and users' text on them."""

from typing import Any

import numpy as np

from emtsim.support.arrays import AnyArray, IndexArray, RealArray
from emtsim.support.text import printable

_COLUMNS = 4000
LANES = "status"
"""The unit of signals that are on or off. Each gets a lane of its own."""


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib shows it, and does not take it for mathematics."""
    shown = printable(text)[:120].replace("$", r"\$")
    return f"\u200b{shown}" if shown.startswith("_") else shown  # A legend would leave it out.


def shown_text(label: str) -> str:
    """Undo `literal`."""
    return label.removeprefix("\u200b").replace(r"\$", "$")


def degrees(values: AnyArray) -> RealArray:
    """Return the unwrapped phase."""
    return np.asarray(np.degrees(np.unwrap(np.angle(values), axis=0)))


def peaks(x: RealArray, y: AnyArray, scale: str, stretches: int = _COLUMNS) -> IndexArray:
    """Return where the ends are, and the extremes of at most so many stretches.

    A stretch is short both in rows and on the axis, which may be logarithmic or unevenly sampled.
    """
    if len(y) <= 2 * stretches:
        return np.arange(len(y))
    first = x[min(int(np.searchsorted(x, 0, "right")), len(x) - 1)]
    spaced = np.geomspace if scale == "log" and first > 0 else np.linspace
    places = spaced(first if spaced is np.geomspace else x[0], x[-1], stretches // 2 + 1)
    rows = np.linspace(0, len(y), stretches // 2 + 1).astype(np.intp)
    edges = np.union1d(rows, np.searchsorted(x, places[:-1]))
    if np.abs(np.searchsorted(x, places) - rows).max() <= 2:
        edges = np.linspace(0, len(y), stretches + 1).astype(np.intp)
    found = [np.array([0, len(y) - 1])]
    for extreme in (np.fmin, np.fmax):
        at = np.flatnonzero(y == np.repeat(extreme.reduceat(y, edges[:-1]), np.diff(edges)))
        found.append(at[np.diff(np.searchsorted(edges, at, "right"), prepend=0) > 0])
    return np.asarray(np.unique(np.concatenate(found)), dtype=np.intp)


def draw(axes: Any, x: RealArray, y: AnyArray, **style: Any) -> None:
    """Draw a curve by its peaks. A page or a window can still zoom into all of it."""
    kept = peaks(x, y, axes.get_xscale())
    (line,) = axes.plot(
        x[kept], y[kept], **{"linewidth": 1.2, "marker": "o" * (len(x) == 1), **style}
    )
    line.emtsim_whole = x, y


def whole(line: Any) -> tuple[AnyArray, AnyArray]:
    x, y = getattr(line, "emtsim_whole", line.get_data())
    return np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)


def refine(axes: Any) -> None:
    """Thin the curves afresh for the range that is in view."""
    for line in (line for line in axes.lines if hasattr(line, "emtsim_whole")):
        x, y = whole(line)
        first, end = np.searchsorted(x, axes.get_xlim())
        x, y = (values[max(first - 1, 0) : end + 1] for values in (x, y))
        line.set_data(x[kept := peaks(x, y, axes.get_xscale())], y[kept])
