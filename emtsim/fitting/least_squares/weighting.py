"""A sweep as a least-squares problem: scaled, and weighted."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.load_error import TOLERANCE, LoadError
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.load_weights import load_weights
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.least_squares.weights import named_weights
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError


def weighted_problem(
    data: FrequencyResponse,
    symmetric: bool,
    by: str | RealArray | LoadError,
    level: float = TOLERANCE,
    misfit: ComplexArray | None = None,
) -> Problem:
    """Return the problem of all channels, with D and without E.

    It is weighted `by` a name, by the user's array, or for a load error; `level` and `misfit` are
    then as for `load_weights`.
    """
    mapping = ChannelMap.of(data, symmetric)
    if isinstance(by, LoadError):
        mapping = replace(mapping, modes=by.frame.modes)
    values = np.ascontiguousarray(mapping.channels(data.values).T)
    if isinstance(by, LoadError):
        weights = load_weights(by, mapping, level, misfit)
    elif isinstance(by, str):
        weights = named_weights(by, values, mapping)
    else:
        weights = np.array(by[:, 0].T if by.shape[1:] == (1, 1) else mapping.pick(by).T)
    if not weights.any(axis=1).all():
        raise InputError("the weights of an element are all zero in the band. Make some positive.")
    problem = Problem.of(mapping, data.frequency, values, weights / weights.max(), dc=None)
    return replace(problem, demand=1 / weights.max() if isinstance(by, LoadError) else None)
