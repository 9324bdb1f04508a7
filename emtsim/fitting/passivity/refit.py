"""The problem of changing a finished model: what to stay near, and with what weights."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.load_error import LoadError, load_error
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.least_squares.weighting import weighted_problem
from emtsim.fitting.passivity.dissipation import on_axis
from emtsim.fitting.passivity.sampling import resolving_grid
from emtsim.rational.adapt import SkrfNetwork, as_response
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import InputError

_SYMMETRIC = 1e-12
"""A term that is skew by no more than this share is symmetric but for round-off."""
_BEYOND_THE_POLES = 10
"""With no band on record, the response is sampled this factor past the poles, where it is plain."""
_LINEAR_SAMPLES, _LOGARITHMIC_SAMPLES = 100, 200
"""So many samples are spread over the band, so that it has weight away from the poles too."""
_LOWEST = 1e-4
"""A logarithmic grid cannot start at 0 Hz, so there it starts at this share of the top."""
_CLEAR = 1e-3
"""Samples keep this share away from a lossless pole, whose peak would outweigh all else."""


def _symmetric(model: PoleResidueModel) -> bool:
    terms = np.concatenate([model.residues, [model.d, model.e]])
    skew = np.abs(terms - terms.mT).max(axis=(1, 2))
    return bool((skew <= _SYMMETRIC * np.abs(terms).max(axis=(1, 2))).all())


def _matching(data: FrequencyResponse, model: Model) -> FrequencyResponse:
    if data.shape != model.shape:
        raise InputError(f"the data has shape {data.shape}, but the model {model.shape}.")
    data = data.band(*model.band or ())
    same = data.kind == model.kind and np.array_equal(np.asarray(data.z0), np.asarray(model.z0))
    return data if same else data.to(model.kind, model.z0)


def _own_response(model: Model) -> FrequencyResponse:
    """Sample the fitted band; with none on record, a decade either side of the poles."""
    hertz = model.poles / (2 * np.pi)
    sizes = np.abs(hertz[hertz != 0]) if hertz.any() else np.ones(1)
    low, high = model.band or (sizes.min() / _BEYOND_THE_POLES, sizes.max() * _BEYOND_THE_POLES)
    grid = resolving_grid(hertz[~on_axis(hertz)], high, length=1.0)
    even = [
        np.linspace(low, high, _LINEAR_SAMPLES),
        np.geomspace(low or high * _LOWEST, high, _LOGARITHMIC_SAMPLES),
    ]
    frequency = np.unique(np.concatenate([grid[grid > low], *even]))
    lossless = hertz.imag[on_axis(hertz)]
    clear = (np.abs(frequency[:, None] - lossless) > _CLEAR * lossless).all(axis=1)
    return model.response(frequency[clear])


def reference_for(model: Model, data: FrequencyResponse | SkrfNetwork | None) -> FrequencyResponse:
    """Return the data in the model's band and kind; with None, the model's own response."""
    return _own_response(model) if data is None else _matching(as_response(data), model)


def refit_problem(
    model: PoleResidueModel, target: FrequencyResponse, weighting: str | None = None
) -> Problem:
    """Keep the model's symmetry, its exact DC value, and by default the weights of its fit."""
    by: str | LoadError = weighting or str(model.info.get("weights"))
    if by == "load":
        by = replace(load_error(target), forgiven=1)
        by = by if model.residues.any(axis=1).all() else replace(by, frame=by.ports)
    problem = weighted_problem(target, model.shape[0] == model.shape[1] and _symmetric(model), by)
    fixed = model.info.get("exact_dc") is True and model.poles.all()
    return replace(problem, dc=problem.mapping.channels(model(0).real) if fixed else None)
