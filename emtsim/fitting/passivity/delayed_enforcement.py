"""The passive S with given poles and delays that lies nearest to the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares.delayed import FASTEST, Terms
from emtsim.fitting.passivity.assessment import survey
from emtsim.fitting.passivity.cuts import ChannelBlock, Objective
from emtsim.fitting.passivity.cutting_planes import nearest_passive_model
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import SimulationError

SPARE_POLES = -np.geomspace(1.5, FASTEST, 4) + 0j
"""In units of the band's top. They span the range above it in which a fit's poles may lie."""
_VERY_ACTIVE = 0.1
"""A gain in power up to this, above the band, is removed cheaply without spare poles."""
_RIDGE = 1e-6
"""The cost of a change outside the band. Were that free, each cut would raise new peaks there."""
_SCALING_AT_DC = 1e-8
"""With a value at 0 Hz, more scaling than this would drain a trapped charge."""


def with_spare_poles(terms: Terms, like: FrequencyResponse) -> Terms:
    """Add poles above the band if S is very active there, so that the band itself need not pay."""
    found = survey(terms.model(like))
    if found.lowest[found.omega > terms.sweep.mapping.rate].min() > -_VERY_ACTIVE:
        return terms
    return replace(terms, poles=np.r_[SPARE_POLES, terms.poles])


def made_passive(terms: Terms, like: FrequencyResponse | DelayedModel) -> DelayedModel:
    """Return the nearest model that the assessment passes. Scaling S down is the last resort."""
    blocks = []
    for channel, factor in enumerate(replace(terms, ridge=max(terms.ridge, _RIDGE)).factors):
        directions = solve_triangular(factor, np.eye(len(factor)), lower=True).T
        free = np.repeat(terms.used[channel], terms.order)
        blocks.append(ChannelBlock(free, np.array([channel]), directions))
    objective = _DelayedObjective(terms.sweep.mapping, terms.coefficients.T, blocks, terms, like)
    model = nearest_passive_model(objective, None, np.inf if terms.sweep.s[0] else _SCALING_AT_DC)
    if model is None:
        raise SimulationError("no passive model with these poles and delays was found. Fit again.")
    return model


@dataclass(frozen=True, eq=False)
class _DelayedObjective(Objective[DelayedModel]):
    """The weighted error of `terms`, as a function of the coefficients of all delays."""

    terms: Terms
    like: FrequencyResponse | DelayedModel

    def model(self, coefficients: RealArray) -> DelayedModel:
        return self.terms.model(self.like, coefficients.T)

    def error(self, coefficients: RealArray) -> float:
        return norm(self.terms.sweep.targets - coefficients.T @ self.terms.rows)

    def functions(self, omega: RealArray) -> ComplexArray:
        s = np.asarray(1j * omega / self.mapping.rate)
        shifts = np.exp(-np.outer(self.terms.delays, s))
        return np.concatenate(shifts[:, None] * self.terms.functions(s))

    def retreat(self, coefficients: RealArray, depth: float) -> RealArray:
        return coefficients / (1 + depth)
