"""Passivity of sampled matrices (Gustavsen and De Silva 2013, Table II)."""

import numpy as np
from numpy.typing import ArrayLike

from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray
from emtsim.support.errors import InputError

_INSIDE = 1 - 5e-12
"""As an open port at 50 Ω, this reflection is 20 TΩ."""


def require_ports(kind: str) -> None:
    """Refuse a kind that has no passivity."""
    if kind not in ("y", "z", "s"):
        raise InputError(
            f"passivity belongs to Y, Z and S parameters; kind {kind} has no ports to take power."
        )


def hermitian_part(values: AnyArray) -> AnyArray:
    """Return (F + Fᴴ)/2 of each matrix."""
    return np.asarray((values + values.conj().mT) / 2)


def passivity_measure(values: ArrayLike, kind: str) -> RealArray:
    """Return, by sample and worst first, the numbers that decide passivity.

    For S they are the singular values, which must not exceed 1. For Y and Z they are the
    eigenvalues of the Hermitian part, in siemens or ohms, which must not be negative.
    """
    require_ports(kind)
    matrices = np.asarray(values, dtype=np.complex128)
    if kind == "s":
        return np.asarray(np.linalg.svd(matrices, compute_uv=False))
    return np.linalg.eigvalsh(hermitian_part(matrices))


def excess(values: ComplexArray, kind: str) -> RealArray:
    """Return how far each sample is past the limit; negative where it is passive."""
    worst = passivity_measure(values, kind)[:, 0]
    return worst - 1 if kind == "s" else -worst


def semidefinite(matrices: AnyArray) -> AnyArray:
    """Return the nearest Hermitian matrices that have no negative eigenvalue."""
    eigenvalues, vectors = np.linalg.eigh(hermitian_part(matrices))
    return hermitian_part((vectors * eigenvalues.clip(min=0)[..., None, :]) @ vectors.conj().mT)


def nearest_passive(values: ComplexArray, kind: str) -> ComplexArray:
    """Return the passive matrix nearest to each sample, in the Frobenius norm."""
    result, active = values.copy(), excess(values, kind) > 0
    if kind == "s":
        left, singular, right = np.linalg.svd(values[active])
        result[active] = (left * singular.clip(max=1)[:, None, :]) @ right
    else:
        result[active] += semidefinite(values[active]) - hermitian_part(values[active])
    return result


def sample_at_dc(data: FrequencyResponse, *, symmetric: bool, passive: bool) -> RealArray:
    """Return the data's sample at 0 Hz, or the symmetric or passive matrix nearest to it."""
    sample = data.values[data.frequency == 0].real.mean(axis=0)
    sample = hermitian_part(sample) if symmetric else sample
    return passive_at_dc(sample, data.kind) if passive else np.asarray(sample)


def passive_at_dc(value: RealArray, kind: str) -> RealArray:
    """Return the nearest passive real matrix; for S, one that round-off cannot make active."""
    if kind != "s":
        return np.asarray(nearest_passive(value[None].astype(np.complex128), kind)[0].real)
    left, singular, right = np.linalg.svd(value)
    return value if singular[0] < _INSIDE else (left * singular.clip(max=_INSIDE)) @ right
