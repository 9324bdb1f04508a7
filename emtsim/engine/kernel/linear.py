"""Sparse products and the triangular solves."""

import numpy as np

from emtsim.engine.kernel.arrays import CooMatrix, SlicedEllMatrix, Solver
from emtsim.engine.kernel.compiled import phase
from emtsim.support.arrays import RealArray


@phase
def clear(values: RealArray) -> None:
    for k in range(len(values)):
        values[k] = 0.0


@phase
def copy(source: RealArray, target: RealArray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@phase
def largest(values: RealArray) -> float:
    found = 0.0
    for k in range(len(values)):
        found = max(found, values[k])
    return found


@phase
def bounded(values: RealArray, limit: float) -> bool:
    inside = 0
    for k in range(len(values)):
        inside += abs(values[k]) < limit
    return inside == len(values)


@phase
def accumulate(product: SlicedEllMatrix, x: RealArray, y: RealArray) -> None:
    """Add the product of the matrix and `x` to `y`."""
    target, ends, source, weight = product
    for group in range(len(target)):
        a = b = c = d = 0.0
        for k in range(ends[group], ends[group + 1]):
            a += weight[k, 0] * x[source[k, 0]]
            b += weight[k, 1] * x[source[k, 1]]
            c += weight[k, 2] * x[source[k, 2]]
            d += weight[k, 3] * x[source[k, 3]]
        y[target[group, 0]] += a
        y[target[group, 1]] += b
        y[target[group, 2]] += c
        y[target[group, 3]] += d


@phase
def sweep(entries: CooMatrix, source: RealArray, target: RealArray) -> None:
    for k in range(len(entries.weight)):
        target[entries.target[k]] += entries.weight[k] * source[entries.source[k]]


@phase
def substitute(entries: CooMatrix, x: RealArray) -> None:
    """Sweep in place. Along a chain each entry waits for one of the last two, so keep those."""
    newer_at = older_at = np.uint32(len(x))
    newer = older = 0.0
    for k in range(len(entries.weight)):
        at, target = entries.source[k], entries.target[k]
        value = newer if at == newer_at else older if at == older_at else x[at]
        older_at, older = newer_at, newer
        newer_at, newer = target, x[target] + entries.weight[k] * value
        x[target] = newer


@phase
def solve_forward(solver: Solver, right: RealArray, x: RealArray) -> None:
    substitute(solver.forward, right)
    for k in range(len(right)):
        x[k] = right[solver.pivot_row[k]] * solver.pivot_inverse[k]


@phase
def solve(solver: Solver, right: RealArray, x: RealArray) -> None:
    """Write the solution to the start of `x`. The right-hand side is used up."""
    solve_forward(solver, right, x)
    substitute(solver.backward, x)
