"""The three-phase IEEE 118-bus network: a fault against the clock, and a scan beside ngspice.

The network is that of `method_comparison`, with a source behind each generator's impedance at the
angle of the power flow. For the scan its lines are uncoupled pi sections, which ngspice can take.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.cases.method_comparison.networks import ieee_network, nodes_of
from validation.framework import Row, read_text, require, seconds
from validation.peers import ngspice
from validation.references.grids import tables

STEP, STOP, HERTZ = 50e-6, 5.0, np.geomspace(1, 1e4, 2000)


def faulted() -> emtsim.Circuit:
    angles, parts = dict(tables("case118")[0][:, [0, 8]]), []
    for part in ieee_network("case118", 44).components:
        if part.name.startswith("generator"):
            impedance = {"resistance": part.resistance, "inductance": part.inductance}
            angle = angles[int(part.start[0][:-1])]
            part = emtsim.ThreePhaseSource(
                part.name, part.start, 138e3, 60, phase=angle, **impedance
            )
        parts.append(part)
    fault = emtsim.Breaker("fault", "44a", "0", close=0.1, open=0.2, resistance=1)
    signals = ["v(44a)", "v(44b)", "v(45a)", "i(fault)"]
    return emtsim.Circuit(
        [*parts, fault], transient=emtsim.Transient(STEP, STOP, init="steady", signals=signals)
    )


def _lumped() -> str:
    cards = ["lumped"]
    for k, part in enumerate(ieee_network("case118", 44).components):
        if isinstance(part, emtsim.Resistor | emtsim.Capacitor):
            letter, value = (
                ("r", part.resistance)
                if isinstance(part, emtsim.Resistor)
                else ("c", part.capacitance)
            )
            cards.append(f"{letter}{k} {part.a} {part.b} {value}")
            continue
        for n, (a, b) in enumerate(zip(part.start, part.end, strict=True)):
            ohms, henries = part.resistance[0][0], part.inductance[0][0]
            cards.append(f"r{k}_{n} {a} {f'm{k}_{n}' if henries else b} {ohms}")
            cards += [f"l{k}_{n} m{k}_{n} {b} {henries}"] * bool(henries)
            if isinstance(part, emtsim.Line):
                cards += [f"c{k}_{n}{x} {x} 0 {part.capacitance[0][0] / 2}" for x in (a, b)]
    return "\n".join(cards) + "\n"


def run(out: Path) -> Iterator[Row]:
    circuit, ports = faulted(), nodes_of(44)
    estimate = emtsim.check_step(circuit, stop=0.3)
    emtsim.plot(estimate.first, out / "grid_118_fault.png", title="A fault at bus 44")
    gap, peak = estimate.deviations["i(fault)"], np.abs(estimate.first["i(fault)"]).max()
    yield Row("fault current's largest error by halving the step, of its peak", gap.relative)
    yield Row("its RMS error, of its peak", gap.rms / peak, 0.01)
    pace = STOP / seconds(lambda: emtsim.simulate(circuit, check=False))
    yield Row(f"{STOP:g} s simulated over the time taken, with set-up", pace, at_least=1)
    yield Row("the same, beside the aim", pace, at_least=4)
    yield Row(
        "three-port scan with travelling-wave lines, s",
        seconds(lambda: emtsim.scan(circuit, ports, HERTZ), 2),
    )
    text = _lumped()
    lumped = read_text(text)
    ours = emtsim.scan(lumped, ports, HERTZ, kind="z")
    took = seconds(lambda: emtsim.scan(lumped, ports, HERTZ, kind="z"), 2)
    yield Row("three-port scan of the lumped network, s", took)
    require("ngspice")

    def theirs() -> list[dict[str, np.ndarray]]:
        saved = " ".join(f"v({port})" for port in ports)
        rest = f".ac dec 500 1 10k\n.options noopac\n.save {saved}\n.end\n"
        return [ngspice.run(f"{text}i1 0 {port} ac 1\n{rest}")[0] for port in ports]

    gap = np.abs(theirs()[0]["v(44a)"][[0, -1]] / ours.values[[0, -1], 0, 0] - 1).max()
    yield Row("its deviation from ngspice at both ends of the band", gap, 1e-8)
    yield Row("ngspice's three .ac runs over that", seconds(theirs, 2) / took, at_least=1)
