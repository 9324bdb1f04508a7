"""The memory of a long run that is written to disk, and the share of its time that CSV takes."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import emtsim
from validation.cases.ladder_speed.case import STEP, netlist
from validation.framework import Row, read_text, seconds
from validation.processes import alone


def _long(steps: int, path: Path) -> None:
    emtsim.run(read_text(netlist(2, steps * STEP)), path, check=False)


def run(out: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(dir=out) as folder:
        _long(10, path := Path(folder, "run.csv"))
        short, long = (alone(_long, steps, path)[1] for steps in (10**6, 10**8))
        yield Row("peak memory for 10⁶ steps to CSV, MB", short)
        yield Row("that for 10⁸ steps over it", long / short, 1.05)
        for sections, signals, steps in (
            (100, ["v(n100)"], 2e6),
            (100, [f"v(n{k})" for k in range(10)], 2e6),
            (100, ["all"], 2e5),
        ):
            circuit = read_text(netlist(sections, steps * STEP))
            circuit = replace(circuit, transient=replace(circuit.transient, signals=signals))
            bare, written = (
                seconds(partial(emtsim.run, circuit, to, check=False)) for to in (None, path)
            )
            count = "all 202" if signals == ["all"] else len(signals)
            yield Row(
                f"ladder of {sections}, {count} signals: share of the time in CSV",
                1 - bare / written,
                0.5,
            )
