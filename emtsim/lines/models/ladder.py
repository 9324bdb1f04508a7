"""Fits with real poles spread evenly over the decades, as in Noda 2022 with α = 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.methods.real_poles import allocate
from emtsim.fitting.methods.vector import iterate
from emtsim.fitting.passivity.enforcement import enforce_passivity
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, RealArray

_DENSITIES = (0, 1, 1.5, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 5)
"""Poles a decade."""


def decades(low: float, high: float, density: float) -> RealArray:
    return np.geomspace(low, high, round(density * np.log10(high / low)) + 1)


def sizes(matrices: AnyArray) -> RealArray:
    return np.asarray(np.linalg.norm(matrices, 2, axis=(-2, -1)))


def ladders(
    data: FrequencyResponse,
    weights: RealArray,
    *,
    dc: RealArray | None = None,
    proportional: bool = False,
    relocated: bool = False,
) -> Iterator[PoleResidueModel]:
    """Yield symmetric fits with ever more poles; `relocated`, by vector fitting from there."""
    mapping = ChannelMap.of(data, True)
    values = np.ascontiguousarray(mapping.channels(data.values).T)
    at_dc = None if dc is None else mapping.channels(dc)
    problem = Problem.of(mapping, data.frequency, values, weights[None] / weights.max(), dc=at_dc)
    problem = replace(problem, proportional=proportional)
    low, high = problem.s.imag[problem.s.imag > 0][0], 3 * problem.s.imag[-1]
    info = {"weights": "norm", "exact_dc": dc is not None}
    for density in _DENSITIES:
        order = round(density * np.log10(high / low))
        if order <= 0.7 * problem.equations:
            poles = allocate(low, high, order, 1.0)
            if relocated and order:
                poles = iterate(fewer_channels(problem), poles, 5, 1).poles
            found = fit_residues(problem, poles)
            yield replace(mapping.model(found.poles, found.coefficients, data), info=info)


def fit_losses(data: FrequencyResponse) -> PoleResidueModel:
    """Fit a table of Z or Y. Its real part, small beside the rest, sets the accuracy."""
    scale = sizes(data.values.real) + 1e-4 * sizes(data.values)
    scale = np.where(scale > 0, scale, scale[scale > 0].min())
    models = list(ladders(data, 1 / scale, proportional=True))
    errors = [
        (sizes(x.response(data.frequency).values - data.values) / scale).max() for x in models
    ]
    enough = max(1e-3, 2 * min(errors))
    return enforce_passivity(next(x for x, e in zip(models, errors, strict=True) if e <= enough))


def rc_branches(rates: RealArray, conductances: RealArray) -> PoleResidueModel:
    """Return the admittance Σ G s/(s + rate), which is passive if no G is indefinite."""
    residues = -conductances * rates[:, None, None]
    return PoleResidueModel("y", -rates, residues, conductances.sum(axis=0))
