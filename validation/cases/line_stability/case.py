"""Random towers and cables, 100 m to 500 km: each model runs a million steps, open and shorted.

A pulse two steps wide strikes each conductor through a current source, which takes no energy out
again. Growth is the largest value in the last tenth of the run over that in the tenths before,
leaving out the first. The step is from a hundredth of the travel time to three times that time.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from validation.capped import on_all_cores
from validation.framework import Row
from validation.references.line_growth import METHODS, growth

SEEDS = range(40)


def study(seed: int, method: str) -> tuple[float, int]:
    with warnings.catch_warnings(record=True, action="always") as said:
        return growth(seed, method), len(said)


def run(out: Path) -> Iterator[Row]:
    for method in METHODS:
        growths, warned = np.transpose(on_all_cores(study, [(seed, method) for seed in SEEDS]))
        yield Row(
            f"{method}: worst growth of {len(SEEDS)} lines (seed {growths.argmax()})",
            growths.max(),
            1.05,
        )
        yield Row(f"{method}: lines that gave a warning", np.count_nonzero(warned))
