"""What is wrong with the data, and what the user should know about the fit."""

import numpy as np

from emtsim.fitting.accuracy.activity import worst_sample
from emtsim.fitting.accuracy.defects import Defect
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import norm_error
from emtsim.fitting.methods.pencil import evenly_spaced
from emtsim.fitting.options import Options
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.search.task import Part, Task
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.numbers import with_unit

_DROWNED = 0.35
"""Noise of this load error leaves a run several percent off, even after the fit has averaged it."""
_LAST_DIGITS = 2e-5
"""Less noise than this share hides only what a fixture leaves open or shorted, and gets a note."""
_SEPARATE = 0.15
"""Noisy bands are named apart only where this share of the samples lies between them."""
_SLIGHT_MISS = 0.01
"""A load error under this is worth no warning, whatever stopped the search."""
_AS_GOOD_AS_EXACT = 1e-6
"""A fit this close has found its resonances from their skirts."""
_UNSEEN = 3
"""A peak this many times the samples on either side is one that the data does not show."""


def remark_on_data(
    data: FrequencyResponse, options: Options, defect: Defect | None, remarks: Remarks
) -> None:
    """Name what is wrong with the sweep, and tell a flawed measurement from an active device."""
    activity = load_error(data).activity if options.passivity == "auto" else None
    if defect == "one-way":
        remarks.warn(
            "The reverse direction was not measured: a column of S is all zeros, as an analyser "
            "that drives one port writes it. The model takes the zeros as they are, so it is right "
            "only between its reference resistances. Measure the part from both sides; or, if it "
            "is symmetrical, copy S21 to S12 and S11 to S22."
        )
    elif defect == "reversed":
        remarks.warn(
            "The data's sign is reversed: it gives out power at every frequency, as a passive part "
            "does when its current is counted outwards, like a source's in SPICE. Unless it is a "
            "true negative resistance, reverse the current and fit again."
        )
    elif activity == "calibration":
        remarks.warn(
            f"The data has a gain that is taken for a calibration error ({worst_sample(data)}): it "
            "is small, and reaches an end of the band. The model is the nearest passive one. "
            "Calibrate again; or, if the gain is real, set passivity to off."
        )
    elif activity == "device":
        remarks.warn(
            f"The data is clearly active ({worst_sample(data)}), so it is fitted as it is and "
            "the model is not passive. To force it, set passivity to enforce."
        )
    _remark_on_noise(data, remarks)
    if options.method_name == "pencil" and not evenly_spaced(np.unique(data.frequency)):
        remarks.note("The samples are not evenly spaced, so the pencil works on a spline of them.")


def _remark_on_noise(data: FrequencyResponse, remarks: Remarks) -> None:
    if data.kind == "h" or not (hidden := load_error(data).hidden() > _DROWNED).any():
        return
    edges = np.flatnonzero(np.diff(hidden, prepend=False, append=False)).reshape(-1, 2)
    gaps = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > _SEPARATE * len(hidden))
    spans = zip(edges[[0, *gaps + 1], 0], edges[[*gaps, -1], 1] - 1, strict=True)
    ends = ([with_unit(f, "Hz", 2) for f in data.frequency[[*span]]] for span in spans)
    bands = " and ".join(f"near {a}" if a == b else f"from {a} to {b}" for a, b in ends)
    ports = load_error(data).ports
    shares = ports.noise.max(axis=(1, 2)) / (np.abs(ports.values).max(axis=(1, 2)) + 1e-300)
    (remarks.warn if np.median(shares[hidden]) > _LAST_DIGITS else remarks.note)(
        f"The data's noise {bands} is as large as the part's losses or "
        "its weakest mode. A resonant, open or shorted load there would see the noise, whatever "
        "the fit. If such a load matters, measure again with less noise, or in a way that suits "
        "that impedance."
    )


def remark_on_fit(task: Task, parts: list[Part], model: PoleResidueModel, remarks: Remarks) -> None:
    """Say why the order search stopped short, and where the data does not support the model."""
    options, endings = task.options, {part.ending for part in parts}
    if options.tol is not None and endings - {"met", None}:
        error = task.error(model)
        if error > options.tol:
            _remark_on_the_ending(task, parts, error, remarks)
        elif options.error == "load" and "noise" in endings:
            remarks.note("The data's noise floor was reached. More poles would fit the noise.")
    _remark_on_sampling(task.data, model, remarks)


def _remark_on_the_ending(task: Task, parts: list[Part], error: float, remarks: Remarks) -> None:
    options, endings = task.options, {part.ending for part in parts}
    reached = f"at a {options.error} error of {error:.2g}, above the tolerance {options.tol:g}"
    say = remarks.note if options.error == "load" and error < _SLIGHT_MISS else remarks.warn
    if "limit" in endings:
        say(
            f"The order search stopped at its limit, {reached}. Fit a narrower band, or raise "
            "max_order."
        )
    elif "samples" in endings:
        say(
            f"The data is too sparse or too noisy for more poles: the order search stopped "
            f"{reached}. Give more samples."
        )
    elif not options.entry.refines:
        remarks.note(f"More poles stopped helping the method {options.method_name} {reached}.")
    elif "stalled" in endings:
        remarks.note(
            f"More poles stopped helping {reached}. No stable model follows what is left: it "
            "is the data's noise floor, or a drift or calibration error."
        )
    else:
        remarks.note(
            f"The data's noise floor was reached {reached}. More poles would fit the noise."
        )


def _remark_on_sampling(data: FrequencyResponse, model: PoleResidueModel, remarks: Remarks) -> None:
    """Look for resonances whose peak stands far above the samples on either side."""
    omega = 2 * np.pi * data.frequency
    poles = model.poles
    poles = poles[(poles.imag > omega[0]) & (poles.imag < omega[-1]) & (poles.real < 0)]
    if not len(poles) or norm_error(model(1j * omega), data.values) < _AS_GOOD_AS_EXACT:
        return
    above = np.searchsorted(omega, poles.imag)
    sizes = np.abs(data.values).max(axis=(1, 2))
    peaks = np.abs(model(1j * poles.imag)).max(axis=(1, 2))
    unseen = poles[peaks > _UNSEEN * np.maximum(sizes[above - 1], sizes[above])]
    if len(unseen):
        remarks.note(
            f"The data is too sparse to show the height of {len(unseen)} of the fit's resonances, "
            f"the first near {with_unit(unseen.imag.min() / (2 * np.pi), 'Hz')}: they peak "
            "between two samples."
        )
