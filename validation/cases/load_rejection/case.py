"""Load rejection on a long line with a saturable transformer, against ATP's result.

The result is among the outside data, from the EMTHub project. It is quantised to about 6 V and
0.04 A. ATP opens a pole at the step after its current zero, and uses the trapezoidal rule alone.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, outside_data

NETLIST = Path(__file__).with_name("load_rejection.cir")
ATP_PEAK, ATP_OPENINGS = 257_834, (0.10033, 0.10346, 0.10596)
GROUPS = {"voltages": slice(0, 3), "line currents": slice(3, 6), "load currents": slice(6, 9)}


def openings(result: emtsim.Waveforms) -> list[float]:
    """Return the last row in which each pole carries current."""
    return sorted(result.time[np.abs(result[f"i(xo,{k})"]) > 1e-6][-1] for k in (1, 2, 3))


def run(out: Path) -> Iterator[Row]:
    result = emtsim.simulate(emtsim.read_netlist(NETLIST), check=False)
    ours, before = np.array(list(result.values())), result.time < 0.1
    yield Row("peak at B3 against ATP's, %", 100 * abs(ours[:3, before].max() / ATP_PEAK - 1), 0.01)
    late = np.abs(np.subtract(openings(result), ATP_OPENINGS)).max() / 10e-6
    yield Row("poles' last rows against ATP's, steps", round(late, 6), 1)
    theirs = np.loadtxt(
        outside_data("load_rejection/XfmrSat_atp.csv"), delimiter=",", skiprows=1
    ).T[1:]
    for name, rows in GROUPS.items():
        gap = np.abs(ours - theirs)[rows, before].max() / np.abs(theirs[rows, before]).max()
        yield Row(f"{name} before the opening, % of peak", 100 * gap, 0.01)
    for name, rows in list(GROUPS.items())[:2]:
        gap = np.linalg.norm((ours - theirs)[rows, ~before]) / np.linalg.norm(theirs[rows, ~before])
        yield Row(f"{name} after it, % RMS", 100 * gap, 2)
    shown = (result.time > 0.09) & (result.time < 0.16)
    atp = emtsim.Waveforms(
        result.time[shown], {n: x[shown] for n, x in zip(result, theirs[:6], strict=False)}
    )
    emtsim.plot(emtsim.compare(atp, result), out / "load_rejection.png", labels=("ATP", "emtsim"))
