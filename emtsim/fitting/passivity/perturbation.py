"""The passive model with given poles that lies nearest to the data.

This is a convex problem. It is solved by cutting planes: find the violations, add a linear
constraint at each one's peak, take the least change that meets all constraints so far, and repeat.
"""

from collections.abc import Callable

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import excess, semidefinite
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.problem import Problem
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.cuts import Cuts, cuts_at, least_distance
from emtsim.fitting.passivity.dissipation import dissipation, on_axis, stores_energy
from emtsim.fitting.passivity.objective import Objective, with_guard_samples
from emtsim.fitting.passivity.sampling import dips, resolving_grid, survey
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import RealArray
from emtsim.support.messages import progress

_ITERATIONS = 60
_NEW_CUTS = 400
"""An iteration adds at most so many cuts, the most urgent, since its cost grows with their cube."""
_MOST_CUTS = 1500
"""At most so many are carried on to the next, those that were active last."""
_WORK = 6e9
"""The iterations end when the cubes of their numbers of cuts add up to this."""
_MARGIN = 0.01
"""Cuts aim this share of the violation inside the limit, which they would else only approach."""
_GUARD = 0.1
"""A swing where there is no data costs this share of the fit's error, so the data comes first."""
_NEGLIGIBLE = 1.005
"""A retreat that raises the error by no more than this factor ends the iterations."""
_GUARDED_ACCURACY = 1e-9, 0.1
"""The guards go by an error in this range, so that they neither vanish nor outweigh the data."""
_ROUND_OFF = 1e-8
"""A repair that changes no term by more than this share is round-off, and needs no refit."""
_SPREAD_REACH, _SPREAD_SPACING = 100, 0.8
"""Wide violations are cut to this multiple of the fastest pole, on a grid that resolves each."""
_DIP_ROUNDS = 2
"""A peak is refined only so often, since the next iteration moves it anyway."""
_OVERSHOOT = 1.05
"""A retreat goes this factor past the deepest cut, which may have missed the very peak."""
_MARGIN_GROWTH, _GROWING_ITERATIONS = 1.15, 25
"""The margin grows by this factor in each of so many iterations, to end a slow convergence."""
_DEEPEST_IN_S = 0.1
"""For S a margin goes by this depth at most, since there is only a room of 1 inside the limit."""
_MARGIN_OVER_DEPTH = 10
"""A margin goes by at most this many times the deepest cut, so it shrinks with the violations."""
_IDLE_AMONG_FEW, _IDLE_AMONG_MANY = 6, 1
"""An inactive cut may be needed again, so it stays so many iterations; fewer if cuts are dear."""


Promising = Callable[[PoleResidueModel], bool]
"""Says whether a model is still accurate enough to be of use."""


def made_passive(
    model: PoleResidueModel, problem: Problem, accuracy: float, promising: Promising
) -> PoleResidueModel | None:
    """Return `model` if it is passive, and else do as `perturb` does."""
    return model if check_passivity(model).passive else perturb(model, problem, accuracy, promising)


def perturb(
    model: PoleResidueModel, problem: Problem, accuracy: float, promising: Promising | None = None
) -> PoleResidueModel | None:
    """Return a passive model with the poles of `model`, or None if none was found.

    `accuracy` is the relative error that is of interest, such as that of the fit. Each iteration
    adds constraints, and so error: the work ends as soon as a model is no longer `promising`.
    """
    mapping = problem.mapping
    repaired = _with_sound_lossless_terms(model)
    barely = repaired is not model and _only_round_off_apart(repaired, model)
    if barely and check_passivity(repaired).passive:
        return repaired
    guarded = with_guard_samples(problem, repaired, _GUARD * np.clip(accuracy, *_GUARDED_ACCURACY))
    objective = Objective.of(repaired, guarded)
    with progress("Enforcing passivity") as advance:
        best: tuple[float, PoleResidueModel] | None = None
        solver, coefficients = _Solver(objective, model.kind), objective.optimum
        for iteration in range(_ITERATIONS):
            current = mapping.model(objective.poles, coefficients, model)
            if promising and not promising(current):
                return None
            cuts = _violations(current, mapping)
            if not len(cuts.omega) and check_passivity(current).passive:
                return current
            if (
                len(cuts.omega)
                and (safe := _retreat(coefficients, cuts, objective, mapping, model.kind))
                is not None
            ):
                cost = objective.error(safe)
                if best is None or cost < best[0]:
                    trial = mapping.model(objective.poles, safe, model)
                    done = cost <= _NEGLIGIBLE * objective.error(coefficients)
                    if done and check_passivity(trial).passive:
                        return trial
                    best = best if done else (cost, trial)
            if (solution := solver.step(cuts, iteration)) is None:
                break
            coefficients = solution
            advance(iteration + 1)
    return best[1] if best and check_passivity(best[1]).passive else None


