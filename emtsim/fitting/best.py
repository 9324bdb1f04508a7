"""`method="best"`: try the methods that suit the data, and keep the smallest passive model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from emtsim.fitting.keywords import Reduction
from emtsim.fitting.methods.pencil import evenly_spaced
from emtsim.fitting.record import amended, record_of, with_info
from emtsim.fitting.reduction.reduce import REDUCTIONS
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import EmtsimError
from emtsim.support.messages import Recorder, listening, note, progress

_MODAL_PORTS, _MODAL_ORDER = 6, 150
"""Modal fitting is tried up to so many ports and poles, since its equations grow with both."""
_AS_ACCURATE = 1.02
"""Where the default misses the tolerance, a model within this factor of its error is as good."""
_ORDER_FACTOR, _FURTHER_POLES = 2, 10
"""Others may go this far above the default's order, since a reduction may bring them back."""

Attempt = Callable[..., PoleResidueModel]
"""Fits with the user's options, changed by the given keywords."""
Reducer = Callable[[PoleResidueModel, Reduction, float], PoleResidueModel]


def _suitable(data: FrequencyResponse, first: PoleResidueModel, common: bool) -> list[str]:
    """Choose the other methods by the data's shape and grid, and by the default method's poles."""
    resonant = bool((first.poles.imag > -first.poles.real).any())
    methods = [
        "classic",
        "loewner",
        *(["campello", "silveira", "noda"] if resonant else ["real-poles"]),
    ]
    methods += ["modal"] * (
        common
        and 1 < data.shape[0] == data.shape[1] <= _MODAL_PORTS
        and first.order <= _MODAL_ORDER
    )
    return methods + ["pencil"] * evenly_spaced(np.unique(data.frequency))


def best_fit(
    data: FrequencyResponse, attempt: Attempt, reduction: Reducer, *, common: bool
) -> PoleResidueModel:
    """At a given order the best model is the most accurate, and otherwise the smallest good one.

    Where the default method misses the tolerance, the error that it reached is the target.
    """
    with listening(said := Recorder()):
        first = attempt(method="vector")
    record = record_of(first)
    tol = record.tol
    target = tol if tol is None or record.met else _AS_ACCURATE * record.reached
    highest = _ORDER_FACTOR * first.order + _FURTHER_POLES
    limits = {} if tol is None else {"tol": target, "max_order": highest}
    tried: list[tuple[dict[str, Any], PoleResidueModel, Recorder]] = []
    methods = ["vector", *_suitable(data, first, common)]
    with progress("Trying the methods", len(methods)) as advance:
        for count, method in enumerate(methods, start=1):
            try:
                with listening(recorder := Recorder()):
                    model = first if method == "vector" else attempt(method=method, **limits)
                    good = target and common and record_of(model).reached <= target
                    reduced = [
                        reduction(model, how, target) for how in REDUCTIONS if target and good
                    ]
            except EmtsimError as error:
                note(f"{method} was left out: {error}")
                continue
            for found in (model, *reduced):
                row = {
                    "method": method,
                    "reduction": found.info.get("reduction"),
                    "order": found.order,
                    "error": record_of(found).reached,
                    "passive": record_of(found).passive,
                }
                tried.append((row, found, said if method == "vector" else recorder))
            advance(count)

    def rank(row: dict[str, Any]) -> tuple[bool, bool, float, float]:
        missed = not target or row["error"] > target
        return row["passive"] is False, missed, 0 if missed else row["order"], row["error"]

    _, model, recorder = min(tried, key=lambda entry: rank(entry[0]))
    recorder.replay()
    model = with_info(model, replace(record_of(model), tol=tol))
    return amended(model, tried=[row for row, _, _ in tried])
