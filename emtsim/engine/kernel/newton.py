"""Nonlinear ports, solved together with the network by compensation.

The matrix holds each port at its reference slope g, and the excess j = f(u) − g u drives it.
The ports' inputs are then u = u₀ + Z j, with Z the network's transfer among the ports, and
Newton's method runs on these few equations alone.
"""

from emtsim.engine.kernel.arrays import Curves, Newton
from emtsim.engine.kernel.compiled import kernel, phase, routine
from emtsim.engine.kernel.curves import evaluate, restrained
from emtsim.engine.kernel.linear import copy
from emtsim.support.arrays import RealArray

_TOLERANCE = 1e-9
_ITERATIONS = 80
_ATTEMPTS = 300


@phase
def _eliminate(rows: RealArray) -> None:
    """Solve a dense system whose right-hand side is its last column, leaving the answer there."""
    size = len(rows)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(rows[i, k]) > abs(rows[best, k]) else best
        pivot, other = rows[k, k:], rows[best, k:]
        inverse = 1 / (other[0] or 1e-30)
        for j in range(len(pivot)):
            other[j], pivot[j] = pivot[j], other[j] * inverse
        for i in range(k + 1, size):
            other = rows[i, k:]
            factor = other[0]
            for j in range(1, len(pivot)):
                other[j] -= factor * pivot[j]
    for k in range(size - 2, -1, -1):
        total = rows[k, size]
        for j in range(k + 1, size):
            total -= rows[k, j] * rows[j, size]
        rows[k, size] = total


@phase
def _linearise(curves: Curves, newton: Newton, port: int, u: float) -> None:
    newton.input[port] = u
    newton.value[port], newton.slope[port] = evaluate(curves, port, u)


@phase
def _iterate(curves: Curves, transfer: RealArray, newton: Newton) -> int:
    """Solve u = target + Z j(u) from the present inputs. Return −1, or the worst port."""
    size, rows, worst = len(transfer), newton.jacobian, 0
    for _ in range(_ITERATIONS):
        for i in range(size):
            rows[i, size] = newton.target[i] - newton.input[i]
        for k in range(size):
            excess = newton.value[k] - curves.reference[k] * newton.input[k]
            flatter = curves.reference[k] - newton.slope[k]
            for i in range(size):
                rows[i, size] += transfer[i, k] * excess
                rows[i, k] = transfer[i, k] * flatter
            rows[k, k] += 1
        _eliminate(rows)
        worst, largest = -1, 1.0
        for k in range(size):
            old, change = newton.input[k], rows[k, size]
            predicted = newton.value[k] + newton.slope[k] * change
            newton.excess[k] = predicted - curves.reference[k] * (old + change)
            _linearise(curves, newton, k, old + change)
            allowed = _TOLERANCE * abs(predicted) + curves.tolerance[k]
            error = abs(newton.value[k] - predicted) / allowed
            if not error <= largest:
                worst, largest = k, error
            if error > 1:
                _linearise(curves, newton, k, restrained(curves, k, old, old + change))
        if worst < 0:
            break
    return worst


@routine
def settle(curves: Curves, transfer: RealArray, newton: Newton) -> int:
    """Solve u = unloaded + Z j(u), and leave j in `excess`. Return −1, or the port that failed.

    The first guess goes on as the inputs went last time. If the iteration fails, the way from the
    last solution is taken in parts. Rising curves in a passive network have one solution at every
    point of that way, so short parts succeed.
    """
    size, reached, stride, worst = len(transfer), 0.0, 1.0, -1
    copy(newton.input, newton.accepted)
    for attempt in range(_ATTEMPTS):
        for k in range(size):
            u = newton.accepted[k]
            if not attempt:
                u, newton.trend[k] = restrained(curves, k, u, u + newton.trend[k]), u
            _linearise(curves, newton, k, u)
        copy(newton.unloaded, newton.target)
        if reached + stride < 1:
            behind = 1 - stride / (1 - reached)
            for i in range(size):
                present = newton.input[i]
                for k in range(size):
                    excess = newton.value[k] - curves.reference[k] * newton.input[k]
                    present -= transfer[i, k] * excess
                newton.target[i] += behind * (present - newton.unloaded[i])
        failed = _iterate(curves, transfer, newton)
        if failed >= 0:
            stride, worst = min(stride, 1 - reached) / 4, failed
        elif reached + stride >= 1:
            for k in range(size):
                newton.trend[k] = newton.input[k] - newton.trend[k]
            return -1
        else:
            reached, stride = reached + stride, 2 * stride
            copy(newton.input, newton.accepted)
    return worst


@kernel
def settle_alone(curves: Curves, transfer: RealArray, newton: Newton) -> int:
    return settle(curves, transfer, newton)
