"""Diodes, switches and lossless lines, against ngspice running the same netlists.

ngspice runs with tight tolerances. The figure is the RMS deviation over each signal's peak, since
the two programs place a jump up to a step apart.
"""

from collections.abc import Iterator
from pathlib import Path

import emtsim
from validation.framework import Row, require
from validation.references.devices import BOUND, NETLISTS, comparison, gap


def run(out: Path) -> Iterator[Row]:
    require("ngspice")
    for path in NETLISTS:
        found = comparison(path)
        yield Row(f"{path.stem}: RMS deviation from ngspice, of peak", gap(found), BOUND)
        emtsim.plot(found, out / f"devices_{path.stem}.png", labels=("ngspice", "emtsim"))
