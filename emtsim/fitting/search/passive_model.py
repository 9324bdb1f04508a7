"""From a fit to a model that a circuit can use: passive, or for an active device, bounded."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.activity import worst_sample
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import DEFAULT_TOLERANCE, error_of, norm_error
from emtsim.fitting.accuracy.noise import windows
from emtsim.fitting.accuracy.sampled_passivity import excess, hermitian_part, nearest_passive
from emtsim.fitting.least_squares.circuit_structure import EXACT
from emtsim.fitting.least_squares.problem import fit_residues
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.dissipation import stores_energy
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.search.candidates import RUINED, Candidate, best_candidate
from emtsim.fitting.search.dc_continuation import continued
from emtsim.fitting.search.identification import identify
from emtsim.fitting.search.task import Part, Task, prepare
from emtsim.rational.models import PoleResidueModel

_SYSTEMATIC, _GROSS = 2, 5
"""A score this far above a good fit's shows an error in the data that the weights did not know.
The second limit is for costly fits."""
_OVERRATED = 0.3
"""A score below this, short of the tolerance, shows that the noise was overestimated."""
_FURTHER_POLES = 8
"""The second search may go this far above the order of the first one's best model."""
_AS_GOOD = 1.25
"""An active model does without a negative D if its score then grows by less than this."""
_UNCHANGED = 1.1
"""A default fit says nothing of an enforcement that raised its error by less than this."""
_CHEAP = 3e6
"""Below this many samples × channels × order², the order is sought afresh."""
_MISFIT_SPAN = 0.3
"""That error is averaged over this share of the samples, so that no single feature is given up."""
_WIDEST_MISFIT = 200
"""That average reaches so many samples to either side at most, which bounds its cost."""
_NOTABLE_ACTIVITY = 1e-8
"""A sample that is active by less than this share of itself may be lossless, and gets no note."""
_DC_ROUND_OFF = 1e-12
"""A given value at 0 Hz may be active by this share, as a lossless one is by round-off."""
_HARMLESS = 1e-6
"""A score under this share of an empty model's needs no warning, however much it has grown."""


def passive_or_bounded(
    task: Task, parts: list[Part], remarks: Remarks
) -> tuple[PoleResidueModel, bool | None]:
    """Return the model, and whether it is passive; None for a transfer function."""
    model = task.model(parts)
    if not task.enforcing:
        model = _bounded(task, parts)
        return model, None if task.data.kind == "h" else check_passivity(model).passive
    _remark_on_activity(task, remarks)
    best = best_candidate(task, parts) if _dc_allows_passivity(task) else None
    if best is None:
        fixed = task.options.dc is not None or task.options.constant is False
        remarks.warn(
            "No passive model was found, so this one is not passive and a simulation may grow. "
            + ("Check the value at 0 Hz, or allow a constant." if fixed else "Try another order.")
        )
        return model, False
    judge, best = _rebalanced(task, best)
    result = continued(judge, best) if task.options.follows_the_trend else best.model
    if not np.array_equal(task.values(best.model), task.values(model)):
        _remark_on_cost(task, model, result, remarks)
    return result, True


def _bounded(task: Task, parts: list[Part]) -> PoleResidueModel:
    """An exact fit is the device itself, and a method run by hand is left as it ends."""
    exact = all(part.fit.gross_error < EXACT for part in parts)
    best = None if exact or task.options.settings.iterations else best_candidate(task, parts)
    if best is None:
        return task.model(parts)
    options, model = task.options, best.model
    if (
        model.kind in "yz"
        and options.constant is None
        and not stores_energy(hermitian_part(model.d))
    ):
        # The least negative resistance at infinity makes an inductor in series unstable.
        other = prepare(task.data, replace(options, constant=False), False)
        rival = best_candidate(other, identify(other))
        if rival is not None and (
            rival.met or task.model_score(rival.model) < _AS_GOOD * best.score
        ):
            return rival.model
    return model


