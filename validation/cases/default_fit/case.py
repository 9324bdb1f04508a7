"""A fit with no options, run beside the circuit that it was swept from, under four loads.

Each seeded part is swept as Y, Z and S, exactly and with an instrument's noise. The reference is
the part's own netlist at the same step and by the same rule, so the deviation is the model's alone.
Each load is struck at three time scales across the band, and every port's signal is judged by its
own peak. With noise, a run may deviate as far as the noisy samples themselves do in that load,
which is worked out from the sweep with no fit. Each run's own estimate of the model's error is set
against its deviation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

import emtsim
from emtsim.support.messages import Recorder, listening
from validation.capped import on_all_cores
from validation.cases.default_fit.parts import FAMILIES, Part, between
from validation.estimates import judged
from validation.framework import REQUEST, Row, read_text

PARTS, CYCLES, QUALITY = 108, 12, 30
OPEN = 1e9
"""An open port has a thousand times its own impedance across it, or else this insulation."""
LOST = 0.5
"""Where the noisy samples are this far off in a load, the sweep says nothing of it."""
LOADS = ("open", "shorted", "matched", "resonant")


@dataclass(frozen=True)
class Outcome:
    """The worst run of one sweep: its deviation over the peak, and that over what is allowed."""

    label: str
    noisy: bool
    order: int
    deviation: float
    excess: float
    where: str
    warnings: list[str]
    runs: list[tuple[float, float]]
    """Every run's deviation, and its own estimate of that."""


def with_noise(data: emtsim.FrequencyResponse, random: np.random.Generator) -> np.ndarray:
    """Every reading has a relative error, and a network analyser also has a noise floor."""
    level = between(random, 1e-4, 2e-3) * np.abs(data.values)
    level = np.hypot(level, between(random, 1e-6, 1e-4) * (data.kind == "s"))
    return data.values + level * (random.normal(size=(*level.shape, 2)) @ [1, 1j]) / np.sqrt(2)


def terminations(load: str, z: np.ndarray) -> list[tuple[float, float]]:
    """Return the resistance and the reactance behind each port; the first is driven."""
    opened, shorted = np.abs(np.diag(z)), 1 / np.abs(np.diag(np.linalg.inv(z)))
    if load == "resonant":
        ends = [(min(1e3 * ohms, OPEN), 0.0) for ohms in opened[1:]]
        seen = 1 / np.linalg.inv(z + np.diag([0, *(ohms for ohms, _ in ends)]))[0, 0]
        return [(abs(seen.imag) / QUALITY, -seen.imag), *ends]
    high = np.minimum(1e3 * opened, OPEN)
    levels = {"open": high, "shorted": 1e-3 * shorted, "matched": np.sqrt(opened * shorted)}
    return [(ohms, 0.0) for ohms in levels[load]]


def bench(ends: list[tuple[float, float]], hertz: float, load: str) -> emtsim.Circuit:
    """Return the loads and the source: a Gaussian's derivative, whose spectrum peaks at `hertz`."""
    time = np.arange(105) / (40 * hertz)
    angle = 2 * np.pi * (hertz * time - 1.3)
    volts = -angle * np.exp(-(angle**2) / 2)
    cards = ["v1 e 0 pwl(" + " ".join(f"{t} {v}" for t, v in zip(time, volts, strict=True)) + ")"]
    for k, (ohms, reactance) in enumerate(ends, start=1):
        far, omega = "e" if k == 1 else "0", 2 * np.pi * hertz
        cards += [f"rt{k} p{k} {f't{k}' if reactance else far} {ohms}"]
        if reactance > 0:
            cards += [f"lt{k} t{k} {far} {reactance / omega}"]
        elif reactance < 0:
            cards += [f"ct{k} t{k} {far} {-1 / (reactance * omega)}"]
    signals = [f"i(rt{k})" if load == "shorted" else f"v(p{k})" for k in range(1, len(ends) + 1)]
    settings = f".tran {1 / (40 * hertz)} {CYCLES / hertz} uic\n.save {' '.join(signals)}"
    return read_text("\n".join(["bench", *cards, settings]))


