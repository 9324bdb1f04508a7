"""Seeded sweeps of passive parts, each with noise and up to three errors that instruments have."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

import emtsim
from emtsim import FrequencyResponse
from emtsim.support.messages import Recorder, listening
from validation.cases.default_fit.parts import FAMILIES, Random, between
from validation.framework import read_text

Response = Callable[[np.ndarray], np.ndarray]
"""From frequencies in hertz to matrices."""


@dataclass(frozen=True)
class Sweep:
    label: str
    truth: FrequencyResponse
    data: FrequencyResponse


def pair(random: Random) -> tuple[Response, np.ndarray]:
    """The S of two coupled wires over a screen, a few wavelengths long, from its chain matrix."""
    delay, ohms, coupling = between(random, 2e-9, 2e-7), between(random, 35, 80), random.random()
    top = random.uniform(1.5, 6) / delay
    inductance = delay * ohms * (np.eye(2) + 0.35 * coupling * (1 - np.eye(2)))
    capacitance = delay / ohms * (np.diag([1, 1.03]) - 0.3 * coupling * (1 - np.eye(2)))
    copper, loss = between(random, 0.2, 5), between(random, 1e-3, 0.02)

    def response(hertz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * hertz[:, None, None]
        z = copper * np.sqrt(1 + s * 5 / top) * np.eye(2) + s * inductance
        y = s * capacitance * (1 + s * 100 / top) ** (-2 * loss / np.pi)
        chain = expm(np.block([[0 * z, z / 50], [y * 50, 0 * z]]))
        unit = np.broadcast_to(np.eye(2), z.shape)
        # The near end's v and i are the chain matrix times the far end's v and −i.
        to_ports = np.block([[unit, unit], [-unit, unit]]), np.block([[unit, unit], [unit, -unit]])
        far = chain @ to_ports[0]
        near = to_ports[1]
        incident = np.concatenate([near[..., :2], -far[..., :2]], axis=-1)
        reflected = np.concatenate([-near[..., 2:], far[..., 2:]], axis=-1)
        return np.linalg.solve(reflected, incident)

    return response, np.linspace(0, top, int(random.choice([201, 401])))[1:]


def screen(random: Random) -> tuple[Response, np.ndarray]:
    """The S of two nearly matched circuits that are coupled through a cable's screen."""
    corner, level = between(random, 1e5, 1e6), between(random, 1e-5, 1e-3)
    leak, mismatch = level / corner / between(random, 100, 1e3), between(random, 1e-11, 1e-9)

    def response(hertz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * hertz
        depth = np.sqrt(s / corner)
        through = level * depth / np.sinh(depth) + s * leak / (1 + s / (2e3 * corner))
        back = s * mismatch / (1 + 2 * s * mismatch)
        return np.transpose([[back, through], [through, back]])

    return response, np.geomspace(corner / 50, corner * 100, int(random.choice([201, 801])))


def _lumped(family: Callable, kind: str, random: Random) -> tuple[Response, np.ndarray]:
    part = family(random)
    circuit, count = read_text("\n".join(["part", *part.cards])), int(random.choice([201, 401]))
    even = kind == "s" and random.random() < 0.3
    hertz = np.linspace(0, part.band[1], count)[1:] if even else np.geomspace(*part.band, count)
    return lambda f: emtsim.scan(circuit, part.ports, f, kind=kind).values, hertz


def _at_an_end(count: int, random: Random) -> np.ndarray:
    """Return a shape that is 1 at one end of the sweep, and fades within a part of it."""
    fading = np.exp(-((np.linspace(0, 1, count) / between(random, 0.02, 0.4)) ** 2))
    return fading[:: random.choice([1, -1]), None, None]


def offset(data: FrequencyResponse, random: Random) -> np.ndarray:
    """Each element is shifted: S by a share of 1, Y and Z by a share of the element."""
    size = 1 if data.kind == "s" else np.abs(data.values)
    shift = between(random, 0.002, 0.02) * random.uniform(-1, 1, data.shape)
    return data.values + size * shift * _at_an_end(len(data.values), random)


def gain(data: FrequencyResponse, random: Random) -> np.ndarray:
    share = between(random, 0.003, 0.05) * random.choice([1, -1])
    return data.values * (1 + share * _at_an_end(len(data.values), random))


def skew(data: FrequencyResponse, random: Random) -> np.ndarray:
    """One probe is late, by up to a fifth of a radian at the top of the band."""
    radians = between(random, 0.005, 0.2) * random.choice([1, -1])
    return data.values * np.exp(1j * radians * data.frequency / data.frequency[-1])[:, None, None]


def range_steps(data: FrequencyResponse, random: Random) -> np.ndarray:
    """The gain and the phase jump where the instrument changes its range."""
    factor = np.ones(len(data.values), dtype=complex)
    for first in random.integers(1, len(factor), random.integers(1, 4)):
        factor[first:] = 1 + between(random, 0.001, 0.02) * (random.normal(size=2) @ [1, 0.3j])
    return data.values * factor[:, None, None]


def unequal_noise(data: FrequencyResponse, random: Random) -> np.ndarray:
    """The diagonal is far noisier than the transfers, as a bridge is than a receiver."""
    size = 1 if data.kind == "s" else np.abs(data.values)
    level = between(random, 1e-4, 3e-3) * np.diag(10 ** random.uniform(-1, 0, data.shape[0]))
    return data.values + size * level * _white(data.values.shape, random)


def non_reciprocity(data: FrequencyResponse, random: Random) -> np.ndarray:
    error = between(random, 0.001, 0.02) * (random.normal(size=2) @ [1, 0.3j])
    return data.values * (1 + error * np.tri(data.shape[0], k=-1))


ERRORS = (offset, gain, skew, range_steps, unequal_noise, non_reciprocity)
PARTS = (*FAMILIES.values(), pair, screen)


def _white(shape: tuple[int, ...], random: Random) -> np.ndarray:
    return random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def sweep(seed: int) -> Sweep:
    """Return a part's true response, and what an instrument with errors makes of it."""
    random, family = np.random.default_rng([seed, 1]), PARTS[seed % len(PARTS)]
    kind = "s" if family in (pair, screen) else str(random.choice(list("yzss")))
    with listening(Recorder()):
        response, hertz = (
            family(random) if family in (pair, screen) else _lumped(family, kind, random)
        )
        values, at_dc = response(hertz), response(hertz[:1] * 1e-6).real
    names = []
    if random.random() < 0.4 and np.abs(at_dc).max() < 10 * np.abs(values).max():
        hertz, values, names = np.r_[0, hertz], np.concatenate([at_dc, values]), ["0 Hz"]
    data = truth = FrequencyResponse(hertz, values, kind)
    possible = ERRORS if truth.shape[0] > 1 else ERRORS[:-1]
    for k in sorted(random.choice(len(possible), random.integers(1, 4), replace=False)):
        data = FrequencyResponse(hertz, possible[k](data, random), kind)
        names.append(possible[k].__name__.replace("_", " "))
    level = between(random, 3e-5, 1e-3) * np.abs(data.values)
    level = np.hypot(level, between(random, 1e-7, 1e-5) * (kind == "s"))
    values = data.values + level * _white(level.shape, random)
    values[hertz == 0] = values[hertz == 0].real
    if not hertz[0] and random.random() < 0.5:  # No analyser measures there: it is a guess.
        values[0] *= 1 + between(random, 0.002, 0.05) * random.uniform(-1, 1)
        names[0] = "a wrong 0 Hz"
    label = f"{family.__name__} {seed} {kind}: {', '.join(names)}"
    return Sweep(label, truth, FrequencyResponse(hertz, values, kind))
