"""Numbers as instruments and programs write them."""

import math
import re
from decimal import Decimal

import numpy as np

from emtsim.support.arrays import ComplexArray, RealArray

_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdD]([+-]?[0-9]+)|([+-][0-9]{3}))?")


def to_float(text: str) -> float | None:
    """Read a finite number, Fortran's `1.5D+03` and `1.5-100` included; None if it is not one."""
    if not (match := _NUMBER.fullmatch(text.strip().replace("\u2212", "-"))):
        return None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else None


def scaled(values: RealArray, exponent: int) -> RealArray:
    """Multiply by a power of ten in decimal, so that 1.1 GHz is exactly 1100000000 Hz."""
    if not exponent:
        return values
    return np.array([float(Decimal(repr(value)).scaleb(exponent)) for value in values.tolist()])


def from_pairs(first: RealArray, second: RealArray, form: str) -> ComplexArray:
    """Join real and imaginary parts (`ri`), or degrees and a magnitude (`ma`, or `db`)."""
    if form == "ri":
        return np.asarray(first + 1j * second)
    from scipy.special import cosdg, sindg

    with np.errstate(all="ignore"):  # An overflow is refused where the response is made.
        size = 10 ** (first / 20) if form == "db" else first
        return np.asarray(size * (cosdg(second) + 1j * sindg(second)))
