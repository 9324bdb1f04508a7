"""Adaptive sampling of Ψ from 0 to infinity, which finds violations however narrow they are.

The axis is cut into intervals that are short beside their distance from every pole, so that on
each Ψ is close to a cubic. A cubic lies in the convex hull of its four Bézier control points, and
the matrices with no negative eigenvalue form a convex set. So an interval is cleared if the
control points, pushed twice as far from the chord for safety, have none; otherwise it is cut in
three. A narrow violation is thus found from the curvature around it, without hitting it first.
"""

import numpy as np

from emtsim.fitting.passivity.dissipation import Dissipation
from emtsim.rational.models import Model
from emtsim.support.arrays import AnyArray, BoolArray, ComplexArray, RealArray

_LENGTH = 0.4
"""An interval's greatest length, over its distance from the nearest pole."""
_BEYOND = 1e8
_DEPTH = 16
_NUMBERS_AT_ONCE = 200_000
# From values at 0, 1/3, 2/3 and 1 to the inner control points, twice as far from the chord.
_CONTROL = (
    2 * np.array([[-5, 18, -9, 2], [2, -9, 18, -5]]) / 6
    - np.array([[2, 0, 0, 1], [1, 0, 0, 2]]) / 3
)


def resolving_grid(poles: ComplexArray, top: float, length: float = _LENGTH) -> RealArray:
    """Return ω from 0 to `top`, spaced by at most `length` times the distance to any pole."""
    points, low, high = [np.array([0.0, top])], np.array([0.0]), np.array([top])
    while len(low) and len(poles):
        middle = (low + high) / 2
        distance = np.abs(1j * middle[:, None] - poles).min(axis=1)
        split = (high - low > length * distance) & (high - low > 4e-16 * high)
        points.append(middle[split])
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
    return np.unique(np.concatenate(points))


def _top(model: Model) -> float:
    """Return an ω past which the model is as it is at infinity."""
    fastest = float(np.abs(model.poles).max(initial=0)) or 1.0
    if model.e.any():
        fastest = max(fastest, min((1 + np.abs(model.d).max()) / np.abs(model.e).max(), 1e100))
    return _BEYOND * fastest


def survey(psi: Dissipation, seeds: RealArray | None = None) -> tuple[RealArray, RealArray]:
    """Return ascending ω, infinity last, and the lowest eigenvalue of Ψ at each.

    Every violation holds at least one of the points. `seeds` are further points to start from.
    """
    top = _top(psi.model)
    reference = psi.model.poles
    if psi.model.e.any():
        reference = np.append(reference, -top / _BEYOND)
    edges = resolving_grid(reference, top)
    if seeds is not None:
        edges = np.union1d(edges, seeds[seeds < top])
    batch = max(_NUMBERS_AT_ONCE // psi.model.d.size, 16)
    found = [(np.array([np.inf]), lowest(psi, np.array([np.inf])))]
    for start in range(0, len(edges) - 1, batch):
        found += _refine(psi, edges[start : start + batch + 1])
    omega, first = np.unique(np.concatenate([points for points, _ in found]), return_index=True)
    return omega, np.concatenate([values for _, values in found])[first]


def lowest(psi: Dissipation, omega: RealArray) -> RealArray:
    """Return the lowest eigenvalue of Ψ, for ω of any shape."""
    return np.asarray(np.linalg.eigvalsh(psi(omega.ravel()))[:, 0].reshape(omega.shape))


def _refine(psi: Dissipation, edges: RealArray) -> list[tuple[RealArray, RealArray]]:
    """Cut the intervals between `edges` until each is cleared, or violated throughout."""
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
        doubtful = _doubtful(fours[1], fours[2], depth)
        if not doubtful.any() or doubtful.sum() > 10 * len(edges):  # the rest is round-off
            break
        ends = [_thirds(x[doubtful]) for x in fours]
    return found


def _thirds(fours: AnyArray) -> AnyArray:
    return np.concatenate([fours[:, k : k + 2] for k in range(3)])


def _doubtful(matrices: ComplexArray, spectra: RealArray, depth: int) -> BoolArray:
    """Say which intervals hold the edge of a violation, or may hide one."""
    violated = spectra[..., 0] < 0
    suspect = np.asarray(~violated.any(axis=1))
    if depth >= 2:
        # A lossless mode that turns with frequency never passes the test on matrices. By now the
        # interval is short enough for the same test on each eigenvalue.
        suspect &= (np.einsum("ck,ikn->icn", _CONTROL, spectra) < 0).any(axis=(1, 2))
    controls = np.einsum("ck,ikmn->icmn", _CONTROL, matrices[suspect])
    suspect[suspect] = (np.linalg.eigvalsh(controls)[..., 0] < 0).any(axis=1)
    return np.asarray(suspect | (violated.any(axis=1) & ~violated.all(axis=1)))


def dips(psi: Dissipation, omega: RealArray, values: RealArray, rounds: int) -> RealArray:
    """Return the ω of each local minimum below zero. Each round locates them 3 times closer."""
    padded = np.pad(values, 1, constant_values=np.inf)
    at = np.flatnonzero((values < 0) & (values < padded[:-2]) & (values <= padded[2:]))
    inside = at[(at > 0) & (at < len(omega) - 2)]
    low, best, high = omega[inside - 1], omega[inside], omega[inside + 1]
    each, shares = np.arange(len(inside)), np.array([0, 1, 2]) / 3
    for _ in range(rounds if len(inside) else 0):
        below = low[:, None] + (best - low)[:, None] * shares
        above = best[:, None] + (high - best)[:, None] * shares
        points = np.column_stack([below, above, high])
        least = lowest(psi, points[:, 1:-1]).argmin(axis=1) + 1
        low, best, high = (points[each, least + k] for k in (-1, 0, 1))
    return np.union1d(best, omega[np.setdiff1d(at, inside)])
