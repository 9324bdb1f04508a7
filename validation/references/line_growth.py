"""Whether a random line's response to a pulse grows, with its far end open and shorted.

Growth is the largest value in the last tenth of the run over that in the tenths before, leaving out
the first.
"""

import numpy as np

import emtsim
from validation.references.random_lines import random_line

METHODS = ("ulm", "cells", "bergeron", "pi")


def growth(seed: int, method: str, steps: int = 1_000_000) -> float:
    (geometry, length), random = random_line(seed), np.random.default_rng(seed)
    step, count = length / 3e8 * 10 ** random.uniform(-2, 0.5), geometry.conductors
    near, far = ([f"{end}{k}" for k in range(count)] for end in "ab")
    pulses = [
        emtsim.CurrentSource(
            f"i{node}",
            "0",
            node,
            emtsim.Pulse(0, random.normal(), rise=step, width=step, fall=step),
        )
        for node in near
    ]
    worst = 0.0
    for ends, signals in (
        (far, [f"v({x})" for x in far]),
        (["0"] * count, [f"v({x})" for x in near]),
    ):
        line = emtsim.Line(
            "x",
            near,
            ends,
            length=length,
            geometry=geometry,
            method=method,
            frequency=50 if method in METHODS[2:] else None,
        )
        result = emtsim.simulate(
            emtsim.Circuit([*pulses, line]),
            step=step,
            stop=steps * step,
            signals=signals,
            check=False,
        )
        tenths = np.abs(list(result.values()))[:, 1:].reshape(count, 10, -1).max(axis=(0, 2))
        worst = max(worst, tenths[-1] / (tenths[1:-1].max() + 1e-9 * tenths[0]))
    return worst
