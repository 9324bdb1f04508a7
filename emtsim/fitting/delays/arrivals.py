"""When waves arrive, by correlating a response with pulses of several widths.

Frequencies are in units of the band's top, and times in radians of that.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from emtsim.support.arrays import ComplexArray, RealArray

_MOST_TURNS, _FINER = 8192, 12
"""On an uneven grid: the longest delay sought, and how much finer than its need the bins are."""
_COMPONENTS = 4
_NARROWING, _FEWEST = 4, 16
"""Each pulse has this much less band than the last, down to so many samples."""
_HEARD, _ALONE = 0.01, 6
"""An echo counts from this share of the data's peak, and so many times the level before it."""


class Correlator:
    """`window` is the time after which the samples cannot tell one delay from another."""

    def __init__(self, omega: RealArray) -> None:
        self.omega, gaps = omega, np.diff(omega)
        spacing = float(omega[-1] - omega[0]) / len(gaps)
        self.even = bool(
            np.abs(omega - omega[0] - spacing * np.arange(len(omega))).max() < 0.02 * spacing
        )
        if not self.even:
            spacing = max(float(np.quantile(gaps, 0.25)), 1 / _MOST_TURNS)
        self.window, self._bin = 2 * np.pi / spacing, spacing / (1 if self.even else _FINER)
        self._bins = np.rint((omega - omega[0]) / self._bin).astype(np.intp)

    def bands(self) -> Iterator[float]:
        band = 1.0
        while band == 1 or np.count_nonzero(self.omega < band) >= _FEWEST:
            if band < 1 and band * self.window < 2 * np.pi * _FEWEST:
                return
            yield band
            band /= _NARROWING

    def __call__(self, values: ComplexArray, band: float) -> tuple[RealArray, ComplexArray]:
        """Return times in the window, and Σ values·exp(jωt) over the samples up to `band`."""
        count = int(np.searchsorted(self.omega, band, side="right"))
        length = fft.next_fast_len(int((6 if self.even else 3) * band / self._bin) + 2)
        bins = np.zeros((len(values), length), np.complex128)
        np.add.at(bins.T, self._bins[:count], values[:, :count].T)
        times = 2 * np.pi / (self._bin * length) * np.arange(length)
        times = times[times < self.window]
        sums = fft.ifft(bins, norm="forward")[:, : len(times)]
        return np.asarray(times, np.float64), sums * np.exp(1j * self.omega[0] * times)


def principal(values: ComplexArray) -> ComplexArray:
    """Return the few real combinations of many channels that hold most of them."""
    vectors = np.linalg.eigh((values @ values.conj().T).real)[1]
    return np.asarray(vectors[:, -_COMPONENTS:].T @ values)


def loudest(
    correlator: Correlator, residual: ComplexArray, weights: RealArray, count: int
) -> list[tuple[float, float]]:
    """Return the times and bands of the pulses that match a weighted residual best."""
    residual, found = principal(residual), list[tuple[float, float, float]]()
    for band in correlator.bands():
        pulse = weights * np.cos(np.pi / 2 * np.minimum(correlator.omega / band, 1)) ** 0.5
        pulse *= np.sqrt(correlator.omega / band + 0.02)
        times, sums = correlator(residual * pulse, band)
        power = (np.abs(sums) ** 2).sum(axis=0) / (pulse**2).sum()
        for _ in range(count):
            found.append((power.max(), peak := times[power.argmax()], band))
            power[np.abs(times - peak) < 25 / band] = 0
    return [(float(time), band) for _, time, band in sorted(found, reverse=True)]


def turns_of_echoes(omega: RealArray, values: ComplexArray) -> float:
    """Return how often the phase of a distinct, late wave turns while that can be heard."""
    correlator, most = Correlator(omega), 0.0
    least, values = _HEARD * np.abs(values).max(), principal(values)
    for band in correlator.bands():
        taper = np.sin(np.pi * np.minimum(omega / band, 1)) ** 2 * np.gradient(omega)
        times, sums = correlator(values * taper / (taper.sum() or 1), band)
        level = np.abs(sums).max(axis=0)[: int(0.9 * len(times))]
        # On an uneven grid, even a smooth curve has echoes. Those are the grid's own.
        if not correlator.even:
            smooth = np.abs(values).max(axis=0, keepdims=True) * taper / (taper.sum() or 1)
            own = maximum_filter1d(np.abs(correlator(smooth + 0j, band)[1][0]), 25)
            level[level < 2 * own[: len(level)]] = 0
        for _ in range(8):
            if level[k := int(level.argmax())] < least:
                break
            before = np.abs(sums[:, k // 2 : k + 1]).max(axis=0)
            if level[k] > _ALONE * np.median(before):
                most = max(most, times[k] * band / (2 * np.pi))
            level[np.abs(times[: len(level)] - times[k]) < max(25 / band, 0.1 * times[k])] = 0
    return float(most)
