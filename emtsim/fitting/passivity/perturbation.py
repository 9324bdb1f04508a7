"""The passive pole-residue model with given poles that lies nearest to the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import excess, semidefinite
from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Problem, groups
from emtsim.fitting.passivity.assessment import is_passive
from emtsim.fitting.passivity.cuts import ChannelBlock, Objective
from emtsim.fitting.passivity.cutting_planes import nearest_passive_model
from emtsim.fitting.passivity.dissipation import on_axis, stores_energy
from emtsim.fitting.passivity.objective import with_guard_samples
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_GUARD = 0.1
"""A swing where there is no data costs this share of the fit's error, so the data comes first."""
_GUARDED_ACCURACY = 1e-9, 0.1
"""The guards go by an error in this range, so that they neither vanish nor outweigh the data."""
_ROUND_OFF = 1e-8
"""A repair that changes no term by more than this share is round-off, and needs no refit."""

Promising = Callable[[PoleResidueModel], bool]
"""Says whether a model is still accurate enough to be of use."""


def made_passive(
    model: PoleResidueModel, problem: Problem, accuracy: float, promising: Promising
) -> PoleResidueModel | None:
    """Return `model` if it is passive, and else do as `perturb` does."""
    return model if is_passive(model) else perturb(model, problem, accuracy, promising)


def perturb(
    model: PoleResidueModel, problem: Problem, accuracy: float, promising: Promising | None = None
) -> PoleResidueModel | None:
    """Return a passive model with the poles of `model`, or None if none was found.

    `accuracy` is the relative error that is of interest, such as that of the fit. Each iteration
    adds constraints, and so error: the work ends as soon as a model is no longer `promising`.
    """
    repaired = _with_sound_lossless_terms(model)
    barely = repaired is not model and _only_round_off_apart(repaired, model)
    if barely and is_passive(repaired):
        return repaired
    guarded = with_guard_samples(problem, repaired, _GUARD * np.clip(accuracy, *_GUARDED_ACCURACY))
    return nearest_passive_model(_Residues.of(repaired, guarded), promising)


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


@dataclass(frozen=True, eq=False)
class _Residues(Objective[PoleResidueModel]):
    """The weighted error of `problem`, as a function of the residues and D.

    E and the poles on the axis are held. So are the residues of a column that does not use a pole,
    an element that is zero throughout, and the values that the problem fixes.
    """

    like: PoleResidueModel
    poles: ComplexArray
    problem: Problem

    @classmethod
    def of(cls, model: PoleResidueModel, problem: Problem) -> "_Residues":
        """Factorise the problem for the model's poles."""
        mapping = problem.mapping
        poles, optimum = model.poles / mapping.rate, mapping.coefficients(model)
        rows, columns = mapping.elements
        used = model.residues.any(axis=1) & ~on_axis(poles)[:, None]
        used = used[:, columns] & used[:, rows] if mapping.symmetric else used[:, columns]
        free = problem.free(poles)
        free[:-2], free[basis.PROPORTIONAL] = used[basis.owners(poles)], False
        free[:, ~optimum.any(axis=0) & (rows != columns)] = False
        left = problem.values - optimum.T @ basis.functions(poles, problem.s)
        reached = optimum.T @ problem.where_held(partial(basis.functions, poles))
        blocks = []
        for group in groups(problem, poles, free):
            missing = None if problem.held is None else (problem.held - reached)[group.channels]
            change, _ = group.solve(left[group.channels], missing)
            optimum[np.ix_(group.free, group.channels)] += change
            directions = np.eye(len(change))
            if group.where_held.any():
                normals, inverse = group.normals
                directions -= inverse @ normals.T
            blocks.append(
                ChannelBlock(group.free, group.channels, group.span.coefficients(directions))
            )
        return cls(mapping, optimum, blocks, model, poles, problem)

    def model(self, coefficients: RealArray) -> PoleResidueModel:
        return self.mapping.model(self.poles, coefficients, self.like)

    def error(self, coefficients: RealArray) -> float:
        functions = basis.as_real(basis.functions(self.poles, self.problem.s))
        fitted = basis.as_complex(coefficients.T @ functions)
        return norm((self.problem.values - fitted) * self.problem.weights)

    def functions(self, omega: RealArray) -> ComplexArray:
        """The lossless terms add nothing to Ψ, so their functions count as zero."""
        lossy, finite = ~on_axis(self.poles), omega < np.inf
        functions = np.zeros((len(self.optimum), len(omega)), dtype=np.complex128)
        s = np.asarray(1j * omega[finite] / self.mapping.rate)
        fractions = basis.fractions(self.poles[lossy], s)
        functions[np.ix_(lossy[basis.owners(self.poles)], finite)] = fractions
        functions[basis.CONSTANT] = 1
        return functions

    def retreat(self, coefficients: RealArray, depth: float) -> RealArray | None:
        """Scale S down, or add a resistive term to the diagonal of Y or Z.

        With a fixed value at 0 Hz, the model is drawn towards that constant instead.
        """
        problem, mapping, result = self.problem, self.mapping, coefficients.copy()
        if len(problem.exact_at):
            return None
        if problem.dc is None and self.like.kind == "s":
            return result / (1 + depth)
        if not problem.constant:
            return None
        if problem.dc is None:
            result[basis.CONSTANT] += mapping.channels(depth * np.eye(mapping.shape[0]))
            return result
        slack = -excess(mapping.matrices(problem.dc[None] + 0j), self.like.kind)[0]
        if slack <= 0:
            return None
        result *= slack / (slack + depth)
        result[basis.CONSTANT] += problem.dc * depth / (slack + depth)
        return result
