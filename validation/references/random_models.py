"""Seeded random models with planted violations."""

import numpy as np

from emtsim import PoleResidueModel
from validation.references.dense_sweep import activity, dense_grid

PLACES = ("narrow", "dc", "far", "infinity")


def random_model(
    rng, kind, ports, pairs, *, reals=1, decades=3, symmetric=True, damping=(0.01, 0.3)
):
    """Return a stable model with poles from 1 kHz up, whose every term peaks near 1."""
    centres = (
        2e3
        * np.pi
        * 10 ** (decades * (np.arange(pairs) + rng.uniform(0.1, 0.9, pairs)) / max(pairs, 1))
    )
    ratios = np.exp(rng.uniform(*np.log(damping), pairs))
    poles = np.concatenate(
        [centres * (1j - ratios), -2e3 * np.pi * 10 ** rng.uniform(0, decades, reals)]
    )
    shape = (len(poles), ports, ports)
    residues = (
        rng.normal(size=shape) + 1j * rng.normal(size=shape) * (poles.imag > 0)[:, None, None]
    )
    residues, d = residues * -poles.real[:, None, None], rng.normal(size=shape[1:])
    if symmetric:
        residues, d = (residues + residues.mT) / 2, (d + d.T) / 2
    return PoleResidueModel(kind, poles, residues, d)


def rebuilt(model, **changes):
    parts = {name: getattr(model, name) for name in ("poles", "residues", "d", "e", "z0")}
    return PoleResidueModel(model.kind, **parts | changes)


def shifted(model, past):
    """Scale S, or add to the diagonal of Y or Z, so that the worst point is `past` the limit."""
    worst = activity(model, dense_grid(model)).max()
    if model.kind == "s":
        factor = (1 + past) / (1 + worst)
        return rebuilt(model, residues=model.residues * factor, d=model.d * factor)
    return rebuilt(model, d=model.d + (worst - past) * np.eye(len(model.d)))


def planted(rng, kind, ports, where, *, symmetric=True, pairs=4, decades=3):
    """Return a passive model with a violation planted `where`: narrow, dc, far or infinity."""
    model = shifted(
        random_model(rng, kind, ports, pairs, symmetric=symmetric, decades=decades), -0.02
    )
    top = 2e3 * np.pi * 10**decades
    pole = {
        "narrow": top * 10 ** rng.uniform(-decades, 0) * (1j - 10 ** rng.uniform(-7, -4)),
        "dc": -(10 ** rng.uniform(-2, 1)) + 0j,
        "far": top * 10 ** rng.uniform(2, 4) * (1j - 0.05),
        "infinity": -top * 1e3 + 0j,
    }[where]
    there = model.d if where == "infinity" else model(1j * pole.imag)
    depth = 10 ** rng.uniform(-5, -1)
    if kind == "s":
        left, singular, right = np.linalg.svd(there if pole.imag else there.real)
        bump = (1 + depth - singular[0]) * np.outer(left[:, 0], right[0])
    else:
        eigenvalues, vectors = np.linalg.eigh((there + there.conj().T) / 2)
        bump = -(eigenvalues[0] + depth) * np.outer(vectors[:, 0], vectors[:, 0].conj())
    bump = (bump + bump.T) / 2 if symmetric else bump
    bump = bump if pole.imag else bump.real
    sign, d = (-1, model.d + bump) if where == "infinity" else (1, model.d)
    residues = np.concatenate([model.residues, [-sign * pole.real * bump]])
    return rebuilt(model, poles=np.append(model.poles, pole), residues=residues, d=d)


def model_for(seed: int) -> PoleResidueModel:
    random = np.random.default_rng(seed)
    shape = {"symmetric": bool(random.integers(2)), "decades": int(random.choice([2, 4, 10]))}
    ports, pairs = int(random.integers(1, 5)), int(random.integers(1, 12))
    return planted(random, "yzs"[seed % 3], ports, PLACES[seed // 3 % 4], pairs=pairs, **shape)
