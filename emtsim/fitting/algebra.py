"""The dense linear algebra that fitting rests on."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular
from threadpoolctl import ThreadpoolController

from emtsim.support.arrays import AnyArray, RealArray

EPS = float(np.finfo(np.float64).eps)
TINY = 1e-300
"""Added to a divisor that may be zero."""
EXACT = 1e-7
"""A fit with a smaller relative error has met the round-off of data with eight digits."""
ROUND_OFF = 1e-9
"""What a computed response may be off by, relatively, after a large network has been solved."""
LAST_DIGITS = 1e-14
"""A relative size below this is the round-off of a few operations."""
CANCELLATION = 1e-13
"""Likewise for the result of a factorisation, or of a sum of many terms that cancel."""
TRUNCATION = 10 * EPS
"""A least-squares solve leaves out singular values under this share, as only round-off."""
_BLOCK = 32
"""The block size of LAPACK's QR, which is its usual best."""


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread: on matrices this narrow, more threads mostly wait for each other."""
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


def norm(values: AnyArray) -> float:
    """Return the root of the sum of squared magnitudes."""
    return float(np.sqrt(np.vdot(values, values).real))


def power_of_two(value: float) -> float:
    """Return a power of two near `value`, or 1 for 0. Scaling by it rounds nothing."""
    return float(np.ldexp(0.5, np.frexp(value)[1])) if value else 1.0


def triangle(rows: RealArray) -> RealArray:
    """Return an upper triangle R with RᵀR = rows rowsᵀ."""
    packed, _, _ = lapack.dgeqrt(min(_BLOCK, *rows.shape), rows.T)
    return np.asarray(np.triu(packed[: len(rows)]))


@dataclass(frozen=True, eq=False)
class Span:
    """An orthonormal basis `q` of some rows, which equal diag(`lengths`) `r`ᵀ `q`."""

    q: RealArray
    r: RealArray
    lengths: RealArray

    def coefficients(self, coordinates: AnyArray) -> AnyArray:
        """Turn columns of coordinates in `q` into columns of coefficients of the rows."""
        if not len(self.r):
            return coordinates
        return solve_triangular(self.r, coordinates, check_finite=False) / self.lengths[:, None]

    def orthonormal(self, values: AnyArray) -> AnyArray:
        """Turn the rows' values at further points, a column each, into the values of `q` there."""
        if not len(self.r):
            return values
        scaled = values / self.lengths[:, None]
        return solve_triangular(self.r, scaled, trans="T", check_finite=False)


def span(rows: RealArray, ridge: float = 4 * EPS) -> Span:
    """Orthonormalise `rows` by Householder's QR, after scaling each to unit length.

    `ridge` is Tikhonov's parameter: it keeps coefficients finite where rows are dependent.
    """
    count, width = rows.shape
    if not count:
        return Span(rows, np.zeros((0, 0)), np.zeros(0))
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    lengths[lengths == 0] = 1
    padded = np.empty((count, width + count))
    np.divide(rows, lengths[:, None], out=padded[:, :width])
    padded[:, width:] = ridge * np.eye(count)
    packed, reflectors, _ = lapack.dgeqrt(min(_BLOCK, count), padded.T, overwrite_a=True)
    unit = np.eye(width + count, count, order="F")
    q, _ = lapack.dgemqrt(packed, reflectors, unit, overwrite_c=True)
    return Span(np.ascontiguousarray(q.T[:, :width]), np.triu(packed[:count]), lengths)
