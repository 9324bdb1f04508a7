"""Nonlinear circuits with a periodic state, and how far a steady start is from it.

The reference is the same circuit from rest, run until it has settled by itself. Each netlist has
the parameter f, and its signals have no jumps, so that they compare well between the rows.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

import emtsim
from validation.framework import read_text

_INSTANTS = 47
DIODE = ".model d D(IS=10n N=1.6 RS=3m)\n"
SIX_PULSE = DIODE + "".join(f"D{x}1 {x} p d\nD{x}2 n {x} d\n" for x in "abc")
CORE = "power=40meg voltages=(110k 20k) frequency={f} x=0.12 r=0.005 knee=1.15"


class Periodic(NamedTuple):
    cards: str
    settles: int
    """The cycles that it needs from rest."""


CIRCUITS = {
    "half-wave rectifier": Periodic(
        DIODE + "V1 s 0 SIN(0 325 {f} 0 0 90)\nL1 s a 1m\nD1 a b d\nC1 b 0 2m\nR1 b 0 500\n"
        ".save v(b) i(l1)",
        600,
    ),
    "bridge with a large capacitor": Periodic(
        DIODE + "V1 s 0 SIN(0 325 {f})\nR0 s m 0.2\nL1 m a 2m\nD1 a p d\nD2 0 p d\nD3 n a d\n"
        "D4 n 0 d\nC1 p n 50m\nR1 p n 100\n.save v(p,n) i(l1)",
        1500,
    ),
    "six-pulse rectifier": Periodic(
        "XS a b c source voltage=400 frequency={f} r=20m l=0.3m\n"
        + SIX_PULSE
        + "L1 p o 3m\nC1 o n 20m\nR1 o n 10\n.save v(o,n) i(xs,1) i(l1)",
        300,
    ),
    "voltage multiplier": Periodic(
        DIODE + "V1 s 0 SIN(0 1k {f})\nR0 s t 500\nC1 t a 10u\nD1 0 a d\nD2 a b d\nC2 b 0 10u\n"
        "C3 a c 10u\nD3 b c d\nD4 c e d\nC4 e b 10u\nR1 e 0 1meg\n.save v(e) v(b)",
        1500,
    ),
    "over-excited transformer": Periodic(
        "V1 s 0 SIN(0 {1.3*155.6k} {f} 0 0 20)\nR1 s m 3\nL1 m h 80m\n"
        f"XT h 0 l 0 transformer {CORE}\n.save i(l1) flux(xt)",
        1500,
    ),
    "three limbs with hysteresis, on a line": Periodic(
        "XS a b c source voltage=138k frequency={f} ssc=1g xr=8\n"
        "XL a b c d e g line length=60k r1=0.1m l1=1u c1=11p r0=0.3m l0=3u c0=7p\n"
        f"XT d e g 0 x y z transformer group=YNd1 {CORE} core_loss=2m hysteresis=on\n"
        "+ limbs=3 x0=0.9\nXD x y z 0 0 0 branch r=50\n.save i(xt,1) v(d) flux(xt,2)",
        1500,
    ),
    "core with a direct current": Periodic(
        "V1 s 0 SIN(150 155.6k {f})\nR1 s m 10\nL1 m h 80m\n"
        f"XT h 0 l 0 transformer {CORE}\n.save i(l1) flux(xt)",
        2500,
    ),
    "ferroresonance": Periodic(
        "V1 s 0 SIN(0 130k {f})\nC1 s a 4n\nC2 a 0 1n\nR1 a 0 4meg\nR2 a b 5k\n"
        "X1 b 0 reactor curve=(5m {15k/f} 1 {25k/f})\n.save v(a) i(x1) flux(x1)",
        400,
    ),
    "arrester in an overvoltage": Periodic(
        "V1 s 0 SIN(0 400k {f})\nR1 s m 5\nL1 m a 0.1\nC1 a 0 8u\n"
        "X1 a 0 arrester segments=(1m 300k 1 370k 1k 440k 10k 500k)\n.save v(a) i(l1)",
        200,
    ),
    "chopper on a rectifier": Periodic(
        DIODE + "V1 s 0 SIN(0 325 {f})\nR0 s a 1\nD1 a p d\nC1 p 0 2m\nS1 p x g 0 sw\nD2 0 x d\n"
        ".model sw SW(VT=0.5 RON=10m)\nVG g 0 PULSE(0 1 0.1m 1u 1u {0.04/f} {0.1/f})\n"
        "L1 x o 50m\nC2 o 0 5m\nR1 o 0 20\n.save v(p) v(o) i(l1)",
        400,
    ),
}


def circuit(name: str, hertz: float, step: float) -> emtsim.Circuit:
    head = f"{name}\n.param f={hertz}\n.options init=steady\n.tran {step} {10.1 / hertz}\n"
    return read_text(head + CIRCUITS[name].cards)


def _cycles(made: emtsim.Circuit, hertz: float, numbers: list[int], init: str) -> np.ndarray:
    """Return each signal at the same instants of some cycles, by cycle, signal and instant."""
    settings, phases = made.transient, np.arange(_INSTANTS) / _INSTANTS
    wanted = product(numbers, settings.signals, phases)
    asked = [
        emtsim.Measurement(f"m{k}", "find", name, at=(number + phase) / hertz)
        for k, (number, name, phase) in enumerate(wanted)
    ]
    times = {"start": max(numbers[0] - 0.1, 0) / hertz, "stop": (numbers[-1] + 1) / hertz}
    found = emtsim.simulate(
        made, replace(settings, init=init, measurements=asked, **times), check=False
    )
    return np.reshape(list(found.measurements.values()), (len(numbers), -1, _INSTANTS))


def gaps(name: str, hertz: float, step: float) -> tuple[float, float]:
    """Return how far the first cycle is from the tenth, and from the end of a long run."""
    made = circuit(name, hertz, step)
    first, tenth = _cycles(made, hertz, [0, 9], "steady")
    (settled,) = _cycles(made, hertz, [CIRCUITS[name].settles], "uic")
    peaks = np.abs(first).max(axis=1, keepdims=True)
    return float((abs(tenth - first) / peaks).max()), float((abs(settled - first) / peaks).max())
