"""Lightning and switching impulses."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cache

from emtsim.circuit.components.waveforms import Formula
from emtsim.circuit.settings import check_choice
from emtsim.engine.primitives.excitation import Oscillation, Shape
from emtsim.support.errors import InputError

_FRONT_FROM = {"voltage": 0.3, "current": 0.1}
"""The share of the peak from which the front is measured, up to 0.9 (IEC 60060-1, IEC 62475)."""


def _measure(ratio: float, low: float) -> tuple[float, float, float]:
    """Return the peak, front time and tail time of e^(−t) − e^(−ratio·t)."""
    from scipy.optimize import brentq

    def wave(t: float) -> float:
        return -math.exp(-t) * math.expm1((1 - ratio) * t)

    crest = math.log(ratio) / (ratio - 1)

    def when(share: float, start: float, stop: float) -> float:
        return float(brentq(lambda t: wave(t) - share * wave(crest), start, stop, xtol=1e-300))

    first, second = when(low, 0, crest), when(0.9, 0, crest)
    front = (second - first) / (0.9 - low)
    return wave(crest), front, when(0.5, crest, 50) - (first - low * front)


@cache
def _rates(front: float, tail: float, low: float) -> tuple[float, float, float]:
    """Return α, β and the peak of the e^(−αt) − e^(−βt) that has this front and tail."""
    from scipy.optimize import brentq

    def shape(exponent: float) -> float:
        _, rise, fall = _measure(math.exp(exponent), low)
        return fall / rise

    if not shape(1e-3) < tail / front < shape(25):
        raise InputError(
            f"no double exponential has a tail {tail / front:.3g} times its front; the least is "
            f"{shape(1e-3):.3g}. Use Heidler's function, or list the points."
        )
    ratio = math.exp(brentq(lambda exponent: shape(exponent) - tail / front, 1e-3, 25))
    peak, _, fall = _measure(ratio, low)
    return fall / tail, ratio * fall / tail, peak


@dataclass(frozen=True)
class DoubleExponential(Formula):
    """An impulse with this `peak`, `front` time and `tail` time to half value, such as 1.2/50 µs.

    The front is the line through 30 % and 90 % of the peak for a `voltage`, and through 10 % and
    90 % for a `current`. Both times count from where that line leaves zero.
    """

    peak: float
    front: float
    tail: float
    _: KW_ONLY
    delay: float = 0.0
    quantity: str = "voltage"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("front tail", zero_allowed=False)
        check_choice("quantity", self.quantity, tuple(_FRONT_FROM), None)
        self._shapes()

    def _shapes(self) -> tuple[Shape, ...]:
        slow, fast, peak = _rates(self.front, self.tail, _FRONT_FROM[self.quantity])
        return tuple(
            Oscillation(sign * self.peak / peak, 0.0, math.pi / 2, rate, self.delay)
            for sign, rate in ((1, slow), (-1, fast))
        )

    def _width(self) -> float:
        return self.front


@dataclass(frozen=True)
class Heidler(Formula):
    """x^n/(1 + x^n)·exp(−t/fall_constant) with x = t/rise_constant, scaled to reach `peak`."""

    peak: float
    rise_constant: float
    fall_constant: float
    _: KW_ONLY
    steepness: float = 10.0
    delay: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("rise_constant fall_constant", zero_allowed=False)
        if (
            not 1 <= self.steepness <= 100
            or not 1e-3 < self.fall_constant / self.rise_constant < 1e9
        ):
            raise InputError("HEIDLER needs a steepness from 1 to 100, and a fall after its rise.")

    def _shapes(self) -> tuple[Shape, ...]:
        from scipy.optimize import brentq

        n, ratio = self.steepness, self.fall_constant / self.rise_constant
        x = brentq(lambda x: x * (1 + x**n) - n * ratio, 0, 1 + (n * ratio) ** (1 / (n + 1)))
        amplitude = self.peak * (1 + x**-n) * math.exp(x / ratio)
        decay = 1 / self.fall_constant
        return (Oscillation(amplitude, 0.0, math.pi / 2, decay, self.delay, self.rise_constant, n),)

    def _width(self) -> float:
        return 4 * self.rise_constant / self.steepness
