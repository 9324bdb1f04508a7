"""Parts with closed-form responses, and helpers for fits that are expected to say something."""

import numpy as np
import pytest

import emtsim
from emtsim import FrequencyResponse
from emtsim.support.messages import Recorder, listening

ROUGH = pytest.mark.filterwarnings("ignore:.*off its data")
"""For a test whose fit is rough on purpose."""
HERTZ = np.geomspace(100, 1e8, 301)
S = 2j * np.pi * HERTZ


def capacitor(s):
    """The impedance of 1 µF with a loss angle of 1.6 %, 20 mΩ and 5 nH."""
    return 0.02 + 5e-9 * s + 1 / (1e-6 * s * (s / 1e4) ** -0.01)


def coil(s):
    """The impedance of 1 mH with 0.5 Ω at DC, skin effect, core loss and 20 pF."""
    return 1 / (1 / (0.5 * np.sqrt(1 + s / 2e4) + 1 / (1 / (1e-3 * s) + 1 / 2e4)) + s * 2e-11)


def swept(impedance, kind="z", hertz=HERTZ):
    return FrequencyResponse(hertz, impedance(2j * np.pi * hertz), "z").to(kind)


def line(hertz, ohms=1.0):
    """The S parameters of 1 µs of 75 Ω cable with skin effect, from its chain matrix."""
    s = 2j * np.pi * hertz
    z, y = ohms * np.sqrt(1 + s / 1e6) + 75e-6 * s, s * 1e-6 / 75
    angle = np.sqrt(z * y)
    shape = np.sinc(1j * angle / np.pi)
    total = 2 * np.cosh(angle) + z * shape / 50 + y * shape * 50
    back, through = (z / 50 - y * 50) * shape / total, 2 / total
    return FrequencyResponse(hertz, np.transpose([[back, through], [through, back]]), "s")


def scattered(data, share, seed=0):
    """Give each value a random relative error."""
    noise = np.random.default_rng(seed).normal(size=(*data.values.shape, 2)) @ [1, 1j]
    return changed(data, data.values * (1 + share * noise / np.sqrt(2)))


def changed(data, values):
    return FrequencyResponse(data.frequency, values, data.kind, data.z0)


def impedance_of(model, s):
    value = model(s)[..., 0, 0]
    if model.kind == "s":
        return 50 * (1 + value) / (1 - value)
    return value if model.kind == "z" else 1 / value


def fit_and_warnings(data, **options):
    with listening(said := Recorder()):
        return emtsim.fit(data, **options), " ".join(said.warnings)
