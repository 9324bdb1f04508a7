"""The best model so far, and the work that is left to look for a better one.

A candidate is a fit that is made passive, or bounded if it need not be passive. All are ranked
alike: the lower score wins. That score is raised for each preference that the candidate does not
honour, and for its size. The default tolerance is such a preference. One that the user gave comes
before the score.
"""

from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import hermitian_part, nearest_passive
from emtsim.fitting.algebra import EXACT, ROUND_OFF
from emtsim.fitting.passivity.bounding import bounded
from emtsim.fitting.passivity.dissipation import stores_energy
from emtsim.fitting.passivity.perturbation import made_passive
from emtsim.fitting.search.order import Part, expected_growth
from emtsim.fitting.search.task import Task, order_of
from emtsim.rational.models import PoleResidueModel

PREFERENCE = 1.5
"""A preference is given up only for a score this many times lower, which is more than chance."""
DEGRADED = 3
"""A model whose score enforcement has multiplied by more than this is no longer the same fit."""
WORTHWHILE = 0.9
"""A later candidate must bring the score down to this share, as a smaller gain is not felt."""
_BUDGET = 1e10
"""The work for all candidates after the first, as `Problem.work` counts it: a few seconds."""
_FREE_POLES = 10
"""The rest of a small circuit costs a run as much as so many poles, so fewer gain little."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model, the fit that it came from, and its place in the ranking."""

    model: PoleResidueModel
    task: Task
    parts: list[Part]
    met: bool
    rank: tuple[bool, float]
    """Whether it misses a tolerance that was given, and then its raised score."""


class Contest:
    """Keeps the best of the candidates that enter.

    `judge` is the task as the user set it, and `first` its fit before any enforcement. `attainable`
    is the score of that fit, or more if it is active at the samples. The tolerance is `reachable`
    if that fit meets it even so.
    """

    def __init__(self, judge: Task, first: list[Part]) -> None:
        self.judge, self.first = judge, first
        self.best: Candidate | None = None
        fitted = judge.values(judge.model(first))
        passive = nearest_passive(fitted, judge.data.kind) if judge.enforcing else fitted
        nothing = judge.score(0 * fitted)
        self.attainable = max(judge.score(fitted), judge.score(passive), ROUND_OFF * nothing)
        self.reachable = judge.meets(fitted) and judge.meets(passive)
        self._hopeless = DEGRADED * max(nothing, self.attainable)
        self._spent = 0.0

    @property
    def leader(self) -> tuple[Task, list[Part]]:
        """The fit behind the best model; until there is one, the first fit."""
        return (self.best.task, self.best.parts) if self.best else (self.judge, self.first)

    @property
    def model(self) -> PoleResidueModel:
        """The best model; until there is one, that of the first fit."""
        return self.best.model if self.best else self.judge.model(self.first)

    @property
    def met(self) -> bool:
        return self.best is not None and self.best.met

    @property
    def settled(self) -> bool:
        """Whether enforcement has cost neither the tolerance nor a notable part of the accuracy."""
        return self.met or not (self.reachable or self.lost(WORTHWHILE**-2))

    def lost(self, factor: float) -> bool:
        """Say whether the best model scores more than `factor` times what is attainable."""
        bound = factor * self.attainable
        return self.best is None or (not self.met and self.score(self.model) > bound)

    def open_the_budget(self) -> None:
        """Count the work from here on. What it takes to finish the first fit is always done."""
        self._spent = 0.0

    def grant(self, parts: list[Part], iterations: int) -> None:
        """Raise the budget, if need be, so that it pays for so many iterations twice over."""
        self._spent = min(self._spent, _BUDGET - 2 * iterations * _work(parts))

    def affords(self, parts: list[Part], iterations: int) -> bool:
        """Pay for so many iterations at the order of a fit, if the budget allows."""
        if affordable := self._spent + iterations * _work(parts) <= _BUDGET:
            self._spent += iterations * _work(parts)
        return affordable

    def score(self, model: PoleResidueModel) -> float:
        """Return a model's own score, with no regard to preferences or size."""
        return self.judge.score(self.judge.values(model))

    def rated(self, task: Task, parts: list[Part], model: PoleResidueModel) -> Candidate:
        """Return a model with its place in the ranking."""
        fitted = self.judge.values(model)
        met = self.judge.meets(fitted)
        score = self.judge.score(fitted) * self._size(parts)
        score *= PREFERENCE ** sum([not met, not task.options.symmetric])
        if not task.enforcing and model.kind in "yz":
            # A negative resistance or capacitance at infinity makes most circuits unstable.
            score *= DEGRADED ** sum(
                not stores_energy(hermitian_part(x)) for x in (model.d, model.e)
            )
        missed = "tol" in self.judge.options.steering and not met
        return Candidate(model, task, parts, met, (missed, score))

    def enter(
        self, task: Task, parts: list[Part], *, preferred: bool = False, limit: float = np.inf
    ) -> None:
        """Finish a fit, and keep it if it is then the best.

        Enforcement only adds to the error, so it is given up as soon as the fit cannot win, or its
        own score passes `limit`. `preferred` says that it honours one further preference.
        """

        def wins(model: PoleResidueModel) -> bool:
            if (best := self.best) is None:
                fitted = self.judge.values(model)
                return self.judge.score(fitted) <= min(limit, self._hopeless) or self.judge.meets(
                    fitted
                )
            missed, score = best.rank
            to_beat = missed, score * (PREFERENCE if preferred else WORTHWHILE)
            return self.rated(task, parts, model).rank < to_beat

        def still_wins(model: PoleResidueModel) -> bool:
            self._spent += _work(parts)
            return wins(model)

        if not wins(free := task.model(parts)):
            return
        problem = (parts[0].fit.target if len(parts) == 1 else None) or task.whole_problem(parts)
        finish = made_passive if task.enforcing else bounded
        accuracy = max(part.fit.error for part in parts)
        model = free if _is_finished(task, parts) else finish(free, problem, accuracy, still_wins)
        if model is not None and wins(model):
            self.best = self.rated(task, [replace(x, lower=()) for x in parts], model)

    def _size(self, parts: list[Part]) -> float:
        """Return the factor on a score for the order.

        An order that was given is lowered only if its model is degraded. Otherwise poles must pay
        for the noise that they can follow; and unless a tolerance was given, for their time in a
        run too: twice the poles must lower the score by √2.
        """
        asked, order = self.judge.options, order_of(parts)
        if asked.order is not None:
            return DEGRADED if order < order_of(self.first) else 1
        cost = 1 if "tol" in asked.steering else np.sqrt(order + _FREE_POLES)
        return float(cost * expected_growth(self.judge.problem, order))


def _work(parts: list[Part]) -> float:
    return sum(part.fit.problem.work(part.fit.order) for part in parts)


def _is_finished(task: Task, parts: list[Part]) -> bool:
    """An exact fit of an active device is that device. A method run by hand is left as it ends."""
    by_hand = task.options.passivity == "off" or bool(task.options.settings.iterations)
    return not task.enforcing and (by_hand or all(x.fit.gross_error < EXACT for x in parts))
