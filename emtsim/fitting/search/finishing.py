"""The last steps of a fit: the order that was asked for, and the record."""

import numpy as np

from emtsim.fitting.record import recorded
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.search.contest import Contest
from emtsim.fitting.search.order import Part
from emtsim.fitting.search.task import Task
from emtsim.rational.models import PoleResidueModel


def with_record(
    model: PoleResidueModel, contest: Contest, passive: bool | None, remarks: Remarks
) -> PoleResidueModel:
    """Return the model with its `info`."""
    (task, parts), asked = contest.leader, contest.judge.options
    options = task.options
    endings = [x for x in ("limit", "samples", "stalled", "noise") for p in parts if p.ending == x]
    details = {
        "method": options.method_name,
        "weights": options.weighting,
        "exact_dc": options.dc is not None,
        **parts[0].fit.diagnostics,
        **({"ending": endings[0]} if endings else {}),
    }
    return recorded(model, task.data, asked.error, asked.tol, passive, details, remarks.said)


def padded(
    model: PoleResidueModel, task: Task, parts: list[Part], remarks: Remarks
) -> PoleResidueModel:
    """Make up the order that was asked for, where exact data needs less, with idle real poles."""
    spare = (task.options.order or 0) * len(parts) - sum(part.fit.order for part in parts)
    if spare <= 0:
        return model
    if not task.options.entry.refines:
        remarks.note(f"The method found {model.order} distinct, stable poles, fewer than asked.")
        return model
    remarks.note(
        f"The data is rational of order {model.order}, to round-off. The other {spare} poles "
        "have zero residues."
    )
    poles = np.concatenate(
        [model.poles, -task.problem.mapping.rate * np.arange(1, spare + 1) / spare]
    )
    residues = np.concatenate([model.residues, np.zeros((spare, *model.shape))])
    return PoleResidueModel(model.kind, poles, residues, model.d, model.e, model.z0)
