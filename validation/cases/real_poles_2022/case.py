"""Noda 2022: the 500 kV line (Figs. 3 and 4), the submarine cable (Figs. 6 and 7), and appendix A.

The paper's drawings are not at hand, so both cross-sections are rebuilt from its text. Its figure
is given with each quantity.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import emtsim
from validation.framework import NETLISTS, Row
from validation.references.real_poles_2022 import HERTZ, data_of, synthesis

ALPHAS = np.linspace(0.95, 1.05, 51)


def submarine_cable() -> emtsim.Geometry:
    """A 600 mm² oil-filled core, a lead sheath, and a steel armour that the sea grounds.

    The paper gives the sheath 29.37 mΩ/km, a tenth of what lead of that size has.
    """
    core = {"inner_radius": 7e-3, "radius": 16e-3, "dc_resistance": 28.67e-6}
    sheath = {"inner_radius": 31e-3, "radius": 34.5e-3, "dc_resistance": 293.7e-6}
    armour = {"inner_radius": 42e-3, "radius": 50e-3, "resistivity": 1.7e-7, "permeability": 10}
    layers = [
        emtsim.Layer(**core, insulation_radius=31e-3, permittivity=3.5),
        emtsim.Layer(**sheath, insulation_radius=42e-3, permittivity=2.3),
        emtsim.Layer(**armour, grounded=True),
    ]
    return emtsim.Geometry(resistivity=0.21, cables=[emtsim.Cable(x=0, depth=70, layers=layers)])


def _map(line: emtsim.Geometry, orders: range, path: Path) -> tuple[float, int, float]:
    data = data_of(line)
    delta = np.array(
        [
            [synthesis(line, data, order=m, alpha=a).info["errors"]["delta"] for a in ALPHAS]
            for m in orders
        ]
    )
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    mesh = left.pcolormesh(ALPHAS, orders, delta.clip(max=1), norm=LogNorm())
    figure.colorbar(mesh, label="δ")
    m, a = np.unravel_index(delta.argmin(), delta.shape)
    for k in (25, a):
        right.semilogy(orders, delta[:, k].clip(max=1), ".-", label=f"α = {ALPHAS[k]:.3f}")
    left.set(xlabel="α", ylabel="Order M")
    right.set(xlabel="Order M", ylabel="δ")
    right.legend()
    figure.savefig(path, dpi=130)
    return ALPHAS[a], orders[m], delta.min()


def _overlay(model: emtsim.Model, data: emtsim.FrequencyResponse, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2)
    for values, style in ((data.values, "-"), (model.response(HERTZ).values, "k:")):
        z = np.linalg.inv(values)[:, *np.triu_indices(data.shape[0])]
        panels[0].loglog(HERTZ, z.real, style)
        panels[1].loglog(HERTZ, z.imag / (2 * np.pi * HERTZ[:, None]), style)
    for axes, label in zip(
        panels, ("Resistance (Ω/m)", "Inductance without the space's (H/m)"), strict=True
    ):
        axes.set(
            xlabel="Frequency (Hz)", ylabel=label, title=f"Data, and order {model.order} dotted"
        )
    figure.savefig(path, dpi=130)


def _with_errors(line: emtsim.Geometry, share: float, seed: int) -> emtsim.FrequencyResponse:
    z, random = np.linalg.inv(data_of(line, HERTZ[::4]).values), np.random.default_rng(seed)
    errors = np.triu(random.normal(0, share / 2, (2, *z.shape)).clip(-share, share))
    r, x = 1 + errors + np.triu(errors, 1).mT
    return emtsim.FrequencyResponse(HERTZ[::4], np.linalg.inv(z.real * r + 1j * z.imag * x), "y")


def _first_order(line: emtsim.Geometry, data: emtsim.FrequencyResponse) -> int:
    """At 83 the unknowns equal the equations, and the noise itself is interpolated."""
    deltas = ((m, synthesis(line, data, order=m).info["errors"]["delta"]) for m in range(10, 84))
    return next((m for m, delta in deltas if delta <= 0.1), 100)


def run(out: Path) -> Iterator[Row]:
    tower = emtsim.read_geometry(NETLISTS / "tower.toml")
    for name, line, paper, orders in (
        ("500 kV line", tower, (35, 0.978, 49), range(10, 51)),
        ("submarine cable", submarine_cable(), (41, 0.986, 51), range(20, 61)),
    ):
        stem, bounds = name.split()[-1], (37, 33) if line is tower else ()
        model = synthesis(line, data := data_of(line))
        yield Row(f"{name}: M for δ ≤ 0.05 at α = 1 ({paper[0]})", model.order, *bounds)
        gap = np.abs(model(0) @ line.impedance(0) - np.eye(line.conductors)).max()
        yield Row(f"{name}: error at DC", gap, 1e-10)
        _overlay(model, data, out / f"real_poles_{stem}_fit.png")
        alpha, order, least = _map(line, orders, out / f"real_poles_{stem}_map.png")
        yield Row(f"{name}: best α ({paper[1]})", alpha)
        yield Row(f"{name}: its M ({paper[2]}), with δ = {least:.2g}", order)
    for percent in range(6):
        orders = [
            _first_order(tower, _with_errors(tower, percent / 100, seed)) for seed in range(5)
        ]
        paper = " (83)" * (percent >= 2)
        yield Row(f"appendix, errors of {percent} %: median M of 5 draws{paper}", np.median(orders))
