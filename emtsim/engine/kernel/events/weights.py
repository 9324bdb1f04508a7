"""The weights that turn the stages of a restart into the solution at an instant.

Take a mode x' = λx, and let h be half a step. A backward-Euler half step multiplies it by

    r = 1/(1 − λh),

so stage k holds rᵏ·x₀, and a weighted sum of the stages is P(r)·x₀ for a polynomial P. The exact
solution θ half steps on is e^(θλh)·x₀. With w = 1 − r, we have λh = −w/(1 − w), and

    e^(−θw/(1 − w)) = 1 − θw + (θ²/2 − θ)w² − (θ³/6 − θ² + θ)w³ + …

This is the generating function of Laguerre's polynomials Lₙ^(−1)(θ) (Abramowitz and Stegun,
Handbook of Mathematical Functions, 22.9.15). Each set of weights is such a P, chosen for:

- Order. If P agrees with that series through wᵖ, its error is of order hᵖ⁺¹.
- Damping. A stiff component has r near 0. A zero of P there removes it, so that it cannot ring.
- Stability. Re λ ≤ 0 is the disc |r − ½| ≤ ½. If |P| ≤ 1 on its rim, no mode grows.

| Weights | P | Order | Zero at r = 0 | Stable |
|---|---|---|---|---|
| `whole_step` | r³ times a cubic, for θ = 2 | 2 | Triple | Yes |
| `propagation` | A cubic, or a quartic after a jump | 2 | Simple, where stability allows | Yes |
| `dense_output` | r² times a cubic | 3 | Double | No, so it is only recorded |
| `dense_output_after_corner` | r times a quartic | 4 | Simple | No, likewise |

For P = rᵐ·Q, the coefficients of Q are those of the series divided by (1 − w)ᵐ, which are
Laguerre's Lₙ^(m−1)(θ). `whole_step` takes three of them, and chooses its last one for stability.
"""

from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.linear import clear
from emtsim.support.arrays import RealArray

STAGES = 6
"""The half steps of the stages that spans a whole step. A shorter sub-interval needs one fewer."""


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
def propagation(at: float, impulsive: bool, weights: RealArray) -> None:
    """Reach the start of the next sub-interval, `at` steps on. No mode grows.

    The cubic term makes the loss of sixth order. After a jump, which may be `impulsive`, a quartic
    term removes stiff components too, wherever the sub-interval is long enough for that.
    """
    theta = 2 * at
    second = theta * theta / 2 - theta
    third = second * (second + 4 - 2 * theta) / (6 - 2 * theta)
    left = max(theta - 1 - second - third, 0.0) / (4 - theta) if impulsive else 0.0
    clear(weights)
    _cubic(1.0, -theta, second, third + left, weights)
    _add_fourth(left * (3 - theta), weights)


@phase
def dense_output(at: float, weights: RealArray) -> None:
    """Give the solution `at` steps on, to third order, with no trace of an impulse at the start.

    The polynomial is r² times a cubic. It may enlarge a mode that the step cannot resolve, so its
    result is recorded but not carried on.
    """
    x = 2 * at
    clear(weights)
    _cubic(1.0, 2 - x, 3 + x * (x / 2 - 3), 4 - x * (6 - x * (2 - x / 6)), weights[2:])


@phase
def dense_output_after_corner(at: float, weights: RealArray) -> None:
    """Do so with r times a quartic, which is closer on fast modes. A corner makes no impulse."""
    x = 2 * at
    clear(weights)
    _cubic(1.0, 1 - x, 1 + x * (x / 2 - 2), 1 - x * (3 - x * (3 / 2 - x / 6)), weights[1:])
    _add_fourth(1 - x * (4 - x * (3 - x * (2 / 3 - x / 24))), weights[1:])


@phase
def straight(at: float, weights: RealArray) -> None:
    """Interpolate along the stages that is one trapezoidal step, as it is without damping."""
    clear(weights)
    weights[0], weights[1] = 1 - at, at


@phase
def integrating(weights: RealArray) -> None:
    """Turn the weights of a value into those of its integral from the start, in steps."""
    total = 0.0
    for k in range(STAGES, 0, -1):
        total += weights[k]
        weights[k] = total / 2
    weights[0] = 0.0


@phase
def weighted(weights: RealArray, stages: RealArray, column: int) -> float:
    total = 0.0
    for k in range(STAGES + 1):
        total += weights[k] * stages[k, column] if weights[k] else 0.0
    return total


@phase
def combine(weights: RealArray, stages: RealArray, target: RealArray) -> None:
    """Sum the stages' differences from one of its states, so that what stands still stays exact."""
    base = stages[0] if weights[0] else stages[3] if weights[3] else stages[1]
    for i in range(len(target)):
        target[i] = base[i]
    for k in range(1, STAGES + 1):
        weight, state = weights[k], stages[k]
        if weight:
            for i in range(len(target)):
                target[i] += weight * (state[i] - base[i])
