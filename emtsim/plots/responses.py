"""Figures of frequency responses, and of models over their data."""

import numpy as np

from emtsim.plots import canvas
from emtsim.plots.canvas import Axes, Figure, draw, titled
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError

UNITS = {"y": "S", "z": "Ω", "s": "", "h": ""}
_MOST_CURVES = 100


def _elements(data: FrequencyResponse) -> list[tuple[int, int]]:
    """Choose what to draw: one triangle if it is symmetric, and the largest of very many."""
    values, chosen = data.values, [(row, column) for row, column in np.ndindex(data.shape)]
    if data.kind != "h" and np.abs(values - values.mT).max() <= 0.01 * np.abs(values).max():
        chosen = [(row, column) for row, column in chosen if row >= column]
    largest = np.abs(values).max(axis=0)
    return sorted(
        sorted(chosen, key=lambda at: -largest[at])[:_MOST_CURVES], key=lambda at: at[::-1]
    )


def _curves(
    axes: Axes, x: RealArray, values: RealArray, data: FrequencyResponse, named: bool
) -> None:
    for row, column in _elements(data):
        name = f"{data.kind.upper()}{row + 1}{',' * (max(data.shape) > 9)}{column + 1}"
        draw(
            axes,
            x,
            values[:, row, column],
            label=name if named else None,
            linewidth=1.2 if named else 0.8,
        )


def _magnitude(axes: Axes, x: RealArray, data: FrequencyResponse) -> None:
    _curves(axes, x, np.abs(data.values), data, named=True)
    axes.set_ylabel(titled(f"|{data.kind.upper()}|", UNITS[data.kind]))
    canvas.logarithmic(axes, 10)


def _degrees(values: ComplexArray) -> RealArray:
    return np.asarray(np.degrees(np.unwrap(np.angle(values), axis=0)))


def response_figure(data: FrequencyResponse, title: str | None) -> Figure:
    figure, (upper, lower) = canvas.panels([1.2, 0.7], title)
    x = data.frequency * canvas.frequency_axis(lower, data.frequency)
    _magnitude(upper, x, data)
    _curves(lower, x, _degrees(data.values), data, named=False)
    lower.set_ylabel("Phase (°)")
    return figure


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


def fit_figure(model: Model, data: FrequencyResponse, title: str | None) -> Figure:
    if model.shape != data.shape:
        raise InputError(f"the model is {model.shape} and the data {data.shape}. They must match.")
    data = data.to(model.kind, model.z0)
    if model.band and ((data.frequency >= model.band[0]) & (data.frequency <= model.band[1])).any():
        data = data.band(*model.band)
    if (model.poles == 0).any() and data.frequency[-1]:
        data = data.band(data.frequency[data.frequency > 0][0])
    fitted = model.response(data.frequency).values
    figure, (upper, lower) = canvas.panels([1.3, 0.7], title)
    across = canvas.frequency_axis(lower, data.frequency)
    _magnitude(upper, data.frequency * across, data)
    # Between the samples too, where a fit may swing unseen.
    between = np.union1d(data.frequency, samples(model, data.frequency[0], data.frequency[-1] or 1))
    sizes = np.abs(model.response(between).values)
    for k, (row, column) in enumerate(_elements(data)):
        label = None if k else f"fit, order {model.order}"
        draw(
            upper,
            between * across,
            sizes[:, row, column],
            **{**canvas.OVERLAY, "linewidth": 0.6, "label": label},
        )
    _curves(lower, data.frequency * across, np.abs(fitted - data.values), data, named=False)
    lower.set_ylabel(titled("|fit − data|", UNITS[data.kind]))
    canvas.logarithmic(lower, 7)
    return figure
