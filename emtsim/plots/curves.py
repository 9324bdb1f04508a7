"""Curves that are thinned without losing a peak, and users' text on them."""

from typing import Any

import numpy as np

from emtsim.support.arrays import AnyArray, IndexArray, RealArray
from emtsim.support.text import printable

_COLUMNS = 4000


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib shows it, and does not take it for mathematics."""
    shown = printable(text)[:120].replace("$", r"\$")
    return f"\u200b{shown}" if shown.startswith("_") else shown  # A legend would leave it out.


def shown_text(label: str) -> str:
    """Undo `literal`."""
    return label.removeprefix("\u200b").replace(r"\$", "$")


def peaks(y: AnyArray, stretches: int = _COLUMNS) -> IndexArray:
    """Return where the ends are, and the extremes of at most so many stretches."""
    if (length := -(-len(y) // stretches)) <= 2:
        return np.arange(len(y))
    blocks = np.pad(y, (0, -len(y) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(blocks))
    found = np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(y) - 1]
    return np.asarray(np.unique(found), dtype=np.intp)


def draw(axes: Any, x: RealArray, y: AnyArray, **style: Any) -> None:
    """Draw a curve by its peaks. A page or a window can still zoom into all of it."""
    kept = peaks(y)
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
        line.set_data(x[kept := peaks(y)], y[kept])
