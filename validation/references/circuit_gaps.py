"""How far a random circuit's results are from ngspice's."""

import numpy as np

import emtsim
from validation.framework import read_text
from validation.peers import ngspice
from validation.references.random_circuits import STEP, netlist


def _relative(gap: np.ndarray, signal: np.ndarray) -> float:
    """A signal that nothing drives must be zero in both programs."""
    return np.abs(gap).max() / (np.abs(signal).max() or 1e-12)


def transient_gap(seed: int, finer: int = 1) -> float:
    """Return the largest deviation from ngspice, over all signals, relative to their peaks.

    ngspice cuts the corners of an EXP source, so it may be given a step that is `finer`.
    """
    text = netlist(seed, "tran")
    ours = emtsim.simulate(read_text(text), check=False)
    theirs = ngspice.on_grid(text.replace(f".tran {STEP}", f".tran {STEP / finer}"), ours.time)
    # With uic ngspice has no row at t = 0.
    return max(_relative((x - theirs[name])[1:], x) for name, x in ours.items())


def ac_gap(seed: int) -> float:
    text = netlist(seed, "ac")
    ours, (theirs, _) = emtsim.simulate(read_text(text), check=False), ngspice.run(text)
    return max(_relative(x - theirs[name], x) for name, x in ours.items())
