"""The 39-bus system with ten regulated machines against the clock, and the 9-bus beside DPsim.

Both are as `emtsim convert` writes them, with a three-phase fault of 100 ms. DPsim has the 9-bus
network with its sixth-order machines, started from our power flow, with no fault and no regulators.
Ours is timed both so and with them.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, read_text, require, seconds, step_time
from validation.peers import dpsim_emt
from validation.references.grids import converted, tables

STEP, STOP, OMEGA, VOLTS = 50e-6, 10.0, 120 * np.pi, 345e3


def _ours(name: str, bus: int, machine: int) -> Callable[[float], object]:
    fault = f"xf {bus}a {bus}b {bus}c 0 0 0 breaker close=0.1 open=0.2 r=5"
    circuit, signals = read_text(converted(name, fault)), [f"v({bus}a)", f"speed(xg{machine})"]
    return lambda stop: emtsim.simulate(circuit, stop=stop, signals=signals, check=False)


def _with_dpsim(flow: emtsim.PowerFlow) -> Callable[[float], float]:
    import dpsimpy as dpsim

    def level(stop: float) -> float:
        (bus, _, branch), one, ohms, parts = tables("case9"), np.eye(3), VOLTS**2 / 100e6, []
        nodes = {k: dpsim.emt.SimNode(f"n{k:.0f}", dpsim.PhaseType.ABC) for k in bus[:, 0]}
        for k, node in nodes.items():
            node.set_initial_voltage(
                np.sqrt(3) * np.array([[flow.voltages[f"{k:.0f}{x}"]] for x in "abc"])
            )
        for k, (a, b, r, x, charging) in enumerate(branch[:, :5]):
            parts.append(dpsim.emt.ph3.PiLine(f"b{k}"))
            values = max(r, 1e-6) * ohms, x * ohms / OMEGA, charging / ohms / OMEGA, 1e-9
            parts[-1].set_parameters(*(one * value for value in values))
            parts[-1].connect([nodes[a], nodes[b]])
        for name, row in flow.buses.items():
            if row.field is None:
                parts.append(dpsim.emt.ph3.RXLoad(name))
                parts[-1].set_parameters(one * row.p / 3, one * row.q / 3, row.voltage)
            else:
                parts.append(dpsim.emt.ph3.SynchronGenerator6aOrderVBR(name))
                sheet = 4, 1.8, 1.7, 0.15, 0.3, 0.5, 7, 0.8, 0.22, 0.22, 0.03, 0.05, 0
                parts[-1].set_operational_parameters_per_unit(300e6, VOLTS, 60, *sheet)
                volts = row.voltage * np.exp(1j * np.radians(row.angle))
                parts[-1].set_initial_values(-complex(row.p, row.q), -row.p, volts)
            parts[-1].connect([nodes[int(row.node[:-1])]])
        dpsim_emt.run(list(nodes.values()), parts, STEP, stop, flow=True)
        return float(np.linalg.norm(nodes[5].attr("v").get()))

    return level


def run(out: Path) -> Iterator[Row]:
    large, small = _ours("case39", 16, 30), _ours("case9", 7, 2)
    large(0.01)
    pace = STOP / seconds(lambda: large(STOP))
    yield Row(f"39 buses: {STOP:g} s simulated over the time taken, with set-up", pace, at_least=3)
    yield Row("39 buses: the same for the first 2 s", 2 / seconds(lambda: large(2.0)))
    own = step_time(small, STEP, 200_000)
    yield Row("9 buses with regulators and the fault: a step, µs", 1e6 * own)
    parts = read_text(converted("case9")).components
    bare = emtsim.Circuit([x for x in parts if not isinstance(x, emtsim.Exciter | emtsim.Governor)])
    alike = step_time(
        lambda stop: emtsim.simulate(bare, step=STEP, stop=stop, signals=["v(5a)"], check=False),
        STEP,
        200_000,
    )
    require("dpsimpy")
    flow = emtsim.power_flow(read_text(converted("case9")))
    theirs = _with_dpsim(flow)
    yield Row(
        "DPsim's voltage at bus 5 after 0.2 s, off ours by",
        abs(theirs(0.2) / flow.buses["xl5"].voltage - 1),
        0.01,
    )
    peer = step_time(theirs, STEP, 20_000)
    yield Row("9 buses: DPsim's step over ours, alike", peer / alike, at_least=10)
    yield Row("the same, over ours with regulators and the fault", peer / own)
