"""Lowering a model's order, by modal or balanced truncation (2021 review, section III)."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np

from emtsim.fitting import options as checks
from emtsim.fitting.accuracy.measures import CRITERIA, DEFAULT_TOLERANCE, error_of
from emtsim.fitting.algebra import TINY, one_thread
from emtsim.fitting.keywords import Passivity, Reduction
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.poles import resized
from emtsim.fitting.least_squares.problem import fit_residues
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.enforcement import enforce_passivity
from emtsim.fitting.passivity.refit import reference_for, refit_problem
from emtsim.fitting.record import notes_in, record_of, recorded, with_info
from emtsim.fitting.reduction.balancing import Balanced
from emtsim.rational import kept_data
from emtsim.rational.adapt import SkrfNetwork
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.doubts import LOAD_ERROR_KEYS, how_far_off, misleads
from emtsim.rational.models import Model
from emtsim.rational.realisation import to_pole_residue
from emtsim.rational.record import Criterion
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import EmtsimError, InputError
from emtsim.support.messages import Recorder, listening, note, warn

REDUCTIONS: tuple[Reduction, ...] = get_args(Reduction)
_PASSIVE_ATTEMPTS, _POLES_A_STEP = 4, 30
"""Enforcement may spoil the lowest good order. So many are tried, one in so many poles apart."""
_CARRIED = ("method", "weights", "exact_dc", "band", "notes", "defect")


def _modal(model: Model, target: FrequencyResponse, error: str) -> Callable[[int], Model]:
    """Drop the least dominant poles, and fit the residues of the rest again.

    Dominance is ‖R‖/|Re p| (eq. 28). That overrates poles whose terms cancel each other, so they
    are also ranked by the error that their loss would cause, and the better result is kept.
    """
    if (given := to_pole_residue(model)) is None:
        raise InputError("the model has repeated, coupled poles. Use balanced truncation.")
    problem = refit_problem(given, target, {"mean-relative": "element", "load": "load"}.get(error))
    problem = replace(problem, constant=bool(given.d.any()), proportional=bool(given.e.any()))
    poles = given.poles / problem.mapping.rate
    dominance = np.linalg.norm(given.residues, axis=(1, 2)) / np.maximum(
        -given.poles.real, TINY**0.5
    )
    ranked, whole = poles[np.argsort(-dominance)], fit_residues(problem, poles)

    def at(order: int) -> Model:
        kept = ranked[np.cumsum(np.where(ranked.imag > 0, 2, 1)) <= order]
        fits = [fit_residues(problem, x) for x in (kept, resized(whole, min(order, whole.order)))]
        best = min(fits, key=lambda fit: fit.error)
        assert basis.order_of(best.poles) <= order
        return problem.mapping.model(best.poles, best.coefficients, given)

    return at


def _lowest(good: Callable[[int], bool], highest: int) -> int:
    """Bisect for the lowest good order, looking two down: an order that splits a pair may fail."""
    low, high = -1, highest
    while high - low > 1:
        middle = (low + high) // 2
        found = next((k for k in (middle, middle - 1) if k > low and good(k)), None)
        low, high = (middle, high) if found is None else (low, found)
    return high


def _made_passive(model: Model, target: FrequencyResponse) -> Model | None:
    if check_passivity(model).passive:
        return model
    try:
        with listening(Recorder()):
            return enforce_passivity(model, target)
    except EmtsimError:
        return None


def reduce(
    model: Model,
    data: FrequencyResponse | SkrfNetwork | None = None,
    *,
    method: Reduction = "modal",
    order: int | None = None,
    tol: float | None = None,
    error: Criterion = "norm",
    passivity: Passivity = "auto",
) -> Model:
    """Return a model of a lower order: `order`, or the lowest that meets `tol` (1e-3 by default).

    Args:
        model: A stable model.
        data: What the error is measured against; without it, the model's own response.
        method: `modal` keeps the dominant poles and refits their residues, which usually goes
            lower. `balanced` moves the poles, and has a bound on the error at all frequencies:
            the result's `info["error_bound"]`, unless passivity had to be enforced.
        order: The order to reduce to.
        tol: The error to keep, in the measure `error`. If no lower order does, the model stays.
        error: A measure of `fit`.
        passivity: `auto` keeps a passive model passive; or `enforce`, or `off`.
    """
    if not isinstance(model, Model) or not model.stable:
        raise InputError("only a stable model can be reduced. Fit one.")
    if isinstance(model, DelayedModel):
        raise InputError("a model with delays is not reduced. Fit it again at a lower order.")
    method = checks.checked_choice("method", method, REDUCTIONS)
    error = checks.checked_choice("error", error, CRITERIA)
    passivity = checks.checked_choice("passivity", passivity, checks.PASSIVITY)
    order, tol = checks.checked_order(order), checks.checked_tolerance(tol)
    if order is not None and tol is not None:
        raise InputError("give an order or a tolerance, not both.")
    tol = DEFAULT_TOLERANCE[error] if order is None and tol is None else tol
    result = reduced(model, reference_for(model, data), method, order, tol, error, passivity)
    if misleads(result.info):
        note(f"{how_far_off(result.info)} Reduce it with error=load, and no order or tol.")
    if data is not None or not model.info:
        return result
    # It is no nearer to the data than it was, and a run must still be checked against that data.
    record = record_of(result)
    details = {**record.details, kept_data.KEY: model.info.get(kept_data.KEY)}
    kept = {x: model.info[x] for x in LOAD_ERROR_KEYS if x in model.info and misleads(model.info)}
    return with_info(result, replace(record, details=details, **kept))


def reduced(
    model: Model,
    target: FrequencyResponse,
    method: Reduction,
    order: int | None,
    tol: float | None,
    error: Criterion,
    passivity: Passivity,
) -> Model:
    """Do the work of `reduce`, with options that have been checked."""
    assessed = model.kind != "h" and passivity != "off"
    enforcing = assessed and (passivity == "enforce" or check_passivity(model).passive)
    carried = {key: model.info[key] for key in _CARRIED if key in model.info}

    def good(trial: Model) -> bool:
        fitted = trial(2j * np.pi * target.frequency)
        return tol is None or error_of(fitted, target, error) <= tol

    with one_thread():
        balanced = Balanced(model) if method == "balanced" else None
        at = balanced.truncated if balanced else _modal(model, target, error)
        lowest = _lowest(lambda k: good(at(k)), model.order) if order is None else order
        result, cut, step = model, model, max(1, model.order // _POLES_A_STEP)
        for trial in range(lowest, model.order, step)[
            : 1 if order is not None else _PASSIVE_ATTEMPTS
        ]:
            cut = with_info(at(trial), carried)
            candidate = _made_passive(cut, target) if enforcing else cut
            if candidate is not None and good(candidate):
                result = candidate
                break
    if order is not None and result.order > order:
        warn(f"no passive model of order {order} was found, so the order is {result.order}.")
    details = {**carried, "reduction": method, "reduced_from": model.order}
    if balanced and result is cut and result is not model:
        details["hankel_singular_values"] = balanced.singular.tolist()
        details["error_bound"] = balanced.bound(trial)
    passive = check_passivity(result).passive if assessed else None
    return recorded(result, target, error, tol, passive, details, notes_in(carried))
