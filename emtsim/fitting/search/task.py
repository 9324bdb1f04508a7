"""Data and options as a scaled, weighted problem, and the fits to it as a model."""

from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting.accuracy.load_error import LoadError, load_error
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.least_squares.weighting import weighted_problem
from emtsim.fitting.options import Options
from emtsim.fitting.search.order import Part
from emtsim.fitting.search.score import Judge
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray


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
            result.append(Part(fit_residues(own, part.fit.poles), part.ending))
        return result


def prepare(
    data: FrequencyResponse, options: Options, enforcing: bool, misfit: ComplexArray | None = None
) -> Task:
    """Scale and weigh the data. `misfit` is as for `load_weights`."""
    by: str | RealArray | LoadError = options.weights
    if options.weighting == "load":
        by = replace(load_error(data), forgiven=float(enforcing))
        if options.poles != "common" or options.known is not None or not options.entry.refines:
            by = replace(by, frame=by.ports)
    elif isinstance(by, str):
        by = options.weighting
    problem = weighted_problem(data, options.symmetric, by, options.load_tolerance, misfit)
    mapping = problem.mapping
    problem = replace(
        problem,
        constant=options.constant is not False,
        proportional=options.proportional is not False and data.kind != "s",
        dc=None if options.dc is None else mapping.channels(options.dc),
        known=None
        if options.known is None
        else mapping.channels(options.known) * [[1], [mapping.rate]],
        exact_at=mapping.s(np.array(options.exact_at, dtype=np.float64)),
        placed=options.entry.placed,
        given_weights=not isinstance(options.weights, str),
    )
    if options.proportional is None and problem.highest_order < max(options.order or 0, 1):
        spare = problem.equations - problem.constant > 0 and not options.order
        problem = replace(problem, proportional=problem.proportional and spare)
    return Task(data, options, enforcing, problem, misfit)
