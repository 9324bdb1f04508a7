"""A model as a SPICE subcircuit of plain resistors, capacitors, and E and G sources.

A delay is a matched lossless line.
Each input, output and state is the voltage of a node, into which G sources add their terms. That
keeps the matrix sparse, and the time of a step in proportion to the order.
"""

import re
import unicodedata
import zlib
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.realisation import to_state_space
from emtsim.support.arrays import RealArray
from emtsim.support.outputs import atomic_output


def subcircuit_name(path: Path) -> str:
    """Name it after its file, unless that name is taken, or too little of it is left in ASCII."""
    stem = unicodedata.normalize("NFC", path.stem.lower())
    name = re.sub(r"[^a-z0-9]", "_", stem)
    if name in ("rational", "gnd"):  # Our own card, and what ngspice replaces by 0.
        return f"{name}_model"
    if name.strip("_") and all("LATIN" in unicodedata.name(x, "") for x in stem if x.isalpha()):
        return name
    mark = f"{zlib.crc32(stem.encode(errors='replace')):08x}"
    return "_".join(["model", *filter(None, name.split("_")), mark])


def _systems(model: Model) -> Iterator[tuple[RealArray, RealArray, RealArray]]:
    """Yield A, B and C of the parts that are not coupled: one for each pole and column."""
    if not isinstance(model, PoleResidueModel):
        whole = to_state_space(model)
        yield whole.a, whole.b, whole.c
        return
    unit = np.eye(model.shape[1])
    for pole, residue in zip(model.poles, model.residues, strict=True):
        for k in np.flatnonzero(residue.any(axis=0)):
            part = to_state_space(PoleResidueModel("h", [pole], residue[None, :, [k]]))
            yield part.a, part.b * unit[k], part.c


class _Cards:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._numbers = count(1)

    def add(self, letter: str, nodes: str, value: float) -> None:
        if value:
            self.lines.append(f"{letter}{next(self._numbers)} {nodes} {float(value)!r}")

    def feed(self, target: str, sources: list[str], gains: RealArray) -> None:
        for source, gain in zip(sources, gains, strict=True):
            self.add("G", f"0 {target} {source} 0", gain)


def _ports(cards: _Cards, model: Model, pins: list[str], u: list[str], y: list[str]) -> None:
    if model.kind in "yh":
        for pin, node in zip(pins, u, strict=False):
            cards.feed(node, [pin], np.ones(1))
        for pin, node in zip(pins[-len(y) :], y, strict=True):
            cards.add("G" if model.kind == "y" else "E", f"{pin} 0 {node} 0", 1)
        return
    # A resistor senses the current, and the source behind it makes up the rest of the voltage.
    for k, pin in enumerate(pins):
        ohms, inner = 1.0 if model.z0 is None else model.z0[k], f"m{k + 1}"
        cards.add("R", f"{pin} {inner}", ohms)
        if model.kind == "z":
            cards.add("E", f"{inner} 0 {y[k]} {u[k]}", 1)
            cards.add("G", f"0 {u[k]} {pin} {inner}", 1)
        else:
            cards.add("E", f"{inner} 0 {y[k]} 0", 2 * np.sqrt(ohms))
            cards.feed(u[k], [pin, inner], np.array([1, -0.5]) / np.sqrt(ohms))


def _derivatives(cards: _Cards, model: Model, u: list[str], y: list[str]) -> None:
    """An E source holds a capacitor's far end at zero, and so shows its current."""
    for k in np.flatnonzero(model.e.any(axis=0)):
        size, (copy, held, slope) = np.abs(model.e[:, k]).max(), (f"{x}{k + 1}" for x in "bhd")
        cards.add("E", f"{copy} 0 {u[k]} 0", 1)
        cards.add("C", f"{copy} {held}", size)
        cards.add("R", f"{held} {slope}", 1)
        cards.add("E", f"{slope} 0 {slope} {held}", 1)
        for node, gain in zip(y, model.e[:, k], strict=True):
            cards.add("G", f"0 {node} {slope} 0", -gain / size)


def _delays(cards: _Cards, model: DelayedModel, y: list[str]) -> tuple[Model, list[str]]:
    """Return the terms' rows as one model without delays, and the nodes that those feed."""
    terms, rows = np.nonzero(model._used.any(axis=2))
    sums = []
    for n, (delay, row) in enumerate(zip(model.delays[terms].tolist(), rows, strict=True), start=1):
        sums.append(f"s{n}" if delay else y[row])
        if delay:
            cards.lines.append(f"T{n} s{n} 0 t{n} 0 Z0=1 TD={delay!r}")
            cards.add("R", f"t{n} 0", 1)
            cards.feed(y[row], [f"t{n}"], np.ones(1))
    if not sums:
        return PoleResidueModel("h", [], [], model.d), y
    residues = model.residues[terms, :, rows].swapaxes(0, 1)
    return PoleResidueModel("h", model.poles, residues, model.constants[terms, rows]), sums


def write_subcircuit(model: Model, path: Path) -> None:
    (outputs, inputs), cards, states = model.shape, _Cards(), count(1)
    ports = inputs + outputs * (model.kind == "h")
    pins, u, y = (
        [f"{x}{k + 1}" for k in range(n)]
        for x, n in zip("puy", (ports, inputs, outputs), strict=True)
    )
    for node in (*u, *y):
        cards.add("R", f"{node} 0", 1)
    _ports(cards, model, pins, u, y)
    _derivatives(cards, model, u, y)
    plain, y = _delays(cards, model, y) if isinstance(model, DelayedModel) else (model, y)
    for node, row in zip(y, plain.d, strict=True):
        cards.feed(node, u, row)
    typical = np.abs(model.poles).max(initial=0) or 1.0
    for a, b, c in _systems(plain):
        # Scaled so that each state is about as large as its input, and its conductances about 1 S.
        rate = max(np.abs(a).max(initial=0), 1e-6 * typical)
        size, x = np.abs(b).max(initial=0) / rate or 1.0, [f"x{next(states)}" for _ in a]
        for k, node in enumerate(x):
            loss = -a[k, k] / rate if a[k, k] < -1e-30 * rate else 0.0
            cards.add("C", f"{node} 0", 1 / rate)
            cards.add("R", f"{node} 0", loss and 1 / loss)
            cards.feed(
                node,
                [*x, *u],
                np.r_[a[k] * (np.arange(len(a)) != (k if loss else -1)), b[k] / size] / rate,
            )
        for node, row in zip(y, c * size, strict=True):
            cards.feed(node, x, row)
    roles = "the inputs, then the outputs" if model.kind == "h" else "the ports"
    head = f"* {model.kind.upper()} of order {model.order}. The pins are {roles}, against node 0."
    lines = [head, f".subckt {subcircuit_name(path)} {' '.join(pins)}", *cards.lines, ".ends\n"]
    with atomic_output(path) as stream:
        stream.write("\n".join(lines).encode())
