"""Sparse LU factors with scaling and refinement, and the explanation of a singular matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from emtsim.support.arrays import AnyArray, RealArray
from emtsim.support.errors import listing

Sparse = Any
"""A real or complex SciPy sparse array."""


class SingularError(Exception):
    """The matrix has no inverse. Whoever knows what it stands for explains that to the user."""


def row_scales(matrix: Sparse) -> RealArray:
    """Return the powers of two that bring each row's largest entry near one."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    return np.asarray(np.ldexp(1.0, -np.frexp(np.where(largest > 0, largest, 1))[1]))


class SparseLu:
    """The LU factors of a square matrix whose rows are scaled to equal size."""

    def __init__(self, matrix: Sparse, **options: Any) -> None:
        if not np.isfinite(matrix.data).all():
            raise SingularError
        self.scales = row_scales(matrix)
        self._scaled = (diags_array(self.scales) @ matrix).tocsc()
        try:
            self.lu = splu(self._scaled, **options)
        except RuntimeError as error:
            raise SingularError from error

    def solve(self, right: AnyArray) -> AnyArray:
        """Solve for a vector or for columns, with one step of iterative refinement."""
        scaled = (self.scales * right.T).T.astype(self._scaled.dtype)
        with np.errstate(all="ignore"):
            solution = self.lu.solve(scaled)
            solution += self.lu.solve(scaled - self._scaled @ solution)
        if not np.isfinite(solution).all():
            raise SingularError
        return np.asarray(solution)

    def cancellation(self) -> float:
        """Return the smallest ratio of a pivot to the terms that it is the sum of.

        It does not depend on the scale of rows or columns. Near 1e-16, a pivot is pure round-off.
        """
        lower, upper = abs(self.lu.L), abs(self.lu.U)
        terms = np.asarray(lower.multiply(upper.T).sum(axis=1)).ravel()
        return float((upper.diagonal() / terms).min(initial=1.0))


def largest_labels(vector: AnyArray, labels: Sequence[str]) -> str:
    """Name the nodes and elements that carry most of a vector."""
    size = np.nan_to_num(np.abs(vector), nan=np.inf)
    chosen = np.flatnonzero(size >= 1e-3 * size.max())
    return listing(dict.fromkeys(labels[k] for k in chosen.tolist()))


def undetermined(matrix: Sparse, labels: Sequence[str]) -> str:
    """Name what a singular matrix leaves free, by inverse iteration on a nudged copy."""
    random = np.random.default_rng(0)
    finite = csr_array(matrix, copy=True)
    finite.data = np.nan_to_num(finite.data, nan=0.0, posinf=0.0, neginf=0.0)
    nudge = diags_array(1e-11 * random.uniform(1, 2, len(labels)) / row_scales(finite))
    try:
        factors = SparseLu(finite + nudge)
        vector = random.normal(size=len(labels))
        for _ in range(2):
            vector = factors.solve(vector / np.abs(vector).max() / factors.scales)
    except SingularError:
        return "the circuit"
    return largest_labels(vector, labels)
