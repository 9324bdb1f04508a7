"""Machines at 50 µs: a separate integration in Park's frame, and the IEEE first benchmark.

The benchmark's shaft modes are the published ones. Last, a generator feeds a passive ring of three
lines through an earth fault, and then the ring's equivalent.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

import emtsim
from validation.cases.machines.resonance import UNIT, eigenvalues
from validation.framework import NETLISTS, Row, read_text
from validation.references import machines
from validation.references.machines import deviation, generator_card

MODES = 15.71, 20.21, 25.55, 32.28, 47.46
GRID = """
.model overhead line r1=20u l1=0.9u c1=13p r0=0.3m l0=3u c0=8p
xt d e f 0 a b c transformer group=YNd1 power=600meg voltages=(345k 24k) frequency=60 x=0.12 r=3m
x1 d e f g h i overhead length=90k
x2 g h i j k l overhead length=140k
x3 d e f j k l overhead length=200k
xl1 g h i load p=250meg q=60meg voltage=345k
xl2 j k l load p=200meg q=50meg voltage=345k
xf d 0 breaker close=20m open=100m r=5
.print tran i(xg,1) v(a) torque(xg) i(xf)
.tran 50u 1
"""


def _against(label: str, text: str, reference) -> Iterator[Row]:
    circuit = read_text(f"case\n{text}")
    coarse, fine = (
        emtsim.simulate(circuit, check=False),
        emtsim.simulate(circuit, step=25e-6, check=False),
    )
    theirs = reference(coarse.time)
    yield Row(f"{label}: largest deviation, of the peak", gap := deviation(coarse, theirs), 3e-3)
    finer = deviation({name: x[::2] for name, x in fine.items()}, theirs)
    yield Row(f"{label}: its fall at half the step", gap / finer, at_least=3.4)


def _shaft_modes() -> np.ndarray:
    """Kick the shaft with the stator open, and find the peaks of its speeds' spectrum."""
    generator = emtsim.read_netlist(NETLISTS / "subsynchronous.cir").components[0]
    keys = {k: x for k, x in vars(generator).items() if k[0] != "_"}
    alone = emtsim.Generator(**keys | {"p": 0, "torque": "t", "shares": [1, 0, 0, 0, 0, 0]})
    kick = emtsim.VoltageSource(
        "v1", "t", "0", emtsim.PiecewiseLinear([(0, 0), (1e-3, 0.1), (2e-3, 0)])
    )
    result = emtsim.simulate(
        emtsim.Circuit([alone, kick]), step=50e-6, stop=10, signals=["speed(xg,1)"], check=False
    )
    swing = (result["speed(xg,1)"] - result["speed(xg,1)"].mean())[::20]
    spectrum = np.abs(np.fft.rfft(swing * np.blackman(len(swing)), 1_000_000))
    return find_peaks(spectrum, spectrum.max() / 50)[0] / 1000


def _growth() -> float:
    """Disturb the benchmark slightly, with the data sheet of its published windings."""
    text = re.sub(
        r"(?m)^\+ xd=.*", f"+ {UNIT.data_sheet()}", (NETLISTS / "subsynchronous.cir").read_text()
    )
    text = text.replace(" xl=0.13 p=", " p=").replace("open=95m", "open=95m r=1k")
    result = emtsim.simulate(read_text(text), stop=6, signals=["torque(xg,3)"], check=False)
    early, late = result["torque(xg,3)"][40_001:].reshape(2, -1)
    sizes = [
        np.abs(np.fft.rfft((x - x.mean()) * np.blackman(len(x)), 2_000_000))[1950:2100].max()
        for x in (early, late)
    ]
    return np.log(sizes[1] / sizes[0]) / 2


def run(out: Path) -> Iterator[Row]:
    for name in ("ROUND", "SALIENT", "UNDAMPED"):
        unit = getattr(machines, name)
        text = generator_card(unit, "slack=on") + "xf a b c 0 0 0 breaker close=0\n.tran 50u 0.5\n"
        text += ".print tran i(xg,1) torque(xg) ifd(xg) angle(xg)\n"
        yield from _against(
            f"short circuit, {name.lower()} rotor",
            text,
            lambda time, unit=unit: machines.on_a_bus(unit, time, 0, 1, 0, 0),
        )
    for name, data in machines.MOTORS.items():
        text = f"{machines.motor_netlist(name)}.tran 50u {data[-1]} uic\n"
        text += ".print tran i(xm,1) torque(xm) speed(xm)\n"
        yield from _against(
            f"start of {name}", text, lambda time, name=name: machines.motor_start(name, time)
        )
    for found, published in zip(_shaft_modes(), MODES, strict=True):
        yield Row(f"shaft mode of {published} Hz: deviation, Hz", abs(found - published), 0.01)
    result = emtsim.simulate(emtsim.read_netlist(NETLISTS / "subsynchronous.cir"), check=False)
    emtsim.plot(result, out / "subsynchronous.png", title="The IEEE first benchmark")
    growth = result.measurements["late"] / result.measurements["early"]
    yield Row("shaft torque's swing after 1 s, over that before 0.5 s", growth, at_least=1)
    roots = eigenvalues(0.9 - 0.4362j)
    expected = roots[np.abs(roots - 2j * np.pi * MODES[1]).argmin()].real
    yield Row("growth of the mode at 20 Hz by the eigenvalues, 1/s", expected)
    yield Row("a small disturbance's growth, off that by", abs(_growth() / expected - 1), 0.01)

    full = read_text(f"case\n{generator_card(machines.ROUND, 'slack=on v=1.02')}{GRID}")
    found = emtsim.equivalent(full, ["d", "e", "f"], (1, 5e3), external=["x1", "x3"])
    kept = [part for part in full.components if part.name not in found.replaced]
    reduced = emtsim.Circuit([*kept, *found.components()], transient=full.transient)
    gaps = emtsim.compare(
        emtsim.simulate(full, check=False), emtsim.simulate(reduced, check=False)
    ).deviations
    for name, gap in gaps.items():
        yield Row(f"on an equivalent of order {found.model.order}: {name}", gap.relative, 0.02)
