"""A buck converter in a closed loop beside ngspice, and the cost of a controller in Python.

The reference is our own run at 50 ns, which ngspice must reach too. Each program gets the longest
step of a 1-2-5 series at which its RMS error over 4 ms is under 0.1 % of each signal's peak.
"""

import subprocess
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import emtsim
from validation.cases.converter_speed.case import STEPS, ours, rms_error, with_ngspice
from validation.framework import Row, read_text, require, seconds

BUCK = """buck at 20 kHz with a PI, and a load that steps
vd p 0 48
vs saw 0 pulse(0 1 0 49.998u 1n 1n 50u)
bi 0 sum i=200*(12-v(o))
ci sum 0 1
bm duty 0 v=min(max(0.002*(12-v(o))+v(sum)/24,0),0.9)
s1 p m duty saw sw
s2 m 0 saw duty sw
l1 m o 200u
c1 o 0 100u
r1 o 0 2
il o 0 pulse(0 2 2m 1u 1u 2m 4m)
.model sw sw(ron=10m roff=1meg)
.save v(o) i(l1)
"""
CALLS = 100_000


def run(out: Path) -> Iterator[Row]:
    plant = read_text(f"t\nr1 u y 1k\nc1 y 0 1u\nr2 u 0 1\n.tran 10u {CALLS * 1e-4}\n")
    law = emtsim.Controller("law", lambda t, y: 1 - y + t, 1e-4, ["v(y)"], ["u"])
    alone, closed = (
        seconds(
            partial(
                emtsim.simulate, replace(plant, components=[*plant.components, *parts]), check=False
            )
        )
        for parts in ([], [law])
    )
    yield Row("a call in Python, with its restart, µs", (closed - alone) / CALLS * 1e6, 50)
    require("ngspice")
    reference, took = ours(BUCK)(5e-8, 4e-3), []
    for program, make in (("emtsim", ours), ("ngspice", with_ngspice)):
        simulate = make(BUCK)
        for step in (step for step in STEPS if step < 5e-5):
            with suppress(subprocess.CalledProcessError), warnings.catch_warnings(action="ignore"):
                if (error := rms_error(reference, simulate(step, 4e-3))) < 1e-3:
                    break
        yield Row(f"{program}: error at a step of {step * 1e6:g} µs", error, 1e-3)
        took.append(seconds(partial(simulate, step, 0.2), 1 if took else 3))
    yield Row("0.2 s: ngspice's time over ours", took[1] / took[0], at_least=10)
