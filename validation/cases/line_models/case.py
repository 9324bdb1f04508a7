"""Line models against the Laplace solution of the exact line equations, and their cost.

An error is the RMS deviation over the RMS of that same signal, for the worst signal.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import emtsim
from emtsim.lines.models.cells import fit_cells
from emtsim.lines.models.ulm import fit_waves
from validation.framework import NETLISTS, Row, seconds
from validation.references.line_errors import dc_error, with_method, worst_error

BOUNDS = {
    "double_circuit": {"ulm": 0.01, "cells": 0.03, "bergeron": None},
    "buried_cables": {"ulm": 0.01, "cells": None},
    "cross_bonded": {"ulm": 0.01},
}


def run(out: Path) -> Iterator[Row]:
    for name, bounds in BOUNDS.items():
        circuit = emtsim.read_netlist(NETLISTS / f"{name}.cir")
        exact = emtsim.simulate(circuit, method="laplace", check=False)
        for method, bound in bounds.items():
            found = emtsim.compare(
                exact, emtsim.simulate(with_method(circuit, method), check=False)
            )
            emtsim.plot(found, out / f"{name}_{method}.png", labels=("Laplace", method))
            yield Row(f"{name}, {method}: error", worst_error(found), bound)
    for name, length in (("tower", 1e5), ("cables", 5e3)):
        geometry = emtsim.read_geometry(NETLISTS / f"{name}.toml")
        emtsim.plot(geometry, out / f"{name}.png", title=name)
        for method, fit in (
            ("ulm", lambda g, size: fit_waves(g, size, 3e-4)),
            ("cells", lambda g, _: fit_cells(g, 2e-3)),
        ):
            yield Row(
                f"{name}, {method}: error of the DC current",
                dc_error(geometry, length, method),
                1e-3,
            )
            began = time.perf_counter()
            fit(geometry, length)
            yield Row(f"{name}, {method}: constants and fit, s", time.perf_counter() - began, 10)
    for method in BOUNDS["double_circuit"]:
        circuit = with_method(emtsim.read_netlist(NETLISTS / "double_circuit.cir"), method)
        long, short = (
            seconds(lambda c=circuit, end=end: emtsim.simulate(c, stop=end, check=False))
            for end in (0.22, 0.02)
        )
        yield Row(f"double_circuit, {method}: a step, µs", (long - short) * 10)
