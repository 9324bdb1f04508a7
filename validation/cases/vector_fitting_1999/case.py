"""Gustavsen and Semlyen 1999: Tables 1 to 8, sections 4.2 to 4.7, and Fig. 9.

The paper's own figure is given with each quantity. Errors near round-off, and those after a
poor start, agree only in order of magnitude. Its noise is not ours, only alike. A range in a
comment is that of `--jitter`, over at least 200 seeds and four BLAS kernels.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row
from validation.references.vector_fitting_1999 import (
    DATA,
    HERTZ,
    RESONANT,
    SMOOTH,
    TABLE_8,
    TURN,
    recovery,
)

FLOOR = 1e-10
"""The bound on a fit that has converged. Round-off leaves it an RMS error of 7e-14 to 9e-12."""


def classic(data: emtsim.FrequencyResponse, iterations: int = 1, **options: object) -> emtsim.Model:
    spread = {} if isinstance(options.get("start"), np.ndarray) else {"spacing": "linear"}
    terms = {"constant": True, "proportional": True}
    return emtsim.fit(data, method="classic", iterations=iterations, **spread, **terms, **options)


def rms(model: emtsim.Model) -> float:
    return model.info["errors"]["rms"]


def _figure_9(fits: dict[str, emtsim.Model], path: Path) -> None:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(7, 4), layout="constrained").subplots()
    for label, model in fits.items():
        axes.semilogy(np.arange(1, 43), model.info["singular_values"], ".-", label=label)
    axes.set(xlabel="Index", ylabel="Singular value of A, columns scaled")
    axes.grid(alpha=0.3)
    axes.legend()
    axes.figure.savefig(path, dpi=130)


def run(out: Path) -> Iterator[Row]:
    first = classic(DATA, order=20)
    # Round-off: 2e-12 to 2e-10.
    yield Row("4.2: RMS error from 20 complex poles, one iteration (3.8e-12)", rms(first), 2e-9)
    # Round-off places the two spare poles, and one that lands near a true pole disturbs it. The
    # poles are off by 6e-9 to 8e-5 Hz, and the residues, of 3000 Hz and more, by 4e-8 to 0.05 Hz.
    yield Row("Table 3: worst pole, Hz (1e-7)", recovery(first)[0], 2e-3)
    yield Row("Table 3: worst residue, Hz (1e-7)", recovery(first)[1], 1)
    yield Row("4.2: RMS error from 40 poles (1.6e-12)", rms(classic(DATA, order=40)), FLOOR)
    emtsim.plot(first, out / "vector_fitting_1999_fig3.png", data=DATA)
    real = classic(DATA, 3, order=20, start="real")
    for k, (paper, error) in enumerate(
        zip((7.1, 1e-11, 4.2e-13), real.info["iteration_errors"], strict=True), 1
    ):
        yield Row(
            f"Table 4: 20 real poles, iteration {k} ({paper:g})", error, FLOOR if k == 3 else None
        )
    low = classic(DATA, 3, order=14)
    yield Row(
        "4.4: order 14, where the deviation is largest, kHz (about 45)",
        low.info["worst_frequency"] / 1e3,
        48,
        42,
    )
    emtsim.plot(low, out / "vector_fitting_1999_fig4.png", data=DATA)
    for order, paper, bound in ((16, 3.3e-6, 1e-4), (20, 3.2e-13, FLOOR)):
        narrow = classic(RESONANT.response(np.linspace(1, 6e4, 100)), 3, order=order)
        yield Row(f"4.5: to 60 kHz at order {order} ({paper:g})", rms(narrow), bound)
    noise = np.random.default_rng(1999).uniform(-10, 10, len(HERTZ))
    noisy = emtsim.FrequencyResponse(HERTZ, DATA.values[:, 0, 0] + noise, "h")
    through_noise = classic(noisy, 4, order=20)
    yield Row("4.6: RMS of the noise (5.3)", level := np.sqrt(np.mean(noise**2)))
    for k, (paper, error) in enumerate(
        zip((18.2, 9.5, 5.3, 5), through_noise.info["iteration_errors"], strict=True), 1
    ):
        yield Row(
            f"Table 5: with noise, iteration {k} ({paper:g})", error, level if k == 4 else None
        )
    emtsim.plot(through_noise, out / "vector_fitting_1999_fig6.png", data=noisy)
    crowded = classic(DATA, 3, start=TURN * np.linspace(1, 2e4, 10) * (1j - 0.01))
    # Round-off gives the second iteration 5e-11 to 2e-4, mostly near 1e-8. The third is firm.
    for label, error, bound in zip(
        ("1 (9.2)", "2 (3.5e-10)", "3"),
        crowded.info["iteration_errors"],
        (None, 1e-2, FLOOR),
        strict=True,
    ):
        yield Row(f"4.7: starting below 20 kHz, iteration {label}", error, bound)
    smooth = {
        order: classic(SMOOTH.response(HERTZ), order=order, start="real") for order in TABLE_8
    }
    for order, paper in TABLE_8.items():
        yield Row(f"Table 8: order {order} ({paper:g})", rms(smooth[order]), 2 * paper)
    # Round-off may put a spare pole below these two, so the nearest are taken: 4e-8 to 2e-5 Hz.
    gaps = np.abs(smooth[20].poles / TURN - [[-2e3], [-4e3]]).min(axis=1)
    yield Row("Table 7: the poles at 2 and 4 kHz, off by, Hz (under 1)", gaps.max(), 1)
    fits = {"resonant, complex start": first, "resonant, real start": real}
    fits |= {
        "smooth, complex start": classic(SMOOTH.response(HERTZ), order=20),
        "smooth, real start": smooth[20],
    }
    for k, (label, model) in enumerate(fits.items()):
        singular = np.array(model.info["singular_values"])
        small = np.count_nonzero(singular < 1e-12 * singular[0])
        # The surplus of two poles accounts for two.
        yield Row(
            f"Fig. 9: singular values under 1e-12, {label}", small, *((None, 3) if k else (2,))
        )
    _figure_9(fits, out / "vector_fitting_1999_fig9.png")
