"""Making a given model passive."""

from typing import Any

import numpy as np

from emtsim.fitting.accuracy.measures import norm_error
from emtsim.fitting.algebra import one_thread
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.perturbation import perturb
from emtsim.fitting.passivity.refit import reference_for, refit_problem
from emtsim.fitting.record import comparison, with_info
from emtsim.fitting.remarks import Remarks
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.realisation import to_pole_residue
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import InputError, SimulationError

_ACCURACY_WITHOUT_DATA = 1e-3
_LARGE_CHANGE = 0.05


def enforce_passivity(model: Model, data: Any = None) -> PoleResidueModel:
    """Return the passive model with the same poles that lies nearest to `data`.

    Residues, D and E change, by least squares under the constraint of passivity at all
    frequencies. Symmetry is kept, and so is a value at 0 Hz that the fit was given. A model that
    is passive already comes back as it is.

    Args:
        model: A stable Y, Z or S model.
        data: A `FrequencyResponse` or a scikit-rf `Network`; only the band that the model was
            fitted in is used. Without it, the model's own response over that band stands in.
    """
    report, given = check_passivity(model), to_pole_residue(model)
    if not report.stable:
        raise InputError("the model has unstable poles, so it cannot be passive. Fit it again.")
    if given is None:
        raise InputError(
            "the model has repeated, coupled poles, and so no residues to change. Fit its response."
        )
    target = reference_for(given, data)
    if report.passive:
        return with_info(given, {**given.info, "passive": True}) if given.info else given
    s = 2j * np.pi * target.frequency
    before = norm_error(given(s), target.values)
    with one_thread():
        problem = refit_problem(given, target)
        accuracy = _ACCURACY_WITHOUT_DATA if data is None else before
        if problem.demand is not None:
            accuracy = problem.demand * problem.values.size**0.5 / problem.size
        result = perturb(given, problem, accuracy)
    if result is None:
        raise SimulationError(
            "no passive model with these poles was found. Fit again with another order, or "
            "without a fixed value at 0 Hz."
        )
    change, remarks = norm_error(result(s), given(s)), Remarks()
    say = remarks.warn if change > max(_LARGE_CHANGE, before) else remarks.note
    say(f"Enforcing passivity changed the response by {change:.2g} of its norm.")
    info = _updated(given, result, None if data is None else target, remarks)
    return with_info(result, info)


def _updated(
    given: PoleResidueModel,
    result: PoleResidueModel,
    data: FrequencyResponse | None,
    remarks: Remarks,
) -> dict[str, Any]:
    """Return the record of `result`. Errors that can no longer be known are left out."""
    info = {key: x for key, x in given.info.items() if key not in ("errors", "worst_frequency")}
    if "met" in info:
        info["met"] = None
    if data is not None:
        info |= comparison(result, data, "load" if info.get("error") == "load" else "norm")
        error, tol = info["errors"].get(str(info.get("error"))), info.get("tol")
        if error is not None and isinstance(tol, float):
            info["met"] = error <= tol
    notes = info.get("notes")
    return info | {
        "passive": True,
        "notes": [*(notes if isinstance(notes, list) else []), *remarks.said],
    }
