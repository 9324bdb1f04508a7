"""A frequency-dependent line as primitives: the choice of a model, and the exact equations."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from emtsim.circuit.component import Component, Context
from emtsim.circuit.components.lines.cells import add_cells
from emtsim.circuit.components.lines.ulm import SteppedWaves, add_waves, stepped_waves
from emtsim.engine.primitives.network import Network, Response
from emtsim.lines.models.store import cell_model, wave_model
from emtsim.lines.propagation import halves
from emtsim.lines.section import CrossSection
from emtsim.support.arrays import IndexArray
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit

_TOLERANCES = {"ulm": 3e-4, "cells": 2e-3}
_POOR_FIT = 0.02
_LARGE_CORRECTION = 0.02


class Wideband(NamedTuple):
    """What a line asks of its model."""

    geometry: CrossSection
    length: float
    method: str
    tol: float | None
    sections: int | None


@lru_cache(maxsize=256)
def _prepared(section: CrossSection, length: float, tol: float, step: float | None) -> SteppedWaves:
    return stepped_waves(wave_model(section, length, tol), length * section._lossless()[1], step)


def add_wideband(
    line: Component,
    asked: Wideband,
    network: Network,
    context: Context,
    ports: list[tuple[int, int]],
) -> None:
    section, step = asked.geometry._wideband(), context.step
    nodes = np.reshape([node for node, _ in ports], (2, -1))
    currents = np.reshape(line._port_currents(network, ports), (2, -1))
    if context.exact or asked.method == "exact":
        if step is not None:
            raise line._error("the method exact cannot be stepped. Use ulm, or --method laplace.")
        _add_exact(network, line.name, section, asked.length, nodes, currents)
        return
    inductance, capacitance = section._lossless()
    travel = asked.length * np.sqrt(np.linalg.eigvals(inductance @ capacitance).real.min())
    waves = None
    if asked.method == "ulm" and (step or 0) < travel:
        waves = _prepared(section, asked.length, asked.tol or _TOLERANCES["ulm"], step)
    if waves is None or not all(group.delay for group in waves.groups):
        model = cell_model(section, asked.tol or _TOLERANCES["cells"])
        sections = asked.sections if asked.method == "cells" else None
        count, lumped = add_cells(
            network, line.name, model, asked.length, sections, step, nodes, currents
        )
        error, text = model.error, f"{count} cells, with losses of order {model.series.order}"
        if lumped:
            text = (
                f"it is crossed in {with_unit(travel, 's')}, too few steps for waves, so it is "
                f"{count} pi section{'s' * (count > 1)} with frequency-dependent losses"
            )
    else:
        add_waves(network, line.name, waves, nodes, currents)
        orders = "+".join(str(group.order) for group in waves.model.groups)
        error, text = (
            waves.model.error,
            f"Yc of order {waves.model.admittance.order}, H of {orders}",
        )
        if waves.correction.share > _LARGE_CORRECTION:
            warn(
                f"{line.name} took losses of {waves.correction.share:.0%} of its admittance to "
                "make it passive. Check it with --method laplace, or use method=cells.",
                line.where,
            )
    note(f"{line.name}: {text}, error {error:.2g}, passive.", line.where)
    if error > max(_POOR_FIT, 2 * (asked.tol or 0)):
        warn(
            f"the fit of {line.name} is off by {error:.0%} at some frequency. Check the run with "
            "--method laplace.",
            line.where,
        )


def _add_exact(
    network: Network,
    label: str,
    section: CrossSection,
    length: float,
    nodes: IndexArray,
    currents: IndexArray,
) -> None:
    """Tie the sum of the voltages and the difference of the currents to the other two."""
    inputs, outputs = [], []
    for k, (ends, sign) in enumerate(((nodes, 1.0), (currents, -1.0))):
        others = (currents, nodes)[k]
        for (a, b), (c, d), row in zip(ends.T, others.T, currents[k], strict=True):
            inputs.append(network.define(label, [(a, 1.0), (b, sign)]))
            outputs.append(network.unknown(label))
            network.static.add(row, [(c, 1.0), (d, sign), (outputs[-1], -1.0)])
    network.respond(Response(np.array(inputs), np.array(outputs), partial(halves, section, length)))
