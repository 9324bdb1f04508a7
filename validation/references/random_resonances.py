"""Seeded responses with 12 resonances, and the error from ranked over that from spread poles."""

import numpy as np

import emtsim

HERTZ = np.linspace(10, 1e4, 600)


def response(seed: int, noise: float) -> emtsim.FrequencyResponse:
    random = np.random.default_rng(seed)
    poles = 2 * np.pi * (1j * random.uniform(200, 9800, 12) - random.uniform(30, 120, 12))
    peaks = 10 ** random.uniform(-1, 0, 12) * np.exp(1j * random.normal(0, 0.3, 12))
    values = (
        emtsim.PoleResidueModel("h", poles, -peaks * poles.real).response(HERTZ).values[:, 0, 0]
    )
    scatter = (
        random.normal(size=(len(HERTZ), 2)) @ [1, 1j] * noise * np.abs(values).max() / np.sqrt(2)
    )
    return emtsim.FrequencyResponse(HERTZ, values + scatter, "h")


def ratios(order: int, noise: float, seeds: range, **options: object) -> np.ndarray:
    def error(seed: int, **start: str) -> float:
        return emtsim.fit(response(seed, noise), order=order, **start, **options).info["errors"][
            "norm"
        ]

    return np.array([error(seed, start="ranked") / error(seed, spacing="linear") for seed in seeds])
