"""Nonlinear ports, solved together with the network by Newton's method on the sparse factors.

The network holds each port at its reference slope g, and is driven by its excess j = f(u) − g u.
Each j is one more unknown, whose row is the tangent of that law. A row is rewritten only when its
slope has changed, so a port that stays on a straight line costs no factorisation or iteration.
Nor does one that only feeds forward: the backward sweep stops to evaluate it, in its turn.
"""

from emtsim.engine.kernel.arrays import EXPRESSION, STRAIGHT_LINES, Curves, Factors, Newton
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.curves import evaluate, limited_step, linearise
from emtsim.engine.kernel.factors import part, refresh, solver_of, vary
from emtsim.engine.kernel.line_search import ROUND_OFF, move_expression
from emtsim.engine.kernel.linear import accumulate, clear, copy, solve_forward, substitute
from emtsim.support.arrays import RealArray

_TOLERANCE = 1e-6
"""Of a port's output. On a junction that is 26 nV."""
_ITERATIONS, _HASTY, _FAR = 80, 4, 60
"""The most iterations; those that may keep a slope that is nearly right; and those that may solve
for the whole again, where the rest only correct it, so that its round-off stays as it is."""
_NEARLY, _NARROWING = 3e-3, 0.3
_HUGE = 1e5
"""A larger output leaves a round-off in the solution that no correction takes out."""


@phase
def _linearise(curves: Curves, newton: Newton, port: int, u: float) -> None:
    newton.input[port] = u
    newton.value[port], newton.slope[port] = evaluate(curves, port, u)


@phase
def _feed_forward(
    curves: Curves, newton: Newton, factors: Factors, port: int, found: RealArray
) -> None:
    """Evaluate a law whose inputs are `found`, and write there how much its excess changes."""
    first, end = len(newton.work) - len(newton.input), port + max(curves.spans[port].width, 1)
    for k in range(port, end):
        row, u = factors.rows[first + k], newton.solved[k]
        for p in range(row.first, row.end):
            term = factors.varying[p]
            u -= term.gained * found[factors.columns[term.column].unknown]
        newton.input[k] = u
    linearise(curves, port, newton.input, newton.value, newton.slope)
    for k in range(port, end):
        found[first + k] += newton.value[k] - curves.reference[k] * newton.input[k]


@phase
def _solve(curves: Curves, newton: Newton, factors: Factors, found: RealArray) -> None:
    status, first = factors.status[0], len(newton.work) - len(newton.input)
    solve_forward(solver_of(factors), newton.work, found)
    done, count = status.forward, len(factors.stops)
    for k in range(count + 1):
        stop = factors.rows[factors.stops[k]].stop if k < count else status.end
        substitute(part(factors.pool, done, stop), found)
        if k < count:
            _feed_forward(curves, newton, factors, factors.stops[k] - first, found)
        done = stop


@phase
def _feeds_forward(newton: Newton, factors: Factors, port: int) -> bool:
    return bool(factors.rows[len(newton.work) - len(newton.input) + port].forward)


@phase
def _solve_tangents(
    curves: Curves, newton: Newton, factors: Factors, x: RealArray, nearly: float, whole: bool
) -> None:
    """Solve with each port on its tangent, and leave its input in `solved`."""
    right, first = newton.work, len(newton.work) - len(newton.input)
    if whole:
        copy(newton.right, right)
        copy(newton.known, newton.solved)
    else:
        clear(right)
    for k in range(len(newton.input)):
        row, wanted = factors.rows[first + k], newton.slope[k] - curves.reference[k]
        if row.forward:
            right[first + k] = 0.0 if whole else -x[first + k]
            continue
        if abs(wanted - row.gain) > nearly * (abs(newton.slope[k]) + curves.slope_floor[k]):
            vary(factors, first + k, 1.0, wanted)
        held = row.gain + curves.reference[k]
        if whole:
            right[first + k] = newton.value[k] - held * newton.input[k] + row.gain * newton.known[k]
        else:
            tangent = newton.value[k] + held * (newton.solved[k] - newton.input[k])
            right[first + k] = tangent - newton.predicted[k]
    if factors.status[0].stale < len(right):
        refresh(factors)
    found = x if whole else newton.change
    _solve(curves, newton, factors, found)
    accumulate(newton.gather, found, newton.solved)
    for k in range(0 if whole else len(right)):
        x[k] += found[k]


