"""Balanced truncation by the square-root method (2021 review, eqs. 29 to 32)."""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from emtsim.fitting.algebra import LAST_DIGITS
from emtsim.fitting.passivity.dissipation import on_axis
from emtsim.rational.models import Model, PoleResidueModel, StateSpaceModel
from emtsim.rational.realisation import to_state_space
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError


def _gramian_factor(a: RealArray, b: RealArray) -> RealArray:
    """Return R with R Rᵀ = P, where A P + P Aᵀ = −B Bᵀ. Scaling keeps the weak states accurate."""
    gramian = solve_continuous_lyapunov(a, -b @ b.T) if len(a) else a
    scale = np.sqrt(np.abs(np.diag(gramian)))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(gramian / np.outer(scale, scale))
    return np.asarray(scale[:, None] * vectors * np.sqrt(values.clip(min=0)))


class Balanced:
    """A model in balanced coordinates, ready to be cut off at any order.

    A pole-residue model is balanced as one column that holds all its elements, so that its states
    are its common poles and a symmetry is kept. Its poles on the axis have no Gramians, and stay.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        lossless = on_axis(model.poles)
        if isinstance(model, PoleResidueModel):
            stacked = model.residues[~lossless].reshape(-1, model.d.size, 1)
            system = to_state_space(PoleResidueModel("h", model.poles[~lossless], stacked))
            self.fixed = model.order - system.order
        elif lossless.any():
            raise InputError("a state-space model with poles on the axis cannot be balanced.")
        else:
            system, self.fixed = to_state_space(model), 0
        right, left = _gramian_factor(system.a, system.b), _gramian_factor(system.a.T, system.c.T)
        u, self.singular, vt = np.linalg.svd(left.T @ right)
        rank = np.count_nonzero(self.singular > LAST_DIGITS * self.singular.max(initial=0))
        root = np.sqrt(self.singular[:rank])
        w, t = left @ u[:, :rank] / root, right @ vt[:rank].T / root
        self._a, self._b, self._c = w.T @ system.a @ t, w.T @ system.b, system.c @ t

    def bound(self, order: int) -> float:
        """Return twice the sum of the discarded Hankel singular values, which bounds ‖ΔF‖₂."""
        return float(2 * self.singular[max(order - self.fixed, 0) :].sum())

    def truncated(self, order: int) -> Model:
        model, kept = self._model, max(order - self.fixed, 0)
        a, b, c = self._a[:kept, :kept], self._b[:kept], self._c[:, :kept]
        if not isinstance(model, PoleResidueModel):
            return StateSpaceModel(model.kind, a, b, c, model.d, model.e, model.z0)
        poles, vectors = np.linalg.eig(a)
        residues = ((c @ vectors).T * np.linalg.solve(vectors, b)).reshape(-1, *model.shape)
        residues = np.where(poles.imag[:, None, None] == 0, residues.real, residues)
        if np.array_equal(model.residues, model.residues.mT):
            residues = (residues + residues.mT) / 2
        # Round-off in the weakest states may leave a pole unstable; its term is negligible.
        upper, lossless = (poles.imag >= 0) & (poles.real < 0), on_axis(model.poles)
        poles = np.concatenate([model.poles[lossless], poles[upper]])
        residues = np.concatenate([model.residues[lossless], residues[upper]])
        return PoleResidueModel(model.kind, poles, residues, model.d, model.e, model.z0)
