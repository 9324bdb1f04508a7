"""The ladder from 1000 to 100,000 sections. What is given for a section should stay about level."""

import time
from collections.abc import Iterator
from pathlib import Path

import emtsim
from validation.cases.ladder_speed.case import STEP, netlist
from validation.framework import Row, read_text
from validation.processes import alone


def _timed(sections: int) -> tuple[float, float]:
    emtsim.simulate(read_text(netlist(2)), stop=STEP, check=False)
    steps, marks = 200_000_000 // sections, [time.perf_counter()]
    circuit = read_text(netlist(sections))
    for stop in (0, 2 * STEP, (2 + steps) * STEP):
        if stop:
            emtsim.simulate(circuit, stop=stop, check=False)
        marks.append(time.perf_counter())
    return marks[2] - marks[0], (marks[3] - 2 * marks[2] + marks[1]) / steps


def _bare() -> None:
    emtsim.simulate(read_text(netlist(2)), stop=STEP, check=False)


def run(out: Path) -> Iterator[Row]:
    _bare()
    bare = alone(_bare)[1]
    for sections in (1000, 10_000, 100_000):
        (start, step), memory = alone(_timed, sections)
        yield Row(f"N = {sections}: a step, ns a section", step / sections * 1e9)
        yield Row(f"N = {sections}: reading and setting up, µs a section", start / sections * 1e6)
        yield Row(f"N = {sections}: memory, kB a section", (memory - bare) / sections * 1024)
    yield Row("N = 100000: to the first step, s", start, 30)
    yield Row("N = 100000: peak memory, GB", memory / 1024, 1.5)
