"""The linear part of a fit with delays: the residues, for given poles and delays.

Terms that are close in time can cancel each other in the band and be huge outside it. So each
term's mean square, over a wide range of frequencies, is added to the error with a small weight. In
a basis that is orthonormal over that range, this is a ridge. It also makes the normal equations
safe.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky

from emtsim.fitting.algebra import span
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import BoolArray, ComplexArray, IndexArray, RealArray

SLOWEST, FASTEST = 1 / 15, 30.0
"""The poles lie between these multiples of the band's two ends."""
_LEVEL, _SMOOTH = 0.3, 10.0
"""Weights of a term's slope at the low end, and of its departure there from the skin effect."""
_LOW_END = 0.03
"""Those weights apply only below this share of the band's top, where samples are scarce."""
_LOW_STEP = 0.25
"""They are integrated over ln f in this step, which resolves a real pole."""
_SIZE_SAMPLES = 400, 600
"""A term's size is taken at so many logarithmic and even points: several for each pole."""
_DEPENDENT = 1e-7
"""Poles that coincide are told apart only to this share, which keeps half of the digits."""
_LEAST_RIDGE = 1e-14
"""The ridge is at least this share of the largest product, so that round-off cannot undo it."""
_SAMPLES_EACH, _FEWEST_SAMPLES = 3, 900
"""A thinned sweep has so many samples for a coefficient, or so many, lest the noise be fitted."""
_EXACT = 1e3
"""The squared weight of a given value at 0 Hz, relative to all other samples together."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """Channels by sample, with the band's top at s = j. The squares of the weights add up to 1."""

    s: ComplexArray
    values: ComplexArray
    weights: RealArray
    mapping: ChannelMap
    lowest: float
    """The first frequency above zero."""

    @classmethod
    def of(cls, data: FrequencyResponse, symmetric: bool, dc: RealArray | None = None) -> "Sweep":
        """Half of the weight goes evenly by frequency, and half by its logarithm.

        A step response needs the low end, where an even sweep has few samples.
        """
        unit = 1.0 if data.kind == "s" else float(np.abs(data.values).max()) or 1.0
        mapping = ChannelMap(data.shape, symmetric, 2 * np.pi * data.frequency[-1], unit)
        above = data.frequency > 0
        s, values = mapping.s(data.frequency[above]), data.values[above]
        shares = np.gradient(s.imag), np.minimum(np.gradient(np.log(s.imag)), 0.5)
        squares, lowest = sum(x / x.sum() for x in shares) / 2 + np.zeros(len(s)), s[0].imag
        if dc is not None or not above.all():
            weight = squares[0] if dc is None else _EXACT
            first = data.values[0].real if dc is None else dc
            s, values, squares = np.r_[0, s], np.r_[[first], values], np.r_[weight, squares]
        return cls(
            s, np.ascontiguousarray(mapping.channels(values).T), np.sqrt(squares), mapping, lowest
        )

    @property
    def omega(self) -> RealArray:
        """The frequencies above zero."""
        return np.asarray(self.s.imag[self.s != 0])

    @cached_property
    def targets(self) -> RealArray:
        return basis.as_real(self.values * self.weights)

    @cached_property
    def energy(self) -> float:
        """The squared norm of the weighted data above 0 Hz."""
        return float((np.abs(self.values * self.weights)[:, self.s != 0] ** 2).sum()) or 1.0

    @cached_property
    def wide(self) -> ComplexArray:
        """The frequencies over which a term's size is taken."""
        far = np.geomspace(self.lowest * SLOWEST / 2, 3 * FASTEST, _SIZE_SAMPLES[0])
        return np.asarray(1j * np.r_[far, np.linspace(0, 2, _SIZE_SAMPLES[1])])

    def thinned(self, coefficients: int) -> "Sweep":
        """Keep enough samples for so many coefficients in a channel.

        Those are the weightiest, and a random share of the rest, so that no delay aliases.
        """
        if (count := max(_SAMPLES_EACH * coefficients, _FEWEST_SAMPLES)) > len(self.s):
            return self
        chances = np.minimum(self.weights**2 * count, 1)
        kept = np.random.default_rng(0).random(len(self.s)) < chances
        weights = self.weights[kept] / np.sqrt(chances[kept])
        return replace(self, s=self.s[kept], values=self.values[:, kept], weights=weights)


