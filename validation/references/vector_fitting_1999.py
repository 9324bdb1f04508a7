"""Gustavsen and Semlyen 1999: the responses of Tables 1 and 6, and the errors of Table 8."""

import numpy as np

import emtsim

TURN, HERTZ = 2 * np.pi, np.linspace(1, 1e5, 100)
TABLE_1 = {
    -4500: -3000,
    -41000: -83000,
    -100 + 5000j: -5 + 7000j,
    -120 + 15000j: -20 + 18000j,
    -3000 + 35000j: 6000 + 45000j,
    -200 + 45000j: 40 + 60000j,
    -1500 + 45000j: 90 + 10000j,
    -500 + 70000j: 50000 + 80000j,
    -1000 + 73000j: 1000 + 45000j,
    -2000 + 90000j: -5000 + 92000j,
}
TABLE_6 = {
    -2000: 1000,
    -4000: -1000,
    -9000: 7000,
    -15000: 12000,
    -18000: 5000,
    -21000: -12000,
    -23000: -2000,
    -29500: 1500,
    -33000: 31000,
    -34000: -12000,
    -44000: 20000,
    -48000: 41000,
    -56000: 8000,
    -64000: 15600,
    -72000: -10000,
    -79000: -12000,
    -88000: 50000,
    -93000: -2000,
}
TABLE_8 = {2: 5.1e-2, 4: 7.1e-4, 6: 3.1e-5, 8: 6.2e-6, 20: 5.9e-11}


def _model(table: dict[complex, complex], d: float, h: float) -> emtsim.PoleResidueModel:
    """The tables are in hertz."""
    return emtsim.PoleResidueModel(
        "h", TURN * np.array([*table]), TURN * np.array([*table.values()]), d, h
    )


RESONANT, SMOOTH = _model(TABLE_1, 0.2, 2e-5), _model(TABLE_6, 0, 0)
DATA = RESONANT.response(HERTZ)


def recovery(model: emtsim.PoleResidueModel) -> tuple[float, float]:
    """Return the largest error in hertz of Table 1's poles, and of their residues."""
    nearest = np.abs(model.poles - RESONANT.poles[:, None]).argmin(axis=1)
    gaps = model.poles[nearest] - RESONANT.poles, model.residues[nearest] - RESONANT.residues
    return np.abs(gaps[0]).max() / TURN, np.abs(gaps[1]).max() / TURN
