"""Noda 2022: a line's loss admittance on the paper's grid, and its synthesis with real poles."""

import numpy as np

import emtsim

HERTZ = np.geomspace(0.1, 1e7, 161)


def loss_admittance(line: emtsim.Geometry, s: np.ndarray) -> np.ndarray:
    """Return the paper's H: the inverse of Z without the space inductance."""
    return np.linalg.inv(line.impedance(s) - np.multiply.outer(s, line._lossless()[0]))


def data_of(line: emtsim.Geometry, hertz: np.ndarray = HERTZ) -> emtsim.FrequencyResponse:
    return emtsim.FrequencyResponse(hertz, loss_admittance(line, 2j * np.pi * hertz), "y")


def synthesis(
    line: emtsim.Geometry, data: emtsim.FrequencyResponse, **options: float
) -> emtsim.Model:
    paper = {"constant": False, "proportional": False, "passivity": "off", "symmetric": True}
    dc = np.linalg.inv(line.impedance(0).real)
    return emtsim.fit(data, method="real-poles", error="delta", dc=dc, **paper, **options)
