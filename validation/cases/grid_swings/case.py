"""The IEEE systems as `emtsim convert` writes them: PYPOWER's power flows, and ANDES's swings.

ANDES gets the same data as GENROU, SEXS and TGOV1, with loads as impedances. It has no stator
transients, so it lacks the braking by a fault's direct currents; it takes the speed as 1 in the
stator; and it turns the data sheet into windings by the classical approximations.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, read_text, require
from validation.references.grids import case_file, converted, tables

FAULT, CLEARED, STOP = 0.1, 0.25, 3.0
IMPEDANCE, BASE = 0.01 + 0.1j, 345**2 / 100
"""After a fault with much less than this, ANDES stays at the solution with no voltage."""
BUSES = 1, 2, 3


def _flow_deviation(name: str) -> float:
    require("pypower")
    from pypower.api import ppoption, runpf

    case = dict(
        zip(("bus", "gen", "branch"), tables(name), strict=True), version="2", baseMVA=100.0
    )
    bus = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))[0]["bus"]
    ours = emtsim.power_flow(read_text(converted(name))).voltages
    volts = np.array([ours[f"{k:.0f}a"] for k in bus[:, 0]]) * np.sqrt(3) / (1e3 * bus[:, 9])
    return np.abs(volts - bus[:, 7] * np.exp(1j * np.radians(bus[:, 8]))).max()


def _with_andes(cleared: float) -> tuple[np.ndarray, np.ndarray]:
    require("andes")
    import andes

    andes.config_logger(stream_level=40, file=False)
    system = andes.load(str(case_file("case9")), setup=False, no_output=True, default_config=True)
    sheet = {"xd": 1.8, "xd1": 0.3, "xd2": 0.22, "xq": 1.7, "xq1": 0.5, "xq2": 0.22, "xl": 0.15}
    sheet |= {"Td10": 7, "Td20": 0.03, "Tq10": 0.8, "Tq20": 0.05, "ra": 0.003, "M": 8, "D": 2}
    for kind in (system.Slack, system.PV):
        for bus, index in zip(kind.bus.v, kind.idx.v, strict=True):
            system.add(
                "GENROU", {"idx": bus, "bus": bus, "gen": index, "Sn": 300, "Vn": 345, **sheet}
            )
            system.add(
                "SEXS",
                {"syn": bus, "K": 100, "TATB": 0.1, "TB": 10, "TE": 0.05, "EMIN": -6, "EMAX": 8},
            )
            system.add(
                "TGOV1", {"syn": bus, "R": 0.05, "T1": 0.5, "T2": 2, "T3": 7, "VMAX": 9, "VMIN": -9}
            )
    system.add(
        "Fault", {"bus": 7, "tf": FAULT, "tc": cleared, "xf": IMPEDANCE.imag, "rf": IMPEDANCE.real}
    )
    system.setup()
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.tstep, system.TDS.config.no_tqdm = STOP, 1e-3, 1
    system.TDS.run()
    return np.array(system.dae.ts.t), system.dae.ts.x[:, system.GENROU.delta.a]


def run(out: Path) -> Iterator[Row]:
    for name in ("case9", "case39", "case118"):
        yield Row(f"{name}: largest deviation from PYPOWER, per unit", _flow_deviation(name), 1e-4)
    circuit = read_text(converted("case39"))
    speeds = [f"speed({x.name})" for x in circuit.components if isinstance(x, emtsim.Generator)]
    still = emtsim.simulate(circuit, stop=10, signals=speeds, check=False)
    drift = max(np.abs(x / (120 * np.pi) - 1).max() for x in still.values())
    yield Row("case39, undisturbed for 10 s: largest change of speed, per unit", drift, 1e-6)

    fault = f"xf 7a 7b 7c a b c breaker close={FAULT} open={CLEARED} r={IMPEDANCE.real * BASE}"
    fault += f"\nxx a b c 0 0 0 branch l={IMPEDANCE.imag * BASE / (120 * np.pi)}"
    names = [f"angle(xg{k})" for k in BUSES]
    ours = emtsim.simulate(
        read_text(converted("case9", fault)), stop=STOP, signals=names, check=False
    )
    time, angles = _with_andes(
        CLEARED + 1 / 240
    )  # The poles open a quarter cycle late, on average.
    theirs = {name: np.interp(ours.time, time, x) for name, x in zip(names, angles.T, strict=True)}
    a, b = (
        emtsim.Waveforms(ours.time, {f"{k}-{names[0]}": x[k] - x[names[0]] for k in names[1:]})
        for x in (ours, theirs)
    )
    comparison = emtsim.compare(a, b)
    emtsim.plot(comparison, out / "swings_9_bus.png", labels=("emtsim", "ANDES"))
    for name in a:
        yield Row(f"{name}: deviation at the start, rad", abs(a[name][0] - b[name][0]), 1e-4)
        yield Row(f"{name}: swing from peak to peak, rad", swing := np.ptp(b[name]))
        yield Row(
            f"{name}: largest deviation, of that", np.abs(a[name] - b[name]).max() / swing, 0.1
        )