@phase
def _move(
    curves: Curves, newton: Newton, factors: Factors, x: RealArray, leeway: float
) -> tuple[int, bool]:
    """Go to the solved inputs. Return the worst port or −1, and whether any was far off."""
    worst, largest, far, first = -1, 1.0, False, len(newton.work) - len(newton.input)
    for k in range(len(newton.input)):  # What the network has been given, whatever its round-off.
        newton.predicted[k] = curves.reference[k] * newton.solved[k] + x[first + k]
        far |= max(abs(newton.value[k]), abs(newton.predicted[k])) > _HUGE
    for k in range(len(newton.input)):
        old, new = newton.input[k], newton.solved[k]
        if _feeds_forward(newton, factors, k):
            continue
        if curves.kind[k] >= EXPRESSION:
            if curves.spans[k].width:
                gap = move_expression(curves, newton, k, leeway)
                worst, largest = (worst, largest) if gap <= largest else (k, gap)
                far |= abs(new - newton.input[k]) > abs(newton.input[k])
            continue
        _linearise(curves, newton, k, new)
        gap, allowed = abs(newton.value[k] - newton.predicted[k]), curves.tolerance[k]
        allowed += _TOLERANCE * abs(newton.predicted[k]) + ROUND_OFF * abs(x[first + k])
        if not gap <= allowed:
            if not gap <= largest * allowed:
                worst, largest = k, gap / allowed
            near = limited_step(curves, k, old, new)
            if near != new:
                _linearise(curves, newton, k, near)
                far |= abs(new - near) > abs(near)
    return worst, far


@phase
def begin(curves: Curves, newton: Newton, factors: Factors, first: bool) -> None:
    """Start from the last solution; at `first`, from where the inputs go if they go on."""
    for k in range(len(newton.input)):
        u = newton.accepted[k]
        if first:
            u, newton.trend[k] = limited_step(curves, k, u, u + newton.trend[k]), u
        newton.input[k] = u
    for k in range(len(newton.input)):
        if not _feeds_forward(newton, factors, k):
            linearise(curves, k, newton.input, newton.value, newton.slope)


@phase
def may_fold(curves: Curves, port: int) -> bool:
    """Say whether a port's curve may have a falling part, and so several solutions."""
    return port >= 0 and bool(
        curves.kind[port] == STRAIGHT_LINES or curves.kind[port] >= EXPRESSION
    )


@phase
def _leap(curves: Curves, newton: Newton, port: int, solved: bool) -> None:
    """Put a port where its inputs are, with no slope, so that positive feedback can run away.

    Where a branch of solutions ends, as in a Schmitt trigger, that leads to the other one.
    """
    end = port + max(curves.spans[port].width, 1)
    for k in range(port, end if solved else port):
        newton.input[k] = newton.solved[k]
    linearise(curves, port, newton.input, newton.value, newton.slope)
    for k in range(port, end):
        newton.slope[k] = 0.0


@phase
def iterate(
    curves: Curves,
    newton: Newton,
    factors: Factors,
    x: RealArray,
    offset: float,
    leaping: int,
    all_leap: bool,
) -> int:
    """Take Newton's iterations from where `begin` has put the ports. Return −1, or the worst port.

    The inputs are shifted by the share `offset` of what would make the last solution hold. The port
    `leaping`, or with `all_leap` every one that may fold, begins with no slope.
    """
    size, failed, far = len(newton.input), -1, True
    for iteration in range(-1 if offset > 0 else 0, _ITERATIONS):
        if iteration < 0:
            copy(curves.reference, newton.slope)
        for k in range(size if leaping >= 0 and iteration < 2 * _HASTY else 0):
            if k == leaping or (all_leap and may_fold(curves, k)):
                _leap(curves, newton, k, iteration > 0)
        nearly = _NEARLY if 0 <= iteration < _HASTY else 0.0
        _solve_tangents(curves, newton, factors, x, nearly, far and iteration < _FAR)
        if iteration < 0:
            for k in range(size):
                newton.known[k] += offset * (newton.input[k] - newton.solved[k])
            begin(curves, newton, factors, iteration > 0)
            continue
        failed, far = _move(curves, newton, factors, x, _NARROWING**iteration)
        if failed < 0:
            break
    return failed
