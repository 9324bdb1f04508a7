"""The finished model, with the record of how it was made."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from emtsim.fitting.accuracy import MEASURES, error_of
from emtsim.fitting.load_error import load_error
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.task import Part, Task
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.response import FrequencyResponse


def with_info(model: PoleResidueModel, info: Mapping[str, Any]) -> PoleResidueModel:
    """Return the same model with another record."""
    return PoleResidueModel(
        model.kind, model.poles, model.residues, model.d, model.e, model.z0, info
    )


def comparison(model: Model, data: FrequencyResponse, error: str = "norm") -> dict[str, Any]:
    """Return the entries of `info` that compare a model with data."""
    fitted = model(2j * np.pi * data.frequency)
    worst = np.abs(fitted - data.values).max(axis=(1, 2)).argmax()
    felt, at = load_error(data).worst(fitted)
    names = (*MEASURES, error)
    return {
        "band": [float(data.frequency[0]), float(data.frequency[-1])],
        "samples": len(data.frequency),
        "errors": {x: felt if x == "load" else error_of(fitted, data, x) for x in names},
        "worst_frequency": float(data.frequency[worst]),
        "load_error": felt,
        "load_error_frequency": float(data.frequency[at]),
    }


def recorded(
    model: PoleResidueModel, task: Task, parts: list[Part], passive: bool | None, remarks: Remarks
) -> PoleResidueModel:
    """Return the model with its `info`."""
    info, options = comparison(model, task.data, task.options.error), task.options
    met = None if options.tol is None else info["errors"][options.error] <= options.tol
    verdicts = {"error": options.error, "tol": options.tol, "met": met, "passive": passive}
    endings = [x for x in ("limit", "samples", "stalled", "noise") for p in parts if p.ending == x]
    verdicts |= {"ending": endings[0]} if endings else {}
    how = {
        "method": options.method_name,
        "weights": options.weighting,
        "exact_dc": options.dc is not None,
    }
    return with_info(
        model, {**how, **info, **parts[0].fit.diagnostics, **verdicts, "notes": remarks.said}
    )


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
        [model.poles, -task.problem.layout.rate * np.geomspace(1e-2, 1e-1, spare)]
    )
    residues = np.concatenate([model.residues, np.zeros((spare, *model.shape))])
    return PoleResidueModel(model.kind, poles, residues, model.d, model.e, model.z0)
