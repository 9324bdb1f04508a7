"""The figure of a passivity assessment."""

from collections.abc import Sequence

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import passivity_measure
from emtsim.fitting.passivity.assessment import PassivityReport
from emtsim.plots import canvas
from emtsim.plots.curves import draw
from emtsim.plots.responses import UNITS, samples, span
from emtsim.rational.models import Model
from emtsim.support.files import StrPath


def plot_passivity(
    model: Model, report: PassivityReport, path: StrPath | None = None, notes: Sequence[str] = ()
) -> canvas.Figure:
    """Draw the singular values or eigenvalues, and under them by how much the limit is passed."""
    low, high = span(model)
    marks = [f for v in report.violations for f in (v.start, v.frequency, v.stop) if 0 < f < np.inf]
    low, high = min([low or 1e-4 * high, *marks]) / 10, max([high, *marks]) * 30
    bands = [np.clip([v.start, v.stop], low, high) for v in report.violations]
    inside = [np.geomspace(start, stop, 41) for start, stop in bands]
    hertz = np.unique(np.concatenate([samples(model, low, high), *inside]))
    measure = passivity_measure(model.response(hertz).values, model.kind)
    verdict = "passive" if report.passive else "not passive" if report.stable else "unstable"
    title = f"{model.kind.upper()} model of order {model.order}: {verdict}"
    figure, panels = canvas.panels([1.2, 0.6] if bands else [1.2], title)
    is_s, unit = model.kind == "s", UNITS[model.kind]
    for values in measure.T:
        draw(panels[0], hertz, values, color="C0", linewidth=0.9)
    panels[0].axhline(float(is_s), label="limit", **canvas.OVERLAY)
    panels[0].set_ylabel(
        "Singular values" if is_s else f"Eigenvalues of the Hermitian part ({unit})"
    )
    if not is_s and (largest := np.abs(measure).max()) > 0:
        panels[0].set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(largest) - 4))
    if model.band:
        fitted = np.clip(model.band, low, high)
        panels[0].axvspan(*fitted, color="0.92", zorder=0, label="fitted band")
    for k, band in enumerate(bands):
        for axes in panels:
            label = "violation" if (k, axes) == (0, panels[0]) else None
            axes.axvspan(*band, color="C3", alpha=0.25, linewidth=1, label=label)
    if bands:
        excess = measure.max(axis=1) - 1 if is_s else -measure.min(axis=1)
        draw(panels[1], hertz, np.maximum(excess, 0), color="C3")
        panels[1].set_ylabel(canvas.titled("Past the limit", unit))
    panels[-1].set(xscale="log", xlabel="Frequency (Hz)", xlim=(low, high))
    return canvas.finish(figure, path, notes)
