"""What is tried when Newton's method fails on the nonlinear ports.

First, a port whose branch of solutions may have ended leaps to another. Then comes a homotopy: the
inputs are given the offsets that make the last solution hold, and those are taken out in strides.
Rising curves in a passive network have one solution at every point of that way, so short strides
succeed.
"""

from emtsim.engine.kernel.arrays import Curves, Factors, Newton
from emtsim.engine.kernel.compiled import boundary, kernel
from emtsim.engine.kernel.linear import copy
from emtsim.engine.kernel.newton import begin, iterate, may_fold
from emtsim.engine.kernel.references import reference
from emtsim.support.arrays import RealArray

_ATTEMPTS, _LEAPS = 300, 3
"""The most attempts of any kind, and how many of the first may be followed by a leap."""


@boundary
def solve_ports(curves: Curves, newton: Newton, factors: Factors, x: RealArray, turn: int) -> int:
    """Solve for `x`, given `right` and `unloaded`. Return −1, or the port that failed.

    A `turn` above 0 solves the same instant again.
    """
    reached, stride, worst, leaping = 0.0, 1.0, -1, -1
    copy(newton.input, newton.accepted)
    for attempt in range(_ATTEMPTS):
        begin(curves, newton, factors, not (attempt or turn))
        copy(newton.unloaded, newton.known)
        offset = 1 - stride / (1 - reached)
        failed = iterate(curves, newton, factors, x, offset, leaping, attempt > 1)
        leaping = failed if attempt < _LEAPS and stride == 1 and may_fold(curves, failed) else -1
        if leaping >= 0:
            worst = failed
        elif failed >= 0:
            stride, worst = min(stride, 1 - reached) / 4, failed
        elif reached + stride >= 1:
            for k in range(len(newton.input)):
                newton.trend[k] = newton.trend[k] if turn else newton.input[k] - newton.trend[k]
                failed = k if curves.spans[k].fault else failed
            return failed
        else:
            reached, stride = reached + stride, 2 * stride
            copy(newton.input, newton.accepted)
    return worst


@kernel
def solve_ports_alone(curves: Curves, newton: Newton, factors: Factors, x: RealArray) -> int:
    """Do so from Python, outside the step loop."""
    return solve_ports(reference(curves), reference(newton), reference(factors), x, 0)
