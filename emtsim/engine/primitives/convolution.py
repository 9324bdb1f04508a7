"""Sums of first-order modes, ẋ = p x + B u and y = C x, and their recursive convolution.

Every rule has the form x' = α x + λ B u' + μ B u (2013 paper, eq. 20). The kernel keeps
x − λ B u as the state (eq. 22), so that the output splits into a history and a constant gain
C λ B on the present input (eq. 23). Of a conjugate pair only one state is kept, and twice the
real part of its output is taken (section VI-A).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emtsim.support.arrays import ComplexArray, IndexArray, RealArray


class Rule(NamedTuple):
    """The coefficients of one step: x' = decay·x + present·B u' + past·B u."""

    decay: ComplexArray
    present: ComplexArray
    past: ComplexArray


def _phi(z: ComplexArray, order: int) -> ComplexArray:
    """Return φ₁ = (eᶻ − 1)/z or φ₂ = (eᶻ − 1 − z)/z², by their series where those cancel."""
    small = np.abs(z) < 0.5
    near, far = np.where(small, z, 0), np.where(small, 1, z)
    series = np.polyval([1 / math.factorial(k + order) for k in range(16, -1, -1)], near)
    closed = np.expm1(far) / far if order == 1 else (np.expm1(far) - far) / far**2
    return np.where(small, series, closed).astype(np.complex128)


def rules(poles: ComplexArray, step: float, exponential: bool) -> tuple[Rule, Rule]:
    """Return the rule of a full step and of a restart's half step. They share λ, so one matrix.

    The full step is trapezoidal (eq. 21), or else exact for an input that is linear over it. The
    half step gives the mean of the state before and after that, as backward Euler does beside the
    trapezoidal rule.
    """
    z = poles * step
    if not exponential:
        shrink = 1 / (1 - z / 2)
        present = step / 2 * shrink
        return Rule((1 + z / 2) * shrink, present, present), Rule(shrink, present, 0 * present)
    present = step * _phi(z, 2)
    decay, past = np.exp(z), step * _phi(z, 1) - present
    return Rule(decay, present, past), Rule((1 + decay) / 2, present, (past - present) / 2)


def stepped_gains(poles: ComplexArray, step: float, s: ComplexArray) -> ComplexArray:
    """Return what stands for 1/(s − p) under the exponential rule, by s and pole."""
    rule, rise = rules(poles, step, True)[0], np.expm1(s * step)[:, None]
    return np.asarray((rule.present * (1 + rise) + rule.past) / (rise - np.expm1(poles * step)))


@dataclass(frozen=True, eq=False)
class Modes:
    """States that share their inputs: one column of a pole-residue model, or a whole diagonal A.

    The conjugate pairs come first. `c` already holds a pair's factor of two.
    """

    poles: ComplexArray
    inputs: IndexArray
    b: ComplexArray
    c: ComplexArray

    @property
    def pairs(self) -> int:
        return int(np.count_nonzero(self.poles.imag))

    def flatten(self, values: ComplexArray) -> RealArray:
        """Lay out one value a mode as the kernel does: all real parts, then the pairs' others."""
        return np.concatenate([values.real, values.imag[..., : self.pairs]], axis=-1)

    def output(self, s: ComplexArray, drive: ComplexArray) -> ComplexArray:
        """Return C (s − p)⁻¹ drive, conjugates included, indexed by s, output and drive column."""
        weights = self.c.T[:, :, None] * drive[:, None, :]
        shifted = s[:, None] - self.poles.real
        # Real coefficients throughout, so that a tiny imaginary s gives the slope at DC.
        denominator = shifted**2 + self.poles.imag**2
        direct = np.tensordot(shifted / denominator, weights.real, axes=1)
        return direct - np.tensordot(self.poles.imag / denominator, weights.imag, axes=1)

    def gain(self, factor: ComplexArray) -> RealArray:
        """Return C diag(factor) B, conjugates included."""
        return ((self.c * factor) @ self.b).real


@dataclass(frozen=True, eq=False)
class Convolution:
    """Adds the modes' summed output to the right-hand side of the equations `outputs`."""

    outputs: IndexArray
    groups: tuple[Modes, ...]
    exponential: bool = False
