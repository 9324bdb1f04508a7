"""Where a finished model would mislead, why, and what cures that.

The data is blamed only on evidence from the data itself, never because the search failed.
"""

import numpy as np

from emtsim.fitting.accuracy.activity import worst_sample
from emtsim.fitting.accuracy.defects import Defect, is_sparse
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.causality import causality_fault
from emtsim.fitting.options import Options
from emtsim.fitting.record import SomeModel, amended, record_of
from emtsim.fitting.remarks import Remarks
from emtsim.rational.doubts import how_far_off, misleads
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import listing

_ACTIVE_THERE = 0.01
"""Activity of more than this share, at the worst sample, is named as the cause of a poor fit."""


def with_cost_of_passivity(
    model: SomeModel, data: FrequencyResponse, options: Options
) -> SomeModel:
    """Warn if a gain in the data was taken for the instrument's error, and say what that cost."""
    record, remarks = record_of(model), Remarks()
    if (
        record.passive
        and options.passivity == "auto"
        and load_error(data).activity == "calibration"
    ):
        remarks.warn(
            f"The data has a gain that grows towards an end of the band ({worst_sample(data)}). "
            "It is taken for a calibration error or a skew between probes, and the model is made "
            f"passive. That leaves it {100 * record.errors['norm']:.2g} % off the data. Calibrate "
            "again; or, if the part is an active one such as a converter, set passivity to off."
        )
    return amended(model, remarks.said)


def with_cause(
    model: PoleResidueModel, data: FrequencyResponse, options: Options, defect: Defect | None
) -> PoleResidueModel:
    """Warn of a model that would mislead, and keep the data's defect in its record."""
    remarks = Remarks()
    if not misleads(model.info):
        defect = None if defect == "conjugated" else defect
    else:
        fault = None if defect else causality_fault(data, model.order)
        defect = "conjugated" if fault == "conjugated" else defect
        cure = _cause(model, data, options, defect, acausal=fault is not None)
        remarks.warn(f"{how_far_off(model.info)} {cure}".strip())
    return amended(model, remarks.said, **({"defect": defect} if defect else {}))


def _cause(
    model: Model, data: FrequencyResponse, options: Options, defect: Defect | None, *, acausal: bool
) -> str:
    record, measure = record_of(model), load_error(data)
    if defect == "conjugated":
        return (
            "The data is the complex conjugate of a real part's: its phase rises where that would "
            "fall. Change the sign of the phase or of the imaginary part, and fit again."
        )
    if defect is not None:
        return ""  # It has been named, with its cure.
    forced = options.passivity == "enforce" and measure.activity == "device"
    if steering := [*options.steering, *["passivity"] * forced]:
        return f"To fit it for any load, leave out {listing(steering)}."
    if is_sparse(data) or record.get("ending") == "samples":
        return "The samples are too few or too far apart for this response. Give more of them."
    if record.get("ending") == "limit":
        return "The band holds more detail than the order limit allows. Fit a narrower one."
    if record.passive and measure.activity == "calibration":
        return "That is the cost of making it passive."
    if acausal:
        return (
            "The data is not causal: unstable poles follow it far better than stable ones. Look "
            "for drift during the sweep, a faulty de-embedding, or bands that were joined or "
            "padded, and fit without them."
        ) + " An unstable device looks the same." * (not record.passive)
    at = np.searchsorted(data.frequency, record.load_error_frequency)
    if record.passive and (measure.ports.gain / measure.size)[at] > _ACTIVE_THERE:
        return (
            "The data is active there, and no passive model follows it. If the part is an active "
            "one, set passivity to off. Otherwise look for drift or a faulty calibration."
        )
    return (
        f"No closer {'passive' if record.passive else 'stable'} model was found. A narrower band "
        "or other parameters may give one."
    )
