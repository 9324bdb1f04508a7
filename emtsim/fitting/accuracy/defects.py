"""Mistakes in how a sweep was taken or saved, which no fit can mend."""

from typing import Literal

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.noise import CLEAR_OF_NOISE
from emtsim.fitting.accuracy.sampled_passivity import passivity_measure
from emtsim.fitting.algebra import TINY
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray

Defect = Literal["one-way", "reversed", "conjugated"]

_MOSTLY = 0.8
"""A mistake affects the whole sweep, so it must show at this share of the samples that tell."""
_CHORD, _CHORD_IN_NOISE = 0.1, 30
"""Turning is read from chords of this share of a curve's extent, and so many times its noise."""
_FEWEST_TURNS, _LEAST_TURN = 4, 1.5
"""A curve turns if it does so at this many chords, and by these radians: a drift bends it less."""
_UNRESOLVED = 1.4
"""Samples that typically differ from the next by this share of their size do not show the curve."""
_PLACEHOLDER, _STEADY_PLACEHOLDER = 1e-9, 1e-3
"""An analyser fills what it did not measure with zeros, or with one small number throughout."""
_TYPICAL_STEP = 0.75
"""This quantile of the steps is the typical one, so that a few sharp resonances do not decide."""


def defect_of(data: FrequencyResponse) -> Defect | None:
    """Return the mistake that the data shows, if any.

    The verdict `conjugated` explains a poor fit, but does not overrule a good one.
    """
    if data.kind == "s" and _one_way(data.values):
        return "one-way"
    measure = load_error(data)
    noise = measure.ports.noise * measure.unit
    backwards = not is_sparse(data) and _turning(*_bounded(data, noise)) > _MOSTLY / 2
    # A reversed current inverts S, which then turns backwards. Y and Z may turn either way.
    suspect = backwards or (measure.activity == "device" and data.kind != "s")
    if data.kind != "h" and suspect and _gives_power_throughout(data, noise):
        return "reversed"
    return "conjugated" if backwards else None


def is_sparse(data: FrequencyResponse) -> bool:
    """Say whether the samples are too few or too far apart to show the curve through them."""
    sizes = np.linalg.norm(data.values, axis=(1, 2)) + TINY
    steps = np.linalg.norm(np.diff(data.values, axis=0), axis=(1, 2)) / sizes[1:]
    return len(steps) < _FEWEST_TURNS or bool(np.quantile(steps, _TYPICAL_STEP) > _UNRESOLVED)


def _one_way(values: ComplexArray) -> bool:
    """Say whether a port takes a signal in but has no column: it was never driven."""
    peaks, steady = np.abs(values).max(axis=0), (values == values[0]).all(axis=0)
    present = peaks > np.where(steady & ~steady.all(), _STEADY_PLACEHOLDER, _PLACEHOLDER)
    return bool((present.any(axis=1) & ~present.any(axis=0)).any())


def _gives_power_throughout(data: FrequencyResponse, noise: RealArray) -> bool:
    """Say whether, wherever the losses show at all, they are negative in every mode."""
    measure = passivity_measure(data.values, data.kind)
    losses = 1 - measure if data.kind == "s" else measure
    scatter = CLEAR_OF_NOISE * np.linalg.norm(noise, axis=(1, 2))
    doubt = scatter + _PLACEHOLDER * np.abs(losses).max(axis=1)
    gives, takes = losses.min(axis=1) < -doubt, losses.max(axis=1) > doubt
    return bool(gives.any() and (gives & ~takes).sum() > _MOSTLY * (gives | takes).sum())


def _bounded(data: FrequencyResponse, noise: RealArray) -> tuple[ComplexArray, RealArray]:
    """Return curves by sample, and their noise. Y and Z become reflections, so sL turns too."""
    if data.kind in "sh":
        return data.values.reshape(len(noise), -1), noise.reshape(len(noise), -1)
    own, noise = data.values.diagonal(0, 1, 2), noise.diagonal(0, 1, 2)
    level = np.exp(np.log(np.abs(own) + TINY**0.5).mean(axis=0))
    total = own + level
    total = np.where(total == 0, level, total)
    return (own - level) / total, 2 * level * noise / np.abs(total) / np.abs(total)


def _turning(curves: ComplexArray, noise: RealArray) -> float:
    """Return −1 for curves that turn only clockwise, as causal ones tend to; 1 for the reverse."""
    extent = np.median(np.linalg.norm(curves - np.median(curves.real, axis=0), axis=1))
    shortest = np.maximum(_CHORD * extent, _CHORD_IN_NOISE * np.linalg.norm(noise, axis=1))
    kept = [0]
    for k in range(1, len(curves)):
        if np.linalg.norm(curves[k] - curves[kept[-1]]) > shortest[k]:
            kept.append(k)
    chords = np.diff(curves[kept], axis=0)
    chords = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    turns = (chords[:-1].conj() * chords[1:]).sum(axis=1).imag
    clear = len(turns) >= _FEWEST_TURNS and abs(turns.sum()) > _LEAST_TURN
    return float(turns.sum() / np.abs(turns).sum()) if clear else 0.0
