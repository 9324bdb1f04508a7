"""From a weighted problem to a stable model, before any thought of passivity."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import error_of
from emtsim.fitting.algebra import EXACT
from emtsim.fitting.least_squares.problem import CHEAP, Fit, Problem, fit_residues
from emtsim.fitting.options import Options
from emtsim.fitting.passivity.assessment import is_passive
from emtsim.fitting.search.circuit_structure import settle
from emtsim.fitting.search.order import Part, scan_orders, search_order
from emtsim.fitting.search.task import Task
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import IndexArray
from emtsim.support.capacity import require_memory
from emtsim.support.errors import InputError
from emtsim.support.messages import progress

Excess = Callable[[Fit], float]

_E_MUST_GAIN = 1.5
"""E makes the response grow without end, so it stays only if it lowers the error this much."""
_FEW_MORE = 8
"""So many more poles are tried on noiseless data, or half as many again if that is more."""
_ROUND_OFF = 1e-11
"""Further poles have found the circuit only if they bring the error down to this."""
_HIGH_ORDER = 100
"""Above this order poles are dear, so a search may end within the estimated noise."""
_BYTES_A_TERM = 100
"""The memory to allow for each sample and pole, so that too large a fit is refused at once."""


def identify(task: Task) -> list[Part]:
    """Fit all channels together, column by column, or each on its own."""
    _, columns = task.problem.mapping.elements
    sets = [np.arange(len(columns))]
    if task.options.poles == "element":
        sets = list(sets[0][:, None])
    elif task.options.poles == "column":
        sets = [np.flatnonzero(columns == column) for column in range(task.data.shape[1])]
    return [_identify(task, channels) for channels in sets]


def _identify(task: Task, channels: IndexArray) -> Part:
    options, excess = task.options, _excess(task, channels)
    found = _find(options, task.problem.channels(channels), excess)
    fit = found.fit
    if options.entry.refines and options.known is None:
        exact = _settled(task, fit) if fit.gross_error < EXACT else _within_reach(task, found)
        fit = exact if exact and excess(exact) <= max(excess(fit), 1) else fit
    if fit is found.fit and fit.problem.proportional and options.proportional is None:
        fit = _without_idle_e(task, fit, excess)
    return replace(found, fit=replace(fit, factorised=()))


def _within_reach(task: Task, found: Part) -> Fit | None:
    """Return the circuit behind noiseless data, if a few more poles than the default's find it."""
    fit, options = found.fit, task.options
    problem, order = fit.problem, fit.order + max(_FEW_MORE, fit.order // 2)
    default = options.error == "load" and found.ending == "met" and not options.steering
    cheap = problem.work(order) < CHEAP and order <= problem.highest_order // 2
    if not (default and cheap and options.poles == "common" and load_error(task.data).noiseless):
        return None
    trial = options.method(problem, order, fit, True)
    if trial.gross_error > _ROUND_OFF:
        return None
    exact = _settled(task, trial)
    model = task.model([Part(exact)])
    return exact if task.data.kind != "h" and is_passive(model) else None


def _settled(task: Task, fit: Fit) -> Fit:
    """Give exact data its structure back, which is one of ports and has no use for load weights."""
    options, problem = task.options, fit.problem
    if problem.demand is not None:
        plain = task.changed(replace(options, weights="norm")).problem
        plain = replace(plain.channels(problem.index), proportional=problem.proportional)
        fit = fit_residues(plain, fit.poles)
    automatic = isinstance(options.weights, str) and options.weights == "auto"
    return settle(fit, options.method, reweigh=automatic)


def _find(options: Options, problem: Problem, excess: Excess) -> Part:
    if options.order is None:
        given = problem, options.method, excess, options.max_order
        if problem.placed:
            return scan_orders(*given)
        return search_order(*given, options.entry.refines)
    _require_samples(problem, options.order)
    what = f"{len(problem.s)} samples at order {options.order}"
    require_memory(
        _BYTES_A_TERM * len(problem.s) * options.order, what, "Thin the data, or lower the order."
    )
    with progress(f"Fitting at order {options.order}"):
        return Part(options.method(problem, options.order, None, True))


def _require_samples(problem: Problem, order: int) -> None:
    if order > problem.highest_order:
        raise InputError(
            f"there are too few samples for order {order}: {(problem.equations + 1) // 2} distinct "
            f"frequencies determine at most {problem.highest_order} poles. "
            "Lower the order, or give more samples."
        )


def _excess(task: Task, channels: IndexArray) -> Excess:
    """Return the function that gives a fit's error over the tolerance; 0 if there is none."""
    data, tol, count = task.data, task.options.tol, len(task.problem.values)
    whole = len(channels) == count
    own = task.problem.mapping.matrices(np.isin(np.arange(count), channels) * 1.0) != 0

    @lru_cache(maxsize=2)
    def excess(fit: Fit) -> float:
        if tol is None:
            return 0.0
        values = np.zeros_like(task.problem.values)
        values[channels] = fit.values()
        fitted = fit.problem.mapping.matrices(values.T)
        if whole:
            return (task.excess_in_noise if fit.order > _HIGH_ORDER else task.excess)(fitted)
        if task.options.error == "load":  # The parts' errors add up as independent ones do.
            share = float(np.sqrt(len(channels) / count))
            return task.excess(np.where(own, fitted, data.values)) / share
        part = FrequencyResponse(data.frequency, data.values[:, own, None], "h")
        return error_of(fitted[:, own, None], part, task.options.error) / tol

    return excess


def _without_idle_e(task: Task, fit: Fit, excess: Excess) -> Fit:
    """Drop E unless the data asks for it."""
    problem = replace(fit.problem, proportional=False)
    order = task.options.order or fit.order
    trial = task.options.method(problem, order, fit_residues(problem, fit.poles), True)
    if task.options.order is None and excess(fit) <= 1:
        return trial if excess(trial) <= 1 else fit
    return trial if trial.error <= _E_MUST_GAIN * fit.error else fit