def _rebalanced(task: Task, best: Candidate) -> tuple[Task, Candidate]:
    """Search again where no passive model follows the data, with that misfit in the weights.

    Load weights spend all on the values that should be known best. If those are wrong by far more
    than their noise, as after a drift, the rest of the band pays for nothing.
    """
    problem, (part, *others) = task.problem, best.parts
    cheap = problem.values.size * part.fit.order**2 < _CHEAP
    drifts = cheap and part.ending in ("stalled", "samples")
    systematic = best.score > (_SYSTEMATIC if cheap else _GROSS) and part.ending != "limit"
    overrated = cheap and best.score < _OVERRATED
    if problem.demand is None or others or best.met or not (drifts or systematic or overrated):
        return task, best
    if norm_error(task.values(best.model), task.data.values) < DEFAULT_TOLERANCE["norm"]:
        return task, best
    left = np.abs(problem.mapping.channels(task.values(best.model)) - problem.values.T)
    sizes = np.linalg.norm(problem.values, axis=0)[:, None] + 1e-300
    width = 2 * min(int(_MISFIT_SPAN * len(left) / 2), _WIDEST_MISFIT) + 1
    misfit = sizes * np.sqrt(windows((left / sizes) ** 2, width).mean(axis=-1))
    # At the peaks, which decide the norm, no more is given up than elsewhere.
    misfit = np.minimum(misfit, np.sqrt(np.mean(left**2)) / 2)
    other = prepare(task.data, task.options, True, misfit)
    if cheap:
        highest = min(task.options.max_order, part.fit.order + _FURTHER_POLES)
        parts = identify(replace(other, options=replace(other.options, max_order=highest)))
    else:
        own = replace(other.problem, proportional=part.fit.problem.proportional)
        fit = task.options.method(own, part.fit.order, fit_residues(own, part.fit.poles), True)
        parts = [replace(part, fit=fit, rungs=())]
    rival = best_candidate(other, parts)
    if rival is None or rival.score > other.model_score(best.model):
        return task, best
    return other, rival


def _remark_on_activity(task: Task, remarks: Remarks) -> None:
    data = task.data
    active = excess(data.values, data.kind) > _NOTABLE_ACTIVITY * np.abs(data.values).max(
        axis=(1, 2)
    )
    if active.any() and load_error(data).activity != "calibration":
        remarks.note(
            f"The data is not passive at {active.sum()} of {len(active)} frequencies: "
            f"{worst_sample(data)}."
        )


def _dc_allows_passivity(task: Task) -> bool:
    dc = task.options.dc
    if dc is None:
        return True
    past = excess(dc[None].astype(np.complex128), task.data.kind)[0]
    return bool(past <= _DC_ROUND_OFF * np.abs(dc).max())


def _remark_on_cost(
    task: Task, fitted: PoleResidueModel, passive: PoleResidueModel, remarks: Remarks
) -> None:
    options = task.options
    if options.order is not None and passive.order < fitted.order:
        remarks.warn(
            f"The order was lowered from {fitted.order} to {passive.order}: the fit of higher "
            "order could not be made passive without ruining it."
        )
    # The load error forgives what the data's activity costs, so the norm tells of that.
    measure = "norm" if options.error == "load" else options.error
    before, after = (error_of(task.values(x), task.data, measure) for x in (fitted, passive))
    text = f"Enforcing passivity took the {measure} error from {before:.3g} to {after:.3g}"
    values = task.values(passive)
    nothing = task.score(np.zeros_like(values))
    if after <= _UNCHANGED * before and options.error == "load":
        return
    harmless = after <= RUINED * before or task.score(values) <= _HARMLESS * nothing
    judged_later = options.error == "load" and load_error(task.data).activity != "device"
    if harmless or judged_later or 0 < task.excess(values) <= 1:
        remarks.note(f"{text}.")
    elif after <= RUINED * error_of(
        nearest_passive(task.values(fitted), fitted.kind), task.data, measure
    ):
        remarks.warn(f"{text}, because the data itself is not passive.")
    else:
        remarks.warn(f"{text}: no passive model that was found follows the data more closely.")
