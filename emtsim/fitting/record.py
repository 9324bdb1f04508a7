"""The entries of a model's record that compare it with its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import MEASURES, error_of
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
