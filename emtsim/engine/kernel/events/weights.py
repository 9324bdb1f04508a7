"""The weights that turn the states of a path into the solution at an instant.

Half step k multiplies a mode e^(λt) by rᵏ, with r = 1/(1 − λh) and h half a step. A weighted sum
of the path is then a polynomial in r, or in w = 1 − r. It stands for e^(θλh), θ half steps on,
whose series in w has Laguerre's polynomials: 1 − θw + (θ²/2 − θ)w² + … A stiff mode has r near 0,
so a polynomial that has a zero there leaves nothing to ring.
"""

from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.linear import clear
from emtsim.support.arrays import RealArray

PATH = 6
"""The half steps of a path that spans a whole step. A shorter stretch needs one fewer."""


@phase
def _cubic(a: float, b: float, c: float, d: float, weights: RealArray) -> None:
    """Write a + bw + cw² + dw³ in powers of r."""
    weights[0], weights[1], weights[2], weights[3] = (
        a + b + c + d,
        -b - 2 * c - 3 * d,
        c + 3 * d,
        -d,
    )


@phase
def whole_step(weights: RealArray) -> None:
    """Reach the next grid point, ready for the trapezoidal rule.

    The zero at r = 0 is triple. No mode grows, and one of 20 steps a period loses 0.012 %.
    """
    clear(weights)
    weights[3], weights[4], weights[5], weights[6] = 1.25, 1.25, -2.25, 0.75


@phase
def _add_fourth(e: float, weights: RealArray) -> None:
    """Add ew⁴."""
    for k, factor in enumerate((1, -4, 6, -4, 1)):
        weights[k] += factor * e


@phase
def carried(at: float, struck: bool, weights: RealArray) -> None:
    """Reach the start of the next stretch, `at` steps on. No mode grows.

    The cubic term makes the loss of sixth order. If the circuit has just been `struck`, a quartic
    term makes stiff modes vanish too, wherever the stretch is long enough for that to be stable.
    """
    theta = 2 * at
    second = theta * theta / 2 - theta
    third = second * (second + 4 - 2 * theta) / (6 - 2 * theta)
    left = max(theta - 1 - second - third, 0.0) / (4 - theta) if struck else 0.0
    clear(weights)
    _cubic(1.0, -theta, second, third + left, weights)
    _add_fourth(left * (3 - theta), weights)


@phase
def shown(at: float, weights: RealArray) -> None:
    """Give the solution `at` steps on, to third order, with no trace of an impulse at the start.

    The polynomial is r² times a cubic. It may enlarge a mode that the step cannot resolve, so its
    result is recorded but not carried on.
    """
    x = 2 * at
    clear(weights)
    _cubic(1.0, 2 - x, 3 + x * (x / 2 - 3), 4 - x * (6 - x * (2 - x / 6)), weights[2:])


@phase
def shown_after_corner(at: float, weights: RealArray) -> None:
    """Do so with r times a quartic, which is closer on fast modes. A corner makes no impulse."""
    x = 2 * at
    clear(weights)
    _cubic(1.0, 1 - x, 1 + x * (x / 2 - 2), 1 - x * (3 - x * (3 / 2 - x / 6)), weights[1:])
    _add_fourth(1 - x * (4 - x * (3 - x * (2 / 3 - x / 24))), weights[1:])


@phase
def straight(at: float, weights: RealArray) -> None:
    """Interpolate along a path that is one trapezoidal step, as it is without damping."""
    clear(weights)
    weights[0], weights[1] = 1 - at, at


@phase
def integrating(weights: RealArray) -> None:
    """Turn the weights of a value into those of its integral from the start, in steps."""
    total = 0.0
    for k in range(PATH, 0, -1):
        total += weights[k]
        weights[k] = total / 2
    weights[0] = 0.0


@phase
def weighted(weights: RealArray, path: RealArray, column: int) -> float:
    total = 0.0
    for k in range(PATH + 1):
        total += weights[k] * path[k, column] if weights[k] else 0.0
    return total


@phase
def combine(weights: RealArray, path: RealArray, target: RealArray) -> None:
    """Sum the path's differences from one of its states, so that what stands still stays exact."""
    base = path[0] if weights[0] else path[3] if weights[3] else path[1]
    for i in range(len(target)):
        target[i] = base[i]
    for k in range(1, PATH + 1):
        weight, state = weights[k], path[k]
        if weight:
            for i in range(len(target)):
                target[i] += weight * (state[i] - base[i])
