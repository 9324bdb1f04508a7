"""Seeded circuits that are full of events, each for emtsim and for ngspice.

Every one starts from rest and runs for a millisecond.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import emtsim
from validation.framework import read_text

STOP = 1e-3
_MODELS = ".model d d(is=1n n=1.5 rs=10m)\n.model sw sw(vt=0.5 ron=20m roff=1meg)"


class Draw:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def __call__(self, low: float, high: float) -> float:
        """Return a value whose logarithm is uniform."""
        return float(f"{low * (high / low) ** self.random.random():.4g}")

    def tank(self, periods: float, ohms: float) -> tuple[float, float]:
        """Return L and C that ring so often in the run, with that surge impedance."""
        omega = 2 * np.pi * periods / STOP
        return ohms / omega, 1 / (ohms * omega)

    def pulses(self, height: float, count: float) -> str:
        period = STOP / count
        edge = period * self(1e-3, 0.1)
        times = period * self(0.05, 0.5), edge, edge, period * self(0.2, 0.6), period
        return f"pulse(0 {height} {' '.join(map(str, times))})"


@dataclass(frozen=True)
class Case:
    """`ours` and `theirs` are the cards that differ. `stores` gives L or C by its signal."""

    cards: str
    signals: tuple[str, ...]
    stores: dict[str, float]
    ours: str = ""
    theirs: str = ""
    block: emtsim.RationalBlock | None = None

    def circuit(self, step: float, more: str = "", stop: float = STOP) -> emtsim.Circuit:
        first = self.signals[0]
        circuit = read_text(
            f"title\n{self.cards}\n{self.ours}\n{_MODELS}\n.tran {step} {stop} uic\n{more}\n"
            f".save {' '.join(self.signals)}\n.meas tran mean avg {first}\n"
            f".meas tran root rms {first}\n.end\n"
        )
        return replace(circuit, components=[*circuit.components, *filter(None, [self.block])])

    def delayed(self, wait: float) -> "Case":
        """Return the same, at rest until `wait`. Meanwhile a harmless circuit beside it is busy."""

        def later(match: re.Match[str]) -> str:
            kind, values = match[2], [float(x) for x in match[3].split()]
            if kind == "pulse":
                values[2] += wait
            elif kind == "sin":
                values.append(wait)
            elif kind == "pwl":
                values[::2] = [time + wait for time in values[::2]]
            else:
                kind, values = "pwl", [wait, 0.0, wait, values[0]]
            return f"{match[1]}{kind}({' '.join(map(repr, values))})"

        cards = re.sub(r"(?m)^(\s*v\w+ \w+ 0 )([a-z]*)\(?([^()\n]*)\)?$", later, self.cards)
        busy = f"""vz z1 0 sin(0 1 {10 / wait})
            sz z1 z2 z1 0 sw
            rz z2 z3 1
            cz z3 0 {wait / 20}"""
        return replace(self, cards=f"{cards}\n{busy}", signals=(*self.signals, "v(z3)"))

    def for_ngspice(self, steps: int) -> str:
        return (
            f"title\n{self.cards}\n{self.theirs}\n{_MODELS}\n"
            f".tran {STOP / steps} {STOP} 0 {STOP / steps} uic\n.options reltol=1e-5 method=gear\n"
            f".save {' '.join(self.signals)}\n.end\n"
        )


def _pulsed_filter(draw: Draw) -> Case:
    ohms = draw(5, 200)
    (l1, c1), (l2, c2) = draw.tank(draw(2, 15), ohms), draw.tank(draw(5, 60), ohms * draw(0.5, 5))
    cards = f"""v1 s 0 {draw.pulses(10, draw(1, 20))}
        r1 s m {ohms * draw(0.02, 1)}
        l1 m a {l1}
        c1 a 0 {c1}
        l2 a b {l2}
        c2 b 0 {c2}
        r2 b 0 {ohms * draw(1, 100)}"""
    return Case(
        cards, ("v(b)", "v(a)", "i(l1)"), {"i(l1)": l1, "v(a)": c1, "i(l2)": l2, "v(b)": c2}
    )


def _converter(draw: Draw) -> Case:
    ohms = draw(1, 10)
    henries, farads = draw.tank(draw(1, 5), ohms)
    stage = (
        "s1 s x g 0 sw\nd1 0 x d\nl1 x o" if draw(1, 4) < 2 else "s1 x 0 g 0 sw\nd1 x o d\nl1 s x"
    )
    cards = f"""v1 s 0 {draw(12, 400)}
        vg g 0 {draw.pulses(1, draw(10, 50))}
        {stage} {henries}
        r2 x 0 {300 * ohms}
        c1 o 0 {farads}
        r1 o 0 {ohms * draw(1, 30)}"""
    return Case(cards, ("v(o)", "i(l1)"), {"i(l1)": henries, "v(o)": farads})


def _rectifier(draw: Draw) -> Case:
    ohms, periods = draw(1, 20), draw(2, 10)
    henries, farads = draw.tank(periods * draw(1, 6), ohms)
    cards = f"""v1 s 0 sin(0 {draw(10, 400)} {periods / STOP})
        r1 s m {ohms * draw(0.05, 1)}
        l1 m a {henries}
        r3 m a {ohms * draw(10, 100)}
        d1 a o d
        c1 o 0 {farads}
        r2 o 0 {ohms * draw(5, 100)}"""
    return Case(cards, ("v(o)", "i(l1)", "v(a)"), {"i(l1)": henries, "v(o)": farads})


def _core(draw: Draw) -> Case:
    hertz = draw(2, 8) / STOP
    knee = 100 / (2 * np.pi * hertz) * draw(0.9, 1.6)
    amps, saturated = draw(0.01, 0.1), draw(2, 20) / (2 * np.pi * hertz)
    far = amps + 9 * knee / saturated, 10 * knee
    points = [(-far[1], -far[0]), (-knee, -amps), (knee, amps), far[::-1]]
    table = ",".join(str(x) for point in points for x in point)
    cards = f"""v1 s 0 sin(0 100 {hertz})
        r1 s m {draw(0.2, 5)}
        l1 m a {saturated * draw(0.1, 1)}
        r2 a 0 {draw(100, 3000)}"""
    ours = f"x1 a 0 reactor curve=({amps} {knee} {far[0]} {far[1]})"
    theirs = f"gf 0 f a 0 1\ncf f 0 1\nb1 a 0 i=pwl(v(f),{table})"
    return Case(cards, ("i(l1)", "v(a)"), {}, ours, theirs)


def _line(draw: Draw) -> Case:
    delay = STOP / draw(8, 60)
    load = (f"c1 b 0 {delay * draw(0.05, 3) / 50}", f"l1 b 0 {delay * draw(0.5, 10) * 50}", "")
    cards = f"""v1 s 0 {draw.pulses(10, draw(1, 4))}
        r1 s a {draw(5, 100)}
        t1 a 0 b 0 z0=50 td={delay}
        r2 b 0 {draw(20, 2000)}
        {load[draw.random.integers(3)]}"""
    return Case(cards, ("v(b)", "v(a)"), {})


def _block(draw: Draw) -> Case:
    """The block is fitted to a slightly noisy sweep of the branches that ngspice is given."""
    hertz = np.geomspace(0.1, 500, 300) / STOP
    s, admittance, theirs = 2j * np.pi * hertz, 0.002, "rb a 0 500"
    for k, periods in enumerate((draw(2, 8), draw(10, 25), draw(30, 60))):
        henries, farads = draw.tank(periods, ohms := draw(20, 300))
        loss = ohms * draw(0.02, 0.5)
        admittance = admittance + 1 / (loss + s * henries + 1 / (s * farads))
        theirs += f"\nrb{k} a p{k} {loss}\nlb{k} p{k} q{k} {henries}\ncb{k} q{k} 0 {farads}"
    noisy = admittance * (1 + 1e-5 * draw.random.normal(size=len(s)))
    model = emtsim.fit(emtsim.FrequencyResponse(hertz, noisy[:, None, None], "y"))
    cards = f"""v1 s 0 100
        vg g 0 {draw.pulses(1, draw(1, 8))}
        s1 s m g 0 sw
        r1 m a {draw(5, 100)}"""
    return Case(cards, ("v(a)", "i(v1)"), {}, "", theirs, emtsim.RationalBlock("x1", "a", model))


def _stray_ringing(draw: Draw) -> Case:
    """A switch interrupts a slow circuit, and sets its stray capacitance ringing."""
    ohms = draw(100, 1000)
    henries, farads = draw.tank(draw(50, 300), ohms)
    opens = STOP * draw(0.2, 0.6)
    cards = f"""v1 s 0 sin(0 100 {draw(1, 3) / STOP})
        r1 s m {ohms * draw(0.05, 0.2)}
        l1 m a {henries}
        c1 a 0 {farads}
        vg g 0 pwl(0 1 {opens} 1 {opens * 1.0001} 0)
        s1 a 0 g 0 sw"""
    return Case(cards, ("v(a)", "i(l1)"), {"i(l1)": henries, "v(a)": farads})


FAMILIES: tuple[Callable[[Draw], Case], ...] = (
    _pulsed_filter,
    _converter,
    _rectifier,
    _core,
    _line,
    _block,
    _stray_ringing,
)


class Seeded(NamedTuple):
    family: str
    case: Case
    step: float


def seeded(seed: int) -> Seeded:
    """The run has from 20 to 50,000 steps."""
    draw, family = Draw(seed), FAMILIES[seed % len(FAMILIES)]
    steps = round(draw(20, 50_000))
    return Seeded(family.__name__.strip("_"), family(draw), STOP / steps)


def imbalance(case: Case, step: float) -> float:
    """Return the energy that the inductors and capacitors took but lack, over the source's."""
    circuit = case.circuit(step)
    parts = [f"e({x.name})" for x in circuit.components if x.name[0] in "lc"]
    result = emtsim.simulate(circuit, signals=[*parts, *case.stores, "e(v1)"], check=False)
    held = sum(size * result[name] ** 2 / 2 for name, size in case.stores.items())
    return np.abs(sum(result[name] for name in parts) - held).max() / np.abs(result["e(v1)"]).max()
