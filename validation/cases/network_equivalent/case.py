"""A 345 kV network replaced by its equivalent: Gustavsen and De Silva 2013, section IX.

The network, in netlists/grid_fault.cir, is this project's own. The reference is its full run.
At 50 µs that run damps what a band beyond 2 kHz adds, so the bands are compared at 10 µs too.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import emtsim
from validation.framework import NETLISTS, Row, step_time
from validation.references.equivalents import after_it, before_the_fault, reduced

PORTS = ["100a", "100b", "100c"]
GROUPS = {"fault current": "i", "bus voltages": "v"}


def _step(circuit: emtsim.Circuit) -> float:
    step = circuit.transient.step
    return step_time(lambda stop: emtsim.simulate(circuit, stop=stop, check=False), step, 400_000)


def run(out: Path) -> Iterator[Row]:
    circuit = emtsim.read_netlist(NETLISTS / "grid_fault.cir")
    circuit = replace(circuit, transient=replace(circuit.transient, step=50e-6, every=1))
    full, bounds = emtsim.simulate(circuit, check=False), dict.fromkeys(GROUPS, 2.0)
    fine, fine_bounds = emtsim.simulate(circuit, step=1e-5, check=False), dict(bounds)
    for top in (1e3, 2e3, 5e3):
        found = emtsim.equivalent(circuit, PORTS, (1, top), external=["xe"])
        smaller, label = reduced(circuit, found), f"to {top / 1e3:g} kHz"
        short, fine_short = (
            emtsim.simulate(smaller, check=False),
            emtsim.simulate(smaller, step=1e-5, check=False),
        )
        yield Row(
            f"{label}, order {found.model.order}: before the fault, %",
            before_the_fault(full, short),
            0.01,
        )
        for name, quantity in GROUPS.items():
            gap = after_it(full, short, quantity)
            yield Row(f"{label}: {name}, % RMS", gap, bounds[name])
            bounds[name] = gap  # The wider band has to do better.
            gap = after_it(fine, fine_short, quantity)
            yield Row(f"{label}: {name} at 10 µs, % RMS", gap, fine_bounds[name])
            fine_bounds[name] = gap
        yield Row(
            f"{label}: the full network's step over its",
            _step(circuit) / _step(smaller),
        )
        if top == 2e3:
            emtsim.plot(found.model, out / "network_equivalent_fig17.png", data=found.data)
            shown = emtsim.Waveforms(full.time, {name: full[name] for name in list(full)[:4]})
            path = out / "network_equivalent_fig18-19.png"
            emtsim.plot(emtsim.compare(shown, short), path, labels=("full network", "equivalent"))
