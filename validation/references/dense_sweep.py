"""The slow, obvious test of passivity: a dense sweep."""

import numpy as np

import emtsim


def dense_grid(model, points=4000):
    """Return ω in rad/s: 0, a logarithmic sweep far past the poles, and a fine one across each."""
    sizes = np.abs(model.poles)
    wide = np.geomspace(sizes.min() * 1e-4, sizes.max() * 1e5, points)
    across = model.poles.imag[:, None] - model.poles.real[:, None] * np.linspace(-8, 8, 161)
    return np.unique(np.concatenate([[0], wide, np.abs(across).ravel()]))


def activity(model, omega):
    """Return how far past the passive limit the model is at each ω, by the textbook's test."""
    values = model(1j * omega)
    if model.kind == "s":
        return np.linalg.norm(values, 2, axis=(1, 2)) - 1
    return -np.linalg.eigvalsh(values + values.conj().mT)[:, 0] / 2


def active_frequencies(model: emtsim.Model) -> np.ndarray:
    omega = dense_grid(model)
    return omega[activity(model, omega) > 1e-10] / (2 * np.pi)


def unreported(model: emtsim.Model, hertz: np.ndarray) -> int:
    """Count the frequencies that lie in none of the assessment's bands."""
    bands = emtsim.check_passivity(model).violations
    return sum(not any(band.start <= f <= band.stop for band in bands) for f in hertz)
