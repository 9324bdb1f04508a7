"""Steady starts of nonlinear circuits, against their tenth cycle and against a long run from rest.

Then a train of reignitions, against a solution from event to event by exact exponentials.
"""

from collections.abc import Iterator
from pathlib import Path
from textwrap import dedent

import emtsim
from validation.framework import Row, read_text
from validation.references import periodic_circuits, reignitions


def run(out: Path) -> Iterator[Row]:
    for name in periodic_circuits.CIRCUITS:
        for hertz, step in ((50, 20e-6), (60, 50e-6), (60, 37e-6)):
            tenth, settled = periodic_circuits.gaps(name, hertz, step)
            case = f"{name}, {hertz} Hz, {1e6 * step:g} µs"
            yield Row(f"{case}: from the tenth cycle", tenth, 2e-3)
            yield Row(f"{case}: from a long run", settled, 2e-3)
    strikes, peak = reignitions.solve(7.5e-4, 2)
    yield Row("reignitions in the reference", len(strikes))
    for step in ("10n", "2n"):
        circuit = read_text(dedent(reignitions.netlist(2)) + f".tran {step} 0.75m")
        found = emtsim.simulate(circuit, check=False).measurements["peak"]
        yield Row(f"overvoltage at {step}s: deviation", abs(found / peak - 1), 0.05)
