"""From an instrument's or a program's file to a passive model and a stable run, with no options.

The files are among the outside data, whose SOURCES.tsv gives their origin. ring_slot and
harmonic_impedance are computed; the rest are measured.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, outside_data

FILES = [
    ("measured/Agilent_E5071B.s4p", {}, 1e-2),
    ("measured/CABLE1_TX_pair.s4p", {"band": (None, 2e9)}, 1e-2),
    ("measured/pcb_stripline_119mm.s2p", {"band": (None, 10e9)}, 1e-2),
    ("computed/ring_slot.s2p", {}, 1e-3),
    ("computed/ring_slot.s2p", {"tol": 1e-5}, 1e-5),
]
SEQUENCES = [(1.5, 30e-3, 2e-6, 1e-3), (0.4, 8e-3, 5e-6, 2e-3)]
"""R, L, C and G of the zero and the positive sequence that made harmonic_impedance.out."""


def growth(model: emtsim.Model, *, shorted: bool) -> float:
    """Strike every port with a pulse, and return the last tenth's peak over the first tenth's."""
    step = 0.05 / model.info["band"][1]
    nodes = [f"p{k}" for k in range(1, model.shape[0] + 1)]
    source = emtsim.VoltageSource if shorted else emtsim.CurrentSource
    parts = [
        source(f"s{k}", node, 0, emtsim.Pulse(0, k, rise=5 * step, width=step, fall=5 * step))
        for k, node in enumerate(nodes, start=1)
    ]
    signals = [f"i({part.name})" if shorted else f"v({part.a})" for part in parts]
    circuit = emtsim.Circuit([*parts, emtsim.RationalBlock("x1", nodes, model)])
    result = emtsim.simulate(circuit, step=step, stop=1e6 * step, signals=signals, check=False)
    size = np.abs(list(result.values())).max(axis=0)
    return size[-100_000:].max() / size[:100_000].max()


def harmonic_impedance_error() -> float:
    data = emtsim.read_response(outside_data("computed/harmonic_impedance.out"))
    s = 2j * np.pi * np.geomspace(data.frequency[0] or 1, data.frequency[-1], 777)
    zero, positive = (1 / (1 / (r + s * ind) + s * c + g) for r, ind, c, g in SEQUENCES)
    exact = positive[:, None, None] * np.eye(3) + ((zero - positive) / 3)[:, None, None]
    return np.linalg.norm(emtsim.fit(data)(s) - exact) / np.linalg.norm(exact)


def run(out: Path) -> Iterator[Row]:
    for name, options, bound in FILES:
        data = emtsim.read_response(outside_data(name))
        model = emtsim.fit(data, **options)
        data = data.band(*options.get("band", ()))
        label = Path(name).stem + ("_tight" if "tol" in options else "")
        error = np.linalg.norm(model.response(data.frequency).values - data.values)
        yield Row(
            f"{label}: norm error at order {model.order}",
            error / np.linalg.norm(data.values),
            bound,
        )
        hertz = np.r_[0, data.frequency[-1] * np.geomspace(1e-6, 1e4, 50_000)]
        largest = np.linalg.norm(model.response(hertz).values, 2, axis=(1, 2)).max()
        yield Row(f"{label}: 1 − largest singular value, dense sweep", 1 - largest, at_least=0)
        for ports in ("open", "shorted"):
            ratio = growth(model, shorted=ports == "shorted")
            yield Row(f"{label}: end over start of 10⁶ steps, ports {ports}", ratio, 1)
        emtsim.plot(model, out / f"data_files_{label}.png", data=data, title=Path(name).name)
    yield Row(
        "harmonic_impedance: norm error against its circuit", harmonic_impedance_error(), 1e-6
    )
