"""A line as lossless cells, with its fitted losses between them and half as much at its ends."""

import math
from dataclasses import replace

import numpy as np

from emtsim.circuit.components.lines.constant import Stretch
from emtsim.engine.primitives.blocks import add_sum
from emtsim.engine.primitives.network import Network
from emtsim.lines.models.cells import CellModel
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import IndexArray, RealArray

_CELLS = 40
_MOST_LUMPED = 20


def _scaled(model: PoleResidueModel, factor: float) -> PoleResidueModel:
    return replace(model, residues=model.residues * factor, d=model.d * factor)


def _layout(
    model: CellModel, length: float, travel: float, sections: int | None, step: float | None
) -> tuple[RealArray, bool]:
    """Return the cells' lengths, and whether they are too short to carry waves.

    All but one delay the fastest wave by whole steps, since each interpolation blunts a front.
    """
    count = int(sections or _CELLS)
    if step is None:
        return np.full(count, length / count), False
    steps, s = travel / step * (1 + 1e-9), 1j / step
    z, y = s * model.inductance + np.linalg.inv(model.series(s)), s * model.capacitance
    slowest = length * np.sqrt(np.abs(np.linalg.eigvals(y @ z)).max())
    lumps = min(math.ceil(2 * slowest), _MOST_LUMPED)
    if steps < 1 or (steps < lumps / 4 and not sections):
        return np.full(count := int(sections or lumps), length / count), True
    count = min(count, math.floor(steps))
    borders = np.floor(np.arange(count) * math.floor(steps) / count) / (travel / step)
    return np.diff(borders, append=1) * length, False


def _add_wave_cell(
    network: Network, label: str, metre: Stretch, length: float, ends: IndexArray
) -> None:
    """In each mode i = v/Z − w, where w is the other end's 2v/Z − w a delay ago."""
    voltages, surge, delays, _ = metre.modes
    modal = np.linalg.inv(voltages).astype(np.float64)
    arriving = [[network.unknown(label) for _ in surge] for _ in ends]
    for nodes, own, other in zip(ends, arriving, arriving[::-1], strict=True):
        network.static.add_matrix(
            nodes, [*nodes, *own], modal.T @ np.hstack([modal / surge[:, None], -np.eye(len(own))])
        )
        for row, ohms, w, output, delay in zip(modal, surge, own, other, delays, strict=True):
            wave = network.define(label, [*zip(nodes, 2 * row / ohms, strict=True), (w, -1.0)])
            network.delay(wave, output, float(delay * length))


def _add_lumped_cell(
    network: Network, label: str, metre: Stretch, length: float, ends: IndexArray
) -> None:
    through, unit = [network.unknown(label) for _ in ends[0]], np.eye(len(ends[0]))
    network.storage.add_matrix(through, through, -metre.l * length)
    for nodes, sign in zip(ends, (1, -1), strict=True):
        network.static.add_matrix(through, nodes, sign * unit)
        network.static.add_matrix(nodes, through, sign * unit)
        network.storage.add_matrix(nodes, nodes, metre.c * length / 2)


def add_cells(
    network: Network,
    label: str,
    model: CellModel,
    length: float,
    sections: int | None,
    step: float | None,
    nodes: IndexArray,
    currents: IndexArray,
) -> tuple[int, bool]:
    """Return the number of cells, and whether they are pi sections."""
    nothing, unit = 0 * model.inductance, np.eye(len(model.inductance))
    metre = Stretch(nothing, model.inductance, model.capacitance, nothing)
    lengths, lumped = _layout(model, length, length * metre.modes[2].min(), sections, step)
    inside = [network.unknown(label, inner=False) for _ in range(len(lengths) * nodes.size)]
    cells = np.reshape(inside, (-1, *nodes.shape))
    for cell_length, ends in zip(lengths, cells, strict=True):
        (_add_lumped_cell if lumped else _add_wave_cell)(network, label, metre, cell_length, ends)
    # A terminal's currents are balanced in the equations of its port, and a joint's in its own.
    sides, rows = (
        np.concatenate([x[:1], *cells, x[1:]]).reshape(-1, *x.shape) for x in (nodes, currents)
    )
    network.static.add_matrix(currents.ravel(), currents.ravel(), -np.eye(currents.size))
    for metres, (a, b), (row_a, row_b) in zip(
        np.convolve(lengths, [0.5, 0.5]), sides, rows, strict=True
    ):
        drops = [network.define(label, [(p, 1.0), (q, -1.0)]) for p, q in zip(a, b, strict=True)]
        flows = add_sum(
            network, label, [(_scaled(model.series, 1 / metres), drops)], exponential=True
        )
        network.static.add_matrix([*row_a, *row_b], flows, np.vstack([unit, -unit]))
        if model.shunt.d.any():
            means = [network.define(label, [(p, 0.5), (q, 0.5)]) for p, q in zip(a, b, strict=True)]
            lost = add_sum(
                network, label, [(_scaled(model.shunt, metres), means)], exponential=True
            )
            network.static.add_matrix([*row_a, *row_b], lost, np.vstack([unit, unit]) / 2)
    return len(lengths), lumped
