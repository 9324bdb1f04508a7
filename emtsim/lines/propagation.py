"""The exact solution of the telegrapher's equations, through the eigenvectors of YZ."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from emtsim.lines.section import CrossSection
from emtsim.support.arrays import ComplexArray

_NODES = 16


def modes(z: ComplexArray, y: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Return the modes' propagation constants γ and their currents, for s with Im s ≥ 0.

    The root is taken in the half plane around 45°, so round-off cannot send a wave backwards.
    """
    squares, currents = np.linalg.eig(y @ z)
    return np.sqrt(-1j * squares) * np.sqrt(1j), currents.astype(np.complex128)


def in_phases(values: ComplexArray, currents: ComplexArray) -> ComplexArray:
    """Return the matrix function of YZ that has these values in the modes."""
    return np.asarray((currents * values[:, None, :]) @ np.linalg.inv(currents))


def _along(function: Callable[[ComplexArray], ComplexArray], s: ComplexArray) -> ComplexArray:
    """Evaluate Z or Y. On a short stretch of a line of s, a polynomial has all the digits."""
    low, high = s.imag.min(), s.imag.max()
    if len(s) < 3 * _NODES or np.ptp(s.real) or not low < high < 1.5 * low:
        return function(s)
    nodes = chebyshev.chebpts1(_NODES)
    values = function(np.asarray(s[0].real + 1j * (low + (high - low) * (nodes + 1) / 2)))
    known, wanted = (
        chebyshev.chebvander(x, _NODES - 1) for x in (nodes, 2 * (s.imag - low) / (high - low) - 1)
    )
    return np.asarray(np.tensordot(wanted @ np.linalg.inv(known), values, axes=1))


@lru_cache(maxsize=16)
def _solved(section: CrossSection, points: bytes) -> tuple[ComplexArray, ...]:
    """The sections of a cross-bonded cable ask for the same points one after another."""
    s = np.frombuffer(points, dtype=np.complex128)
    z, y = (_along(function, s) for function in (section.impedance, section.admittance))
    return z, y, *modes(z, y)


def halves(section: CrossSection, length: float, s: ComplexArray) -> ComplexArray:
    """Return diag(Yₑ, Zₒ), where i₁ + i₂ = Yₑ (v₁ + v₂) and v₁ − v₂ = Zₒ (i₁ − i₂).

    These are half the line, open and shorted. Unlike Y or the waves, they are regular at DC.
    """
    z, y, gamma, currents = _solved(section, (s.real + 1j * np.abs(s.imag)).tobytes())
    angle = gamma * length / 2
    short = np.abs(angle).max(axis=1) < 1e-7
    shrink = np.tile(np.eye(section.conductors, dtype=np.complex128), (len(s), 1, 1))
    shrink[~short] = in_phases(np.tanh(angle[~short]) / angle[~short], currents[~short])
    result = np.block([[shrink @ y, 0 * y], [0 * z, z @ shrink]]) * length / 2
    return np.asarray(np.where(s.imag[:, None, None] < 0, result.conj(), result))
