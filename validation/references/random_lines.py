"""Seeded random towers and cable systems, and their lengths."""

import numpy as np

import emtsim


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def tower(random: np.random.Generator) -> emtsim.Geometry:
    """One to six phases, level or stacked, perhaps bundled, under up to two ground wires."""
    phases, bundle = int(random.choice([1, 2, 3, 3, 3, 6])), int(random.choice([1, 1, 2, 4]))
    height, gap, radius = (_between(random, *x) for x in ((7, 35), (1.2, 12), (4e-3, 2e-2)))
    stacked, wires = phases == 6 or random.random() < 0.3, []
    metal = {"radius": radius, "inner_radius": radius * float(random.choice([0, 0.35]))}
    metal |= {"resistivity": _between(random, 1.7e-8, 4e-8)}
    metal |= {"bundle": bundle, "spacing": 0.4} if bundle > 1 else {}
    for k in range(phases):
        x = gap * ((k // 3 - 0.5) * random.uniform(1, 1.3) if stacked else k - phases / 2)
        wires.append(
            emtsim.Wire(phase=k + 1, x=x, height=height + stacked * gap * (k % 3), **metal)
        )
    steel = {"radius": 5e-3, "resistivity": 2e-7, "permeability": _between(random, 1, 100)}
    for k in range(random.integers(3)):
        top = max(wire.height for wire in wires) + gap
        wires.append(emtsim.Wire(phase=0, x=gap * (k - 0.5), height=top, **steel))
    return emtsim.Geometry(
        resistivity=_between(random, 1, 1e4), wires=wires, transposed=bool(random.random() < 0.2)
    )


def cables(random: np.random.Generator) -> emtsim.Geometry:
    """One to three cables with a sheath, perhaps armoured, in earth or in the sea."""
    armoured, layers, inside = random.random() < 0.35, [], 0.0
    loss = float(random.choice([0, 0, 4e-4, 5e-3]))
    for metal, thickness, wall in (
        ((1.7e-8, 3e-8), (5e-3, 3e-2), (4e-3, 3e-2)),
        ((1.7e-8, 2.2e-7), (2e-4, 4e-3), (2e-3, 5e-3)),
        ((1e-7, 7e-7), (3e-3, 6e-3), (2e-3, 5e-3)),
    )[: 2 + armoured]:
        radius, is_armour = inside + _between(random, *thickness), len(layers) == 2
        layers.append(
            emtsim.Layer(
                inner_radius=inside,
                radius=radius,
                resistivity=_between(random, *metal),
                permeability=_between(random, 1, 400) if is_armour else 1,
                insulation_radius=(inside := radius + _between(random, *wall)),
                permittivity=random.uniform(2.2, 4),
                loss_tangent=loss,
                grounded=bool(is_armour and random.random() < 0.6),
            )
        )
    count = random.integers(1, 3 if armoured and not layers[-1].grounded else 4)
    gap, depth = 2 * inside * _between(random, 1, 10), _between(random, 0.7, 3)
    placed = [emtsim.Cable(x=k * gap, depth=depth, layers=layers) for k in range(count)]
    return emtsim.Geometry(resistivity=_between(random, 0.2, 2e3), cables=placed)


def random_line(seed: int) -> tuple[emtsim.Geometry, float]:
    random = np.random.default_rng(seed)
    return (cables if seed % 2 else tower)(random), _between(random, 100, 5e5)
