"""Netlists with diodes, switches and lossless lines, and their deviation from ngspice."""

from pathlib import Path

import numpy as np

import emtsim
from validation.peers import ngspice

NETLISTS = sorted(Path(__file__).with_name("device_netlists").glob("*.cir"))
BOUND = 1e-3


def comparison(path: Path) -> emtsim.Comparison:
    ours = emtsim.simulate(emtsim.read_netlist(path), check=False)
    text = path.read_text().replace(".end\n", ".options reltol=1e-4\n.end\n")
    return emtsim.compare(emtsim.Waveforms(ours.time, ngspice.on_grid(text, ours.time)), ours)


def gap(found: emtsim.Comparison) -> float:
    return max(d.rms / np.abs(found.first[name]).max() for name, d in found.deviations.items())
