"""The Y of 300 m of line, whose eigenvalues lie decades apart, and a model's error in Z = Y⁻¹."""

import numpy as np

import emtsim

HERTZ = np.geomspace(10, 1e6, 400)


def admittance() -> emtsim.FrequencyResponse:
    s = 2j * np.pi * HERTZ
    z, y = 1e-4 * np.sqrt(1 + s / 1e3) + 0.4e-6 * s, 100e-12 * s * (s / 1e3) ** -0.005
    surge, travel = np.sqrt(y / z), 300 * s * np.sqrt(z / s * y / s)
    own, across = surge / np.tanh(travel), -surge / np.sinh(travel)
    return emtsim.FrequencyResponse(HERTZ, np.transpose([[own, across], [across, own]]), "y")


def error_in_z(model: emtsim.Model, data: emtsim.FrequencyResponse) -> float:
    """Return the largest relative error of Z at any sample."""
    ours, true = (np.linalg.inv(x.values) for x in (model.response(data.frequency), data))
    return (np.linalg.norm(ours - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))).max()
