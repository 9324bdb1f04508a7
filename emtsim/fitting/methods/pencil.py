"""The matrix pencil method (2021 review, eqs. 23 to 27), with the poles from the trace.

Choose it for evenly spaced samples from near DC that resolve every resonance, when no iteration
is wanted. The trace is written as a sum of exponentials in frequency, whose inverse Fourier
transform has a closed form; the exponentials of that impulse response are the poles.

Samples that are not evenly spaced are interpolated by a spline onto even grids: one to the top of
the band, one to a tenth of that, and so on. Each grid gives the poles of its top decade. The
spline's error then limits how well the poles are found.
"""

import numpy as np
from scipy.linalg import hankel

from emtsim.fitting.algebra import CANCELLATION
from emtsim.fitting.least_squares.problem import Method, Problem
from emtsim.fitting.methods.direct import Poles, direct_method, trace
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray

_MOST_SAMPLES, _RESAMPLED = 1200, 600
"""An even grid is thinned to the first and a spline's has the second: the SVD's cost is cubic."""
_RANK = 1e-12
"""Singular values under this share of the largest are round-off, and no exponentials."""
_OVERSAMPLING = 1.25
"""The impulse response is sampled this far above Nyquist's rate, so that no pole is aliased."""
_SPARE = 30
"""Exponentials beyond the order, which take up the ringing from the band's edge."""
_EVEN = 1e-3
"""Steps that differ by less than this share are even, as those of rounded frequencies are."""
_VANISHED = 1e-12
"""An exponential that falls to this share in one sample has no rate that can be read."""
_NEAR_DC = 1.5
"""A grid that starts within this many steps of 0 Hz is continued to it, which saves an edge."""
_FEWEST_TIMES = 8
"""The impulse response has at least so many steps, so that its Hankel matrix holds a pair."""
_SPLINE_DEGREE = 5
"""The degree of the spline, which needs more samples than that."""
_LEAST_DECADES = 0.5
"""What is left at the low end gets a grid of its own only if it spans more decades than this."""
_TRUSTED = 0.8
"""A grid's poles are trusted only well inside its edge: up to this share of its top."""


def evenly_spaced(omega: RealArray) -> bool:
    return len(omega) > 2 and bool(np.ptp(np.diff(omega)) < _EVEN * np.diff(omega).mean())


def _subspace(samples: AnyArray) -> AnyArray:
    """Return the dominant right singular vectors of the Hankel matrix (eqs. 24 and 25), as rows."""
    half = len(samples) // 2
    _, singular, vectors = np.linalg.svd(
        hankel(samples[:-half], samples[-half - 1 :]), full_matrices=False
    )
    return np.asarray(
        vectors[: min(np.count_nonzero(singular > _RANK * singular[0]), 4 * half // 5)]
    )


def _exponents(vectors: AnyArray) -> ComplexArray:
    """Return the logarithms of the pencil's eigenvalues (eq. 26): the growth in one sample."""
    shift = np.linalg.lstsq(vectors[:, :-1].T, vectors[:, 1:].T, rcond=None)[0]
    ratios = np.linalg.eigvals(shift).astype(np.complex128)
    return np.asarray(np.log(ratios[np.abs(ratios) > _VANISHED]))


def _impulse_response(omega: RealArray, values: ComplexArray, time: RealArray) -> RealArray:
    """Return Re ∫ f(ω) e^(jωt) dω over the band, through f's exponentials (eq. 23)."""
    rates = _exponents(_subspace(values)) / (omega[1] - omega[0])
    anchors = np.where(rates.real > 0, omega[-1], omega[0])  # Each is at most one in the band.
    terms = np.exp(rates * (omega[:, None] - anchors))
    sizes = np.linalg.lstsq(terms, values, rcond=CANCELLATION)[0]
    low = 0.0 if omega[0] < _NEAR_DC * (omega[1] - omega[0]) else omega[0]
    ends = [
        np.exp(rates * (edge - anchors) + 1j * edge * time[:, None]) for edge in (low, omega[-1])
    ]
    return np.asarray(((ends[1] - ends[0]) / (rates + 1j * time[:, None]) @ sizes).real)


class _Band:
    """The impulse response of one even grid, from which the poles above `floor` are taken."""

    def __init__(
        self, omega: RealArray, values: ComplexArray, floor: float, ceiling: float
    ) -> None:
        self._step, self._floor, self._ceiling = np.pi / (_OVERSAMPLING * omega[-1]), floor, ceiling
        time = self._step * np.arange(1, max(len(omega), _FEWEST_TIMES))
        self._vectors = _subspace(_impulse_response(omega, values, time))

    def poles(self, order: int) -> ComplexArray:
        found = _exponents(self._vectors[: order + _SPARE]) / self._step
        size = np.abs(found)
        return np.asarray(found[(found.imag >= 0) & (size >= self._floor) & (size < self._ceiling)])


def _bands(omega: RealArray, values: ComplexArray) -> list[_Band]:
    if evenly_spaced(omega):
        stride = -(-len(omega) // _MOST_SAMPLES)
        return [_Band(omega[::-stride][::-1], values[::-stride][::-1], 0, np.inf)]
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(
        np.r_[-omega[::-1][omega[::-1] > 0], omega],
        np.r_[values[::-1][omega[::-1] > 0].conj(), values],
        k=_SPLINE_DEGREE,
    )
    decades = np.log10(omega[-1] / omega[omega > 0][0])
    tops = omega[-1] / 10 ** np.arange(max(1, decades - _LEAST_DECADES))
    grids = [np.linspace(omega[0], top, _RESAMPLED) for top in tops]
    limits = np.r_[np.inf, _TRUSTED * tops[1:], 0]
    return [
        _Band(grid, spline(grid).astype(np.complex128), limits[k + 1], limits[k])
        for k, grid in enumerate(grids)
    ]


def method(settings: Settings) -> Method:
    def prepare(problem: Problem) -> Poles:
        omega, first = np.unique(problem.s.imag, return_index=True)
        bands = (
            _bands(omega, trace(problem).values[0, first]) if len(omega) > _SPLINE_DEGREE else []
        )
        return lambda order: np.concatenate(
            [np.empty(0, np.complex128), *(b.poles(order) for b in bands)]
        )

    return direct_method(prepare)
