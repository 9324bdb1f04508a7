"""One quantity along the stages, at any instant."""

from typing import NamedTuple

from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.weights import dense_output, straight, weighted
from emtsim.support.arrays import RealArray

MOST_CHANGES = 6
"""In one step. A switch that turns itself on and off would never let the step end."""


class Watch(NamedTuple):
    """A column of values along the stages, and room for weights."""

    along: RealArray
    column: int
    weights: RealArray
    damping: int


@routine
def value_at(watch: Watch, at: float) -> float:
    """Return the value `at` steps after the start of the sub-interval."""
    if watch.damping:
        dense_output(at, watch.weights)
    else:
        straight(at, watch.weights)
    return weighted(watch.weights, watch.along, watch.column)


@phase
def impulse(watch: Watch) -> float:
    """Return by how much the first half step stands off the curve through the next four."""
    y = watch.along[:, watch.column]
    return float(y[1] - 4 * (y[2] + y[4]) + 6 * y[3] + y[5]) if watch.damping else 0.0
