"""The candidates of a fit, in the order in which they enter the contest.

1. The fit as it was asked for, and those of lower order that its search passed.
2. Fits that each give up one of emtsim's own choices: E or D, the weights, or the symmetry. One of
   them is the plain fit, with unit weights.
3. Fits with other poles than the best so far, while the budget lasts.
4. The best so far, held to the data's sample at 0 Hz or to its trend there.

So a preference cannot ruin the search. It can only win or lose against a finished model.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.measures import DEFAULT_TOLERANCE
from emtsim.fitting.accuracy.sampled_passivity import hermitian_part, sample_at_dc
from emtsim.fitting.algebra import EXACT, ROUND_OFF
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.passivity.dissipation import stores_energy
from emtsim.fitting.passivity.objective import with_guard_samples
from emtsim.fitting.search.contest import DEGRADED, PREFERENCE, WORTHWHILE, Contest
from emtsim.fitting.search.dc_continuation import continued_fits
from emtsim.fitting.search.identification import identify
from emtsim.fitting.search.order import Part
from emtsim.fitting.search.task import Task, order_of, prepare

_A_FIT, _A_SEARCH = 10, 60
"""What a fit from known poles and a whole order search cost, in iterations at their order."""
_PULLS, _STRONGEST_PULL = (3, 100), 0.3
"""A swing outside the band costs so many times the fit's error, up to this share of the data. The
gentle pull mostly does; the firm one serves where the fit's error is far below a passive one's."""
_POLES_A_STEP = 20
"""Neighbouring orders lie one pole apart for each so many, so that a large fit changes too."""


def contest_for(task: Task) -> Contest:
    """Enter all candidates that can still win."""
    contest = Contest(task, identify(task))
    _enter_with_lower_orders(contest, task, contest.first)
    contest.open_the_budget()
    for other, parts in _without_active_terms(contest):
        _enter_with_lower_orders(contest, other, parts)
    if neighbours_first := task.options.order_is_free and contest.reachable:
        _enter_neighbours(contest)  # Only enforcement is in the way, and they are its cure.
    for other, parts in _other_choices(contest):
        _enter_with_lower_orders(contest, other, parts)
    if task.options.order_is_free and not neighbours_first:
        _enter_neighbours(contest)
    if task.options.dc_from_data:
        _enter_value_at_dc(contest)
    return contest


def _enter_with_lower_orders(contest: Contest, task: Task, parts: list[Part]) -> None:
    """Enter a fit, and those of lower order that its search passed: the most promising first.

    An over-fitted model owes its accuracy to swings that enforcement must remove, which is slow and
    ruins it. So if the first is degraded, it is put off. The orders then enter from the lowest that
    is about as good, and each sets a score at which the next can be given up. If that one is ruined
    too, they enter from the very lowest.
    """
    depth, limit = max(len(part.lower) for part in parts), DEGRADED * contest.attainable
    lower = ([part.below(steps) for part in parts] for steps in range(depth, 0, -1))
    rising = [contest.rated(task, fit, task.model(fit)) for fit in (*lower, parts)]
    favourite, *others = sorted(rising, key=lambda x: x.rank)
    contest.enter(task, favourite.parts, limit=limit if depth else np.inf)
    if depth and contest.lost(DEGRADED):
        start = max(sum(contest.score(x.model) > limit for x in rising) - 1, 0)
        contest.enter(
            task, rising[start].parts, limit=DEGRADED**2 * contest.score(rising[start].model)
        )
        others = (
            rising if contest.best is None else [*rising[start + 1 :], *reversed(rising[:start])]
        )
    for other in others:
        if not contest.met and (task is contest.judge or contest.affords(other.parts, 0)):
            contest.enter(task, other.parts)


def _without_active_terms(contest: Contest) -> Iterator[tuple[Task, list[Part]]]:
    """Yield fits without an E or a D that came out active, which more poles would only hide."""
    judge = contest.judge
    options, data, model = judge.options, judge.data, judge.model(contest.first)
    if data.kind in "yz" and options.known is None and not (contest.met and judge.enforcing):
        if options.proportional is None and not stores_energy(hermitian_part(model.e)):
            yield _searched(contest, judge.changed(replace(options, proportional=False)))
        bounded = not judge.enforcing and options.passivity != "off"
        if bounded and options.constant is None and not stores_energy(hermitian_part(model.d)):
            yield _searched(contest, judge.changed(replace(options, constant=False)))


def _other_choices(contest: Contest) -> Iterator[tuple[Task, list[Part]]]:
    """Yield fits that each do without one choice, where that choice may be in the way."""
    judge = contest.judge
    options, data = judge.options, judge.data
    nearly_perfect = contest.best is not None and WORTHWHILE * contest.score(contest.model) < 1
    if options.weighting == "load" and options.entry.refines and not nearly_perfect:
        if not contest.met or judge.norm_excess(judge.values(contest.model)) > 1:
            plain = replace(options, error="norm", tol=options.tol and DEFAULT_TOLERANCE["norm"])
            if contest.lost(DEGRADED):  # The one candidate that may cost as much as the first.
                contest.grant(contest.first, _A_SEARCH)
            yield _searched(contest, judge.changed(plain))
        if contest.best is not None and not contest.met:
            misfit = judge.values(contest.model) - data.values
            yield _carried_over(contest, prepare(data, options, judge.enforcing, misfit))
    if options.symmetry_is_free and options.entry.refines and not contest.met:
        task, asymmetry = contest.leader[0], judge.score((data.values + data.values.mT) / 2)
        # If the asymmetry alone explains the score, it may be the part's own. If not, an error.
        explains = PREFERENCE * asymmetry > contest.score(contest.model)
        if explains or not task.options.symmetric:
            other = replace(task.options, symmetric=not task.options.symmetric)
            yield _carried_over(contest, task.changed(other))


def _searched(contest: Contest, task: Task) -> tuple[Task, list[Part]]:
    """Solve a task afresh, if the budget allows.

    With a misfit in its weights, a fresh search would follow the data's errors without end.
    """
    carries_on = task.options.entry.refines
    if carries_on and (task.misfit is not None or not contest.affords(contest.first, _A_SEARCH)):
        return _carried_over(contest, task)
    return task, identify(task)


def _carried_over(contest: Contest, task: Task) -> tuple[Task, list[Part]]:
    """Solve a task with the poles that lead, and move them if the budget allows."""
    parts = task.with_poles_of(contest.leader[1])
    return task, _refitted(task, parts) if contest.affords(parts, _A_FIT) else parts


def _enter_neighbours(contest: Contest) -> None:
    """Enter fits with more or fewer poles, and with the response outside the band under control.

    If only enforcement has cost the first fit its tolerance, more poles may give it room.
    """
    task, parts = (contest.judge, contest.first) if contest.reachable else contest.leader
    rising = contest.reachable and task.options.order is None
    error = max(ROUND_OFF, *(part.fit.error for part in parts))
    allowed = None if task.enforcing else lambda omega, values: values
    for change, pull in _neighbours(task, order_of(parts), rising=rising):
        if contest.settled or not (contest.affords(parts, _A_FIT) or contest.best is None):
            return
        share, problem = min(pull * error, _STRONGEST_PULL), task.whole_problem(parts)
        guarded = with_guard_samples(problem, contest.model, share, allowed) if pull else None
        contest.enter(task, _refitted(task, parts, change, guarded))


def _neighbours(task: Task, order: int, *, rising: bool) -> Iterator[tuple[int, float]]:
    """Yield changes of the order, the smallest first, each with the pull of the guard samples."""
    options, step = task.options, max(1, order // _POLES_A_STEP)
    pulls = _PULLS if options.entry.refines else ()  # Other methods see the data alone.
    highest = min(task.problem.highest_order, options.max_order)
    yield from ((0, pull) for pull in pulls)
    while step <= max(order, 2):
        for change in (step,) if rising else (step, -step):
            if 0 <= order + change <= (highest if options.order is None else order):
                yield from ((change, pull) for pull in (0, *pulls[:1]))
        step *= 2


def _refitted(
    task: Task, parts: list[Part], change: int = 0, guarded: Problem | None = None
) -> list[Part]:
    """Fit again with `change` more poles. Those are found in the `guarded` problem, if given."""
    result = []
    for part in parts:
        own = guarded.channels(part.channels) if guarded else part.fit.problem
        start = fit_residues(own, part.fit.poles)
        fit = task.options.method(own, max(part.fit.order + change, 0), start, True)
        fit = fit_residues(part.fit.problem, fit.poles) if guarded else fit
        result.append(replace(part, fit=fit))
    return result


def _enter_value_at_dc(contest: Contest) -> None:
    """Hold the sample at 0 Hz, or the passive value nearest to it; without one, the trend."""
    if (best := contest.best) is None:
        return
    task, options = best.task, best.task.options
    if not contest.judge.has_sample_to_hold:
        exact = all(part.fit.gross_error < EXACT for part in contest.first)
        for fit in continued_fits(contest.judge, best, exact=exact):
            contest.enter(task, [replace(best.parts[0], fit=fit)], preferred=True)
            if contest.best is not best:
                break
        return
    sample = sample_at_dc(task.data, symmetric=options.symmetric, passive=task.enforcing)
    held = task.changed(replace(options, dc=sample))
    if options.entry.refines and best.parts[0].fit.gross_error > EXACT:
        contest.enter(held, held.with_poles_of(best.parts), preferred=True)
    if contest.best is best:
        contest.enter(*_searched(contest, held), preferred=True)
