"""The passive model that minimises a least-squares objective, with or without delays.

This is a convex problem. It is solved by cutting planes (Kelley 1960): find the violations, add a
linear constraint at each one's peak, take the least change that meets all constraints so far, and
repeat. That only approaches the passive set from outside. So each cut aims a margin inside it, and
a last shallow violation is removed by a retreat, such as scaling S down.
"""

from collections.abc import Callable

import numpy as np

from emtsim.fitting.passivity.assessment import survey
from emtsim.fitting.passivity.cuts import Cuts, M, Objective, least_distance, violated_modes
from emtsim.fitting.passivity.objective import guard_frequencies
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.messages import progress

_STEPS = 50
"""Most models need under 20 steps. The margin grows evenly, to the whole depth at this one."""
_NEW_CUTS = 150
"""A step adds at most so many cuts. More cost time, and hardly save a step."""
_IDLE_STEPS = 3
"""An inactive cut stays for so many steps. Cuts that are dropped at once keep coming back."""
_WORK = 6e9
"""The steps end when their products cuts² × rank add up to this, which takes some ten seconds."""
_NEGLIGIBLE = 1.005
"""A retreat that raises the error by no more than this factor is not worth another step."""
_OVERSHOOT = 1.05
"""A retreat goes this factor past the deepest cut, which may have missed the very peak."""
_PEAK_ROUNDS = 2
"""A peak is refined only so often, since the next step moves it anyway."""


def nearest_passive_model(
    objective: Objective[M],
    promising: Callable[[M], bool] | None = None,
    deepest_retreat: float = np.inf,
) -> M | None:
    """Return a model that the assessment has passed, or None if none was found.

    The work ends as soon as a model is no longer `promising`. A violation that is deeper than
    `deepest_retreat` is left to the cuts for as long as they can go on.
    """
    solver, coefficients = _Solver(objective), objective.optimum
    grid = guard_frequencies(objective.model(coefficients), objective.mapping.rate)
    retreats: list[tuple[float, RealArray]] = []
    with progress("Enforcing passivity") as advance:
        for iteration in range(2 * _STEPS):  # Retreats count here too.
            model = objective.model(coefficients)
            if not model.stable or (promising and not promising(model)):
                break
            if (found := survey(model)).clear:
                return model
            # A wide violation is cut all along, or it would only give way to both sides.
            along = grid[np.interp(grid, found.omega[:-1], found.lowest[:-1]) < 0]
            points = np.union1d(found.peaks(_PEAK_ROUNDS), along)
            omega, outer, depths = violated_modes(found.psi, points)
            if not len(omega):
                break
            safe, cheap = objective.retreat(coefficients, _OVERSHOOT * depths.max()), False
            if safe is not None:
                retreats.append((cost := objective.error(safe), safe))
                cheap = cost <= _NEGLIGIBLE * objective.error(coefficients)
            if cheap and depths.max() < deepest_retreat:
                coefficients = retreats.pop()[1]
            elif (solution := solver.step(omega, outer, depths, model.kind)) is not None:
                coefficients = solution
            elif retreats:
                coefficients, retreats = min(retreats, key=lambda x: x[0])[1], []
            else:
                break
            advance(iteration + 1)
    return None


class _Solver:
    """The cuts so far, and the least change that meets them all."""

    def __init__(self, objective: Objective[M]) -> None:
        self.objective = objective
        self.cuts: Cuts | None = None
        self.idle = np.zeros(0)
        self.work = self.steps = 0

    def step(
        self, omega: RealArray, outer: ComplexArray, depths: RealArray, kind: str
    ) -> RealArray | None:
        """Add the deepest cut of each run of neighbours. Return coefficients; None gives up."""
        self.steps += 1
        if self.steps > _STEPS or self.work > _WORK:
            return None
        runs = np.array_split(np.arange(len(omega)), min(len(omega), _NEW_CUTS))
        at, share = [run[depths[run].argmax()] for run in runs], self.steps / _STEPS
        # The limit for S stays above zero, so that S = 0 always meets the cuts.
        limits = 1 - share * depths.clip(max=1) if kind == "s" else -share * depths
        new = Cuts.of(self.objective, omega[at], outer[at], limits[at])
        cuts = new if self.cuts is None else self.cuts + new
        rows, lengths = cuts.unit_rows()
        if (multipliers := least_distance(rows, cuts.bounds / lengths)) is None:
            return None
        self.work += len(rows) * rows.size
        idle = np.where(multipliers > 0, 0, np.append(self.idle, np.zeros(len(at))) + 1)
        self.cuts, self.idle = cuts[idle <= _IDLE_STEPS], idle[idle <= _IDLE_STEPS]
        return cuts.coefficients(self.objective, multipliers / lengths)
