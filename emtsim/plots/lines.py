"""A line's cross-section, and its resistance and inductance over frequency."""

import numpy as np

from emtsim.lines.geometry import Geometry
from emtsim.lines.section import CrossSection
from emtsim.plots import canvas
from emtsim.plots.canvas import Axes, Figure
from emtsim.plots.curves import literal

_MOST_CURVES = 6


def _layout(axes: Axes, geometry: Geometry) -> None:
    from matplotlib.patches import Circle

    for wire in geometry.wires:
        places, colour = np.array(wire._places()), f"C{wire.phase - 1:.0f}" if wire.phase else "0.4"
        axes.plot(places.real, places.imag, "o", color=colour, markersize=3)
        label = f"{wire.phase:.0f}" if wire.phase else "ground"
        axes.annotate(
            label, (wire.x, places.imag.max()), (0, 4), textcoords="offset points", ha="center"
        )
    number = max((wire.phase for wire in geometry.wires), default=0)
    for cable in geometry.cables:
        centre, numbers = (cable.x, -cable.depth), []
        for depth, layer in enumerate(cable.layers):
            numbers += [] if layer.grounded else [number := number + 1]
            metal = "0.4" if layer.grounded else f"C{number - 1:.0f}"
            rings = (layer._outside, "0.85"), (layer.radius, metal), (layer.inner_radius, "0.6")
            for radius, colour in rings:
                axes.add_patch(
                    Circle(centre, radius, color=colour, linewidth=0, zorder=9 - depth / 10)
                )
        top, label = cable.layers[-1]._outside - cable.depth, ", ".join(f"{k:.0f}" for k in numbers)
        axes.annotate(
            label or "ground", (cable.x, top), (0, 4), textcoords="offset points", ha="center"
        )
    if geometry.wires:
        axes.axhline(0, color="saddlebrown")
    axes.margins(0.12)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set(xlabel="x (m)", ylabel="Height (m)")


def line_figure(section: CrossSection, title: str | None) -> Figure:
    """Draw the first row of Z, and the other own terms dashed."""
    figure = canvas.new_figure(10, 6)
    drawn = isinstance(section, Geometry)
    panels = figure.subplot_mosaic("GR;GL" if drawn else "R;L")
    if isinstance(section, Geometry):
        _layout(panels["G"], section)
    hertz = np.geomspace(0.1, 1e7, 161)
    z = section.impedance(2j * np.pi * hertz) * 1e3
    count = min(section.conductors, _MOST_CURVES)
    for name, values in (("R", z.real), ("L", z.imag / (2e-3 * np.pi * hertz[:, None, None]))):
        axes = panels[name]
        for k in range(count):
            axes.plot(hertz, values[:, k, k], color=f"C{k}", label=f"{name}{k + 1}{k + 1}")
        for k in range(1, count):
            axes.plot(hertz, values[:, 0, k], "--", color=f"C{k}", label=f"{name}1{k + 1}")
        axes.set(xscale="log", xlim=hertz[[0, -1]])
        axes.grid(alpha=0.3)
    canvas.logarithmic(panels["R"], 9)
    panels["R"].set_ylabel("Resistance (Ω/km)")
    panels["L"].set(xlabel="Frequency (Hz)", ylabel="Inductance (mH/km)")
    if title:
        figure.suptitle(literal(title), fontsize=11)
    return figure