@dataclass(frozen=True, eq=False)
class Terms:
    """The best fit with these poles and delays. `used` says which delays each channel has."""

    sweep: Sweep
    poles: ComplexArray
    delays: RealArray
    used: BoolArray
    ridge: float

    @property
    def order(self) -> int:
        return basis.order_of(self.poles)

    @property
    def size(self) -> int:
        """The number of its coefficients, which is also the work of a step."""
        return self.order * int(self.used.sum())

    @cached_property
    def mixing(self) -> RealArray:
        """The matrix that turns the partial fractions into orthogonal functions of unit size.

        The size of a term f is its mean square over the wide range. Near the band's low end and
        below it, a few samples must serve all delays. So s f′ counts there too, and more so
        s² f″ + s f′/2, which is zero for the skin effect's a + b√s.
        """
        wide, low = self.sweep.wide, 1j * self.sweep.lowest * np.exp(np.arange(-2, 4, _LOW_STEP))
        low = low[low.imag < _LOW_END]
        first, second = (low**k * basis.fractions(self.poles, low, k + 1) for k in (1, 2))
        slopes = np.hstack(
            [
                np.sqrt(_LEVEL * _LOW_STEP) * first,
                np.sqrt(_SMOOTH * _LOW_STEP) * (2 * second - first / 2),
            ]
        )
        rows = basis.as_real(
            np.hstack([basis.fractions(self.poles, wide) / np.sqrt(len(wide)), slopes])
        )
        found = span(rows, _DEPENDENT)
        return np.asarray(found.orthonormal(np.eye(len(rows))))

    def functions(self, s: ComplexArray) -> ComplexArray:
        """Return the orthonormal functions at `s`, which all delays share."""
        return basis.as_complex(self.mixing @ basis.as_real(basis.fractions(self.poles, s)))

    @cached_property
    def weighted(self) -> ComplexArray:
        """The functions at the samples, times the weights."""
        return self.functions(self.sweep.s) * self.sweep.weights

    @cached_property
    def shifts(self) -> ComplexArray:
        """exp(−sτ), by delay and sample."""
        return np.asarray(np.exp(-np.outer(self.delays, self.sweep.s)))

    @cached_property
    def rows(self) -> RealArray:
        """The weighted functions, delay by delay."""
        return basis.as_real((self.shifts[:, None] * self.weighted).reshape(-1, len(self.sweep.s)))

    @cached_property
    def gram(self) -> RealArray:
        """The normal matrix of all delays, with the ridge. A channel takes its own part of it."""
        products = self.rows @ self.rows.T
        ridge = max(self.ridge, _LEAST_RIDGE * products.max(initial=0))
        return np.asarray(products + ridge * np.eye(len(self.rows)))

    def places(self, channel: int) -> IndexArray:
        """Return the indices of the rows that a channel uses."""
        return np.flatnonzero(np.repeat(self.used[channel], self.order))

    @cached_property
    def factors(self) -> list[RealArray]:
        """Each channel's lower Cholesky factor."""
        found = dict[bytes, RealArray]()
        for channel, own in enumerate(self.used):
            if own.tobytes() not in found:
                block = self.gram[np.ix_(at := self.places(channel), at)]
                found[own.tobytes()] = (
                    cholesky(block, lower=True, check_finite=False) if len(at) else block
                )
        return [found[own.tobytes()] for own in self.used]

    @cached_property
    def coefficients(self) -> RealArray:
        """By channel, and as the rows are."""
        right = self.sweep.targets @ self.rows.T
        found = np.zeros_like(right)
        for channel, factor in enumerate(self.factors):
            if len(at := self.places(channel)):
                found[channel, at] = cho_solve(
                    (factor, True), right[channel, at], check_finite=False
                )
        return found

    @cached_property
    def residual(self) -> ComplexArray:
        """The weighted data less the weighted fit, by channel and sample."""
        return basis.as_complex(self.sweep.targets - self.coefficients @ self.rows)

    @cached_property
    def misfit(self) -> float:
        return float((np.abs(self.residual) ** 2).sum())

    @property
    def objective(self) -> float:
        """‖residual‖² + ridge × ‖coefficients‖², which the coefficients minimise."""
        return self.misfit + self.ridge * float((self.coefficients**2).sum())

    def fractions(self, coefficients: RealArray) -> RealArray:
        """Return the coefficients of the partial fractions, by channel, delay and function."""
        return coefficients.reshape(*self.used.shape, self.order) @ self.mixing

    def model(
        self, like: FrequencyResponse | DelayedModel, coefficients: RealArray | None = None
    ) -> DelayedModel:
        """Return the model in SI units, with the best `coefficients` unless others are given."""
        mapping, at = self.sweep.mapping, np.argsort(self.delays)
        own = self.fractions(self.coefficients if coefficients is None else coefficients)
        residues = basis.to_residues(self.poles, mapping.matrices(own.T)).swapaxes(0, 1)
        delays, poles = self.delays[at] / mapping.rate, self.poles * mapping.rate
        return DelayedModel(like.kind, delays, poles, residues[at] * mapping.rate, z0=like.z0)
