"""Which rule of convolution suits a model at a step."""

import numpy as np

from emtsim.rational.doubts import stands_for_a_circuit
from emtsim.rational.models import Model
from emtsim.rational.realisation import to_pole_residue
from emtsim.support.arrays import ComplexArray, RealArray

_HARMLESS_DRIFT = 0.002


def pole_shares(model: Model, slowest: float) -> tuple[ComplexArray, RealArray, RealArray]:
    """Return the poles above a rate, how fast each decays, and its share of the response."""
    modal = to_pole_residue(model)
    if modal is None or not (moving := np.abs(modal.poles) > slowest).any():
        return np.zeros(0, np.complex128), np.zeros(0), np.zeros(0)
    poles, residues = modal.poles[moving], modal.residues[moving]
    decay = np.maximum(-poles.real, slowest)
    level = np.abs(modal(decay + 1j * np.abs(poles))).max()
    return poles, decay, np.minimum(np.abs(residues).max(axis=(1, 2)) / decay / (level + 1e-300), 1)


def trapezoidal_drift(poles: ComplexArray, decay: RealArray, step: float) -> RealArray:
    """The rule moves a pole by (p dt)²/12 of itself, which acts for as long as the mode lives."""
    return np.minimum((np.abs(poles) * step) ** 2 / 12 * np.abs(poles) / decay, 1)


def is_exponential(model: Model, choice: str, step: float | None) -> bool:
    """Settle `auto`: the exponential rule is for data with resonances that the other would move."""
    if choice != "auto" or step is None or stands_for_a_circuit(model.info):
        return choice == "exponential"
    poles, decay, share = pole_shares(model, 1e-9 / step)
    error = share * trapezoidal_drift(poles, decay, step) * (np.abs(poles.imag) > decay)
    return bool(error.sum() > _HARMLESS_DRIFT)
