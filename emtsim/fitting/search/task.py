"""Data and options as a scaled, weighted problem, and the judging of models against them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emtsim.fitting.accuracy.load_error import TOLERANCE, LoadError, load_error
from emtsim.fitting.accuracy.measures import DEFAULT_TOLERANCE, error_of, norm_error
from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.load_weights import load_weights
from emtsim.fitting.least_squares.problem import Fit, Problem
from emtsim.fitting.least_squares.weights import named_weights
from emtsim.fitting.options import Options
from emtsim.fitting.search.order import Ending
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray
from emtsim.support.errors import InputError

_QUIET = 1e-5
"""The order search stops for noise up to this share. Louder noise it must find as its floor."""
_UNSEEN_PEAKS = 1.5
"""Peaks between samples raise a score by this factor at most: a true one gains far more."""
_BELOW_THE_NOISE = 0.6
"""A score under this leaves less than the noise, so further poles would only follow that."""
_FORGIVEN_IN_SEARCH = 0.3
"""The search ends within this share of the data's activity, which enforcement will add anyway."""


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of the channels that share a set of poles, and how its order search ended.

    `rungs` are the fits of lower order that the search passed on its way up.
    """

    channels: IndexArray
    fit: Fit
    ending: Ending | None
    rungs: tuple[Fit, ...] = ()


@dataclass(frozen=True, eq=False)
class Task:
    """Data, options and the problem that they make. `enforcing` if the model must be passive."""

    data: FrequencyResponse
    options: Options
    problem: Problem
    enforcing: bool
    flawed: bool = False
    """Whether the data is known to have errors beyond its noise, which sharp poles would chase."""

    def values(self, model: PoleResidueModel) -> ComplexArray:
        """Return a model at the data's frequencies."""
        return model(2j * np.pi * self.data.frequency)

    def error(self, model: PoleResidueModel) -> float:
        """Return a model's error in the measure that was asked for."""
        return error_of(self.values(model), self.data, self.options.error)

    def excess(self, fitted: ComplexArray) -> float:
        """Return a figure that is at most 1 if values meet the tolerance; 0 if there is none."""
        if (tol := self.options.tol) is None:
            return 0.0
        if self.options.error == "load":
            return float(self._strict.ratios(fitted, tol).max())
        return error_of(fitted, self.data, self.options.error) / tol

    def excess_in_noise(self, fitted: ComplexArray) -> float:
        """Return the like of `excess` for a costly fit, which may stop within the estimated noise.

        The norm's own tolerance guards against an estimate that is too high.
        """
        if self.options.error != "load" or (tol := self.options.tol) is None:
            return self.excess(fitted)
        plain = norm_error(fitted, self.data.values) / tol * TOLERANCE / DEFAULT_TOLERANCE["norm"]
        over = max(plain, self.score(fitted) / _BELOW_THE_NOISE)
        lenient = max(over, load_error(self.data).ratios(fitted, tol).max())
        return float(lenient if lenient <= 1 else min(lenient, self.excess(fitted)))

    def score(self, fitted: ComplexArray) -> float:
        """Return the error by which models are ranked.

        The load error is a maximum, which one sample decides and noise hides, so its weighted RMS
        deviation stands in: about 1 for a good fit.
        """
        problem = self.problem
        if problem.demand is None:
            return error_of(fitted, self.data, self.options.error)
        left = (problem.mapping.channels(fitted).T - problem.values) * problem.weights
        return float(norm(left) / np.sqrt(left.size) / problem.demand)

    def model_score(self, model: PoleResidueModel) -> float:
        """Return a model's score. For flawed data, a peak between samples counts as one more."""
        score, problem = self.score(self.values(model)), self.problem
        omega, poles = problem.s.imag * problem.mapping.rate, model.poles
        poles = poles[(poles.imag > omega[0]) & (poles.imag < omega[-1])]
        if not self.flawed or problem.demand is None or not len(poles):
            return score
        above = np.searchsorted(omega, poles.imag)
        peaks = problem.mapping.channels(model(1j * poles.imag - 1e-9 * poles.imag)).T
        before, after = problem.values[:, above - 1], problem.values[:, above]
        beyond = np.abs(peaks - (before + after) / 2) - np.abs(after - before)
        extra = norm(beyond.clip(min=0) * problem.weights[:, above]) / problem.demand
        return float(min(np.hypot(score, extra / problem.values.size**0.5), _UNSEEN_PEAKS * score))

    @cached_property
    def _strict(self) -> LoadError:
        forgiven = _FORGIVEN_IN_SEARCH * self.enforcing
        return replace(load_error(self.data), forgiven=forgiven, loudest=_QUIET)

    def model(self, parts: list[Part]) -> PoleResidueModel:
        """Join the parts. A pole has zero residues in the channels of the other parts."""
        poles = np.concatenate([part.fit.poles for part in parts])
        residues = np.zeros((len(poles), len(self.problem.values)), dtype=np.complex128)
        terms, at = np.zeros((2, len(self.problem.values))), 0
        for part in parts:
            own = basis.to_residues(part.fit.poles, part.fit.coefficients)
            residues[at : at + len(own), part.channels] = own
            terms[:, part.channels], at = part.fit.coefficients[-2:], at + len(own)
        rank = np.lexsort((-poles.real, poles.imag))
        coefficients = np.concatenate([basis.from_residues(poles[rank], residues[rank]), terms])
        return parts[0].fit.problem.mapping.model(poles[rank], coefficients, self.data)

    def whole_problem(self, parts: list[Part]) -> Problem:
        """Return the problem of all channels, with the weights that the fit ended with."""
        return parts[0].fit.problem if len(parts) == 1 else self.problem


