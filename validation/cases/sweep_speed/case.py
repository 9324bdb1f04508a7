"""The example of 1000 line energisations, on one core and on two."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import NETLISTS, Row

VARY = {"aim": "uniform(5m,25m)", **dict.fromkeys(("da", "db", "dc"), "normal(0,1m)")}


def run(out: Path) -> Iterator[Row]:
    netlist, studies, times = NETLISTS / "statistical_energisation.cir", [], []
    emtsim.sweep(netlist, VARY, runs=1, check=False)
    for workers in (1, 2):
        began = time.perf_counter()
        studies.append(emtsim.sweep(netlist, VARY, runs=1000, workers=workers, check=False))
        times.append(time.perf_counter() - began)
    emtsim.plot(studies[0], out / "statistical_energisation.png", title="1000 energisations")
    one, two = (study.measurements["overvoltage"] for study in studies)
    yield Row("rows that differ between one core and two", np.count_nonzero(one != two), 0)
    yield Row("the 2 % overvoltage, per unit", studies[0].statistics["overvoltage"].two_percent)
    yield Row("time on one core, s", times[0])
    yield Row("that over the time on two", times[0] / times[1], at_least=1.7)
