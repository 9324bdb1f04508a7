"""One axis of a rotor: its windings, and their exact conversion from a data sheet.

All is per unit, with time in radians of the rated frequency and currents into the windings.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from emtsim.support.arrays import ComplexArray, RealArray


class Axis:
    """A mutual reactance, shared by rotor windings that each have a leakage and a resistance.

    With i the stator's current, the air gap has the flux `shares`·(their fluxes) + `sudden`·i.
    """

    def __init__(self, mutual: float, windings: Sequence[tuple[float, float]]) -> None:
        self.mutual = mutual
        self.leakages, self.resistances = np.reshape(windings, (-1, 2)).T
        self.inverse = np.linalg.inv(mutual + np.diag(self.leakages))
        self.shares = mutual * self.inverse.sum(axis=0)
        self.sudden = float(mutual * (1 - self.shares.sum()))

    @cached_property
    def decay(self) -> RealArray:
        """The windings' fluxes fall at this matrix times their excess over `mutual`·i."""
        return np.asarray(self.resistances[:, None] * self.inverse)

    def fluxes(self, frequency: float) -> ComplexArray:
        """Return the windings' fluxes for a unit sinusoid of the stator's current."""
        matrix = 1j * frequency * np.eye(len(self.decay)) + self.decay
        return np.linalg.solve(matrix, self.mutual * self.decay.sum(axis=1)).astype(np.complex128)

    def reactance(self, frequency: RealArray | float) -> ComplexArray:
        """Return the air gap's flux for that current."""
        s = 1j * np.asarray(frequency)[..., None]
        windings = s / (self.resistances + s * self.leakages)
        return np.asarray(1 / (1 / self.mutual + windings.sum(axis=-1)))


def short_circuit_times(reactances: Sequence[float], opened: Sequence[float]) -> list[float] | None:
    """Return T′ and T″ from x, x′, x″ and the open-circuit constants, if there are any (Canay)."""
    x, transient, *rest = reactances
    if not rest:
        return [opened[0] * transient / x]
    a, b = x / transient, 1 - x / transient + x / rest[0]
    total, product = sum(opened), math.prod(opened) * rest[0] / x
    if (square := total**2 - 4 * a * b * product) < 0:
        return None
    slow = (total + math.sqrt(square)) / (2 * a)
    return [slow, product / slow] if slow**2 > product else None


def from_data_sheet(leakage: float, reactances: Sequence[float], shorted: Sequence[float]) -> Axis:
    """Return the windings, slowest first, for which 1/x(s) = 1/x + Σ Δ(1/x) sT/(1 + sT)."""
    s, one = Polynomial([0, 1]), Polynomial([1])
    top, bottom = one, one / reactances[0]
    for rise, time in zip(np.diff(1 / np.array(reactances)), shorted, strict=True):
        top, bottom = top * (1 + s * time), bottom * (1 + s * time) + top * s * time * rise
    gap = top - bottom * leakage  # The air gap has x(s) − leakage, whose inverse is bottom/gap.
    poles = np.sort(gap.roots().real)[::-1] if shorted else np.zeros(0)
    leakages = poles * gap.deriv()(poles) / bottom(poles)
    return Axis(reactances[0] - leakage, list(zip(leakages, -poles * leakages, strict=True)))
