"""The cable of Gustavsen and De Silva 2013, section X: Figs. 20, 21, 23 and 24.

The paper's data is private. This case runs on two computed cables: the one in netlists/, and an
independently computed one among the outside data. The reference is the Laplace solution of the
same model, as in the paper.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import NETLISTS, Row, outside_data

RULES = {"exponential": (10e-9, 0.3, 5e-9), "trapezoidal": (200e-9, 2.0, 10e-9 / 32)}
"""The rise of the step; the bound in percent of the peak; and a step at which the order shows.

The trapezoidal rule's does so only once its phase error along the cable is small up to 50 MHz.
"""


def step_test(model: emtsim.Model, rise: float, convolution: str) -> emtsim.Circuit:
    near, far = [f"n{k}" for k in range(1, 5)], [f"f{k}" for k in range(1, 5)]
    edge = emtsim.Pulse(0, 1, rise=rise)
    sources = [emtsim.VoltageSource(f"v{n}", n, 0, edge if n == "n1" else 0) for n in near]
    signals = [*(f"v({n})" for n in far), *(f"i(x1,{k})" for k in range(1, 5))]
    settings = emtsim.Transient(10e-9, 15e-6, convolution=convolution, signals=signals)
    return emtsim.Circuit(
        [*sources, emtsim.RationalBlock("x1", near + far, model)], transient=settings
    )


def gaps(exact: emtsim.Waveforms, result: emtsim.Waveforms) -> list[float]:
    """Return the largest deviation of the voltages and of the currents, in % of their peak."""
    found = emtsim.compare(exact, result).deviations
    groups = [[name for name in exact if name[0] == quantity] for quantity in "vi"]
    return [
        100 * max(found[n].largest for n in names) / max(np.abs(exact[n]).max() for n in names)
        for names in groups
    ]


def study(path: Path, label: str, out: Path) -> Iterator[Row]:
    data = emtsim.read_response(path)
    model = emtsim.fit(data, order=200)
    rms = np.sqrt(np.mean(np.abs(model.response(data.frequency).values - data.values) ** 2))
    yield Row(f"{label}: RMS error at order {model.order}", rms, 8e-4)
    yield Row(
        f"{label}: bands that are not passive", len(emtsim.check_passivity(model).violations), 0
    )
    emtsim.plot(model, out / f"cable_{label}_fig20.png", data=data)
    emtsim.plot(model, out / f"cable_{label}_fig21.png", data=data.band(5e5, 5e6))
    for rule, (rise, bound, fine) in RULES.items():
        circuit = step_test(model, rise, "auto" if rule == "exponential" else rule)
        exact = emtsim.simulate(circuit, method="laplace", check=False)
        stepped = emtsim.simulate(circuit, check=False)
        steps = 5e-9, fine, fine / 2
        found = [
            gaps(exact, x)
            for x in (stepped, *(emtsim.simulate(circuit, step=h, check=False) for h in steps))
        ]
        name = f"{label}, {rule}, {rise * 1e9:.0f} ns rise"
        for quantity, gap in zip(("voltages", "currents"), np.transpose(found), strict=True):
            yield Row(f"{name}: {quantity}, % of peak", gap[0], bound)
            yield Row(f"{name}: its fall on halving 10 ns", gap[0] / gap[1])
            yield Row(
                f"{name}: its fall on halving {fine * 1e9:.2g} ns", gap[2] / gap[3], at_least=3.8
            )
        if rule == "exponential":
            warped = emtsim.simulate(
                circuit, replace(circuit.transient, convolution="trapezoidal"), check=False
            )
            yield Row(
                f"{label}, trapezoidal, 10 ns rise: voltages, % of peak", gaps(exact, warped)[0]
            )
            for figure, quantity in ((23, "v"), (24, "i")):
                part = emtsim.Waveforms(
                    exact.time, {n: x for n, x in exact.items() if n[0] == quantity}
                )
                path = out / f"cable_{label}_fig{figure}.png"
                emtsim.plot(emtsim.compare(part, stepped), path, labels=("Laplace", "simulated"))


def run(out: Path) -> Iterator[Row]:
    yield from study(NETLISTS / "cable.s8p", "shipped", out)
    yield from study(outside_data("computed/cable150.s8p"), "cable150", out)
