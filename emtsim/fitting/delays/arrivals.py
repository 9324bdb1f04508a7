"""When waves arrive, by correlating a response with pulses of several widths.

A wave that has travelled far has lost its high frequencies, so it shows best against a wide pulse.
Frequencies are in units of the band's top, and times in radians of that. A pulse's `band` is its
highest frequency.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from emtsim.support.arrays import ComplexArray, RealArray

ACAUSAL = 0.9
"""The correlation is periodic, so a time beyond this share of the window is one before zero."""
_EVEN = 0.02
"""Samples within this share of a spacing from an even grid err in phase by 0.13 rad at most."""
_DENSE = 0.25
"""An uneven grid's spacing is this quantile: its denser part can still tell late waves apart."""
_MOST_TURNS = 8192
"""On an uneven grid, the longest delay sought in periods of the top. It bounds the FFT's length."""
_FINER = 12
"""An uneven grid is rounded to bins so much finer than its spacing: a phase errs by 15° at most."""
_TIMES_A_PERIOD = {True: 6, False: 3}
"""Times in a period of the band, by whether the grid is even. An uneven one's FFT is far longer."""
_COMPONENTS = 4
"""So many combinations of the channels are correlated, which bounds the cost for many ports."""
_NARROWING, _FEWEST = 4, 16
"""Each pulse has this much less band than the last, while it has enough samples for a shape."""
_PULSE_LENGTH = 25
"""In radians of its band: a pulse and its sidelobes last some four periods to either side."""
_AT_DC = 0.02
"""A pulse keeps this share of its power at 0 Hz, so that the slowest tails still count."""
_PEAKS, _PROPOSALS = 3, 8
"""So many peaks are taken for each width, and proposed in all. Weaker ones mostly cost time."""
_AUDIBLE = 0.01
"""An echo under this share of the data's peak is one that a plain model may ignore."""
_DISTINCT = 6
"""An echo is so many times the median level before it, which noise and slow tails are not."""
_DISPERSION = 0.1
"""A wave spreads over this share of its travel time, so peaks that are nearer count as one."""
_ECHOES = 8
"""So many peaks are looked at for each width, enough for a few modes and their first echoes."""


class Correlator:
    """Sums of values × exp(jωt) over the samples at `omega`, for all times t at once, by FFT.

    `even` says whether the samples are evenly spaced. `window` is 2π over their spacing: the time
    after which they cannot tell one delay from another.
    """

    def __init__(self, omega: RealArray) -> None:
        spacing = float(omega[-1] - omega[0]) / (len(omega) - 1)
        deviation = np.abs(omega - np.linspace(omega[0], omega[-1], len(omega))).max()
        self.omega, self.even = omega, bool(deviation < _EVEN * spacing)
        if not self.even:
            spacing = max(float(np.quantile(np.diff(omega), _DENSE)), 1 / _MOST_TURNS)
        self.window, self._bin = 2 * np.pi / spacing, spacing / (1 if self.even else _FINER)
        self._bins = np.rint((omega - omega[0]) / self._bin).astype(np.intp)

    def bands(self) -> Iterator[float]:
        """Yield the bands of the pulses, from the whole sweep downwards."""
        yield (band := 1.0)
        lowest = max(self.omega[:_FEWEST][-1], _FEWEST * 2 * np.pi / self.window)
        while (band := band / _NARROWING) > lowest:
            yield band

    def __call__(self, values: ComplexArray, band: float) -> tuple[RealArray, ComplexArray]:
        """Return times in the window, and the sums over the samples up to `band`, by row."""
        count = int(np.searchsorted(self.omega, band, side="right"))
        length = fft.next_fast_len(int(_TIMES_A_PERIOD[self.even] * band / self._bin) + 2)
        bins = np.zeros((len(values), length), np.complex128)
        np.add.at(bins.T, self._bins[:count], values[:, :count].T)
        times = 2 * np.pi / (self._bin * length) * np.arange(length)
        times = times[times < self.window]
        sums = fft.ifft(bins, norm="forward")[:, : len(times)]
        return np.asarray(times, np.float64), sums * np.exp(1j * self.omega[0] * times)


def _principal_components(values: ComplexArray) -> ComplexArray:
    """Return the few real combinations of many channels that hold most of their energy."""
    vectors = np.linalg.eigh((values @ values.conj().T).real)[1]
    return np.asarray(vectors[:, -_COMPONENTS:].T @ values)


def strongest_pulses(
    correlator: Correlator, residual: ComplexArray, weights: RealArray
) -> list[tuple[float, float]]:
    """Return the times and bands of the pulses that match a weighted residual, best first.

    This is a matched filter: a pulse with the weighted spectrum p, at time t, can take the energy
    |Σ r p exp(jωt)|²/Σ p² out of the residual r.
    """
    residual, found = _principal_components(residual), list[tuple[float, float, float]]()
    for band in correlator.bands():
        share = np.minimum(correlator.omega / band, 1)
        # The spectrum fades to both ends. The lowest frequencies say little about a time.
        pulse = weights * np.sqrt(np.cos(np.pi / 2 * share) * (share + _AT_DC))
        times, sums = correlator(residual * pulse, band)
        energy = (np.abs(sums) ** 2).sum(axis=0) / (pulse**2).sum()
        for _ in range(_PEAKS):
            found.append((energy.max(), peak := times[energy.argmax()], band))
            energy[np.abs(times - peak) < _PULSE_LENGTH / band] = 0
    return [(float(time), band) for _, time, band in sorted(found, reverse=True)[:_PROPOSALS]]


def turns_of_echoes(omega: RealArray, values: ComplexArray) -> float:
    """Return the most turns of phase that a distinct wave makes, over the band in which it shows.

    The waves are the peaks of the impulse response, taken through Hann windows of several widths.
    """
    correlator, most = Correlator(omega), 0.0
    least, values = _AUDIBLE * np.abs(values).max(), _principal_components(values)
    for band in correlator.bands():
        taper = np.sin(np.pi * np.minimum(omega / band, 1)) ** 2 * np.gradient(omega)
        tapered = values * taper / (taper.sum() or 1)
        times, sums = correlator(tapered, band)
        response = np.abs(sums).max(axis=0)
        level = response * (times < ACAUSAL * correlator.window)
        if not correlator.even:  # There even a smooth curve has echoes. Those are the grid's own.
            smooth = np.abs(tapered).max(axis=0, keepdims=True) + 0j
            own = maximum_filter1d(np.abs(correlator(smooth, band)[1][0]), _PULSE_LENGTH)
            level[level < 2 * own] = 0
        for _ in range(_ECHOES):
            if level[k := int(level.argmax())] < least:
                break
            if level[k] > _DISTINCT * np.median(response[k // 2 : k + 1]):
                most = max(most, times[k] * band / (2 * np.pi))
            level[np.abs(times - times[k]) < max(_PULSE_LENGTH / band, _DISPERSION * times[k])] = 0
    return float(most)
