"""Conversion between the pole-residue and the state-space form."""

import numpy as np

from emtsim.rational.models import Model, PoleResidueModel, StateSpaceModel
from emtsim.support.arrays import ComplexArray

_WORST_EIGENVECTORS = 1e4
"""Diagonalising loses digits in proportion to the eigenvectors' condition number."""


def to_state_space(model: Model) -> StateSpaceModel:
    """Return a real realisation with one state a pole and input (2013 paper, eqs. 15 and 49)."""
    if isinstance(model, StateSpaceModel):
        return model
    assert isinstance(model, PoleResidueModel)
    outputs, inputs = model.shape
    size = model.order * inputs
    a, b, c = np.zeros((size, size)), np.zeros((size, inputs)), np.zeros((outputs, size))
    unit, at = np.eye(inputs), 0
    for pole, residue in zip(model.poles, model.residues, strict=True):
        first, second = slice(at, at + inputs), slice(at + inputs, at + 2 * inputs)
        a[first, first], b[first], c[:, first] = pole.real * unit, unit, residue.real
        if pole.imag:
            a[second, second], b[first], c[:, second] = pole.real * unit, 2 * unit, residue.imag
            a[first, second], a[second, first] = pole.imag * unit, -pole.imag * unit
        at += inputs * (2 if pole.imag else 1)
    return StateSpaceModel(model.kind, a, b, c, model.d, model.e, model.z0, model.info)


def diagonalise(model: StateSpaceModel) -> tuple[ComplexArray, ComplexArray, ComplexArray] | None:
    """Return poles, B and C with a diagonal A, keeping one state of each conjugate pair.

    Returns None where A is defective, or so nearly that the result would be inaccurate.
    """
    from scipy.linalg import matrix_balance

    balanced, (scale, _) = matrix_balance(model.a, permute=False, separate=True)
    poles, vectors = np.linalg.eig(balanced)
    if len(poles) and np.linalg.cond(vectors) > _WORST_EIGENVECTORS:
        return None
    b = np.linalg.solve(vectors, model.b / scale[:, None]).astype(np.complex128)
    c = ((model.c * scale) @ vectors).astype(np.complex128)
    real, keep = poles.imag == 0, poles.imag >= 0
    b[real], c[:, real] = b[real].real, c[:, real].real
    return poles[keep].astype(np.complex128), b[keep], c[:, keep]


def to_pole_residue(model: Model) -> PoleResidueModel | None:
    """Return the pole-residue form, or None for a model with delays or repeated, coupled poles."""
    if isinstance(model, PoleResidueModel):
        return model
    if not isinstance(model, StateSpaceModel) or (diagonal := diagonalise(model)) is None:
        return None
    poles, b, c = diagonal
    distinct, which = np.unique(poles, return_inverse=True)
    residues = np.zeros((len(distinct), *model.shape), dtype=np.complex128)
    np.add.at(residues, which, c.T[:, :, None] * b[:, None, :])
    return PoleResidueModel(model.kind, distinct, residues, model.d, model.e, model.z0, model.info)
