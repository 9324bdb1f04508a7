"""One iteration's move along an expression, of whose shape nothing is known.

Where the value would go much further than its tangent predicted, the inputs go only as far as gives
the predicted value. That tames an exponential from below, and a root or a saturation from afar.
"""

import math

from emtsim.engine.kernel.arrays import Curves, Newton
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.curves import linearise

_TOLERANCE, ROUND_OFF = 1e-9, 1e-14
_HALVINGS, _FAR, _STEEP = 70, 1e6, 1e9


@routine
def _go(curves: Curves, newton: Newton, head: int, share: float) -> float:
    """Go a share of the way to the solved inputs. Return the value there, or infinity."""
    for k in range(head, head + curves.spans[head].width):
        newton.input[k] = newton.solved[k] - (1 - share) * (newton.solved[k] - newton.origin[k])
        if share < 0.5:
            newton.input[k] = newton.origin[k] + share * (newton.solved[k] - newton.origin[k])
    linearise(curves, head, newton.input, newton.value, newton.slope)
    return math.inf if curves.spans[head].fault else float(newton.value[head])


@phase
def move_expression(curves: Curves, newton: Newton, head: int, leeway: float) -> float:
    """Return the gap between the value and its tangent, over what is allowed.

    The value may always change by `leeway`, so that it can leave a flat part.
    """
    span = curves.spans[head]
    old, predicted, size, free = newton.value[head], 0.0, 0.0, leeway < 1
    lost = span.fault > 0
    for k in range(head, head + span.width):
        way = newton.solved[k] - newton.input[k]
        slope = abs(curves.reference[k]) + min(abs(newton.slope[k]), _STEEP)
        predicted, size = predicted + newton.predicted[k], size + slope * abs(newton.solved[k])
        free &= abs(newton.solved[k] - newton.earlier[k]) <= _TOLERANCE * abs(way)
        newton.origin[k], newton.earlier[k] = newton.input[k], newton.solved[k]
    value = _go(curves, newton, head, 1.0)
    allowed = _TOLERANCE * abs(predicted) + ROUND_OFF * size + curves.tolerance[head]
    gap, wanted = abs(newton.value[head] - predicted) / allowed, abs(predicted - old) + leeway
    free &= abs(value - old) < _FAR * (wanted + 1) or leeway < 1 / _FAR
    if lost or free or gap <= 1 or abs(value - old) <= 2 * wanted:
        return float(gap)  # If its inputs did not heed its last move, nothing feeds back.
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        change = abs(_go(curves, newton, head, share) - old)
        if wanted <= change <= 1.1 * wanted:
            return float(gap)
        low, high = (share, high) if change < wanted else (low, share)
    if _go(curves, newton, head, high) == math.inf:
        _go(curves, newton, head, low / 2)
    return float(gap)
