"""From data and options to a stable model, before any thought of passivity."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting import basis
from emtsim.fitting.accuracy import CRITERIA
from emtsim.fitting.exact import EXACT, settle
from emtsim.fitting.layout import Layout
from emtsim.fitting.options import Options
from emtsim.fitting.problem import Fit, Problem, fit_residues
from emtsim.fitting.search import Ending, scan_orders, search_order
from emtsim.fitting.weights import named_weights
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray
from emtsim.support.capacity import require_memory
from emtsim.support.errors import InputError
from emtsim.support.messages import progress

_E_MUST_GAIN = 1.5
_HIGH_ORDER = 100


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of the channels that share a set of poles, and how its order search ended."""

    channels: IndexArray
    fit: Fit
    ending: Ending | None


@dataclass(frozen=True, eq=False)
class Task:
    """Data and options, with the scaled problem that they make."""

    data: FrequencyResponse
    options: Options
    layout: Layout
    problem: Problem

    def error(self, model: PoleResidueModel) -> float:
        """Return a model's error in the measure that was asked for."""
        fitted = model(2j * np.pi * self.data.frequency)
        return CRITERIA[self.options.error](fitted, self.data.values)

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
        return self.layout.model(poles[rank], coefficients, self.data)


def prepare(data: FrequencyResponse, options: Options) -> Task:
    """Scale and weigh the data."""
    layout = Layout.of(data, options.symmetric)
    values = np.ascontiguousarray(layout.channels(data.values).T)
    weights = _weights(values, layout, options)
    if not weights.any(axis=1).all():
        raise InputError("the weights of an element are all zero in the band. Make some positive.")
    problem = Problem(
        layout.s(data.frequency),
        values,
        weights / weights.max(),
        constant=options.constant is not False,
        proportional=options.proportional is not False and data.kind != "s",
        layout=layout,
        index=np.arange(len(values)),
        dc=None if options.dc is None else layout.channels(options.dc),
        known=None
        if options.known is None
        else layout.channels(options.known) * [[1], [layout.rate]],
        placed=options.entry.placed,
        given_weights=not isinstance(options.weights, str),
    )
    if options.proportional is None and problem.highest_order < max(options.order or 0, 1):
        spare = problem.equations - problem.constant > 0 and not options.order
        problem = replace(problem, proportional=problem.proportional and spare)
    return Task(data, options, layout, problem)


def _weights(values: ComplexArray, layout: Layout, options: Options) -> RealArray:
    choice = options.weights
    if not isinstance(choice, str):
        return np.array(choice[:, 0].T if choice.shape[1:] == (1, 1) else layout.pick(choice).T)
    return named_weights(options.weighting, values, layout)


def identify(task: Task) -> list[Part]:
    """Fit all channels together, column by column, or each on its own."""
    _, columns = task.layout.elements
    sets = [np.arange(len(columns))]
    if task.options.poles == "element":
        sets = list(sets[0][:, None])
    elif task.options.poles == "column":
        sets = [np.flatnonzero(columns == column) for column in range(task.data.shape[1])]
    return [_identify(task, channels) for channels in sets]


def _identify(task: Task, channels: IndexArray) -> Part:
    options, problem = task.options, task.problem.channels(channels)
    excess = _excess(task, channels)
    fit, ending = _find(options, problem, excess)
    if options.proportional is None and _e_is_active(task, Part(channels, fit, ending)):
        # Such an E only imitates poles above the band. Enforcement would cut it off, at a cost.
        other, other_ending = _find_without_e(options, fit, ending, excess)
        enough = excess(other) <= 1 if options.order is None else other.error <= 5 * fit.error
        if enough:
            fit, ending, problem = other, other_ending, other.problem
    if fit.error < EXACT and options.entry.refines and problem.known is None:
        automatic = isinstance(options.weights, str) and options.weights == "auto"
        settled = settle(fit, options.method, reweigh=automatic)
        fit = settled if excess(settled) <= max(excess(fit), 1) else fit
    elif problem.proportional and options.proportional is None:
        fit = _without_idle_e(task, fit, excess)
    return Part(channels, replace(fit, factorised=()), ending)


def _find(
    options: Options, problem: Problem, excess: Callable[[Fit], float]
) -> tuple[Fit, Ending | None]:
    if options.order is None:
        given = problem, options.method, excess, options.max_order
        found = (
            scan_orders(*given) if problem.placed else search_order(*given, options.entry.refines)
        )
        return found.fit, found.ending
    _require_samples(problem, options.order)
    what = f"{len(problem.s)} samples at order {options.order}"
    require_memory(100 * len(problem.s) * options.order, what, "Thin the data, or lower the order.")
    with progress(f"Fitting at order {options.order}"):
        return options.method(problem, options.order, None, True), None


def _find_without_e(
    options: Options, fit: Fit, ending: Ending | None, excess: Callable[[Fit], float]
) -> tuple[Fit, Ending | None]:
    """At a high order one more pair, in the place of E, is not worth a second search."""
    problem = replace(fit.problem, proportional=False)
    if ending == "met" and _HIGH_ORDER < fit.order <= options.max_order - 2:
        trial = options.method(problem, fit.order + 2, fit_residues(problem, fit.poles), True)
        if excess(trial) <= 1:
            return trial, ending
    return _find(options, problem, excess)


def _e_is_active(task: Task, part: Part) -> bool:
    """Say whether E is mainly a negative capacitance or inductance, and more than round-off."""
    if task.data.kind not in "yz" or np.abs(part.fit.coefficients[-1]).max() < 1e-9:
        return False
    e = task.model([part]).e
    eigenvalues = np.linalg.eigvalsh(e + e.T)
    return bool(-eigenvalues[0] > 0.1 * eigenvalues[-1])


def _require_samples(problem: Problem, order: int) -> None:
    if order > problem.highest_order:
        raise InputError(
            f"there are too few samples for order {order}: {(problem.equations + 1) // 2} distinct "
            f"frequencies determine at most {problem.highest_order} poles. "
            "Lower the order, or give more samples."
        )


def _excess(task: Task, channels: IndexArray) -> Callable[[Fit], float]:
    """Return the function that gives a fit's error over the tolerance; 0 if there is none."""
    layout, tol, measure = task.layout, task.options.tol, CRITERIA[task.options.error]
    own = layout.matrices(np.isin(np.arange(len(layout.factors)), channels) * 1.0) != 0

    def part(matrices: ComplexArray) -> ComplexArray:
        return matrices if own.all() else matrices[:, own, None]

    def excess(fit: Fit) -> float:
        if tol is None:
            return 0.0
        values = np.zeros_like(task.problem.values)
        values[channels] = fit.values()
        return measure(part(layout.matrices(values.T)), part(task.data.values)) / tol

    return excess


def _without_idle_e(task: Task, fit: Fit, excess: Callable[[Fit], float]) -> Fit:
    """Drop E unless the data asks for it: it makes the response grow without end."""
    problem = replace(fit.problem, proportional=False)
    order = task.options.order or fit.order
    trial = task.options.method(problem, order, fit_residues(problem, fit.poles), True)
    if task.options.order is None and excess(fit) <= 1:
        return trial if excess(trial) <= 1 else fit
    return trial if trial.error <= _E_MUST_GAIN * fit.error else fit
