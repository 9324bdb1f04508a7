"""The solution at DC, taken as the limit s → 0 so that it exists wherever that limit does.

A(0) is singular where a node has only capacitors or inductors form a loop, in a block too. The
limit then leaves no charge on the node and no flux in the loop, as if the sources had been
raised slowly from rest.

The network's leaks are diagonal terms U Λ Uᵀ that make P = A + U Λ Uᵀ regular. With z = Uᵀ X,

    X = P⁻¹ (b + U Λ z),    M(s) z = r(s),    M = I − Uᵀ P⁻¹ U Λ,    r = Uᵀ P⁻¹ b.

M is small, dense and has no unit, so its rank can be judged. For each left null vector w of
M(0), wᵀ r(0) must vanish, and the terms in s give the missing equation wᵀ M′ z = wᵀ r′.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import connected_components

from emtsim.engine.frequency.equations import FrequencySystem
from emtsim.engine.sparse_lu import SingularError, Sparse, SparseLu, largest_labels, undetermined
from emtsim.support.arrays import IndexArray, RealArray
from emtsim.support.errors import InputError

_NULL = 1e-11
"""A singular value of M(0) below this is round-off, in the circuit or in a fitted block."""
_MOST_LEAKS = 4000
_TINY = 1e-40


class NoDcSolutionError(InputError):
    """Something grows without bound at DC, or is not determined."""

    def __init__(self, culprits: str) -> None:
        super().__init__(
            f"there is no DC operating point: the voltage or current of {culprits} has no steady "
            "value. Add a resistance there, or start without one: add uic to .tran, or for "
            "sinusoids .options init=steady."
        )
        self.culprits = culprits


class _Reduced(NamedTuple):
    """A quantity at the leaks, and its slope in s."""

    value: RealArray
    slope: RealArray


def solve_dc(system: FrequencySystem, right: RealArray, held: Sequence[int] = ()) -> RealArray:
    """Return X at DC for the columns of `right`. The `held` unknowns equal their entries in it."""
    network, leaks = system.network, system.arrangement.leaks
    free = np.ones(network.size)
    free[list(held)] = 0
    if not right.any():
        return right
    both = diags_array(free) @ system.matrix(np.array([1j * _TINY]))
    parts = connected_components(abs(both), directed=False)[1]
    at = np.flatnonzero(np.isin(parts, parts[right.any(axis=1)]))  # The rest stays at zero.
    matrix, slope = (x[at][:, at] for x in (both.real + diags_array(1 - free), both.imag / _TINY))
    labels, solution = [network.labels[k] for k in at], np.zeros(right.shape)
    places = {k: place for place, k in enumerate(at.tolist())}
    leaks = {places[k]: size for k, size in leaks.items() if k in places}
    if len(leaks) > _MOST_LEAKS:
        raise InputError(
            f"{len(leaks)} nodes or loops have no resistance to settle them at DC; the "
            f"limit is {_MOST_LEAKS}. Add resistances, or add uic to .tran."
        )
    try:
        solution[at] = _limit(matrix, slope, right[at], leaks, labels)
    except SingularError:
        raise NoDcSolutionError(undetermined(matrix, labels)) from None
    return solution


def _limit(
    matrix: Sparse, slope: Sparse, right: RealArray, leaks: Mapping[int, float], labels: list[str]
) -> RealArray:
    at, sizes = np.array(list(leaks), dtype=np.intp), np.array(list(leaks.values()))
    diagonal = np.zeros(len(right))
    diagonal[at] = sizes
    leaky = SparseLu(matrix + diags_array(diagonal))
    if leaky.cancellation() < 2e-16:
        raise SingularError
    if not leaks:
        return leaky.solve(right)

    def injected(z: RealArray) -> RealArray:
        columns = np.zeros((len(right), z.shape[1]))
        columns[at] = sizes[:, None] * z
        return columns

    # Scaling each z by the root of its leak gives all of them one unit, that of √power.
    root = np.sqrt(np.abs(sizes))[:, None]
    unit = np.eye(len(at)) / root
    runs = np.array_split(unit, -(-len(at) // 32), axis=1)
    parts = [_reduce(leaky, slope, injected(run), at) for run in runs]
    m = np.eye(len(at)) - root * np.hstack([part.value for part in parts])
    m_slope = -root * np.hstack([part.slope for part in parts])
    left, singular, rows = np.linalg.svd(m)
    null = singular < _NULL
    if not null.any():
        return SparseLu(matrix).solve(right)

    r, r_slope = (root * part for part in _reduce(leaky, slope, right, at))
    fixed = rows[~null].T @ (left[:, ~null].T @ r / singular[~null, None])
    w, v = left[:, null].T, rows[null].T
    loose = _solve_scaled(w @ m_slope @ v, w @ (r_slope - m_slope @ fixed))
    solution = leaky.solve(right + injected((fixed + v @ loose) / root))
    excess = w @ r
    if np.abs(excess).max() > 1e-9 * max(np.abs(r).max(), 1e-4 * np.abs(solution).max()):
        growth = leaky.solve(injected(v @ excess / root))
        raise NoDcSolutionError(largest_labels(np.abs(growth).max(axis=1), labels))
    return solution


def _reduce(leaky: SparseLu, slope: Sparse, right: RealArray, at: IndexArray) -> _Reduced:
    solution = leaky.solve(right)
    return _Reduced(solution[at], -leaky.solve(slope @ solution)[at])


def _solve_scaled(matrix: RealArray, right: RealArray) -> RealArray:
    """Solve for charges and fluxes of any size; what is still free is left at zero."""
    largest = np.abs(matrix).max(axis=1, keepdims=True)
    scale = np.where(largest > 0, largest, 1)
    return np.asarray(np.linalg.lstsq(matrix / scale, right / scale, rcond=1e-14)[0])
