"""The last word on a fit: where it would mislead, why, and what cures that."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.defects import Defect, is_sparse
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.compression import fewer_channels, fewer_samples
from emtsim.fitting.least_squares.poles import starting_poles
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.least_squares.weights import inverse_norm
from emtsim.fitting.methods.vector import iterate
from emtsim.fitting.options import Options
from emtsim.fitting.record import amended
from emtsim.fitting.remarks import Remarks
from emtsim.rational.doubts import how_far_off, misleads
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import listing

_FOLLOWED = 1e-3
"""Data that a model follows to this norm error is not called acausal."""
_TRIAL_ORDER, _FAR_BETTER = 8, 0.2
"""Data is conjugated if, at this order, its conjugate is fitted to this share of its own error."""
_ACTIVE_THERE = 0.01
"""Activity of more than this share, at the worst sample, is named as the cause of a poor fit."""
_TRIAL_SAMPLES = 3 * _TRIAL_ORDER
"""With fewer samples than this, the trial could follow the data and its conjugate alike."""
_TRIAL_ITERATIONS, _TRIAL_PATIENCE = 10, 3
"""The trial ends after so many relocations, or idle ones: it need only show a large difference."""


def with_verdict(
    model: PoleResidueModel, data: FrequencyResponse, options: Options, defect: Defect | None
) -> PoleResidueModel:
    """Warn of a model that would mislead, and keep the data's defect in its record."""
    remarks = Remarks()
    if not misleads(model.info):
        defect = None if defect == "conjugated" else defect
    else:
        defect = defect or ("conjugated" if _conjugate_fits_better(data) else None)
        cure = _cause(model, data, options, defect)
        remarks.warn(f"{how_far_off(model.info)} {cure}".strip())
    found = {} if defect is None else {"defect": defect}
    return amended(model, remarks.said, **found)


def _conjugate_fits_better(data: FrequencyResponse) -> bool:
    if is_sparse(data) or len(data.frequency) < _TRIAL_SAMPLES:
        return False
    mapping = ChannelMap.of(data, False)
    values = np.ascontiguousarray(mapping.channels(data.values).T)
    problem = Problem.of(mapping, data.frequency, values, inverse_norm(values), dc=None)
    problem = fewer_channels(fewer_samples(problem, _TRIAL_ORDER, None))
    poles = starting_poles(problem.s, _TRIAL_ORDER)
    own, conjugate = (
        iterate(replace(problem, values=x), poles, _TRIAL_ITERATIONS, _TRIAL_PATIENCE).error
        for x in (problem.values, problem.values.conj())
    )
    return conjugate < _FAR_BETTER * own


def _cause(
    model: PoleResidueModel, data: FrequencyResponse, options: Options, defect: Defect | None
) -> str:
    if defect == "conjugated":
        return (
            "The data is the complex conjugate of a real part's: its phase rises where that would "
            "fall. Change the sign of the phase or of the imaginary part, and fit again."
        )
    if defect is not None:
        return ""  # It has been named, with its cure.
    forced = options.passivity == "enforce" and load_error(data).activity == "device"
    if steering := [*options.steering, *["passivity"] * forced]:
        return f"To fit it for any load, leave out {listing(steering)}."
    if is_sparse(data) or model.info.get("ending") == "samples":
        return "The samples are too few or too far apart for this response. Give more of them."
    if model.info.get("ending") == "limit":
        return "The band holds more detail than the order limit allows. Fit a narrower one."
    if model.info["errors"]["norm"] < _FOLLOWED:
        return (
            "No closer passive model was found. A narrower band or other parameters may give one."
        )
    measure = load_error(data)
    at = np.searchsorted(data.frequency, model.info["load_error_frequency"])
    gain = (measure.ports.activity.max(axis=(1, 2)) / measure.size)[at] if data.kind != "h" else 0
    if model.info["passive"] and gain > _ACTIVE_THERE:
        return (
            "The data is active there, and no passive model follows it. If the part is an active "
            "one, set passivity to off. Otherwise the data is not causal: look for drift or a "
            "faulty calibration."
        )
    kind = "stable" if data.kind == "h" or not model.info["passive"] else "passive"
    return (
        f"The data is not causal there: no {kind} model follows it. Look for drift during the "
        "sweep, a faulty de-embedding, or bands that were joined or padded, and fit without them."
        + " An unstable device looks the same."
        * (kind == "stable")
    )
