"""The search for the most accurate model that is passive, or at least bounded.

Changing the residues is enough for most fits. An over-fitted model, though, can owe its accuracy
to large swings between the samples and outside the band, and removing those ruins it. So fits of
other orders compete, each judged by its error once it is passive, and the best seen is kept.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import nearest_passive
from emtsim.fitting.least_squares.problem import fit_residues
from emtsim.fitting.passivity.bounding import bounded
from emtsim.fitting.passivity.last_resort import passive_by_construction
from emtsim.fitting.passivity.objective import with_guard_samples
from emtsim.fitting.passivity.perturbation import made_passive
from emtsim.fitting.search.task import Part, Task
from emtsim.rational.models import PoleResidueModel

RUINED = 3
"""A model is ruined if enforcement multiplies its error by more than this."""
_ACCEPTABLE = 1.25
"""A model within this factor of the error to expect ends the search."""
_AGAINST_OUR_ORDER, _AGAINST_THE_USERS = 0.9, 0.5
"""A model of another order must bring the error down to this share to earn its place."""
_NEGLIGIBLE_SCORE, _NEGLIGIBLE_ERROR = 0.03, 1e-9
"""No search is worth going below this share of the load error's demand, or of any other's data."""
_SLOW_TAIL, _COSTLY_ORDER = 8, 100
"""A costly fit that gained less than this factor on its last doubling is probably over-fitted."""
_WORK = 4e8
"""The budget for other poles, in samples × order² × ports, summed over the attempts."""
_ITERATIONS = 600
"""The budget for enforcement with other poles, in iterations × ports²."""
_DEAR_ORDER, _QUICK, _MOST_WASTED = 60, 3, 3
"""Above this order, so few enforcements may take more than these iterations and end in ruin."""
_GENTLE_PULL, _FIRM_PULL, _STRONGEST_GUARD = 3, 100, 0.3
"""A swing outside the band costs so many times the fit's error, up to this share of the data."""
_MOST_SAMPLES_COSTED, _OVERHEAD_POLES = 2000, 10
"""An attempt is charged for so many samples at most, as fits thin them, and so many more poles."""
_POLES_A_STEP = 20
"""Neighbouring orders lie one pole apart for each so many, so that a large fit changes too."""
_STEPS_DOWN, _STEPS_AROUND = (-1, -2, -3, -4, -6, -8), (1, -1, 2, -2, 3, 4, -4, 6)
"""The neighbours to try, the near ones first. An order that the user gave may only be lowered."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A passive or bounded model, the fit that it came from, and whether it meets the tolerance."""

    model: PoleResidueModel
    parts: list[Part]
    score: float
    met: bool


def _order(parts: list[Part]) -> int:
    return sum(part.fit.order for part in parts)


def _expected_score(task: Task, model: PoleResidueModel) -> tuple[float, bool]:
    """Return the score of a good candidate, and whether it could meet the tolerance.

    That is the fit's own score, or more where the fit is active at the samples.
    """
    fitted = task.values(model)
    passive = nearest_passive(fitted, task.data.kind) if task.enforcing else fitted
    within = task.options.tol is not None and max(map(task.excess, (fitted, passive))) <= 1
    return max(task.score(fitted), task.score(passive)), within


class _Contest:
    """The best candidate so far."""

    def __init__(self, task: Task, parts: list[Part]) -> None:
        self.task, self.order = task, _order(parts)
        self.best: Candidate | None = None
        expected, self.reachable = _expected_score(task, task.model(parts))
        nothing = task.score(np.zeros_like(task.data.values))
        self.hopeless = RUINED * max(nothing, expected) or np.inf
        least = _NEGLIGIBLE_ERROR * nothing if task.problem.demand is None else _NEGLIGIBLE_SCORE
        self.enough = max(_ACCEPTABLE * expected, least)
        self.iterations = self.wasted = 0

    @property
    def settled(self) -> bool:
        best = self.best
        return best is not None and (best.met or (not self.reachable and best.score <= self.enough))

    @property
    def ruined(self) -> bool:
        return self.best is None or (not self.best.met and self.best.score > RUINED * self.enough)

    def _to_beat(self, order: int) -> float:
        if self.best is None:
            return self.hopeless
        if order in (self.order, _order(self.best.parts)):
            return self.best.score
        given = self.task.options.order is not None
        return self.best.score * (_AGAINST_THE_USERS if given else _AGAINST_OUR_ORDER)

    def _beats(self, model: PoleResidueModel) -> bool:
        if self.task.model_score(model) < self._to_beat(model.order):
            return True
        return self.reachable and self.task.excess(self.task.values(model)) <= 1

    def offer(self, model: PoleResidueModel | None, parts: list[Part]) -> None:
        """Keep a passive or bounded model if it is the best so far."""
        if model is not None and self._beats(model):
            fitted = self.task.values(model)
            met = self.task.options.tol is not None and self.task.excess(fitted) <= 1
            self.best = Candidate(model, parts, self.task.model_score(model), met)

    def enter(self, parts: list[Part]) -> None:
        """Enforce on a fit, unless it cannot win: enforcement only adds to the error."""
        task, model = self.task, self.task.model(parts)
        dear = model.order > _DEAR_ORDER
        if (dear and self.wasted >= _MOST_WASTED) or not self._beats(model):
            return
        before = self.iterations
        problem = (parts[0].fit.target if len(parts) == 1 else None) or task.whole_problem(parts)
        enforce = made_passive if task.enforcing else bounded
        accuracy = max(part.fit.error for part in parts)
        self.offer(enforce(model, problem, accuracy, self._still_beats), parts)
        self.wasted += dear and self.ruined and self.iterations > before + _QUICK

    def _still_beats(self, model: PoleResidueModel) -> bool:
        self.iterations += 1
        return self._beats(model)


