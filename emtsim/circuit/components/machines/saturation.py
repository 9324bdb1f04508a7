"""The saturation of a machine's air gap."""

import math

from emtsim.circuit.signals.frames import magnitude
from emtsim.circuit.signals.terms import Term, apply, term

Pair = tuple[Term, Term]


class Saturation:
    """A flux ψ needs 1 + S times its unsaturated current, with S = B (ψ − A)²/ψ above A."""

    def __init__(self, at_rated: float, at_120: float) -> None:
        """The two values are S at 1 and at 1.2 per unit."""
        low, high = math.sqrt(at_rated), math.sqrt(1.2 * at_120)
        self._steepness = ((high - low) / 0.2) ** 2
        self._knee = 1 - 0.2 * low / (high - low)

    def factor(self, flux: float) -> float:
        return self._steepness * max(flux - self._knee, 0) ** 2 / (flux or 1)

    def excess(self, flux: Pair, rates: Pair) -> tuple[Pair, Pair]:
        """Return Sψ on the two axes, and its rates of change."""
        (d, q), (d_rate, q_rate) = flux, rates
        inverse = term(1) / apply("max", size := magnitude(d, q), 1e-9)
        beyond = apply("max", size - self._knee, 0)
        common = beyond * inverse * self._steepness
        factor = common * beyond
        rate = (common * 2 - factor * inverse) * (d * d_rate + q * q_rate) * inverse
        return (factor * d, factor * q), (factor * d_rate + rate * d, factor * q_rate + rate * q)
