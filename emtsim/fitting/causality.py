"""Evidence, from the data alone, that no stable model can follow it.

A causal response has its poles in the left half-plane. So the data is fitted twice with the same
number of poles: once with all of them stable, and once with no such constraint. Too few poles or
noise spoil both fits alike. Only data that is not causal makes the second far better. Neither fit
has any of the search's weights or preferences.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from emtsim.fitting.accuracy.defects import is_sparse
from emtsim.fitting.least_squares.compression import fewer_channels, fewer_samples
from emtsim.fitting.least_squares.poles import starting_poles
from emtsim.fitting.least_squares.problem import fit_residues
from emtsim.fitting.least_squares.relocation import unconstrained_poles
from emtsim.fitting.least_squares.weighting import weighted_problem
from emtsim.fitting.methods.vector import iterate
from emtsim.rational.response import FrequencyResponse

_ORDERS = 12, 60
"""The trial has as many poles as the model, within these: enough for a part, and still quick."""
_ITERATIONS = 10
"""So many relocations will do, since the trial need only show a large difference."""
_FOLLOWED = 0.01
"""Data that stable poles follow to this relative error is as causal as a measurement gets."""
_LOST = 0.1
"""Conjugation is a gross fault: it leaves stable poles further off than this."""
_FAR_BETTER = 1 / 3
"""Two fits with equally many poles do not differ by this factor by chance."""


def causality_fault(
    data: FrequencyResponse, order: int
) -> Literal["conjugated", "not causal"] | None:
    """Return what a trial with about `order` poles shows; None if it shows nothing."""
    order = min(int(np.clip(order, *_ORDERS)), len(data.frequency) // 3)
    if is_sparse(data) or order < _ORDERS[0] / 2:  # So few samples would suit any poles.
        return None
    problem = fewer_channels(fewer_samples(weighted_problem(data, False, "norm"), order, None))

    start = starting_poles(problem.s, order)
    if (stable := iterate(problem, start, _ITERATIONS, _ITERATIONS).error) < _FOLLOWED:
        return None
    conjugate = replace(problem, values=problem.values.conj())
    if iterate(conjugate, start, _ITERATIONS, _ITERATIONS).error / _FAR_BETTER < _LOST < stable:
        return "conjugated"
    free = fit_residues(problem, start)
    for _ in range(_ITERATIONS):
        free = fit_residues(problem, unconstrained_poles(free))
        if free.error < _FAR_BETTER * stable:
            return "not causal"
    return None
