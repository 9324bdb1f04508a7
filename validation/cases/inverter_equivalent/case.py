"""A grid-following inverter through a fault, on a network and on that network's equivalent.

The inverter is that of the examples. The network has a transformer, travelling-wave lines, a
capacitor bank and loads, and the equivalent is made at the default options.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import NETLISTS, Row, read_text

NETWORK = """network
.model feeder line r1=0.2m l1=1.1u c1=11p r0=0.4m l0=4u c0=5p
xs 1a 1b 1c source voltage=20k frequency=50 ssc=200meg xr=8
x1 1a 1b 1c 2a 2b 2c feeder length=9k
x2 2a 2b 2c 3a 3b 3c feeder length=6k
x3 2a 2b 2c 0 0 0 branch r=100 l=100m
ca 3a 0 5u rser=1
cb 3b 0 5u rser=1
cc 3c 0 5u rser=1
xt 3a 3b 3c 0 a b c 0 transformer group=YNyn0 power=2.5meg voltages=(20k 690) frequency=50 x=0.06
+ r=0.01
c1 a 0 0.6m rser=0.1
c2 b 0 0.6m rser=0.1
c3 c 0 0.6m rser=0.1
"""
STUDY = f""".include "{NETLISTS / "inverter.inc"}"
xi a b c inverter
xf a 0 breaker close=40m open=80m r=30m
.options init=steady
.tran 5u 0.14
.save v(a) v(b) i(xi.xf,1) i(xi.xf,2) i(xf)
"""


def run(out: Path) -> Iterator[Row]:
    whole = read_text(NETWORK + STUDY)
    network = read_text(NETWORK)
    found = emtsim.equivalent(network, ["a", "b", "c"], (1, 20e3))
    names = {part.name for part in network.components}
    kept = [part for part in whole.components if part.name not in names]
    reduced = replace(whole, components=[*kept, *found.components()])
    comparison = emtsim.compare(
        emtsim.simulate(whole, check=False), emtsim.simulate(reduced, check=False)
    )
    emtsim.plot(comparison, out / "inverter_equivalent.png", labels=("network", "equivalent"))
    yield Row("order of the equivalent", found.model.order)
    for name, gap in comparison.deviations.items():
        peak = np.abs(comparison.first[name]).max()
        yield Row(f"{name}: largest deviation, of its peak", gap.largest / peak, 0.02)
