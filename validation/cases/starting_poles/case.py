"""Ranked starting poles against evenly spread ones, on seeded random responses.

Each has 12 resonances of unequal strength, placed at random. The figure is the geometric mean,
over the seeds, of the error from ranked poles over that from spread ones.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from validation.framework import Row
from validation.references.random_resonances import ratios

SEEDS = range(60)
STUDIES = {
    "order 10": (10, 0.0),
    "order 10 with 2 % noise": (10, 0.02),
    "order 24 with 2 % noise": (24, 0.02),
}


def run(out: Path) -> Iterator[Row]:
    methods = {
        "classic, 1 iteration": {"method": "classic", "iterations": 1},
        "classic, 5 iterations": {"method": "classic", "iterations": 5},
        "vector": {},
    }
    for study, (order, noise) in STUDIES.items():
        for name, options in methods.items():
            found = ratios(order, noise, SEEDS, **options)
            better = f"{np.sum(found < 0.99)} better, {np.sum(found > 1.01)} worse of {len(SEEDS)}"
            yield Row(
                f"{study}, {name}: {better}", np.exp(np.log(found).mean()), 1 if options else None
            )
