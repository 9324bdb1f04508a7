"""Linear constraints that every passive model meets, and the least change that meets them.

For any unit vectors u and v, a passive S has Re uᴴS(jω)v ≤ 1, and a passive Y or Z has
−Re vᴴY(jω)v ≤ 0. Taken at a violation's singular vectors or eigenvector, each is a plane that
cuts the present model off from the convex set of passive ones. As they hold for every passive
model, they stay valid from one iteration to the next (Kelley 1960).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack

from emtsim.fitting.accuracy.sampled_passivity import hermitian_part
from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.passivity.dissipation import Dissipation
from emtsim.rational.models import Model
from emtsim.support.arrays import AnyArray, BoolArray, ComplexArray, IndexArray, RealArray

_CONTRADICTION = 1e-7
"""Rows from a Gram matrix have half of the digits, so a smaller dual residual counts as zero."""
_SOLVER_STEPS = 30
"""Steps for each constraint. SciPy's default of 3 is too few where they are nearly parallel."""

M = TypeVar("M", bound=Model)


class ChannelBlock(NamedTuple):
    """Channels whose `free` coefficients change by `directions` @ x, which adds ‖x‖² to error²."""

    free: BoolArray
    channels: IndexArray
    directions: RealArray


@dataclass(frozen=True, eq=False)
class Objective(ABC, Generic[M]):
    """A model that is linear in its coefficients, and the least-squares error of those.

    Coefficients are indexed by function and channel. The error is least at `optimum`.
    """

    mapping: ChannelMap
    optimum: RealArray
    blocks: list[ChannelBlock]

    @abstractmethod
    def model(self, coefficients: RealArray) -> M: ...

    @abstractmethod
    def error(self, coefficients: RealArray) -> float:
        """Return the norm of the weighted residual."""

    @abstractmethod
    def functions(self, omega: RealArray) -> ComplexArray:
        """Return what the coefficients multiply, by function and ω in rad/s."""

    @abstractmethod
    def retreat(self, coefficients: RealArray, depth: float) -> RealArray | None:
        """Remove all violations of up to `depth` at one stroke, if the model allows that."""


def violated_modes(psi: Dissipation, omega: RealArray) -> tuple[RealArray, ComplexArray, RealArray]:
    """Return ω, a matrix P and the depth, for each singular value or eigenvalue past the limit.

    Re Σ Pᵢⱼ Fᵢⱼ is the left side of its constraint. The depth includes the round-off of F.
    """
    values = psi.response(omega)
    if psi.model.kind == "s":
        left, singular, right = np.linalg.svd(values)
        depth, before, after = singular - 1, left.conj().mT, right.conj()
    else:
        eigenvalues, vectors = np.linalg.eigh(hermitian_part(values))
        depth, before, after = -eigenvalues, -vectors.conj().mT, vectors.mT
    round_off = psi.round_off(omega, values)[:, None]
    sample, mode = np.nonzero(depth > round_off / 2)
    outer = before[sample, mode, :, None] * after[sample, mode, None, :]
    return omega[sample], outer, (depth + round_off)[sample, mode]


@dataclass(frozen=True, eq=False)
class Cuts:
    """Constraints A x ≤ `bounds`, where x is the change from the optimum.

    Each block has two `factors`, over its directions and over its channels. Its part of a row of A
    is Re(a ⊗ b), with a row of each. A itself would be too large for many ports.
    """

    bounds: RealArray
    factors: list[tuple[ComplexArray, ComplexArray]]

    @classmethod
    def of(
        cls, objective: Objective[M], omega: RealArray, outer: ComplexArray, limits: RealArray
    ) -> "Cuts":
        """Return the cuts Re Σ Pᵢⱼ Fᵢⱼ(jω) ≤ limit, with a matrix P in `outer` for each ω."""
        patterns: AnyArray = objective.mapping.channels(outer) * objective.mapping.unit**2
        functions, factors = objective.functions(omega), []
        for free, channels, directions in objective.blocks:
            values = basis.as_complex(directions.T @ basis.as_real(functions[free]))
            factors.append((values.T, patterns[:, channels]))
        return cls(
            limits - ((functions.T @ objective.optimum) * patterns).real.sum(axis=1), factors
        )

    def __getitem__(self, which: AnyArray) -> "Cuts":
        return Cuts(self.bounds[which], [(a[which], b[which]) for a, b in self.factors])

    def __add__(self, other: "Cuts") -> "Cuts":
        pairs = zip(self.factors, other.factors, strict=True)
        factors = [(np.vstack([a, c]), np.vstack([b, d])) for (a, b), (c, d) in pairs]
        return Cuts(np.append(self.bounds, other.bounds), factors)

    def unit_rows(self) -> tuple[RealArray, RealArray]:
        """Return short unit vectors at the same angles as the rows of A, and those rows' norms.

        They are the rows of a pivoted Cholesky factor of AAᵀ, once that has a diagonal of ones.
        """
        gram = np.zeros((len(self.bounds),) * 2)
        for a, b in self.factors:
            if b.shape[1] == 1:
                rows = np.ascontiguousarray((a * b).real)
                gram += rows @ rows.T
            else:
                mixed = (a.real @ a.imag.T) * (b.real @ b.imag.T)
                gram += (a.real @ a.real.T) * (b.real @ b.real.T) - mixed
                gram += (a.imag @ a.imag.T) * (b.imag @ b.imag.T) - mixed.T
        lengths = np.sqrt(np.maximum(gram.diagonal(), TINY))
        factor, pivots, rank, _ = lapack.dpstrf(gram / lengths / lengths[:, None], lower=True)
        return np.tril(factor)[np.argsort(pivots), :rank], lengths

    def coefficients(self, objective: Objective[M], multipliers: RealArray) -> RealArray:
        """Return the coefficients at x = −Aᵀλ."""
        result = objective.optimum.copy()
        for (free, channels, directions), (a, b) in zip(
            objective.blocks, self.factors, strict=True
        ):
            result[np.ix_(free, channels)] -= directions @ (a.T @ (multipliers[:, None] * b)).real
        return result


def least_distance(rows: RealArray, bounds: RealArray) -> RealArray | None:
    """Return multipliers λ ≥ 0 such that x = −rowsᵀλ is the shortest x with rows x ≤ bounds.

    It is solved through its dual, a non-negative least-squares problem (Lawson and Hanson 1974,
    chapter 23). Returns None if the constraints contradict each other.
    """
    from scipy.optimize import nnls

    scale = -bounds.min()
    if scale <= 0:
        return np.zeros(len(bounds))
    system = np.vstack([rows.T, -bounds / scale])
    lengths = np.linalg.norm(system, axis=0)
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        solution, distance = nnls(system / lengths, target, maxiter=_SOLVER_STEPS * len(bounds))
    except RuntimeError:
        return None
    return solution / lengths * scale / distance**2 if distance > _CONTRADICTION else None
