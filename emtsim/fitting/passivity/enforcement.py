"""Making a given model passive."""

from dataclasses import replace
from typing import overload

import numpy as np

from emtsim.fitting.accuracy.measures import CRITERIA, DEFAULT_TOLERANCE, norm_error
from emtsim.fitting.algebra import one_thread
from emtsim.fitting.least_squares.delayed import Sweep, Terms
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.delayed_enforcement import made_passive
from emtsim.fitting.passivity.perturbation import perturb
from emtsim.fitting.passivity.refit import reference_for, refit_problem
from emtsim.fitting.record import SomeModel, notes_in, recorded, with_info
from emtsim.fitting.remarks import Remarks
from emtsim.rational.adapt import SkrfNetwork, as_response
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.realisation import to_pole_residue
from emtsim.rational.record import Criterion
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import InputError, SimulationError

_ACCURACY_WITHOUT_DATA = DEFAULT_TOLERANCE["norm"]
_LARGE_CHANGE = 0.05
"""A change of more than this share exceeds a measurement's accuracy, and gets a warning."""
_RIDGE = 1e-7
"""The penalty on the size of a model's delayed terms: that of a fit to about 0.1 %."""
_SAMPLES_A_TURN, _SAMPLES = 8, (1000, 50_000)
"""Without data, the longest delay is sampled as the manual advises, within these counts."""
Data = FrequencyResponse | SkrfNetwork | None


@overload
def enforce_passivity(model: DelayedModel, data: Data = None) -> DelayedModel: ...  # type: ignore[overload-overlap]
@overload
def enforce_passivity(model: Model, data: Data = None) -> PoleResidueModel: ...
def enforce_passivity(model: Model, data: Data = None) -> Model:
    """Return the passive model with the same poles that lies nearest to `data`.

    Residues, D and E change, by least squares under the constraint of passivity at all
    frequencies. Symmetry is kept, and so is a value at 0 Hz that the fit was given. A model that
    is passive already comes back as it is.

    Args:
        model: A stable Y, Z or S model.
        data: A `FrequencyResponse` or a scikit-rf `SkrfNetwork`; only the band that the model was
            fitted in is used. Without it, the model's own response over that band stands in.
    """
    report, given = check_passivity(model), to_pole_residue(model)
    if not report.stable:
        raise InputError("the model has unstable poles, so it cannot be passive. Fit it again.")
    if isinstance(model, DelayedModel):
        return _with_delays(model, data, passive=report.passive)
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
    return _with_record(given, result, target, has_data=data is not None)


def _with_delays(model: DelayedModel, data: Data, *, passive: bool) -> DelayedModel:
    if passive:
        return replace(model, info={**model.info, "passive": True})
    if data is not None and not model.constants.any():
        target = as_response(data).band(*model.band or (None, None)).to("s", model.z0)
    elif model.band and not model.constants.any():
        count = np.clip(_SAMPLES_A_TURN * model.band[1] * model.delays.max(), *_SAMPLES)
        even = np.linspace(*model.band, int(count))
        low = np.geomspace(even[0] or even[1] / _SAMPLES_A_TURN, even[-1], _SAMPLES[0])
        target = model.response(np.union1d(even, low))
    else:
        raise InputError(
            "a model with delays needs data or a band for this, and no constants. Fit its response."
        )
    symmetric = np.array_equal(model.residues, model.residues.mT)
    sweep = Sweep.of(target, symmetric)
    used, rate = sweep.mapping.pick(1.0 * model._used).T > 0, sweep.mapping.rate
    with one_thread():
        result = made_passive(
            Terms(sweep, model.poles / rate, model.delays * rate, used, _RIDGE), model
        )
    return _with_record(model, result, target, has_data=data is not None)


def _with_record(
    given: Model, result: SomeModel, target: FrequencyResponse, *, has_data: bool
) -> SomeModel:
    """Say what enforcement changed, and bring the record of `given` up to date for `result`."""
    s, remarks = 2j * np.pi * target.frequency, Remarks(list(notes_in(given.info)))
    change, before = norm_error(result(s), given(s)), norm_error(given(s), target.values)
    say = remarks.warn if change > max(_LARGE_CHANGE, before) else remarks.note
    say(f"Enforcing passivity changed the response by {change:.2g} of its norm.")
    info = {key: x for key, x in given.info.items() if key not in ("errors", "worst_frequency")}
    if not has_data:  # The errors can no longer be known.
        unknown = {"met": None} if "met" in info else {}
        return with_info(result, info | unknown | {"passive": True, "notes": remarks.said})
    error: Criterion = next((name for name in CRITERIA if name == info.get("error")), "norm")
    tol = info["tol"] if isinstance(info.get("tol"), float) else None
    return recorded(result, target, error, tol, True, info, remarks.said)
