"""Models with delays: a matched line, a computed 2 km cable with a joint, and a measured pair.

The cable's step responses are those of its exact line equations. Its step is timed beside the plain
model that the same data gives.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, outside_data, read_text, step_time
from validation.references.long_cable import LongCable

LOADS = {"matched": [50] * 6, "open": [50] * 3 + [1e6] * 3, "driven hard": [0.01] * 3 + [1e6] * 3}
RISE, STEP = 100e-9, 5e-9


def _fitted(label: str, data: emtsim.FrequencyResponse, bound: float, out: Path):
    began = time.perf_counter()
    model = emtsim.fit(data, delays=True)
    yield Row(f"{label}: time of the passive fit, s", time.perf_counter() - began, 60)
    yield Row(
        f"{label}: norm error at order {model.order}, {len(model.delays)} terms",
        model.info["errors"]["norm"],
        bound,
    )
    yield Row(
        f"{label}: bands that are not passive", len(emtsim.check_passivity(model).violations), 0
    )
    yield Row(f"{label}: the end of 10⁶ steps over their start, at worst", _growth(model), 1)
    emtsim.plot(model, out / f"delays_{label}.png", data=data)
    return model


def _growth(model: emtsim.DelayedModel) -> float:
    """Strike port 1, with the others open or shorted, at steps from under the band to the delay."""
    nodes, worst = [f"n{k}" for k in range(model.shape[0])], 0.0
    for step in np.array([0.1, 1.37, 510.0]) / model.band[1]:
        for ohms in (1e12, 1e-6):
            parts = [emtsim.Resistor(f"r{x}", x, "0", ohms) for x in nodes[1:]]
            parts += [
                emtsim.CurrentSource(
                    "i1", "0", "n0", emtsim.Pulse(0, 1, rise=step, width=step, fall=step)
                )
            ]
            circuit = emtsim.Circuit([*parts, emtsim.RationalBlock("x1", nodes, model)])
            volts = np.abs(
                emtsim.simulate(
                    circuit, step=step, stop=1e6 * step, signals=["v(n0)"], check=False
                )["v(n0)"]
            )
            worst = max(worst, volts[-100_000:].max() / volts[:100_000].max())
    return worst


def _circuit(file: Path, ohms: list[float], keys: str = "") -> emtsim.Circuit:
    loads = "".join(f"r{k} n{k} {'0' if k else 's'} {x}\n" for k, x in enumerate(ohms))
    card = f'x1 n0 n1 n2 n3 n4 n5 rational file="{file}" {keys}'
    return read_text(f"t\nv1 s 0 pwl(0 0 {RISE} 1)\n{loads}{card}\n.tran {STEP} 100u")


def _a_step(circuit: emtsim.Circuit) -> float:
    return step_time(
        lambda stop: emtsim.simulate(circuit, stop=stop, signals=["v(n3)"], check=False),
        STEP,
        300_000,
    )


def run(out: Path) -> Iterator[Row]:
    hertz = np.linspace(1e6, 8e9, 1601)
    s = 2j * np.pi * hertz[:, None, None]
    wave = np.exp(-s * 50e-9 - np.sqrt(s * 30e-12)) * (1 - np.eye(2))
    model = yield from _fitted("line", emtsim.FrequencyResponse(hertz, wave, "s"), 2e-3, out)
    yield Row("line: order", model.order, 20)
    cable = LongCable()
    yield from _fitted("cable", data := cable.sweep(), 1e-2, out)
    with tempfile.TemporaryDirectory() as folder:
        emtsim.write(data, file := Path(folder, "cable.s6p"))
        for name, ohms in LOADS.items():
            result, exact = (
                emtsim.simulate(_circuit(file, ohms), check=False),
                cable.step_response(ohms, RISE, STEP, 20_000),
            )
            gap = np.abs(np.transpose([result[f"v(n{k})"] for k in range(6)]) - exact).max()
            yield Row(
                f"cable, {name}: step response's deviation, of the peak",
                gap / np.abs(exact).max(),
                0.01,
            )
        delayed, plain = (_circuit(file, LOADS["matched"], f"delays={x}") for x in ("auto", "off"))
    rival = plain.components[-1].model
    yield Row(
        f"cable: norm error of the plain model, of order {rival.order}",
        rival.info["errors"]["norm"],
    )
    yield Row(
        "cable: its step over that of the model with delays",
        _a_step(plain) / _a_step(delayed),
        at_least=5,
    )
    yield from _fitted(
        "pair", emtsim.read_response(outside_data("measured/CABLE1_TX_pair.s4p")), 4e-2, out
    )
