"""The two-port of Gustavsen and De Silva 2013, section VIII and Figs. 7 to 15.

The bounds are the paper's. The PSCAD values are from the authors' run of the lumped circuit, which
treats its first row as a solved step: with a ramp over one step, our row k + 1 is their row k.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import NETLISTS, Row, read_text
from validation.references.two_port import MODELS, circuit

PSCAD = {
    0: (198.502753091, 25.2632691996),
    1: (494.599318817, 40.8710365144),
    10: (530.69969053, -0.619560831948),
    100: (89.8573458026, 3.06226235406),
    500: (7.67982484667, 0.0992006809637),
}
"""Row: the voltage of port 2 in mV, and the current into port 1 in mA."""


def wrong_digits(lumped: emtsim.Waveforms) -> int:
    """Count the PSCAD values that ours, rounded to the same twelve digits, differ from."""
    ours = [float(f"{1e3 * lumped[name][row + 1]:.12g}") for row in PSCAD for name in lumped]
    return int(np.count_nonzero(np.array(ours) != np.ravel(list(PSCAD.values()))))


def run(out: Path) -> Iterator[Row]:
    lumped = emtsim.simulate(circuit(None), check=False)
    yield Row("PSCAD values not matched to all 12 digits, of 10", wrong_digits(lumped), 0)
    alone = read_text(f'two-port\n.include "{NETLISTS / "two_port.inc"}"\nX1 1 2 two_port\n')
    for figure, kind in enumerate(MODELS, start=7):
        fitted = circuit(kind)
        comparison = emtsim.compare(lumped, emtsim.simulate(fitted, check=False))
        name = f"{kind.upper()} block against the lumped circuit"
        if kind != "h":
            yield Row(f"{name}, A", comparison.deviations["i(x1,1)"].largest, 1e-13)
        yield Row(f"{name}, V", comparison.deviations["v(2)"].largest, 2e-12)
        model = fitted.components[-1].model
        data = emtsim.scan(alone, ["1", "2"], np.geomspace(10, 1e5, 501), kind=kind, z0=model.z0)
        emtsim.plot(model, out / f"two_port_fig{figure}.png", data=data)
        labels = ("lumped", f"{kind.upper()} block")
        emtsim.plot(comparison, out / f"two_port_fig12-15_{kind}.png", labels=labels)