def noise_allows(
    sweeps: list[emtsim.FrequencyResponse], ends: list[tuple[float, float]], hertz: float, load: str
) -> np.ndarray:
    """Return each signal's relative RMS deviation if the noisy samples were used as they are."""
    x = sweeps[0].frequency / hertz
    ohms, reactance = np.transpose(ends)
    behind = ohms + 1j * np.where(reactance > 0, np.outer(x, reactance), np.outer(1 / x, reactance))
    signals = []
    for sweep in sweeps:
        z = sweep.to("z").values
        current = np.linalg.inv(z + behind[:, :, None] * np.eye(len(ends)))[:, :, :1]
        signals.append((current if load == "shorted" else z @ current)[:, :, 0])
    weights = (x * np.exp(-(x**2) / 2) * np.sqrt(np.gradient(x)))[:, None]
    exact, noisy = (signal * weights for signal in signals)
    return np.linalg.norm(noisy - exact, axis=0) / np.linalg.norm(exact, axis=0)


def sweep(seed: int, kind: str, noisy: bool) -> tuple[Part, emtsim.Circuit, list]:
    """Return a part, its circuit, and its exact sweep followed by the one to fit."""
    random = np.random.default_rng(seed)
    part = list(FAMILIES.values())[seed % len(FAMILIES)](random)
    circuit = read_text("\n".join(["part", *part.cards]))
    hertz = np.geomspace(*part.band, int(random.choice([401, 801])))
    exact = emtsim.scan(circuit, part.ports, hertz, kind=kind)
    values = with_noise(exact, random) if noisy else exact.values
    return part, circuit, [exact, emtsim.FrequencyResponse(hertz, values, kind)]


def study(seed: int, kind: str, noisy: bool) -> Outcome:
    with listening(Recorder()):
        part, circuit, sweeps = sweep(seed, kind, noisy)
    with listening(said := Recorder()):
        model = emtsim.fit(sweeps[1])
    block = emtsim.RationalBlock("x1", part.ports, model, convolution="trapezoidal")
    runs, estimates = [], []
    for load, hertz in product(LOADS, np.geomspace(20 * part.band[0], part.band[1] / 5, 3)):
        with listening(Recorder()):
            z = emtsim.scan(circuit, part.ports, [hertz], kind="z").values[0]
            ends = terminations(load, z)
            around = bench(ends, hertz, load)
            whole, small = (
                replace(around, components=[*around.components, *inside])
                for inside in (circuit.components, [block])
            )
            lumped = emtsim.simulate(whole, check=False)
            fitted = emtsim.run(small, outline=True, check="models")
        deviations = np.array(
            [x.relative for x in emtsim.compare(lumped, fitted.outline).deviations.values()]
        )
        estimates.append((deviations.max(), fitted.model_errors["x1"]))
        allowed = np.maximum(0.01, noise_allows(sweeps, ends, hertz, load))
        allowed[allowed > LOST] = np.inf
        runs.append(((deviations / allowed).max(), deviations.max(), f"{load} at {hertz:.3g} Hz"))
    label = f"{list(FAMILIES)[seed % len(FAMILIES)]} {seed} {kind}{', noisy' * noisy}"
    excess, _, where = max(runs)
    return Outcome(
        label, noisy, model.order, max(x[1] for x in runs), excess, where, said.warnings, estimates
    )


def run(out: Path) -> Iterator[Row]:
    outcomes = list(on_all_cores(study, product(REQUEST.seeds(PARTS), "yzs", (False, True))))
    lines = [
        f"{x.label}: order {x.order}, {x.deviation:.2g}; {x.excess:.2g} of what is allowed, "
        f"{x.where}. {' '.join(x.warnings)}\n"
        for x in outcomes
    ]
    (out / "default_fit.txt").write_text("".join(lines), encoding="utf-8")
    for noisy, name in enumerate(("exact", "noisy")):
        own = [x for x in outcomes if x.noisy == noisy]
        within = 100 * np.mean([x.excess <= 1 for x in own])
        yield Row(f"{len(own)} {name} sweeps: % within bounds in all runs", within, at_least=95)
        yield Row(f"{name}: % whose fit warns", 100 * np.mean([bool(x.warnings) for x in own]))
        yield from judged(name, [run for x in own for run in x.runs])
        yield Row(
            f"{name}: median of the worst runs, %", 100 * np.median([x.deviation for x in own])
        )