def _with_sound_lossless_terms(model: PoleResidueModel) -> PoleResidueModel:
    """Replace E and the residues on the axis by the nearest that store energy; S can have none."""
    axis = np.flatnonzero(on_axis(model.poles))
    terms = [model.e, *model.residues[axis]]
    sound = [not term.any() if model.kind == "s" else stores_energy(term) for term in terms]
    if all(sound):
        return model
    e, *lossless = (
        term if good else semidefinite(term) * (model.kind != "s")
        for term, good in zip(terms, sound, strict=True)
    )
    residues = model.residues.copy()
    for k, residue in zip(axis, lossless, strict=True):
        real = not model.poles[k].imag or np.array_equal(residues[k], residues[k].T)
        residues[k] = residue.real if real else residue
    return PoleResidueModel(model.kind, model.poles, residues, model.d, e, model.z0)


def _only_round_off_apart(one: PoleResidueModel, other: PoleResidueModel) -> bool:
    pairs = [(one.e, other.e), *zip(one.residues, other.residues, strict=True)]
    return all(np.abs(a - b).max() <= _ROUND_OFF * np.abs(b).max() for a, b in pairs)


def _violations(model: PoleResidueModel, mapping: ChannelMap) -> Cuts:
    """Return cuts at the peaks of the violations, and spread over those that are wide."""
    psi = dissipation(model)
    omega, values = survey(psi)
    top = _SPREAD_REACH * np.abs(psi.model.poles).max(initial=1)
    spread = resolving_grid(psi.model.poles, top, _SPREAD_SPACING)
    spread = spread[np.interp(spread, omega[:-1], values[:-1]) < 0]
    points = np.union1d(dips(psi, omega, values, rounds=_DIP_ROUNDS), spread)
    response = psi.response(points)
    return cuts_at(points, response, psi.round_off(points, response), model.kind, mapping)


def _retreat(
    coefficients: RealArray, cuts: Cuts, objective: Objective, mapping: ChannelMap, kind: str
) -> RealArray | None:
    """Remove all violations at one stroke, which is cheap once they are shallow.

    S is scaled down, and Y or Z gets a resistive term on its diagonal. With a fixed value at 0 Hz,
    the model is drawn towards that constant instead.
    """
    problem, depth = objective.problem, _OVERSHOOT * cuts.depth.max() + cuts.blur.max()
    result = coefficients.copy()
    if len(problem.exact_at):
        return None
    if problem.dc is None and kind == "s":
        return np.asarray(result / (1 + depth))
    if not problem.constant:
        return None
    if problem.dc is None:
        result[basis.CONSTANT] += mapping.channels(depth * np.eye(mapping.shape[0]))
        return result
    room = -excess(mapping.matrices(problem.dc[None] + 0j), kind)[0]
    if room <= 0:
        return None
    result *= room / (room + depth)
    result[basis.CONSTANT] += problem.dc * depth / (room + depth)
    return result


class _Solver:
    """The cuts so far, and the least change that meets them all with a margin."""

    def __init__(self, objective: Objective, kind: str) -> None:
        self.objective, self.limit = objective, float(kind == "s")
        self.cuts: Cuts | None = None
        self.idle = np.zeros(0)
        self.work = self.distance = self.depth = 0.0

    def step(self, new: Cuts, iteration: int) -> RealArray | None:
        """Add the most urgent of the `new` cuts. Return coefficients, or None to give up."""
        if not len(new.omega) or self.work > _WORK:
            return None
        urgency = new.depth / self.objective.planes(new).lengths()
        if self.cuts is None:
            noise = self.objective.residual / np.sqrt(2 * self.objective.problem.values.size)
            self.distance, self.depth = max(urgency.max(), noise), new.depth.max()
        new = new[np.argsort(-urgency)[:_NEW_CUTS]]
        cuts = new if self.cuts is None else self.cuts + new
        planes = self.objective.planes(cuts)
        lengths = planes.lengths()
        # Aim a little inside the limit: further where that is cheap, and as the iterations go on.
        share = _MARGIN * _MARGIN_GROWTH ** min(iteration, _GROWING_ITERATIONS)
        margin = share * np.minimum(
            self.distance * lengths, min(self.depth, _DEEPEST_IN_S) if self.limit else self.depth
        )
        margin = np.minimum(margin, _MARGIN_OVER_DEPTH * share * cuts.depth.max())
        bounds = (self.limit - margin - planes.start) / lengths
        multipliers = least_distance(planes.unit_rows(), bounds)
        if multipliers is None:
            return None
        self.work += len(bounds) ** 3
        idle = np.where(multipliers > 0, 0, np.append(self.idle, np.zeros(len(new.omega))) + 1)
        keep = np.argsort(idle, kind="stable")[:_MOST_CUTS]
        patience = _IDLE_AMONG_FEW if len(bounds) < _NEW_CUTS else _IDLE_AMONG_MANY
        keep = keep[idle[keep] <= patience]
        self.cuts, self.idle = cuts[keep], idle[keep]
        return self.objective.coefficients(planes, multipliers / lengths)
