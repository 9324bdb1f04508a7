"""Jumps on their way through the delays, which arrive as events at their own instants.

Between two samples a wave is a straight line and at most one jump. Arrivals that crowd into one
step are gathered, the more widely the more there have been, so that a step has few.
"""

import math

import numpy as np

from emtsim.engine.kernel.arrays import SAME_INSTANT, Delays
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.delays import read
from emtsim.engine.kernel.events.arrays import JUMP, KernelData, LoopState
from emtsim.engine.kernel.linear import largest

_FAINT = 0.01
"""A jump under this share of the largest wave is left to the straight line."""
_FIRST_GATHERING = 1 / 64


@phase
def _jump(delays: Delays, k: int, point: int, which: int) -> tuple[float, float, float]:
    """Return the first or the second jump that may arrive in the step after `point`.

    With its size come the arrival of the earlier sample, and its own.
    """
    back = math.ceil(delays.steps[k]) - which
    at = np.uint64(delays.first_sample[k] + ((point - back + 1) & delays.mask[k]))
    start = delays.steps[k] - back
    return (delays.jumps[at] if back else 0.0), start, start + delays.jumps_at[at]


@phase
def _sharpening(delays: Delays, k: int, point: int, at: float, arrived: float) -> float:
    """Return what an output at `at` lacks, if it has the jumps that arrive before `arrived`."""
    total = 0.0
    for which in range(2):
        size, start, arrival = _jump(delays, k, point, which)
        total += size * ((arrival < arrived) - min(max(at - start, 0.0), 1.0))
    return total


@phase
def _arrived(loop: LoopState) -> float:
    gathered = _FIRST_GATHERING * (2.0**loop.fronts - 2) if loop.fronts else 0.0
    return float(min(loop.begin + gathered + SAME_INSTANT, 1 - SAME_INSTANT))


@routine
def read_with_fronts(data: KernelData, loop: LoopState, k: int, at: float) -> float:
    """Return an output as it is on the sub-interval that begins now."""
    delays = data.events.delays
    value = read(delays, k, loop.point, at)
    if loop.point < loop.fronts_until:
        value += _sharpening(delays, k, loop.point, at, _arrived(loop))
    return value


@routine
def next_front(data: KernelData, loop: LoopState, after: float) -> float:
    """Return the first arrival in this step from `after` on, or infinity."""
    delays, first = data.events.delays, math.inf
    for k in range(len(delays.steps) if loop.point < loop.fronts_until else 0):
        for which in range(2):
            size, _, arrival = _jump(delays, k, loop.point, which)
            if size and after <= arrival < 1 - SAME_INSTANT:
                first = min(first, arrival)
    return first


@phase
def take_arrivals(data: KernelData, loop: LoopState) -> None:
    """Let the fronts that are due now arrive."""
    if loop.next_front <= loop.begin + SAME_INSTANT:
        loop.fronts += 1
        loop.event = max(loop.event, JUMP)
    if loop.next_front < _arrived(loop):
        loop.next_front = next_front(data, loop, _arrived(loop))


@routine
def launch_fronts(data: KernelData, loop: LoopState) -> None:
    """File the jumps of the step that has just been stored, and look ahead to the next.

    Only the part of a jump that lasts to the step's end counts. A spike would gain area.
    """
    events = data.events
    delays, found, point = events.delays, events.samples.jumps, loop.point
    slope_floor, coming = _FAINT * largest(delays.peak), delays.outputs[(point + 1) % 3]
    for k in range(len(delays.steps)):
        at = np.uint64(delays.first_sample[k] + (point & delays.mask[k]))
        before = np.uint64(delays.first_sample[k] + ((point - 1) & delays.mask[k]))
        lasting = delays.rings[at] - delays.rings[before]
        size = min(max(found[0, k], min(lasting, 0.0)), max(lasting, 0.0))
        size = size if abs(size) > slope_floor and delays.sharp[k] else 0.0
        delays.jumps[at] = size
        if size:
            delays.jumps_at[at] = min(max(found[1, k] / found[0, k], 0.0), 1 - 2 * SAME_INSTANT)
            # By then the ring has come round, and holds no jump any more.
            loop.fronts_until = max(loop.fronts_until, point + delays.mask[k] + 2.0)
        found[0, k] = found[1, k] = 0.0
        coming[k] += _sharpening(delays, k, point, 1.0, 1 - SAME_INSTANT)
    loop.fronts, loop.next_front = 0, next_front(data, loop, -SAME_INSTANT)
