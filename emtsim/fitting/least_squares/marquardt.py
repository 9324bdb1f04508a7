"""Levenberg and Marquardt's method (Marquardt 1963), for any least-squares problem.

With the residual r and its Jacobian J, a step δ solves (JᵀJ + λI) δ = Jᵀr. The damping λ falls
after a step that lowers the error, and rises after one that does not.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from emtsim.fitting.algebra import EPS
from emtsim.support.arrays import RealArray

_TRIALS = 5
"""If a step fails at so many rising dampings, the state is taken to be at its optimum."""
_RAISE, _LOWER = 8, 4
"""The damping's factors. It rises faster than it falls, since a failed step is wasted work."""
_DAMPING_AFTER_FAILURE = 1e-9
"""A failed step raises the damping to at least this, or the trials would end before it tells."""

State = TypeVar("State")


def minimise(
    state: State,
    error: Callable[[State], float],
    normal_equations: Callable[[State], tuple[RealArray, RealArray, RealArray]],
    moved: Callable[[State, RealArray], State],
    *,
    damping: float,
    steps: int,
    gain: float,
) -> State:
    """Take up to `steps` steps, while each lowers the error by the share `gain`.

    `normal_equations` gives JᵀJ, Jᵀr, and a unit for each unknown. The damping applies to the step
    as measured in those units, so an unknown whose unit is zero is held.
    """
    for _ in range(steps):
        curvature, slope, units = normal_equations(state)
        squares, vectors = np.linalg.eigh(curvature * units * units[:, None])
        along = vectors.T @ (slope * units)
        for _ in range(_TRIALS):
            trial = moved(state, vectors @ (along / (np.abs(squares) + damping)) * units)
            if error(trial) < error(state):
                break
            damping = max(_RAISE * damping, _DAMPING_AFTER_FAILURE)
        else:
            return state
        if error(trial) > (1 - gain) * error(state):
            return trial
        state, damping = trial, max(damping / _LOWER, EPS)
    return state
