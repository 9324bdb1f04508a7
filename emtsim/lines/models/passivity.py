"""The passivity of a wave model, and the losses that restore it.

Between DC and its first resonance a line open at both ends is an almost perfect capacitor, so the
least error of a fit can make it active. The cure is a loss tangent of that size at the terminals.
"""

from typing import NamedTuple

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import hermitian_part
from emtsim.lines.models.ladder import decades, rc_branches
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_MARGIN = 1.3
_EVEN_SAMPLES = 1000


class Correction(NamedTuple):
    """The admittance to add at each end, or None; and its share of the line's own admittance."""

    shunt: PoleResidueModel | None
    share: float


def assessed_frequencies(latest: float, top: float) -> RealArray:
    """Resolve the first resonances. Past them, the samples fall at all phases of the waves."""
    even = np.linspace(0, min(top, _EVEN_SAMPLES * np.pi / (8 * latest)), _EVEN_SAMPLES)
    return np.union1d(even[1:], decades(1e-4, top, 50))


def activity(admittance: ComplexArray, propagation: ComplexArray, scale: RealArray) -> RealArray:
    """Return the least multiple of `scale` that, as a conductance at each end, makes it passive.

    The line is symmetric, so it is passive if it is with its ends driven alike and oppositely.
    """
    unit, root = np.eye(len(scale)), np.linalg.inv(np.linalg.cholesky(scale))
    lowest = []
    for h in (propagation, -propagation):
        half = np.linalg.solve(unit + h, (unit - h) @ admittance)
        lowest.append(np.linalg.eigvalsh(hermitian_part(root @ half @ root.T))[:, 0])
    return np.asarray(-np.min(lowest, axis=0))


def correction(
    omega: RealArray, needed: RealArray, capacitance: RealArray, delay: float
) -> Correction:
    """Cover the `needed` multiples of `capacitance` with RC branches, from the slowest up."""
    if (needed <= 0).all():
        return Correction(None, 0.0)
    active = omega[needed > 0]
    rates = active[0] * 4.0 ** np.arange(np.log(active[-1] / active[0]) / np.log(4) + 0.01)
    gains, left = np.zeros(len(rates)), _MARGIN * needed
    for k, rate in enumerate(rates):
        shape, band = (
            1 / (1 + (rate / omega) ** 2),
            (omega >= rate * 0.999) & (omega < 4.001 * rate),
        )
        gains[k] = (left[band] / shape[band]).max(initial=0)
        left = left - gains[k] * shape
    rates, gains = rates[gains > 0], gains[gains > 0]
    share = max((gains / rates).sum(), gains.sum() * delay)
    return Correction(rc_branches(rates, gains[:, None, None] * capacitance), float(share))
