"""A figure as one page that needs no network. Plotly draws it, and is part of the page."""

import json
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from emtsim.plots.curves import LANES, peaks, shown_text, whole
from emtsim.support.arrays import AnyArray
from emtsim.support.text import printable

POINTS = 400_000
"""Of all curves together. At 21 bytes each, beside Plotly's 5 MB, a page stays under 15 MB."""
_HOVERED = 12
"""With more curves than this, the cursor shows the nearest one and not all."""
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_BESIDE = {"showarrow": False, "xanchor": "left", "xshift": 5}
_STYLE = "body{font:15px sans-serif;margin:1em 2em}pre{overflow:auto}p{color:#555}"
_HELP = "Drag to zoom, and double-click to see all again. Click a name to hide its curve."


def _text(label: str) -> str:
    """Plotly takes a few of HTML's tags in any text, and %{} for a value in some."""
    return escape(shown_text(label), quote=False).replace("%", "&#37;")


def _packed(values: AnyArray) -> str:
    return b64encode(np.asarray(values, "<f8").tobytes()).decode()


def _colour(colour: Any, opacity: float | None = None) -> str:
    from matplotlib.colors import to_rgba

    *parts, alpha = to_rgba(colour, opacity)
    return f"rgba({','.join(str(round(255 * x)) for x in parts)},{alpha:.2f})"


def _curve(axes: Any, line: Any, share: int) -> dict[str, Any]:
    x, y = whole(line)
    if line.get_transform() == axes.get_xaxis_transform():  # It runs right across.
        y = np.array(axes.get_ylim())
    elif line.get_transform() == axes.get_yaxis_transform():
        x = np.array(axes.get_xlim())
    if ascending := bool((np.diff(x) >= 0).all()):
        kept = peaks(x, y, axes.get_xscale(), max(share // 2 - 2, 2))
        x, y = x[kept], y[kept]
    label, drawn = line.get_label(), line.get_linestyle() != "None"
    marked = line.get_marker() not in ("", "None")
    style = {
        "name": _text(line.get_gid() or label) if line.get_gid() or label[:1] != "_" else "",
        "showlegend": bool(line.get_gid()) or label[:1] != "_",
        "mode": "+".join(["lines"] * drawn + ["markers"] * marked) or "lines",
        "line": {
            "color": _colour(line.get_color()),
            "width": 1.2 * line.get_linewidth(),
            "dash": "dash" if line.is_dashed() else "solid",
            "simplify": False,
        },
    }
    return {"x": _packed(x), "y": _packed(y), "ascending": ascending, "style": style}


def _shape(axes: Any, patch: Any) -> dict[str, Any]:
    """Return a bar, a band or a circle."""
    from matplotlib.patches import Circle

    (x0, y0), (x1, y1) = patch.get_path().get_extents(patch.get_patch_transform()).get_points()
    band = patch.get_data_transform() == axes.get_xaxis_transform()
    place = {"x0": x0, "x1": x1, "y0": y0, "y1": y1, "yref": "paper" if band else "y"}
    look = {"fillcolor": _colour(patch.get_facecolor()), "line": {"width": 0}, "layer": "below"}
    return {"type": "circle" if isinstance(patch, Circle) else "rect", **place, **look}


def _axis(label: str, scale: str) -> dict[str, Any]:
    kind = "log" if scale == "log" else "linear"
    look = {"hoverformat": ".7~g", "exponentformat": "power", "showline": True, "zeroline": False}
    return {"title": {"text": _text(label)}, "type": kind, **look}


def _panel(axes: Any, share: int) -> dict[str, Any]:
    group = [x for x in axes.figure.axes if x in axes.get_shared_x_axes().get_siblings(axes)]
    lines = [line for line in axes.lines if len(line.get_xdata())]
    layout: dict[str, Any] = {
        "xaxis": _axis(group[-1].get_xlabel(), axes.get_xscale()),
        "yaxis": _axis(axes.get_ylabel(), axes.get_yscale()),
        "shapes": [_shape(axes, patch) for patch in axes.patches],
        "annotations": [
            {"text": _text(x.get_text()), "x": x.xy[0], "y": x.xy[1], **_BESIDE} for x in axes.texts
        ],
        "hovermode": "x unified" if len(lines) <= _HOVERED else "closest",
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "height": 330,
        "margin": {"l": 80, "r": 260, "t": 25, "b": 45, "autoexpand": False},
    }
    if axes.get_yscale() == "log":
        layout["yaxis"]["range"] = np.log10(axes.get_ylim()).tolist()
    if axes.get_gid() == LANES:  # Their heights are not values.
        names = [_text(x.get_text()) for x in axes.get_yticklabels()]
        layout["yaxis"] |= {"tickvals": list(axes.get_yticks()), "ticktext": names}
        layout["hovermode"] = False
    if axes.get_aspect() == 1:
        layout["yaxis"]["scaleanchor"] = "x"
    curves = [_curve(axes, line, share) for line in lines]
    return {"layout": layout, "curves": curves, "group": axes.figure.axes.index(group[0])}


def page_of(figure: Any, notes: Sequence[str]) -> str:
    """Return the page. The `notes` stand under the figure, as plain text."""
    from plotly.offline import get_plotlyjs

    share = POINTS // max(sum(len(axes.lines) for axes in figure.axes), 1)
    panels = json.dumps([_panel(axes, share) for axes in figure.axes]).replace("<", "\\u003c")
    title = escape(shown_text(figure.get_suptitle() or figure.axes[0].get_title("left")))
    report = escape(printable("\n".join(notes)))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title or "emtsim"}</title><style>{_STYLE}</style></head>
<body><h2>{title}</h2><p>{_HELP}</p><div id="figure"></div><pre id="notes">{report}</pre>
<script id="panels" type="application/json">{panels}</script>
<script>{get_plotlyjs()}</script>
<script>{files(__package__).joinpath("page.js").read_text("utf-8")}</script>
</body></html>
"""
