"""Assessment and enforcement on random Y, Z and S models, against a dense sweep.

Each model has one to four ports, reciprocal or not, poles over up to ten decades, and a violation
planted in a narrow band, at DC, far out of band, or at infinity.
"""

from collections.abc import Iterator
from pathlib import Path

import emtsim
from validation.framework import Row
from validation.references.dense_sweep import active_frequencies, unreported
from validation.references.random_models import model_for

COUNT = 600


def run(out: Path) -> Iterator[Row]:
    active = missed = left = 0
    for model in map(model_for, range(COUNT)):
        hertz = active_frequencies(model)
        active, missed = active + bool(len(hertz)), missed + bool(unreported(model, hertz))
        left += bool(len(active_frequencies(emtsim.enforce_passivity(model))))
    yield Row(f"models that the sweep finds active, of {COUNT}", active, at_least=COUNT / 2)
    yield Row("of those, with a violation that the assessment misses", missed, 0)
    yield Row("still active after enforcement", left, 0)
