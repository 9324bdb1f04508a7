"""Seeded random circuits of every linear element, against ngspice and the Laplace method."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, read_text, require
from validation.references.circuit_gaps import ac_gap, transient_gap
from validation.references.random_circuits import netlist

SEEDS = range(60)


def convergence(seed: int) -> float:
    """Return how many times nearer to the Laplace solution a run comes when its step is halved.

    At longer steps the restarts' third-order error in time constants near 1 µs hides the order.
    """
    circuit = read_text(netlist(seed, "tran"))
    exact = emtsim.simulate(circuit, step=1e-6, method="laplace", check=False)
    gaps = []
    for stride in (16, 32):
        result = emtsim.simulate(circuit, step=1e-6 / stride, check=False)
        gaps.append(
            np.linalg.norm([(result[n][::stride] - x) / np.ptp(x) for n, x in exact.items()])
        )
    return gaps[0] / gaps[1]


def run(out: Path) -> Iterator[Row]:
    ratios = [convergence(seed) for seed in SEEDS[:12]]
    for name, ratio in (("least", min(ratios)), ("greatest", max(ratios))):
        yield Row(f"fall of the error on halving 62.5 ns, {name} of 12", ratio, 4.5, 3.5)
    require("ngspice")
    yield Row(
        ".tran against ngspice, of peak, worst of 60",
        max(transient_gap(seed, 2) for seed in SEEDS),
        1e-3,
    )
    yield Row(".ac against ngspice, of peak, worst of 60", max(map(ac_gap, SEEDS)), 1e-10)
