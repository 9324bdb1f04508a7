"""The impedance of the return through a uniform earth.

Each formula gives Z / (s μ₀/2π) by s and pair of conductors, with m = √(s μ₀/ρ). Conductors stand
at x + j·height, a cable at a negative height. For wires it is what the earth adds to a perfect
mirror; for cables, all that lies outside their insulation.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from emtsim.lines.tubes import scaled_bessel
from emtsim.support.arrays import ComplexArray, RealArray

_STEP = 0.09
_RAY = np.exp(1j * np.pi / 8)
_NUMBERS_AT_ONCE = 500_000


class Pairs(NamedTuple):
    """For each pair: the sums of their heights and of their depths, and what lies between them."""

    heights: RealArray
    depths: RealArray
    apart: RealArray
    """Horizontally."""
    distance: RealArray
    """From axis to axis; for a conductor and itself, its outer radius."""


def _integral(pairs: Pairs, m: ComplexArray) -> ComplexArray:
    """Return 2 ∫ e^(−heights·λ − depths·u) cos(apart·λ) / (λ + u) dλ, where u = √(λ² + m²).

    Each half of the cosine is taken along a ray on which it decays, clear of the branch point.
    There the trapezoidal rule in ln λ is accurate to ten digits, however far apart the pair is.
    """
    span = pairs.heights + pairs.depths
    smallest = 1e-11 * min(np.abs(m).min(), 1 / (span + pairs.apart).max())
    largest = 60 / span.min() + min(np.abs(m).max(), 1e3 / span.min())
    sizes = np.exp(np.arange(np.log(smallest), np.log(largest), _STEP))
    nodes = np.concatenate([sizes * _RAY, sizes / _RAY])[:, None]
    weights = (
        _STEP * nodes * np.exp(nodes * (1j * np.sign(nodes.imag) * pairs.apart - pairs.heights))
    )
    result = np.empty((len(m), len(span)), dtype=np.complex128)
    for rows in np.array_split(np.arange(len(m)), 1 + len(m) * len(nodes) // _NUMBERS_AT_ONCE):
        u = np.sqrt(nodes.T**2 + m[rows, None] ** 2)
        common = 1 / (nodes.T + u)
        for depth in np.unique(pairs.depths):
            alike = np.flatnonzero(pairs.depths == depth)
            kernel = common * np.exp(-depth * u) if depth else common
            result[np.ix_(rows, alike)] = kernel @ weights[:, alike]
    return result


def _exact(pairs: Pairs, m: ComplexArray) -> ComplexArray:
    """Carson's integral above ground, and Pollaczek's below it and between the two."""
    result, buried = _integral(pairs, m), pairs.heights == 0
    for sign, distance in ((1, pairs.distance), (-1, np.hypot(pairs.apart, pairs.depths))):
        z = m[:, None] * distance[buried]
        result[:, buried] += sign * scaled_bessel(0, z)[1] * np.exp(-z)
    return result


def _deri(pairs: Pairs, m: ComplexArray) -> ComplexArray:
    """A mirror at the complex depth 1/m (Deri, Tevan, Semlyen and Castanheira 1981)."""
    deeper = (pairs.heights + 2 / m[:, None]) ** 2 + pairs.apart**2
    return np.asarray(np.log(deeper / (pairs.heights**2 + pairs.apart**2)) / 2)


def _leading_terms(m: ComplexArray, distance: RealArray) -> ComplexArray:
    return np.asarray(0.5 - np.euler_gamma - np.log(m[:, None] * distance / 2))


def _first_terms(pairs: Pairs, m: ComplexArray) -> ComplexArray:
    """The first terms of Carson's series, as distribution engineers use them."""
    return _leading_terms(m, np.hypot(pairs.heights, pairs.apart))


def _wedepohl(pairs: Pairs, m: ComplexArray) -> ComplexArray:
    """The first terms of Pollaczek's integral (Wedepohl and Wilcox 1973)."""
    return np.asarray(_leading_terms(m, pairs.distance) - 2 / 3 * m[:, None] * pairs.depths)


class EarthFormula(NamedTuple):
    function: Callable[[Pairs, ComplexArray], ComplexArray]
    suits: tuple[str, ...]
    wideband: bool = True


FORMULAS: Mapping[str, EarthFormula] = {
    "carson": EarthFormula(_exact, ("wires", "cables")),
    "pollaczek": EarthFormula(_exact, ("wires", "cables")),
    "deri": EarthFormula(_deri, ("wires",)),
    "carson1": EarthFormula(_first_terms, ("wires",), wideband=False),
    "wedepohl": EarthFormula(_wedepohl, ("cables",), wideband=False),
}
