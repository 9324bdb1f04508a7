"""The followers' part in a solution: what they sense is predicted, and then corrected."""

from emtsim.engine.kernel.arrays import FollowerCode, Followers
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.expressions import compute
from emtsim.engine.kernel.linear import accumulate, clear
from emtsim.support.arrays import RealArray

TURNS = 400
_DRIVEN, _SENSED = 1e-7, 1e-4
"""Per unit. The second is looser, as what is sensed is put right before it is recorded."""


@routine
def _evaluate(stage: FollowerCode, state: RealArray) -> None:
    for k in range(len(stage.inputs)):
        stage.code[k].value = stage.inputs[k]
    compute(stage.code, stage.first_operation)
    for k in range(len(stage.targets)):
        state[stage.targets[k]] = stage.code[stage.results[k]].value


@routine
def _gather(stage: FollowerCode, state: RealArray) -> None:
    clear(stage.inputs)
    accumulate(stage.gather, state, stage.inputs)


@phase
def predict(followers: Followers, state: RealArray) -> None:
    """Continue the last three solutions' sensed values on a parabola, and drive by those."""
    past, targets = followers.past, followers.sense.targets
    for k in range(len(targets)):
        state[targets[k]] = value = 3 * (past[k, 0] - past[k, 1]) + past[k, 2]
        past[k, 2], past[k, 1], past[k, 0] = past[k, 1], past[k, 0], value
    _gather(followers.drive, state)
    _evaluate(followers.drive, state)


@phase
def correct(followers: Followers, state: RealArray, turn: int) -> int:
    """Sense a solution. Return −1 if it stands, and else the follower that is furthest off."""
    sense, drive, past = followers.sense, followers.drive, followers.past
    worst, largest = -1, 1 + turn * turn / 64  # Round-off must not keep it going.
    _gather(sense, state)
    _evaluate(sense, state)
    for k in range(len(sense.targets)):
        gap = abs(state[sense.targets[k]] - past[k, 0]) * (1 / _SENSED)
        past[k, 0] = state[sense.targets[k]]
        if not gap <= largest:
            worst, largest = int(followers.sensing[k]), gap
    _gather(drive, state)
    for k in range(len(drive.inputs)):
        gap = abs(drive.inputs[k] - drive.code[k].value) * (1 / _DRIVEN)
        if not gap <= largest:
            worst, largest = int(followers.driving[k]), gap
    if worst >= 0:
        _evaluate(drive, state)
    return worst
