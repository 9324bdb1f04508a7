"""What the checks of a run cost: its time with them, less its time without.

The target is a second or a tenth of the run, whichever is more. So each row gives the added time
over that allowance.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import emtsim
from validation.cases.grid_speed.case import faulted
from validation.framework import NETLISTS, Row, read_text, seconds

LOOP = "loop\nv1 a 0 sin(0 1 50)\nr1 a b 1\nl1 b 0 1m\n.tran 1u 200\n"
ABOUT = 1.5


def run(out: Path) -> Iterator[Row]:
    circuits = {path.stem: emtsim.read_netlist(path) for path in sorted(NETLISTS.glob("*.cir"))}
    cable = circuits["motor_cable"]
    longer = {
        "2·10⁸ steps of a small loop": (read_text(LOOP), None),
        "5 s of the 118-bus network": (faulted(), None),
        "the motor's cable, 300 times as long": (cable, 300 * cable.transient.stop),
    }
    added = {}
    for name, (circuit, stop) in ({n: (x, None) for n, x in circuits.items()} | longer).items():
        analysis = circuit.transient or circuit.ac
        analysis = analysis if stop is None else emtsim.Transient(**vars(analysis) | {"stop": stop})
        bare, checked = (
            seconds(partial(emtsim.run, circuit, analysis=analysis, check=x), 2)
            for x in (False, True)
        )
        added[name] = checked - bare
        if name in longer:
            yield Row(
                f"{name}: {bare:.2g} s; added, over the allowance",
                added[name] / max(1, bare / 10),
                ABOUT,
            )
    worst = max(circuits, key=added.__getitem__)
    yield Row(
        "the examples: added in the median, s", sorted(map(added.get, circuits))[len(circuits) // 2]
    )
    yield Row(f"at most, for {worst}, s", added[worst], ABOUT)
