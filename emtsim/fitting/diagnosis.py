"""What is wrong with the data, and what the user should know about the fit."""

import numpy as np

from emtsim.fitting.accuracy.activity import worst_sample
from emtsim.fitting.accuracy.defects import Defect
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import error_of, norm_error
from emtsim.fitting.accuracy.sampled_passivity import excess, nearest_passive
from emtsim.fitting.algebra import EXACT, TINY
from emtsim.fitting.methods.pencil import evenly_spaced
from emtsim.fitting.options import Options
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.search.contest import DEGRADED, WORTHWHILE, Contest
from emtsim.fitting.search.order import Ending
from emtsim.fitting.symmetry import remark_on_symmetry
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
    shares = ports.noise.max(axis=(1, 2)) / (np.abs(ports.values).max(axis=(1, 2)) + TINY)
    (remarks.warn if np.median(shares[hidden]) > _LAST_DIGITS else remarks.note)(
        f"The data's noise {bands} is as large as the part's losses or "
        "its weakest mode. A resonant, open or shorted load there would see the noise, whatever "
        "the fit. If such a load matters, measure again with less noise, or in a way that suits "
        "that impedance."
    )


def remark_on_fit(contest: Contest, model: PoleResidueModel, remarks: Remarks) -> None:
    """Say which preferences were given up, what passivity cost, and why the search ended."""
    judge, (task, parts) = contest.judge, contest.leader
    options, data, endings = judge.options, judge.data, {part.ending for part in parts}
    if options.symmetry_is_free:
        remark_on_symmetry(data, task.options.symmetric, remarks)
    if judge.has_sample_to_hold and task.options.dc is None:
        remarks.note(
            "The sample at 0 Hz is fitted like the others and is not held exactly, since no model "
            "that holds it was found as good. To hold it, set dc to sample."
        )
    if judge.enforcing:
        _remark_on_passivity(contest, model, remarks)
    if options.tol is not None and endings - {"met", None}:
        error = error_of(judge.values(model), data, options.error)
        if error > options.tol:
            _remark_on_the_ending(options, endings, error, remarks)
        elif options.error == "load" and "noise" in endings:
            remarks.note("The data's noise floor was reached. More poles would fit the noise.")
    _remark_on_sampling(data, model, remarks)


def _remark_on_passivity(contest: Contest, model: PoleResidueModel, remarks: Remarks) -> None:
    judge, free = contest.judge, contest.judge.model(contest.first)
    options, data, activity = judge.options, judge.data, load_error(judge.data).activity
    active = excess(data.values, data.kind) > EXACT * np.abs(data.values).max(axis=(1, 2))
    if active.any() and activity != "calibration":
        count = f"{active.sum()} of {len(active)}"
        remarks.note(f"The data is not passive at {count} frequencies: {worst_sample(data)}.")
    if contest.best is None:
        fixed = options.dc is not None or options.constant is False
        remarks.warn(
            "No passive model was found, so this one is not passive and a simulation may grow. "
            + ("Check the value at 0 Hz, or allow a constant." if fixed else "Try another order.")
        )
        return
    if options.order is not None and model.order < free.order:
        remarks.warn(
            f"The order was lowered from {free.order} to {model.order}: the fit of higher "
            "order could not be made passive without ruining it."
        )
    # The load error forgives what the data's activity costs, so the norm tells of that.
    measure, fitted = "norm" if options.error == "load" else options.error, judge.values(free)
    before, after, least = (
        error_of(values, data, measure)
        for values in (fitted, judge.values(model), nearest_passive(fitted, data.kind))
    )
    if WORTHWHILE * after <= before:
        return
    text = f"Enforcing passivity took the {measure} error from {before:.3g} to {after:.3g}"
    harmless = after <= DEGRADED * before or after <= _AS_GOOD_AS_EXACT * error_of(
        0 * fitted, data, measure
    )
    if harmless or contest.met or (options.error == "load" and activity != "device"):
        remarks.note(f"{text}.")
    elif after <= DEGRADED * least:
        remarks.warn(f"{text}, because the data itself is not passive.")
    else:
        remarks.warn(f"{text}: no passive model that was found follows the data more closely.")


def _remark_on_the_ending(
    options: Options, endings: set[Ending | None], error: float, remarks: Remarks
) -> None:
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
            f"More poles stopped helping {reached}. What is left may be the data's noise floor, "
            "or a drift or calibration error."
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
