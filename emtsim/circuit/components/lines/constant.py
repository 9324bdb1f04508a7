"""A line with constant parameters: travelling waves with lumped losses, or pi sections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emtsim.circuit.component import Component, Context
from emtsim.circuit.components.multiphase import add_series
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.support.arrays import RealArray
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit


@dataclass(frozen=True)
class _End:
    """One end of a stretch of line: the nodes of each phase, and the currents into it."""

    nodes: Sequence[tuple[int, int]]
    currents: Sequence[int]

    def voltages(self, matrix: RealArray) -> list[Form]:
        """Return the rows of matrix · v."""
        return [
            [
                term
                for pair, weight in zip(self.nodes, row, strict=True)
                for term in across(*pair, weight)
            ]
            for row in matrix.tolist()
        ]


@dataclass(frozen=True, eq=False)
class Stretch:
    """The total R, L, C and G matrices of a stretch of line."""

    r: RealArray
    l: RealArray  # noqa: E741
    c: RealArray
    g: RealArray

    def divided(self, count: int) -> "Stretch":
        return Stretch(self.r / count, self.l / count, self.c / count, self.g / count)

    @cached_property
    def modes(self) -> tuple[RealArray, RealArray, RealArray, RealArray]:
        """Return T with v = T v_mode and i_mode = Tᵀ i, and the modes' impedances, delays and R.

        T makes L and C diagonal. Among modes of equal speed, it makes R diagonal too.
        """
        root = np.linalg.cholesky(self.c)
        inductive, resistive = root.T @ self.l @ root, root.T @ self.r @ root
        nudge = 1e-9 * np.abs(inductive).max() / (np.abs(resistive).max() or 1)
        currents = root @ np.linalg.eigh(inductive + nudge * resistive)[1]
        currents /= np.linalg.norm(currents, axis=0)
        voltages = np.linalg.inv(currents).T
        henries = np.diag(currents.T @ self.l @ currents)
        farads = np.diag(voltages.T @ self.c @ voltages)
        return (
            voltages,
            np.sqrt(henries / farads),
            np.sqrt(henries * farads),
            currents.T @ self.r @ currents,
        )

    def add_pi(self, network: Network, label: str, near: _End, far: _End) -> None:
        unit = np.eye(len(self.r))
        series = [network.unknown(label) for _ in unit]
        drops = [[*a, *b] for a, b in zip(near.voltages(unit), far.voltages(-unit), strict=True)]
        add_series(network, drops, series, self.r, self.l)
        for end, sign in ((near, 1.0), (far, -1.0)):
            shunts = end.voltages(self.g / 2), end.voltages(self.c / 2)
            for current, through, leak, charge in zip(end.currents, series, *shunts, strict=True):
                network.static.add(current, [(current, -1.0), (through, sign), *leak])
                network.storage.add(current, charge)

    def add_waves(self, network: Network, label: str, near: _End, far: _End) -> None:
        """Add Dommel's model: in each mode a lossless line, with R/4, R/2 and R/4 along it.

        With Z = Zc + R/4 and h = (Zc − R/4)/Z, a mode's end obeys v = Z (i + w), where

            w(t + τ) = (1 + h)/2 · u_other(t) + (1 − h)/2 · u_own(t),    u = (1 + h) i + w.

        What of R couples the modes is put half at each end, so the DC resistance is exact.
        """
        t, surge, delays, modal = self.modes
        own = np.maximum(np.diag(modal), 0)
        scale = 1 / np.sqrt(np.where(own > 0, own, np.inf))
        # Taking more than this into the modes would leave the ends a negative resistance.
        own = own * np.clip(
            2 * np.linalg.eigvalsh(modal * np.outer(scale, scale) + np.diag(own <= 0))[0], 0, 1
        )
        z = surge + own / 4
        h = (surge - own / 4) / z
        series = t @ (np.diag(z) + (modal - np.diag(own)) / 2) @ t.T
        arriving, leaving = [], []
        for end in (near, far):
            w = [network.unknown(label) for _ in z]
            shunt = end.voltages(-self.g / 2)
            into = [
                network.define(label, [(i, 1.0), *g])
                for i, g in zip(end.currents, shunt, strict=True)
            ]
            for current, voltage in zip(end.currents, end.voltages(np.eye(len(z))), strict=True):
                network.static.add(current, voltage)
            network.static.add_matrix(end.currents, [*into, *w], -np.hstack([series, t * z]))
            if np.linalg.matrix_rank(self.r) < len(z):
                network.leaks.update(dict.fromkeys(end.currents, -float(z.min())))
            arriving.append(w)
            leaving.append(
                [
                    [*zip(into, (1 + h[m]) * t[:, m], strict=True), (w[m], 1.0)]
                    for m in range(len(z))
                ]
            )
        for side in (0, 1):
            for m, output in enumerate(arriving[side]):
                form = [(k, weight * (1 + h[m]) / 2) for k, weight in leaving[1 - side][m]]
                form += [(k, weight * (1 - h[m]) / 2) for k, weight in leaving[side][m]]
                network.delay(network.define(label, form), output, float(delays[m]))


def add_line(
    line: Component,
    network: Network,
    context: Context,
    whole: Stretch,
    ports: list[tuple[int, int]],
    sections: int | None = None,
    waves: bool = True,
) -> None:
    """Add a line between the first and the second half of `ports`."""
    currents, phases = line._port_currents(network, ports), len(ports) // 2
    if waves:
        _, surge, delays, modal = whole.modes
        fitting = math.inf if context.step is None else delays.min() / context.step * (1 + 1e-9)
        if fitting < 1:
            waves, travel = False, with_unit(delays.min(), "s")
            note(
                f"{line.name} is crossed in {travel}, under a step, so it is a pi section.",
                line.where,
            )
        needed = math.ceil((np.diag(modal) / surge).max())
        sections = max(
            1, math.floor(min(sections or (min(4 * needed, 400) if needed > 1 else 1), fitting))
        )
        if waves and needed > sections:
            warn(
                f"{line.name} has more resistance than surge impedance, which lumped losses show "
                f"poorly. Give it sections={4 * needed}, and a step shorter than one of them.",
                line.where,
            )
    sections = sections or 1
    stretch, near = whole.divided(sections), _End(ports[:phases], currents[:phases])
    add = stretch.add_waves if waves else stretch.add_pi
    for _ in range(sections - 1):
        joint = [(network.unknown(line.name, inner=False), 0) for _ in range(phases)]
        far, following = (
            _End(joint, [network.unknown(line.name) for _ in joint]) for _ in range(2)
        )
        for (node, _), *meeting in zip(joint, far.currents, following.currents, strict=True):
            network.static.add(node, [(current, 1.0) for current in meeting])
        add(network, line.name, near, far)
        near = following
    add(network, line.name, near, _End(ports[phases:], currents[phases:]))
