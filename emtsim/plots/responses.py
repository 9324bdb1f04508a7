"""Figures of frequency responses, and of models over their data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emtsim.fitting.accuracy.measures import CRITERIA, errors_by_sample
from emtsim.plots import canvas
from emtsim.plots.canvas import Axes, Figure, titled
from emtsim.plots.curves import degrees, draw, literal
from emtsim.rational.adapt import as_response
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError

UNITS = {"y": "S", "z": "Ω", "s": "", "h": ""}
_MOST_CURVES, _IN_A_COLUMN = 10, 6
_ERROR_LABELS = {"mean-relative": "Relative error (%)", "delta": "Error (decades)"}

Elements = dict[str, tuple[int, int]]


def _elements(
    data: FrequencyResponse, names: Sequence[str], worst: RealArray | None = None
) -> Elements:
    """Choose what to draw: one triangle if it is symmetric.

    Of many, those are the first column's largest, and the one that has the `worst` deviation.
    """
    joint, values = "_" * (max(data.shape) > 9), data.values
    every = {
        f"{data.kind.upper()}{i + 1}{joint}{j + 1}": (i, j) for j, i in np.ndindex(data.shape[::-1])
    }
    for name in (x for x in names if x.upper() not in every):
        raise InputError(f"there is no element '{name}'. They are named as {[*every][-1].lower()}.")
    if names:
        return {name.upper(): every[name.upper()] for name in names}
    if data.kind != "h" and np.abs(values - values.mT).max() <= 0.03 * np.abs(values).max():
        every = {name: (i, j) for name, (i, j) in every.items() if i >= j}
    if len(every) <= _MOST_CURVES:
        return every
    sizes = np.abs(values).mean(axis=0)
    kept = sorted(every.values(), key=lambda at: (at[1] > 0, -sizes[at]))[:_IN_A_COLUMN]
    kept += [] if worst is None else [max(every.values(), key=worst.__getitem__)]
    return {name: at for name, at in every.items() if at in kept}


def _draw(
    panels: Sequence[Axes],
    across: float,
    data: FrequencyResponse,
    elements: Elements,
    suffix: str = "",
    **style: Any,
) -> None:
    """Draw the magnitudes and the phases."""
    for name, (row, column) in elements.items():
        x, values, label = (
            data.frequency * across,
            data.values[:, row, column],
            literal(name + suffix),
        )
        draw(panels[0], x, np.abs(values), label=label, **style)
        draw(panels[1], x, degrees(values), gid=label, **style)


def _label(
    panels: Sequence[Axes], data: FrequencyResponse, elements: Elements, *, chosen: bool
) -> None:
    panels[0].set_ylabel(titled(f"|{data.kind.upper()}|", UNITS[data.kind]))
    panels[1].set_ylabel("Phase (°)")
    canvas.logarithmic(panels[0], 10)
    if data.values[0].size > 16 and len(elements) < _MOST_CURVES and not chosen:
        panels[0].plot([], [], " ", label=f"of {data.values[0].size} elements")


def response_figure(
    responses: Sequence[FrequencyResponse],
    labels: Sequence[str],
    title: str | None,
    names: Sequence[str],
) -> Figure:
    first, (figure, panels) = responses[0], canvas.panels([1.2, 0.7], title)
    if any(x.shape != first.shape for x in responses):
        raise InputError("these have different numbers of ports. Draw them one at a time.")
    across = canvas.frequency_axis(
        panels[1], np.unique(np.concatenate([x.frequency for x in responses]))
    )
    elements = _elements(first, names)
    for k, data in enumerate(responses):
        suffix = f", {labels[k]}" if len(responses) > 1 else ""
        _draw(
            panels,
            across,
            data.to(first.kind, first.z0),
            elements,
            suffix,
            linestyle="--" if k else "-",
        )
    _label(panels, first, elements, chosen=bool(names))
    return figure


def sampled(value: Any, start: float | None, stop: float | None) -> FrequencyResponse:
    """Return the data in a band, or a model's response there."""
    if not isinstance(value, Model):
        return as_response(value).band(start, stop)
    low, high = span(value)
    low, high = low if start is None else start, high if stop is None else stop
    if not 0 <= low < high:
        raise InputError(f"the band from {low:g} Hz to {high:g} Hz is empty. Give both its ends.")
    return value.response(samples(value, low, high))


def span(model: Model) -> tuple[float, float]:
    """Return the band that a model was fitted on, or else the one that its poles act in."""
    rates = np.abs(model.poles[model.poles != 0]) / (2 * np.pi)
    return model.band or ((rates.min() / 30, rates.max() * 30) if rates.size else (1.0, 1e6))


def samples(model: Model, low: float, high: float) -> RealArray:
    """Return frequencies that show the model's resonances, and miss its poles."""
    low = low or 1e-4 * high
    peaks = (model.poles.imag + np.outer([-1, 0, 1], model.poles.real)).ravel() / (2 * np.pi)
    if isinstance(model, DelayedModel):  # Its ripple, as far as it has any.
        top = min(high, 2 * span(model)[1])
        peaks = np.r_[peaks, np.linspace(low, top, int(min(8 * top * model.delays.max(), 30_000)))]
    hertz = np.unique(np.r_[np.geomspace(low, high, 1500), peaks * (1 + 1e-9)])
    return np.asarray(hertz[(hertz >= low) & (hertz <= high)])


def fit_figure(
    model: Model, data: FrequencyResponse, title: str | None, names: Sequence[str]
) -> Figure:
    if model.shape != data.shape:
        raise InputError(f"the model is {model.shape} and the data {data.shape}. They must match.")
    data = data.to(model.kind, model.z0)
    if model.band and ((data.frequency >= model.band[0]) & (data.frequency <= model.band[1])).any():
        data = data.band(*model.band)
    if (model.poles == 0).any() and data.frequency[-1]:
        data = data.band(data.frequency[data.frequency > 0][0])
    fitted = model.response(data.frequency).values
    figure, panels = canvas.panels([1.1, 0.6, 0.6], title)
    across = canvas.frequency_axis(panels[2], data.frequency)
    elements = _elements(data, names, np.abs(fitted - data.values).max(axis=0))
    _draw(panels, across, data, elements)
    # Between the samples too, where a fit may swing unseen.
    between = np.union1d(data.frequency, samples(model, data.frequency[0], data.frequency[-1] or 1))
    sizes, x = np.abs(model.response(between).values), data.frequency * across
    for k, (name, (row, column)) in enumerate(elements.items()):
        style = {**canvas.OVERLAY, "linewidth": 0.5, "gid": f"{name}, fit"}
        label = None if k else f"fit, order {model.order}"
        draw(panels[0], between * across, sizes[:, row, column], label=label, **style)
        own = data.values[:, row, column]
        draw(
            panels[1],
            x,
            degrees(own) + np.degrees(np.angle(fitted[:, row, column] * own.conj())),
            **style,
        )
    _label(panels, data, elements, chosen=bool(names))
    measure = model.info.get("error")
    measure = measure if measure in CRITERIA else "norm"
    for name in dict.fromkeys(["norm", measure] if measure == "load" else [measure]):
        label = "load error, beyond the noise" if name == "load" else f"{name} error"
        colour = "C3" if name == measure else "0.6"
        draw(
            panels[2],
            x,
            errors_by_sample(fitted, data, name),
            color=colour,
            linewidth=0.8,
            label=label,
        )
    unit = UNITS[data.kind] * (measure == "rms")
    panels[2].set_ylabel(_ERROR_LABELS.get(measure, titled("Error", unit)))
    canvas.logarithmic(panels[2], 7)
    return figure
