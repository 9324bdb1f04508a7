"""Data and options as a scaled, weighted problem, and the fits to it as a model."""

from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.load_weights import load_weights
from emtsim.fitting.least_squares.problem import Fit, Problem, fit_residues
from emtsim.fitting.least_squares.weights import named_weights
from emtsim.fitting.options import Options
from emtsim.fitting.search.order import Ending
from emtsim.fitting.search.score import Judge
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray
from emtsim.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of the channels that share a set of poles, and how its order search ended.

    `lower` are the fits of lower order that the search passed on its way up.
    """

    channels: IndexArray
    fit: Fit
    ending: Ending | None
    lower: tuple[Fit, ...] = ()

    def below(self, steps: int) -> "Part":
        """Return one of those. If it wins, it was not a limit that kept the order from rising."""
        if not self.lower:
            return self
        ending = "stalled" if self.ending in ("limit", "samples") else self.ending
        return Part(self.channels, self.lower[-steps:][0], ending)


def order_of(parts: list[Part]) -> int:
    """Return the order of a fit; with several sets of poles, that of the largest."""
    return max(part.fit.order for part in parts)


@dataclass(frozen=True, eq=False)
class Task(Judge):
    """One way to pose the fit: the options of a candidate, and the problem that they make."""

    problem: Problem
    misfit: ComplexArray | None = None
    """What a passive model missed of the data, if the weights allow for that."""

    @property
    def has_sample_to_hold(self) -> bool:
        """Whether the data has a sample at 0 Hz that counts, and a model could be exact there."""
        options, counts = self.options, self.problem.weights[:, self.data.frequency == 0]
        possible = options.order != 0 and (options.max_order > 0 or options.constant is not False)
        wanted = options.dc_from_data and options.method_name != "modal"
        return wanted and possible and bool(counts.all(axis=0).any())

    def changed(self, options: Options) -> "Task":
        """Return the task for other options."""
        return prepare(self.data, options, self.enforcing, self.misfit)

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

    def with_poles_of(self, parts: list[Part]) -> list[Part]:
        """Solve this task for the residues, with the poles of another task's fit."""
        result = []
        for part in parts:
            channels = part.channels if len(parts) > 1 else self.problem.index
            own = self.problem.channels(channels)
            own = replace(own, proportional=own.proportional and part.fit.problem.proportional)
            result.append(Part(channels, fit_residues(own, part.fit.poles), part.ending))
        return result


def prepare(
    data: FrequencyResponse, options: Options, enforcing: bool, misfit: ComplexArray | None = None
) -> Task:
    """Scale and weigh the data. `misfit` is as for `load_weights`."""
    mapping, measure = ChannelMap.of(data, options.symmetric), None
    if options.weighting == "load":
        measure = replace(load_error(data), forgiven=float(enforcing))
        if options.poles != "common" or options.known is not None or not options.entry.refines:
            measure = replace(measure, frame=measure.ports)
        mapping = replace(mapping, modes=measure.frame.modes)
    values = np.ascontiguousarray(mapping.channels(data.values).T)
    if measure is None:
        weights = _plain_weights(values, mapping, options)
    else:
        weights = load_weights(measure, mapping, options.load_tolerance, misfit)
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
    return Task(data, options, enforcing, problem, misfit)


def _plain_weights(values: ComplexArray, mapping: ChannelMap, options: Options) -> RealArray:
    choice = options.weights
    if isinstance(choice, str):
        return named_weights(options.weighting, values, mapping)
    weights = np.array(choice[:, 0].T if choice.shape[1:] == (1, 1) else mapping.pick(choice).T)
    if not weights.any(axis=1).all():
        raise InputError("the weights of an element are all zero in the band. Make some positive.")
    return weights