def prepare(
    data: FrequencyResponse, options: Options, enforcing: bool, misfit: RealArray | None = None
) -> Task:
    """Scale and weigh the data. Under load weights, `misfit` is as for `load_weights`."""
    mapping, measure = ChannelMap.of(data, options.symmetric), None
    if options.weighting == "load":
        measure = replace(load_error(data), forgiven=float(enforcing))
        if misfit is not None:  # It holds the noise and the activity too.
            measure = replace(measure, loudest=_QUIET, forgiven=0)
        if options.poles != "common" or options.known is not None or not options.entry.refines:
            measure = replace(measure, frame=measure.ports)
        mapping = replace(mapping, modes=measure.frame.modes)
    values = np.ascontiguousarray(mapping.channels(data.values).T)
    if measure is None:
        weights = _plain_weights(values, mapping, options)
    else:
        level = options.tol if options.error == "load" and options.tol else TOLERANCE
        weights = load_weights(measure, mapping, level, misfit)
    problem = Problem(
        mapping.s(data.frequency),
        values,
        weights / weights.max(),
        constant=options.constant is not False,
        proportional=options.proportional is not False and data.kind != "s",
        mapping=mapping,
        index=np.arange(len(values)),
        dc=None if options.dc is None else mapping.channels(options.dc),
        known=None
        if options.known is None
        else mapping.channels(options.known) * [[1], [mapping.rate]],
        exact_at=mapping.s(np.array(options.exact_at, dtype=np.float64)),
        demand=None if measure is None else 1 / weights.max(),
        placed=options.entry.placed,
        given_weights=not isinstance(options.weights, str),
    )
    if options.proportional is None and problem.highest_order < max(options.order or 0, 1):
        spare = problem.equations - problem.constant > 0 and not options.order
        problem = replace(problem, proportional=problem.proportional and spare)
    return Task(data, options, problem, enforcing, flawed=misfit is not None)


def _plain_weights(values: ComplexArray, mapping: ChannelMap, options: Options) -> RealArray:
    choice = options.weights
    if isinstance(choice, str):
        return named_weights(options.weighting, values, mapping)
    weights = np.array(choice[:, 0].T if choice.shape[1:] == (1, 1) else mapping.pick(choice).T)
    if not weights.any(axis=1).all():
        raise InputError("the weights of an element are all zero in the band. Make some positive.")
    return weights
