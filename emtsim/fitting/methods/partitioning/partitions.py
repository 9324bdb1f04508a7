"""Frequency partitions with their borders in valleys, and the sharing of an order among them.

See section II-B of Salarieh and De Silva 2021.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emtsim.fitting.accuracy.measures import roughness
from emtsim.fitting.algebra import norm
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

Partition = tuple[int, int]
"""The first and the last sample. Neighbours share their border."""
LocalFit = Callable[[Problem, int], ComplexArray]

_FEWEST_SAMPLES = 8
"""Borders keep so many samples apart, so that each partition can determine some poles."""
_PEAKS_A_PARTITION = 4
"""A partition by peaks holds so many, which keeps its order low."""
_BINARY_ORDER = 16
"""A binary partition that is not accurate at this order is cut in two."""
_ALL_PEAKS = 10_000
"""A limit on the peaks that is high enough to keep them all."""
_PROMINENCE, _LEAST_PROMINENCE = 4, 1e-9
"""A peak stands out by so many times the noise plus this share of the top, or may be chance."""
_LEAST_DECADES = 0.3
"""What is left at the low end is a partition of its own only if it spans more decades than this."""
_POLES_A_PAIR_ADDED = 10
"""A partition grows by a pair for each so many poles, so that a high order takes few stages."""
_BORDER_REACH = 4
"""A cut moves to a valley by at most the length over this, so that neither half is small."""
_SHORTEST_HALVED = 4 * _FEWEST_SAMPLES
"""A shorter partition is not cut, since a half could be left with too few samples."""


def within(problem: Problem, part: Partition) -> Problem:
    """Return a partition's own problem, with D and E to stand for the poles outside it."""
    at = slice(part[0], part[1] + 1)
    cut = {"s": problem.s[at], "values": problem.values[:, at], "weights": problem.weights[:, at]}
    return replace(problem, **cut, constant=True, proportional=True, dc=None)  # type: ignore[arg-type]


def _magnitude(problem: Problem) -> RealArray:
    return np.asarray(np.linalg.norm(problem.values, axis=0))


def _peaks(problem: Problem, most: int) -> IndexArray:
    """Return the most prominent peaks, of those that stand out from the noise."""
    from scipy.signal import find_peaks

    size = _magnitude(problem)
    steps = np.linalg.norm(np.diff(problem.values, n=min(4, len(size) - 1), axis=1), axis=0)
    noise = min(np.median(steps) / np.sqrt(70), roughness(problem.values.T) * np.median(size))
    peaks, found = find_peaks(size, prominence=_PROMINENCE * noise + _LEAST_PROMINENCE * size.max())
    return np.sort(peaks[np.argsort(-found["prominences"])[:most]])


def _valleys(problem: Problem, most: int) -> IndexArray:
    size, peaks = _magnitude(problem), _peaks(problem, most)
    return np.array([a + size[a:b].argmin() for a, b in pairwise(peaks)], dtype=np.intp)


def _between(borders: IndexArray, count: int) -> list[Partition]:
    kept = [0]
    for border in np.unique(borders).tolist():
        if kept[-1] + _FEWEST_SAMPLES <= border < count - _FEWEST_SAMPLES:
            kept.append(border)
    return list(pairwise([*kept, count - 1]))


def _snapped(wanted: int, valleys: IndexArray, reach: float) -> int:
    """Move a border to the nearest valley. A smooth response has none, and then it stays."""
    near = valleys[np.abs(valleys - wanted) <= reach]
    return int(near[np.abs(near - wanted).argmin()]) if near.size else wanted


def around_peaks(problem: Problem, peaks: int, most: int = _ALL_PEAKS) -> list[Partition]:
    return _between(_valleys(problem, most)[peaks - 1 :: peaks], len(problem.s))


def by_decade(problem: Problem) -> list[Partition]:
    omega, valleys = problem.s.imag, _valleys(problem, _ALL_PEAKS)
    decades = np.arange(1, np.log10(omega[-1] / omega[omega > 0][0]) - _LEAST_DECADES)
    borders = np.searchsorted(omega, omega[-1] / 10**decades)
    gaps = borders - np.searchsorted(omega, omega[borders] / 2)
    moved = [_snapped(border, valleys, gap) for border, gap in zip(borders, gaps, strict=True)]
    return _between(np.array(moved, dtype=np.intp), len(omega))


@dataclass(frozen=True, eq=False)
class Share:
    """A partition, its order, its poles, and the norm of its weighted error with them."""

    part: Partition
    order: int
    poles: ComplexArray
    error: float


class Allocation:
    """Raises the order of whichever partition is fitted worst, which levels their errors.

    It remembers each stage, so a search over the total order fits no partition twice.
    """

    def __init__(self, problem: Problem, scheme: str, local: LocalFit) -> None:
        self._problem, self._local, self._binary = problem, local, scheme == "binary"
        self._valleys = _valleys(problem, _ALL_PEAKS)
        parts = [(0, len(problem.s) - 1)]
        if not self._binary:
            parts = (
                by_decade(problem)
                if scheme == "decade"
                else around_peaks(problem, _PEAKS_A_PARTITION)
            )
        self._stages = [[self._share(part, 0) for part in parts]]
        self._spent: set[Partition] = set()

    def _share(self, part: Partition, order: int) -> Share:
        own = within(self._problem, part)
        poles = self._local(own, order) if order else np.empty(0, dtype=np.complex128)
        # With no poles a partition is judged bare, since its own D and E will not be kept.
        left = (
            fit_residues(own, stabilised(poles, own.s)).residual
            if order
            else own.values * own.weights
        )
        return Share(part, order, poles, norm(left))

    def _grown(self, share: Share) -> list[Share] | None:
        first, last = share.part
        order = share.order + 2 * max(1, share.order // _POLES_A_PAIR_ADDED)
        if self._binary and order > _BINARY_ORDER and last - first >= _SHORTEST_HALVED:
            border = _snapped((first + last) // 2, self._valleys, (last - first) / _BORDER_REACH)
            return [
                self._share(part, _BINARY_ORDER // 2) for part in ((first, border), (border, last))
            ]
        fits = order <= within(self._problem, share.part).highest_order
        return [self._share(share.part, order)] if fits else None

    def shares(self, order: int) -> list[Share]:
        """Return the first stage that has at least `order` poles, or else the last there is."""
        while _total(stage := self._stages[-1]) < order:
            open_shares = [share for share in stage if share.part not in self._spent]
            if not open_shares:
                return stage
            worst = max(open_shares, key=lambda share: share.error)
            if (grown := self._grown(worst)) is None:
                self._spent.add(worst.part)
            else:
                at = stage.index(worst)
                self._stages.append([*stage[:at], *grown, *stage[at + 1 :]])
        return next(stage for stage in self._stages if _total(stage) >= order)


def _total(stage: list[Share]) -> int:
    return sum(share.order for share in stage)
