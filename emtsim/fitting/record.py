"""Comparing a model with its data, for its record."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import MEASURES, error_of
from emtsim.rational import kept_data
from emtsim.rational.models import Model
from emtsim.rational.record import Criterion, FitRecord
from emtsim.rational.response import FrequencyResponse

SomeModel = TypeVar("SomeModel", bound=Model)


def with_info(model: SomeModel, info: Mapping[str, Any]) -> SomeModel:
    """Return the same model with another record."""
    return replace(model, info=info)  # type: ignore[type-var]


def record_of(model: Model) -> FitRecord:
    """Return the record of a model that has just been fitted."""
    assert isinstance(model.info, FitRecord)
    return model.info


def amended(model: SomeModel, notes: Iterable[str] = (), **details: object) -> SomeModel:
    """Return a fitted model with further notes and details in its record."""
    record = record_of(model)
    more = replace(record, notes=(*record.notes, *notes), details={**record.details, **details})
    return with_info(model, more)


def recorded(
    model: SomeModel,
    data: FrequencyResponse,
    error: Criterion,
    tol: float | None,
    passive: bool | None,
    details: Mapping[str, Any],
    notes: Iterable[str] = (),
) -> SomeModel:
    """Return the model with a record of `data` and of its errors against that."""
    fitted = model(2j * np.pi * data.frequency)
    worst = np.abs(fitted - data.values).max(axis=(1, 2)).argmax()
    felt, at = load_error(data).worst(fitted)
    record = FitRecord(
        band=(float(data.frequency[0]), float(data.frequency[-1])),
        samples=len(data.frequency),
        errors={x: felt if x == "load" else error_of(fitted, data, x) for x in (*MEASURES, error)},
        worst_frequency=float(data.frequency[worst]),
        load_error=felt,
        load_error_frequency=float(data.frequency[at]),
        error=error,
        tol=tol,
        passive=passive,
        notes=tuple(notes),
        details={**details, kept_data.KEY: kept_data.packed(data)},
    )
    return with_info(model, record)


def notes_in(info: Mapping[str, Any]) -> list[str]:
    """Return the notes of a record that may come from any file."""
    notes = info.get("notes")
    return notes if isinstance(notes, list) else []