def best_candidate(task: Task, parts: list[Part]) -> Candidate | None:
    """Return the best passive model if the task is enforcing, and else the best bounded one."""
    contest, rungs = _Contest(task, parts), _rungs(parts)
    if (modest := _before_a_slow_tail(task, parts, rungs)) is not None:
        contest.enter(modest)  # It sets a score at which the costly enforcement can give up.
    contest.enter(parts)
    for rung in rungs:
        if contest.settled:
            break
        if rung is not modest:
            contest.enter(rung)
    if task.options.order_is_free:
        _try_neighbours(contest, parts)
    if contest.ruined and task.enforcing:
        own = contest.best.parts if contest.best else parts
        problem, room = task.whole_problem(own), task.options.order or task.options.max_order
        contest.offer(passive_by_construction(task.model(own), problem, room), own)
    return contest.best


def _rungs(parts: list[Part]) -> list[list[Part]]:
    """Return the fits that the order search passed, from the highest down."""

    def below(part: Part, steps: int) -> Part:
        return replace(part, fit=part.rungs[-min(steps, len(part.rungs))]) if part.rungs else part

    depth = max(len(part.rungs) for part in parts)
    return [[below(part, steps) for part in parts] for steps in range(1, depth + 1)]


def _before_a_slow_tail(
    task: Task, parts: list[Part], rungs: list[list[Part]]
) -> list[Part] | None:
    def score(own: list[Part]) -> float:
        return task.score(task.values(task.model(own)))

    half = next((rung for rung in rungs if 2 * _order(rung) <= _order(parts)), None)
    costly = half is not None and _order(parts) > _COSTLY_ORDER
    return half if half and costly and score(half) < _SLOW_TAIL * score(parts) else None


def _try_neighbours(contest: _Contest, parts: list[Part]) -> None:
    """Enter fits with other poles while the budget lasts; a ruined model gets one in any case."""
    task, centre = contest.task, contest.best.parts if contest.best else parts
    samples = min(len(task.problem.s), _MOST_SAMPLES_COSTED)
    cost = samples * (_order(centre) + _OVERHEAD_POLES) ** 2 * task.data.shape[0]

    def guide() -> PoleResidueModel:
        return contest.best.model if contest.best else task.model(parts)

    others = _other_fits(task, centre, guide)
    if contest.reachable and centre is not parts:  # More poles may make the first fit passive.
        others = _in_turn(_other_fits(task, parts, guide), others)
    last = contest.iterations + _ITERATIONS / task.data.shape[0] ** 2
    for _ in range(int(_WORK / cost) + contest.ruined):
        if contest.settled or contest.iterations > last or (other := next(others, None)) is None:
            return
        contest.enter(other)


def _in_turn(*sources: Iterator[list[Part]]) -> Iterator[list[Part]]:
    waiting = deque(sources)
    while waiting:
        if (parts := next(source := waiting.popleft(), None)) is not None:
            waiting.append(source)
            yield parts


def _other_fits(
    task: Task, parts: list[Part], guide: Callable[[], PoleResidueModel]
) -> Iterator[list[Part]]:
    """Yield fits with other poles, the more promising first."""
    order = max(part.fit.order for part in parts)
    step = max(1, order // _POLES_A_STEP)
    changes = _STEPS_DOWN if task.options.order else _STEPS_AROUND
    highest = min(task.problem.highest_order, max(order, task.options.max_order))
    steerable = task.options.entry.refines  # Other methods' poles are found in the data alone.

    def refitted(change: int, pull: float) -> list[Part]:
        return _refitted(task, parts, change * step, guide(), pull)

    if steerable:
        yield refitted(0, _GENTLE_PULL)
        yield refitted(0, _FIRM_PULL)
    for change in changes:
        if 0 <= order + change * step <= highest:
            yield refitted(change, 0)
            if steerable:
                yield refitted(change, _GENTLE_PULL)


def _refitted(
    task: Task, parts: list[Part], change: int, guide: PoleResidueModel, pull: float
) -> list[Part]:
    """Refit with `change` more poles; a `pull` draws it to `guide` where there is no data."""
    problem = task.whole_problem(parts)
    if pull:
        share = pull * max(_NEGLIGIBLE_ERROR, *(part.fit.error for part in parts))
        allowed = None if task.enforcing else lambda omega, values: values
        problem = with_guard_samples(problem, guide, min(share, _STRONGEST_GUARD), allowed)
    result = []
    for part in parts:
        own = problem.channels(part.channels) if pull else part.fit.problem
        start = fit_residues(own, part.fit.poles)
        fit = task.options.method(own, max(part.fit.order + change, 0), start, True)
        result.append(replace(part, fit=fit_residues(part.fit.problem, fit.poles) if pull else fit))
    return result
