"""A network's phasor equations, with nonlinear laws in place of some elements' own.

Powers depend on the phasors' conjugates, so Newton's method works on real and imaginary parts.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, block_diag, csr_array, diags_array, eye_array
from scipy.sparse.csgraph import structural_rank

from emtsim.engine.sparse_lu import SingularError, Sparse, SparseLu
from emtsim.support.arrays import ComplexArray

Law = Callable[[ComplexArray, ComplexArray], ComplexArray]
"""From rows of an element's port voltages and currents to as many residuals as it has ports."""

_NUDGE, _SOLVED, _NOISE = 1e-6, 1e-9, 1e-7
_ITERATIONS, _LOST = 20, 10


class FlowTap(NamedTuple):
    """An element's `currents`, whose equations its law replaces, and what that law reads."""

    currents: Sequence[int]
    reading: Sparse
    """Its voltages and then its currents, per unit."""


def _real(matrix: Sparse) -> csr_array:
    return csr_array(block_array([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]))


def _tangent(law: Law, z: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the residuals, and their slopes in the real and in the imaginary parts."""
    nudges = _NUDGE * np.vstack([np.eye(len(z)), 1j * np.eye(len(z))])
    found = law(*np.split(z + np.vstack([0 * z, nudges, -nudges]), 2, axis=1))
    up, down = np.split(found[1:], 2)
    real, imaginary = np.split((up - down).T / (2 * _NUDGE), 2, axis=1)
    return found[0], real, imaginary


class FlowEquations:
    def __init__(self, matrix: Sparse, right: ComplexArray, taps: Sequence[FlowTap]) -> None:
        rows, linear = [k for tap in taps for k in tap.currents], np.ones(len(right))
        linear[rows] = 0
        self._matrix, self._right = csr_array(diags_array(linear) @ matrix), linear * right
        self._placing = eye_array(len(right), format="csc")[:, rows]
        self._reading: Sparse = block_array([[tap.reading] for tap in taps], format="csr")
        self._ends = np.cumsum([tap.reading.shape[0] for tap in taps])[:-1]

    def read(self, x: ComplexArray) -> list[ComplexArray]:
        """Return each element's voltages and currents, per unit."""
        return np.split(self._reading @ x, self._ends)

    def step(self, laws: Sequence[Law], x: ComplexArray) -> ComplexArray:
        """Return Newton's correction, which solves linear laws outright."""
        with np.errstate(all="ignore"):
            residuals, *slopes = zip(*map(_tangent, laws, self.read(x)), strict=True)
        a, b = (self._placing @ block_diag(part) @ self._reading for part in slopes)
        jacobian = _real(self._matrix) + block_array([[a.real, b.real], [a.imag, b.imag]])
        if structural_rank(csr_array(jacobian != 0)) < jacobian.shape[0]:
            raise SingularError  # SuperLU may crash on such a matrix.
        gap = self._right - self._matrix @ x - self._placing @ np.concatenate(residuals)
        real, imaginary = np.split(SparseLu(jacobian).solve(np.r_[gap.real, gap.imag]), 2)
        return np.asarray(real + 1j * imaginary, dtype=np.complex128)

    def solve(
        self, laws: Sequence[Law], x: ComplexArray, enough: float = _SOLVED
    ) -> ComplexArray | None:
        """Iterate from `x`. Give up unless the corrections shrink, so as to stay on its branch."""
        before = np.inf
        for iteration in range(_ITERATIONS):
            try:
                change = self.step(laws, x)
            except SingularError:
                return None
            x, size = x + change, np.abs(self._reading @ change).max()
            if size < enough or before / 2 < size < _NOISE:
                return x
            if size > before and (iteration > 1 or size > _LOST):
                return None
            before = size
        return None
