"""The inputs of the blocks in a run, and the error that their data implies for their outputs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import erfc

from emtsim.analysis.checks.residual import CAUSES, Cause, Residual
from emtsim.engine.stepping.job import Chunk
from emtsim.support.arrays import ComplexArray, RealArray

Phasors = Sequence[tuple[float, ComplexArray]]
"""Sinusoids as ω and phasors; a direct part has ω = 0."""

_STEEPNESS = 3.5
"""The rows fade along an error function, whose ends are then a step of under a millionth."""
_BANDS_AN_OCTAVE, _FEWEST_BINS = 3, 24
"""The feedback is read in bands of a third of an octave. The lowest is as wide as at this bin."""
_FAR_OFF, _LEAST_FEEDBACK = 0.1, 0.01
"""A ΔS over this is no longer small. 1 − λ is not known closer than this."""
_HARMONICS = 5
"""So many of a periodic start count as steady. Higher ones lie in any band that is of use."""
_SIGNIFICANT = 0.1, 0.9
"""A band is named that holds the energy between these shares."""


class InputTap:
    """Takes the last `count` columns off a stepper's chunks, and keeps the mean of `every` rows."""

    def __init__(self, count: int, every: int = 1) -> None:
        self._count, self._every = count, every
        self._means, self._rest = list[RealArray](), np.zeros((0, count))

    def taking(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        for rows, between in chunks:
            own = rows.shape[1] - self._count
            table = np.r_[self._rest, rows[:, own:]]
            whole, self._rest = np.split(table, [len(table) // self._every * self._every])
            starts = np.arange(0, len(whole), self._every)
            self._means.append(
                np.add.reduceat(whole, starts) / self._every if len(whole) else whole
            )
            if between is not None:
                values, areas = between.values[:, :own], between.areas[:, :own]
                between = between._replace(values=values, areas=areas)
            yield Chunk(rows[:, :own], between)

    def rows(self) -> RealArray:
        return np.concatenate(self._means)


def steady_rows(phasors: Phasors, count: int, step: float, every: int = 1) -> RealArray:
    """Return the rows that a tap would keep of some sinusoids, with its rows `step` apart."""
    total = np.zeros((count, 1))
    for omega, phasor in phasors:
        turns = np.exp(1j * omega * step * np.arange(count))
        turns[1:] *= np.exp(-1j * omega * step * np.arange(every) / every).mean()
        total = total + np.outer(turns, phasor).real
    return total


def harmonics(rows: RealArray, step: float, period: float) -> list[tuple[float, ComplexArray]]:
    """Return the mean and the lowest harmonics of the first period; none if the rows lack that."""
    count = round(period / step)
    if not 2 * _HARMONICS < count <= len(rows):
        return []
    phasors = rfft(rows[:count], axis=0)[: _HARMONICS + 1] / count
    return [(2 * np.pi * k / period, x * (2 if k else 1)) for k, x in enumerate(phasors)]


@dataclass(frozen=True, eq=False)
class Incident:
    """A block's inputs: the `steady` part, and the rest as `rows` that are `step` apart.

    Before the first row, the rest was zero; or else it was `under_way`, and is not known. The error
    is wanted for `count` rows. Further ones tell how the run goes on.
    """

    rows: RealArray
    count: int
    step: float
    steady: Phasors = ()
    under_way: bool = False
    feedback: RealArray | None = None
    """By frequency, what the first order's error is divided by; see `fed_back`."""

    def lines(self) -> list[float]:
        """Return the frequencies in hertz of the steady parts, unless small beside the rest."""
        least = _SIGNIFICANT[0] * np.abs(self.rows).max()
        return [omega / (2 * np.pi) for omega, x in self.steady if np.abs(x).max() > least]

    def _spectrum(self) -> tuple[ComplexArray, int]:
        """Continue the rows smoothly past their ends, let them fade there, and transform."""
        rows, count, more = self.rows, self.count, self.count // 2
        length = next_fast_len(3 * count, real=True)
        fade = erfc(np.linspace(-_STEEPNESS, _STEEPNESS, more))[:, None] / 2
        padded = np.zeros((length, rows.shape[1]))
        padded[: count + more] = np.r_[rows, 2 * rows[-1] - rows[-2::-1]][: count + more]
        padded[count : count + more] *= fade
        if self.under_way:
            padded[::-1][: len(fade)] = fade * (2 * rows[0] - rows[1 : len(fade) + 1])
        return rfft(padded, axis=0), length

    def _error_spectrum(
        self, residual: Residual, causes: Collection[Cause]
    ) -> tuple[ComplexArray, int]:
        spectrum, length = self._spectrum()
        gains = residual.in_bins(1 / (length * self.step), len(spectrum), causes)
        return np.einsum("foi,fi->fo", gains, spectrum), length

    def error(self, residual: Residual, causes: Collection[Cause]) -> tuple[RealArray, Phasors]:
        """Return r = ΔS·a: the rows of its transient part, and its steady part.

        ΔS need not be causal, since the whole record is known.
        """
        spectrum, length = self._error_spectrum(residual, causes)
        if self.feedback is not None:
            spectrum /= self.feedback[:, None]
        gains = residual.at(np.array([omega / (2 * np.pi) for omega, _ in self.steady]), causes)
        steady = [(omega, g @ a) for g, (omega, a) in zip(gains, self.steady, strict=True)]
        return irfft(spectrum, length, axis=0)[: self.count], steady

    def fed_back(self, residual: Residual, change: RealArray) -> "Incident":
        """Return the inputs with the feedback that their `change` in a rerun shows.

        The error r changes the inputs by δa, which would add the error ΔS·δa = λ·r, and so on. The
        sum is r/(1 − λ). That matters where the model is far off between two reflecting ends.
        """
        first, second = (
            x._error_spectrum(residual, CAUSES)[0]
            for x in (self, Incident(change, self.count, self.step))
        )
        squares = (_local_energy(first - second) + 1e-300) / (_local_energy(first) + 1e-300)
        return replace(self, feedback=np.maximum(np.sqrt(squares), _LEAST_FEEDBACK))

    def is_far_off(self, residual: Residual) -> bool:
        """Say whether ΔS is so large where the inputs have energy that its feedback may matter."""
        spectrum, length = self._spectrum()
        gains = residual.in_bins(1 / (length * self.step), len(spectrum))
        energy = (np.abs(spectrum) ** 2).sum(axis=1)
        return bool(energy @ (np.abs(gains) ** 2).max(axis=(1, 2)) > _FAR_OFF**2 * energy.sum())


def _local_energy(spectrum: ComplexArray) -> RealArray:
    """Sum the squares over the ports and over each of some bands, which widen with frequency."""
    band = np.floor(_BANDS_AN_OCTAVE * np.log2(np.arange(len(spectrum)) + _FEWEST_BINS))
    band = (band - band[0]).astype(np.intp)
    return np.asarray(np.bincount(band, (np.abs(spectrum) ** 2).sum(axis=1))[band], np.float64)


def band_of(change: RealArray, step: float, steady: Sequence[float] = ()) -> tuple[float, float]:
    """Return the band in hertz that holds most of the energy of a signal's change.

    If one of the frequencies `steady` lies in it, that alone is named.
    """
    spectrum = np.abs(rfft(change, length := next_fast_len(2 * len(change), real=True))) ** 2
    shares, width = spectrum.cumsum() / (spectrum.sum() + 1e-300), 1 / (length * step)
    low, high = width * np.searchsorted(shares, _SIGNIFICANT)
    lines = [hertz for hertz in steady if low - width <= hertz <= high + width]
    return (min(lines), max(lines)) if lines and high - low < 8 * width else (low, high)
