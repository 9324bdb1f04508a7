"""The data, its noise and its losses in one basis: that of the ports, or of real modes.

`load_error` says what H is, and chooses between the two.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emtsim.fitting.accuracy.noise import envelope, noise_level, windows
from emtsim.fitting.accuracy.sampled_passivity import hermitian_part
from emtsim.fitting.algebra import CANCELLATION, TINY
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray

_QUALITY = 30
"""No real load is lossless, so H is raised by the magnitude over this quality factor."""
_SHARPEST = 300
"""A resonance is not resolved beyond this quality factor, so a lossless null has a scale too."""
_DIGITS = 1e-9
"""A value is not trusted past this share of itself, as few programs compute more digits."""
SIGMAS = 4
"""Noise exceeds this many times its RMS in about one value of ten million."""
_GAIN_SPANS, _WIDEST_GAIN = 4, 50
"""Activity counts for a quarter of the samples to either side, or so many at most."""
_STEADY_SAMPLES = 3
"""Activity spreads to the neighbours only if it lasts so many samples, as noise does not."""
_MOST_MIXED = 0.9
"""The modes come from the samples above this quantile of mixing, which need them most."""


def _magnitudes(matrices: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return (F Fᴴ)^½ and (Fᴴ F)^½."""
    left, singular, right = np.linalg.svd(matrices)
    sizes = singular[:, None, :]
    return (left * sizes) @ left.conj().mT, (right.conj().mT * sizes) @ right


def _signed_parts(matrices: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return Hermitian matrices with their eigenvalues made positive, and their negative parts."""
    values, vectors = np.linalg.eigh(matrices)
    positive = (vectors * np.abs(values)[:, None, :]) @ vectors.conj().mT
    return positive, (positive - matrices) / 2


def diagonal(matrices: AnyArray) -> RealArray:
    """Return the magnitudes on each matrix's diagonal."""
    return np.asarray(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))


def outer_root(rows: RealArray, columns: RealArray) -> RealArray:
    """Return, by sample, the geometric mean of each row's level and each column's."""
    return np.sqrt(rows)[:, :, None] * np.sqrt(columns)[:, None, :]


@dataclass(frozen=True, eq=False)
class Frame:
    """The data in one basis: its ports, or the real orthogonal `modes`, which are columns.

    `outputs` and `inputs` are H on the two sides of a deviation. `activity` is how far each element
    must move for the data to be passive.
    """

    modes: RealArray | None
    values: ComplexArray
    noise: RealArray
    outputs: ComplexArray
    inputs: ComplexArray
    gains: tuple[ComplexArray, ComplexArray]

    def turn(self, matrices: AnyArray) -> AnyArray:
        """Return matrices of the ports in this basis."""
        return matrices if self.modes is None else self.modes.T @ matrices @ self.modes

    @property
    def gain(self) -> RealArray:
        """How far the matrix is from passive, by sample."""
        return np.asarray(diagonal(self.gains[0]).max(axis=1))

    @cached_property
    def activity(self) -> RealArray:
        own = outer_root(*map(diagonal, self.gains))
        # A gain error goes on where losses hide it, so each sample has its neighbours' too.
        size = np.linalg.norm(self.values, axis=(1, 2), keepdims=True) + TINY
        clear = (own - SIGMAS * self.noise).clip(min=0) / size
        steady = windows(clear, _STEADY_SAMPLES).min(axis=-1)
        width = 2 * min(len(own) // _GAIN_SPANS, _WIDEST_GAIN) + 1
        spread = np.maximum(own, windows(steady, width).max(axis=-1) * size)
        if self.modes is not None or self.values.shape[1] != self.values.shape[2]:
            return np.asarray(spread)
        # A gain is a share of each reading, so it excuses little in a weak transfer.
        sizes = envelope(self.values) + TINY
        reflections = diagonal(sizes)
        return np.asarray(spread * np.minimum(sizes / outer_root(reflections, reflections), 1))

    @cached_property
    def round_off(self) -> RealArray:
        size = np.abs(self.values)
        largest = size.max(axis=(1, 2), keepdims=True)
        return np.asarray(_DIGITS * size + CANCELLATION * np.where(largest > 0, largest, 1))

    @cached_property
    def scale(self) -> RealArray:
        """The change of each element, on its own, that the worst load sees as 100 %."""
        floor = diagonal(self.round_off)[:, :, None] * np.eye(self.values.shape[1])
        sides = (diagonal(np.linalg.inv(h + floor)) for h in (self.outputs, self.inputs))
        return 1 / outer_root(*sides)


def port_frame(values: ComplexArray, noise: RealArray, data: FrequencyResponse) -> Frame:
    """Return the frame of the ports, for the scaled `values` of Y, Z or S."""
    if data.kind == "s":
        unit = np.eye(values.shape[1])
        products = values @ values.conj().mT, values.conj().mT @ values
        losses = [_signed_parts((unit - product) / 2) for product in products]
        sizes = _magnitudes((unit - values @ values) / 2)
    else:
        losses, sizes = [_signed_parts(hermitian_part(values))] * 2, _magnitudes(values)
    slopes = _magnitudes(_slope(data.frequency, values))
    outputs, inputs = (
        h + size / _QUALITY + slope / _SHARPEST
        for (h, _), size, slope in zip(losses, sizes, slopes, strict=True)
    )
    return Frame(None, values, noise, outputs, inputs, (losses[0][1], losses[1][1]))


def _slope(frequency: RealArray, values: ComplexArray) -> ComplexArray:
    """Return f·dF/df from each sample to the next; for the last, from the one before."""
    if len(frequency) < 2:
        return np.zeros_like(values)
    gaps = np.diff(frequency)
    shares = np.divide(frequency[1:], gaps, out=np.zeros_like(gaps), where=gaps > 0)
    slopes = np.diff(values, axis=0) * shares[:, None, None]
    return np.concatenate([slopes, slopes[-1:]])


def modal_frame(ports: Frame, mixed: RealArray, frequency: RealArray, rounding: RealArray) -> Frame:
    """Return the frame of H's eigenvectors at the samples where the ports are most `mixed`."""
    worst = ports.outputs[mixed >= np.quantile(mixed, _MOST_MIXED)].real
    worst = worst / (np.abs(worst).max(axis=(1, 2), keepdims=True) + TINY)
    modes = np.linalg.eigh(worst.mean(axis=0))[1]
    values, outputs, inputs, *gains = (
        modes.T @ x @ modes for x in (ports.values, ports.outputs, ports.inputs, *ports.gains)
    )
    noise = np.maximum(
        noise_level(frequency, values), np.sqrt((modes**2).T @ rounding**2 @ modes**2)
    )
    return Frame(modes, values, noise, outputs, inputs, (gains[0], gains[1]))
