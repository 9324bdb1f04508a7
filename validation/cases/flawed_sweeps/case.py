"""Sparse sweeps with a smooth drift or a slight gain, which tempt the order search to over-fit.

The reference is the slow, obvious search: a passive fit at every order in turn, of which the
lowest norm error counts. Unit weights serve the norm alone, at the cost of the small values, so the
best of those is only reported.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import emtsim
from emtsim.support.messages import Recorder, listening
from validation.capped import capped, on_all_cores
from validation.cases.default_fit.parts import between
from validation.framework import REQUEST, Row, outside_data

SWEEPS = 60


@dataclass(frozen=True)
class Outcome:
    label: str
    order: int
    error: float
    best_order: int
    ratio: float
    ratio_to_unit_weights: float


def cell(random: np.random.Generator) -> emtsim.FrequencyResponse:
    """An electrochemical cell: a resistance and two depressed arcs."""
    hertz = np.geomspace(0.02, 2e5, random.integers(36, 80))
    z = between(random, 1, 100)
    for corner in (between(random, 0.05, 5), between(random, 50, 2e4)):
        z = z + between(random, 100, 1e4) / (1 + (1j * hertz / corner) ** random.uniform(0.7, 1))
    return emtsim.FrequencyResponse(hertz, z, "z")


def coil(random: np.random.Generator) -> emtsim.FrequencyResponse:
    """A coil with skin effect and its own capacitance, as Y, Z or S."""
    hertz = np.geomspace(1e3, 1e8, random.integers(40, 100))
    s, henries = 2j * np.pi * hertz, between(random, 1e-6, 1e-3)
    z = between(random, 0.05, 2) * np.sqrt(1 + s / 1e6) + s * henries
    y = 1 / z + s * between(random, 5e-12, 1e-10) + 1 / between(random, 1e3, 1e5)
    return emtsim.FrequencyResponse(hertz, y, "y").to(random.choice(list("yzs")))


def line(random: np.random.Generator) -> emtsim.FrequencyResponse:
    """A slightly mismatched cable with skin effect, at about eight samples to a turn."""
    turns = random.uniform(3, 9)
    x = np.linspace(0.01, 1, int(random.uniform(6, 10) * turns))
    through = np.exp(-2j * np.pi * turns * x - between(random, 0.01, 0.3) * np.sqrt(2j * x))
    mismatch = random.uniform(-0.2, 0.2)
    s11, s21 = mismatch * (1 - through**2), (1 - mismatch**2) * through
    values = np.array([[s11, s21], [s21, s11]]) / (1 - (mismatch * through) ** 2)
    return emtsim.FrequencyResponse(1e9 * x, values.transpose(2, 0, 1), "s")


def flawed_sweep(seed: int) -> tuple[str, emtsim.FrequencyResponse]:
    random = np.random.default_rng(seed)
    family = (cell, coil, line)[seed % 3]
    data, drifting = family(random), seed % 2
    progress = np.linspace(0, 1, len(data.frequency))
    if drifting:
        wave = np.sin(random.uniform(1, 9) * progress + random.uniform(0, 6))
        factor = 1 + between(random, 0.003, 0.04 if data.kind == "s" else 0.15) * wave
    else:
        gain = between(random, 0.003, 0.03) * (1 + random.uniform(-1, 0.5) * progress)
        factor = 1 + gain if data.kind == "s" else np.exp(1j * gain)
    noise = between(random, 1e-5, 1e-3) * (random.normal(size=(*data.values.shape, 2)) @ [1, 1j])
    values = data.values * (factor[:, None, None] + noise)
    label = f"{family.__name__} {seed} {data.kind}, {'drift' if drifting else 'gain'}"
    return label, emtsim.FrequencyResponse(data.frequency, values, data.kind)


def _error(model: emtsim.Model) -> float:
    return model.info["errors"]["norm"] if model.info["passive"] else np.inf


def study(seed: int) -> Outcome:
    label, data = flawed_sweep(seed)
    highest = min(len(data.frequency) * 2 // 3, 40 if data.shape[0] > 1 else 24)
    with listening(Recorder()):
        model = emtsim.fit(data)
        orders = range(1, highest + 1, data.shape[0])
        fixed, unit = (
            [_error(emtsim.fit(data, order=n, weights=w, passivity="enforce")) for n in orders]
            for w in ("auto", "unit")
        )
    error, best = _error(model), orders[np.argmin(fixed)]
    return Outcome(label, model.order, error, best, error / min(fixed), error / min(unit))


def run(out: Path) -> Iterator[Row]:
    outcomes = on_all_cores(study, [(seed,) for seed in REQUEST.seeds(SWEEPS)])
    (out / "flawed_sweeps.txt").write_text("".join(f"{x}\n" for x in outcomes), encoding="utf-8")
    ratios = [x.ratio for x in outcomes]
    yield Row(f"{SWEEPS} sweeps: worst error over the best of any fixed order", max(ratios), 2)
    yield Row("the median", np.median(ratios))
    ratios = [x.ratio_to_unit_weights for x in outcomes]
    yield Row("worst error over the best with unit weights", max(ratios))
    yield Row("the median", np.median(ratios))
    data = emtsim.read_response(outside_data("computed/cst_4port.s4p"))
    model, seconds = capped(120, emtsim.fit, data)
    yield Row("cst_4port: seconds", seconds, 20)
    yield Row("cst_4port: norm error", model.info["errors"]["norm"] if model else np.inf)
