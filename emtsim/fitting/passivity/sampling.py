"""Adaptive sampling of Ψ from 0 to infinity, which finds violations however narrow they are.

The axis is cut into intervals that are short compared with their distance from every pole, so that
on each Ψ is close to a cubic. A cubic lies in the convex hull of its four Bézier control points,
and the matrices with no negative eigenvalue form a convex set. So an interval is cleared if the
control points, pushed twice as far from the chord for safety, have none; otherwise it is cut in
three. A narrow violation is thus found from the curvature around it, without hitting it first.
"""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.algebra import EPS
from emtsim.fitting.passivity.dissipation import Dissipation
from emtsim.rational.models import Model
from emtsim.support.arrays import AnyArray, BoolArray, ComplexArray, RealArray

_LENGTH = 0.4
"""An interval's greatest length over its distance from the poles. A cubic then errs by 10⁻³."""
_BEYOND = 1e8
"""At this multiple of its fastest pole, a model's real part is within round-off of its limit."""
_SMALLEST_E = 1e-100
"""A smaller E counts as this, so that the squares of the frequencies do not overflow."""
_DEPTH = 16
"""So many cuts in three leave 10⁻⁸ of an interval, where its curvature is round-off."""
_MOST_GROWTH = 10
"""Only round-off keeps this many times the first intervals in doubt, so the cutting ends there."""
_NUMBERS_AT_ONCE = 200_000
"""A batch of matrices has about so many elements, which bounds the memory."""
_CONTROL = np.array([[-7, 18, -9, 1], [1, -9, 18, -7]]) / 3
"""From values at 0, ⅓, ⅔ and 1 to the inner control points, twice as far from the chord."""


def resolving_grid(poles: ComplexArray, top: float, length: float = _LENGTH) -> RealArray:
    """Return ω from 0 to `top`, spaced by at most `length` times the distance to any pole."""
    points, low, high = [np.array([0.0, top])], np.array([0.0]), np.array([top])
    while len(low) and len(poles):
        middle = (low + high) / 2
        distance = np.abs(1j * middle[:, None] - poles).min(axis=1)
        split = high - low > np.maximum(length * distance, 2 * EPS * high)
        points.append(middle[split])
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return np.unique(np.concatenate(points))


def whole_axis(model: Model) -> RealArray:
    """Return a grid that resolves the poles, up to where the model is as it is at infinity."""
    poles = model.poles
    if model.e.any():  # It acts like a pole at the frequency where sE overtakes D.
        poles = np.append(
            poles, -(1 + np.abs(model.d).max()) / max(np.abs(model.e).max(), _SMALLEST_E)
        )
    return resolving_grid(poles, _BEYOND * (np.abs(poles).max(initial=0) or 1.0))


@dataclass(frozen=True, eq=False)
class PassivitySurvey:
    """The `lowest` eigenvalue of Ψ at ascending `omega`, in rad/s and with infinity last.

    It is negative at one point at least, if Ψ has a negative eigenvalue anywhere.
    """

    psi: Dissipation
    omega: RealArray
    lowest: RealArray

    @classmethod
    def of(
        cls, psi: Dissipation, grids: list[RealArray], *, locate_edges: bool
    ) -> "PassivitySurvey":
        """Sample the intervals of each grid. Ψ must be known to have no violation between grids.

        Without `locate_edges`, an interval is left as soon as it shows a violation.
        """
        batch = _NUMBERS_AT_ONCE // psi.model.d.size + 1
        limits = np.array([0, np.inf])
        found = [(limits, psi.lowest(limits))]
        for grid in grids:
            for start in range(0, len(grid) - 1, batch):
                found += _refine(psi, grid[start : start + batch + 1], locate_edges)
        omega, lowest = np.hstack(found)
        omega, first = np.unique(omega, return_index=True)
        return cls(psi, omega, lowest[first])

    @property
    def clear(self) -> bool:
        """Whether neither Ψ nor a lossless term has a violation."""
        return bool(not self.psi.faults and self.lowest.min() >= 0)

    def bands(self) -> RealArray:
        """Return a row for each violation, with the nearest passive ω below and above it."""
        steps = np.diff((self.lowest < 0).astype(int), prepend=0, append=0)
        places = np.column_stack([np.flatnonzero(steps > 0) - 1, np.flatnonzero(steps < 0)])
        return self.omega.take(places, mode="clip")

    def peaks(self, rounds: int) -> RealArray:
        """Return the ω of each local minimum below zero. Each round locates them 3 times closer."""
        omega, values = self.omega, self.lowest
        padded = np.pad(values, 1, constant_values=np.inf)
        at = np.flatnonzero((values < 0) & (values < padded[:-2]) & (values <= padded[2:]))
        inside = at[(at > 0) & (at < len(omega) - 2)]
        low, best, high = omega[inside - 1], omega[inside], omega[inside + 1]
        each = np.arange(len(inside))
        for _ in range(rounds if len(inside) else 0):
            points = np.r_[np.linspace(low, best, 4)[:-1], np.linspace(best, high, 4)]
            least = self.psi.lowest(points[1:-1]).argmin(axis=0) + 1
            low, best, high = (points[least + k, each] for k in (-1, 0, 1))
        return np.union1d(best, omega[np.setdiff1d(at, inside)])


def _refine(
    psi: Dissipation, edges: RealArray, locate_edges: bool
) -> list[tuple[RealArray, RealArray]]:
    """Cut the intervals between `edges` until each is decided. Return ω and lowest eigenvalues."""
    matrices = psi(edges)
    spectra = np.linalg.eigvalsh(matrices)
    found: list[tuple[RealArray, AnyArray]] = [(edges, spectra[:, 0])]
    ends = [np.stack([x[:-1], x[1:]], axis=1) for x in (edges, matrices, spectra)]
    for depth in range(_DEPTH):
        inner = ends[0] @ np.array([[2, 1], [1, 2]]) / 3
        matrices = psi(inner.ravel()).reshape(ends[1].shape)
        spectra = np.linalg.eigvalsh(matrices)
        found.append((inner.ravel(), spectra[..., 0].ravel()))
        fours: list[AnyArray] = [
            np.concatenate([end[:, :1], middle, end[:, 1:]], axis=1)
            for end, middle in zip(ends, (inner, matrices, spectra), strict=True)
        ]
        violated = fours[2][..., 0] < 0
        doubtful = _may_hide_a_violation(fours[1], fours[2], depth)
        if locate_edges:
            doubtful |= violated.any(axis=1) & ~violated.all(axis=1)
        if not 0 < doubtful.sum() <= _MOST_GROWTH * len(edges):
            break
        ends = [np.concatenate([x[doubtful, k : k + 2] for k in range(3)]) for x in fours]
    return found


def _may_hide_a_violation(matrices: ComplexArray, spectra: RealArray, depth: int) -> BoolArray:
    """Say which intervals are passive at their four samples, but not at their control points."""
    suspect = np.asarray((spectra[..., 0] >= 0).all(axis=1))
    if depth >= 2:
        # A lossless mode that turns with frequency never passes the test on matrices. By now the
        # interval is short enough for the same test on each eigenvalue.
        suspect &= (_CONTROL @ spectra < 0).any(axis=(1, 2))
    controls = np.einsum("ck,ikmn->icmn", _CONTROL, matrices[suspect])
    suspect[suspect] = (np.linalg.eigvalsh(controls)[..., 0] < 0).any(axis=1)
    return suspect
