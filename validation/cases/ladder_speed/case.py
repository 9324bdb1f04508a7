"""The time of a step on an RLC ladder, beside ngspice, pulsim and DPsim in the same run.

A 1 V, 60 Hz sine behind 1 Ω feeds N sections of 0.05 Ω and 1 mH in series and 10 nF to ground,
and then 300 Ω. The step is 1 µs, from rest. The time of a step is the difference between a long
and a short run, so that no program's set-up counts.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, read_text, require, step_time
from validation.peers import dpsim_emt, ngspice

STEP, STOP = 1e-6, 20e-3
FAR_END = {10: 0.9423904, 100: 0.8870443, 1000: 0.0852664}
TARGETS = {"ngspice": 40, "pulsim": 10, "dpsimpy": None}


def elements(sections: int) -> Iterator[tuple[str, str, str, float]]:
    yield "rs", "s", "n0", 1.0
    for k in range(sections):
        yield f"r{k}", f"n{k}", f"m{k}", 0.05
        yield f"l{k}", f"m{k}", f"n{k + 1}", 1e-3
        yield f"c{k}", f"n{k + 1}", "0", 10e-9
    yield "rl", f"n{sections}", "0", 300.0


def netlist(sections: int, stop: float = STOP) -> str:
    cards = "".join(f"{name} {a} {b} {value}\n" for name, a, b, value in elements(sections))
    return (
        f"ladder\nv1 s 0 sin(0 1 60)\n{cards}.tran {STEP} {stop} uic\n.save v(n{sections})\n.end\n"
    )


def ours(sections: int) -> Callable[[float], float]:
    circuit = read_text(netlist(sections))
    return lambda stop: emtsim.simulate(circuit, stop=stop, check=False)[f"v(n{sections})"][-1]


def with_ngspice(sections: int) -> Callable[[float], float]:
    return lambda stop: ngspice.run(netlist(sections, stop))[0][f"v(n{sections})"][-1]


def with_pulsim(sections: int) -> Callable[[float], float]:
    import pulsim

    builder = pulsim.CircuitBuilder()
    builder.add_sine_voltage_source("v1", "s", "gnd", 0.0, 1.0, 60.0)
    adders = {"r": builder.add_resistor, "l": builder.add_inductor, "c": builder.add_capacitor}
    for name, a, b, value in elements(sections):
        adders[name[0]](name, a, "gnd" if b == "0" else b, value)

    def far_end(stop: float) -> float:
        # It records every unknown, so it is let off with one row in a thousand.
        result = pulsim.simulate(builder, t_end=stop, dt=STEP, store_every=1000)
        return float(result.v(f"n{sections}")[-1])

    return far_end


def with_dpsim(sections: int) -> Callable[[float], float]:
    import dpsimpy as dpsim

    def far_end(stop: float) -> float:
        nodes, parts = defaultdict(lambda: dpsim.emt.SimNode(f"n{len(nodes)}")), []
        kinds = {"r": "Resistor", "l": "Inductor", "c": "Capacitor"}
        for name, a, b, value in [("v", "0", "s", 0), *elements(sections)]:
            parts.append(getattr(dpsim.emt.ph1, kinds.get(name[0], "VoltageSource"))(name))
            parts[-1].set_parameters(*([value] if value else [-1j, 60]))
            parts[-1].connect([dpsim.emt.SimNode.gnd if x == "0" else nodes[x] for x in (a, b)])
        dpsim_emt.run(list(nodes.values()), parts, STEP, stop)
        return float(np.ravel(nodes[f"n{sections}"].attr("v").get())[0])

    return far_end


def run(out: Path) -> Iterator[Row]:
    for sections, expected in FAR_END.items():
        yield Row(
            f"N = {sections}: far end's deviation, V", abs(ours(sections)(STOP) - expected), 1e-7
        )
    for sections in (100, 1000):
        own = step_time(ours(sections), STEP, 200_000_000 // sections)
        yield Row(f"N = {sections}: our step, µs", own * 1e6)
        for peer, make in (
            ("ngspice", with_ngspice),
            ("pulsim", with_pulsim),
            ("dpsimpy", with_dpsim),
        ):
            require(peer)
            simulate = make(sections)
            yield Row(
                f"N = {sections}: {peer}'s deviation, V",
                abs(simulate(STOP) - FAR_END[sections]),
                1e-3 if peer == "dpsimpy" else 1e-5,  # It may end a step later.
            )
            ratio = step_time(simulate, STEP, 20_000 * (4 if sections == 100 else 1), 2) / own
            yield Row(f"N = {sections}: {peer}'s step over ours", ratio, at_least=TARGETS[peer])
