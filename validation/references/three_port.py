"""The three-port of the review by Salarieh and De Silva 2021, rebuilt."""

import numpy as np

import emtsim


def three_port() -> emtsim.FrequencyResponse:
    """Order 17: seven series RLC branches and three RL, among three ports and ground."""
    random, parts = np.random.default_rng(17), []
    for k, hertz in enumerate([*np.geomspace(200, 25e3, 7), None, None, None]):
        a, b = [("a", "0"), ("a", "b"), ("b", "0"), ("b", "c"), ("c", "0"), ("a", "c")][k % 6]
        henries = 1e-2 * 3 ** random.uniform(-1, 1) * 200 / (hertz or 200)
        parts += [
            emtsim.Resistor(
                f"r{k}", a, f"m{k}", (0.5 if hertz else 4 ** (k - 7)) * random.uniform(1, 2)
            ),
            emtsim.Inductor(f"l{k}", f"m{k}", f"n{k}" if hertz else b, henries),
        ]
        if hertz:
            parts.append(
                emtsim.Capacitor(f"c{k}", f"n{k}", b, 1 / (henries * (2 * np.pi * hertz) ** 2))
            )
    return emtsim.scan(emtsim.Circuit(parts), list("abc"), np.geomspace(1, 3e4, 1000))
