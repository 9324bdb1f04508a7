"""The frequencies at which a model may pass from passive to active, from test matrices.

They are the imaginary zeros of Ψ: eigenvalues of a Hamiltonian matrix (Boyd, Balakrishnan and
Kabamba 1989), of a matrix of half its size if the model is symmetric (Semlyen and Gustavsen 2009
for Y and Z, Gustavsen and Semlyen 2008 for S), or of a pencil if D makes those singular.

The assessment samples instead, so this is an independent reference for it.
"""

import numpy as np
from scipy.linalg import block_diag, eigvals

from emtsim.fitting.algebra import power_of_two
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.realisation import to_state_space
from emtsim.support.arrays import ComplexArray, RealArray
from validation.references.dense_sweep import activity

_WORST_CONDITION = 1e6
_NEARLY_IMAGINARY = 1e-3

_System = tuple[RealArray, RealArray, RealArray, RealArray]


def active_between_crossings(model: Model) -> RealArray:
    """Return a frequency in hertz within each band in which the model is active."""
    edges = np.append(0, crossings(model))
    omega = np.append((edges[1:] + edges[:-1]) / 2, 2 * edges[-1])
    return omega[activity(model, omega) > 1e-10] / (2 * np.pi)


def crossings(model: Model) -> RealArray:
    """Return the ω in rad/s, ascending, at which Ψ is singular or nearly so. E is left out."""
    if not model.order:
        return np.zeros(0)
    full, rate = to_state_space(model), power_of_two(np.abs(model.poles).max())
    b, c, d = full.b, full.c / rate, full.d
    if model.kind != "s":
        unit = power_of_two(max(np.abs(d).max(), np.abs(b).max() * np.abs(c).max()))
        c, d = c / unit, d / unit
    zeros = _half_size((full.a / rate, b, c, d), model.kind) if _symmetric(model) else None
    if zeros is None:
        zeros = _full_size((full.a / rate, b, c, d), model.kind)
    zeros = zeros[np.isfinite(zeros)]
    imaginary = np.abs(zeros.real) <= _NEARLY_IMAGINARY * np.abs(zeros.imag)
    return np.asarray(np.unique(np.abs(zeros.imag[imaginary])) * rate)


def _symmetric(model: Model) -> bool:
    if not isinstance(model, PoleResidueModel):
        return model.shape == (1, 1)
    return np.array_equal(model.residues, model.residues.mT) and np.array_equal(model.d, model.d.T)


def _regular(matrix: RealArray) -> bool:
    singular = np.linalg.svd(matrix, compute_uv=False)
    return bool(singular[-1] * _WORST_CONDITION > max(singular[0], 1))


def _half_size(system: _System, kind: str) -> ComplexArray | None:
    """Return the zeros of Ψ from a matrix whose eigenvalues are their squares, if it exists."""
    a, b, c, d = system
    shifted = [d - np.eye(len(d)), d + np.eye(len(d))] if kind == "s" else [d]
    if not all(map(_regular, shifted)):
        return None
    factors = [a - b @ np.linalg.solve(matrix, c) for matrix in shifted]
    product = factors[0] @ factors[1] if kind == "s" else a @ factors[0]
    return np.sqrt(np.linalg.eigvals(product).astype(np.complex128))


def _full_size(system: _System, kind: str) -> ComplexArray:
    """Return the zeros of F(s) + F(−s)ᵀ for Y and Z, or of [[I, S(−s)ᵀ], [S(s), I]] for S."""
    a, b, c, d = system
    states = block_diag(a, -a.T)
    if kind == "s":
        unit, blank = np.eye(len(d)), np.zeros_like(c)
        inputs, outputs = block_diag(b, -c.T), np.block([[blank, b.T], [c, blank]])
        direct = np.block([[unit, d.T], [d, unit]])
    else:
        inputs, outputs, direct = np.vstack([b, -c.T]), np.hstack([c, b.T]), d + d.T
    if _regular(direct):
        hamiltonian = states - inputs @ np.linalg.solve(direct, outputs)
        return np.linalg.eigvals(hamiltonian).astype(np.complex128)
    pencil = np.block([[states, inputs], [outputs, direct]])
    mass = block_diag(np.eye(len(states)), np.zeros_like(direct))
    top, bottom = eigvals(pencil, mass, homogeneous_eigvals=True)
    finite = np.abs(bottom) > 1e-12 * np.abs(top)
    return np.asarray(top[finite] / bottom[finite], dtype=np.complex128)
