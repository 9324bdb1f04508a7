"""A line's losses, to stand between lossless cells (Noda 2022, section II-B).

One fit, per metre, serves any length and any number of cells.
"""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import semidefinite
from emtsim.fitting.passivity.enforcement import enforce_passivity
from emtsim.lines.models.ladder import decades, ladders, rc_branches, sizes
from emtsim.lines.section import CrossSection
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray

_DIELECTRIC_DENSITY = 1.5
_MATCHED = 2e3j * np.pi
"""The s at which the cells and the dielectric's branches have the line's capacitance exactly."""


@dataclass(frozen=True, eq=False)
class CellModel:
    """Z = s·`inductance` + `series`⁻¹ and Y = s·`capacitance` + `shunt`, per metre."""

    inductance: RealArray
    capacitance: RealArray
    series: PoleResidueModel
    shunt: PoleResidueModel
    error: float


def _series(section: CrossSection, tol: float) -> tuple[PoleResidueModel, float]:
    hertz = decades(1e-2, min(section._highest(), 3e7), 12)
    s = 2j * np.pi * hertz
    whole = section.impedance(s)
    losses = whole - s[:, None, None] * section._lossless()[0]
    data = FrequencyResponse(hertz, np.linalg.inv(losses), "y")

    def error(model: PoleResidueModel) -> float:
        """The losses must be right within ten times the tolerance, and the whole of Z within it."""
        gap = np.linalg.pinv(model(s)) - losses
        return float(
            max(sizes(data.values @ gap).max() / 10, sizes(np.linalg.solve(whole, gap)).max())
        )

    dc, best = np.asarray(np.linalg.inv(section.impedance(0).real), np.float64), None
    for model in ladders(data, np.sqrt(sizes(losses) / sizes(data.values)), dc=dc):
        if best is None or error(model) < 0.8 * best[0]:
            best = error(model), model
        if best[0] <= tol:
            break
    assert best is not None
    passive = enforce_passivity(best[1], data)
    return passive, error(passive)


def _shunt(section: CrossSection) -> PoleResidueModel:
    """Give each RC branch the losses at its own rate, which no error can make active."""
    rates = 2 * np.pi * decades(1e-2, 1e9, _DIELECTRIC_DENSITY)
    y, leakage = section.admittance(1j * rates), semidefinite(section.admittance(0).real)
    lossy = sizes(y.real - leakage) > 1e-7 * sizes(y)
    spacing = np.log(rates[1] / rates[0])
    found = rc_branches(rates[lossy], semidefinite(y.real - leakage)[lossy] * spacing * 2 / np.pi)
    return PoleResidueModel("y", found.poles, found.residues, found.d + leakage)


def fit_cells(section: CrossSection, tol: float) -> CellModel:
    (series, error), shunt = _series(section, tol), _shunt(section)
    capacitance = (section.admittance(_MATCHED) - shunt(_MATCHED)).imag / _MATCHED.imag
    return CellModel(section._lossless()[0], capacitance, series, shunt, error)
