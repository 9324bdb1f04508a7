"""How well runs know their own error."""

from collections.abc import Iterator, Sequence

import numpy as np

from validation.framework import Row

WARNS_ABOVE, WRONG, RIGHT = 0.02, 0.03, 0.007


def judged(name: str, runs: Sequence[tuple[float, float]]) -> Iterator[Row]:
    """Each run is its true error and its estimate, as shares of the peak."""
    errors, estimates = np.transpose(runs)
    warned, wrong, right = estimates > WARNS_ABOVE, errors > WRONG, errors < RIGHT
    ratios = (estimates / errors)[(errors > 0.01) & (errors < 0.3)]
    label = f"{name}: of {wrong.sum()} runs over 3 % off, those in silence"
    yield Row(label, (wrong & ~warned).sum(), 0)
    yield Row(f"{name}: the worst run in silence, %", 100 * errors[~warned].max())
    label = f"{name}: of {right.sum()} runs within 0.7 %, those that warn, %"
    yield Row(label, 100 * warned[right].mean(), 5)
    if len(ratios):
        label = (
            f"{name}: of {len(ratios)} runs 1 to 30 % off, those estimated within a factor of 2, %"
        )
        yield Row(label, 100 * np.mean((ratios > 0.5) & (ratios < 2)), at_least=90)
        yield Row(f"{name}: their median estimate over the error", np.median(ratios))
