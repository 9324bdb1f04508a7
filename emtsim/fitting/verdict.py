"""The last word on a fit: where it would mislead, why, and what cures that."""

import numpy as np

from emtsim.fitting.defects import Defect
from emtsim.fitting.load_error import load_error
from emtsim.fitting.options import Options
from emtsim.fitting.record import with_info
from emtsim.fitting.remarks import Remarks
from emtsim.rational.doubts import how_far_off, misleads
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import listing

_FOLLOWED = 1e-3
"""Data that a model follows to this norm error is not called acausal."""
_UNRESOLVED = 1.0
"""Samples that typically differ from the next by this share of their size do not show the curve."""


def with_verdict(
    model: PoleResidueModel, data: FrequencyResponse, options: Options, defect: Defect | None
) -> PoleResidueModel:
    """Warn of a model that would mislead, and keep the data's defect in its record."""
    remarks, sparse = Remarks(list(model.info["notes"])), _is_sparse(data)
    if defect == "conjugated" and (sparse or not misleads(model.info)):
        defect = None
    if misleads(model.info):
        cure = _cause(model, data, options, defect, sparse)
        remarks.warn(f"{how_far_off(model.info)} {cure}".strip())
    found = {} if defect is None else {"defect": defect}
    return with_info(model, {**model.info, **found, "notes": remarks.said})


def _is_sparse(data: FrequencyResponse) -> bool:
    sizes = np.linalg.norm(data.values, axis=(1, 2)) + 1e-300
    steps = np.linalg.norm(np.diff(data.values, axis=0), axis=(1, 2)) / sizes[1:]
    return len(steps) < 4 or bool(np.quantile(steps, 0.75) > _UNRESOLVED)


def _cause(
    model: PoleResidueModel,
    data: FrequencyResponse,
    options: Options,
    defect: Defect | None,
    sparse: bool,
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
    if sparse or model.info.get("ending") == "samples":
        return "The samples are too few or too far apart for this response. Give more of them."
    if model.info.get("ending") == "limit":
        return "The band holds more detail than the order limit allows. Fit a narrower one."
    if model.info["errors"]["norm"] < _FOLLOWED:
        return (
            "No closer passive model was found. A narrower band or other parameters may give one."
        )
    kind = "stable" if data.kind == "h" or not model.info["passive"] else "passive"
    return (
        f"The data is not causal there: no {kind} model follows it. Look for drift during the "
        "sweep, a faulty de-embedding, or bands that were joined or padded, and fit without them."
        + " An unstable device looks the same."
        * (kind == "stable")
    )
