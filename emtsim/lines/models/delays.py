"""The modes of a line: their delays, their groups, and poles for what is left of each group."""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.poles import starting_poles
from emtsim.fitting.least_squares.problem import Fit, Problem
from emtsim.fitting.methods.vector import iterate
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

_FAINT = 7.0
"""In nepers. A mode's band ends where it has lost this much."""
_NEARLY_EQUAL = 2.0
"""In radians at the end of its band: a mode that is no later than this shares a group's delay."""
_MOST_POLES = 32


def tracked(currents: ComplexArray) -> IndexArray:
    """Return, by frequency, the order of the modes in which each follows its own eigenvector."""
    from scipy.optimize import linear_sum_assignment

    likeness = np.abs(np.linalg.solve(currents[:-1], currents[1:]))
    order = [np.arange(currents.shape[1])]
    for matrix in likeness:
        order.append(linear_sum_assignment(matrix[order[-1]], maximize=True)[1])
    return np.array(order)


@dataclass(frozen=True, eq=False)
class Mode:
    """ln h = −γ·length at ascending ω, for the samples in its `band`."""

    omega: RealArray
    logarithm: ComplexArray

    @property
    def end(self) -> int:
        """The first sample at which it is faint."""
        return int(np.argmax(self.logarithm.real < -_FAINT))

    def advanced(self, delay: float) -> ComplexArray:
        return np.asarray(np.exp(self.logarithm + 1j * self.omega * delay))


def _fit(
    omega: RealArray, values: ComplexArray, weights: RealArray, order: int, iterations: int
) -> tuple[ComplexArray, Fit]:
    mapping = ChannelMap((len(values), 1), False, omega[-1], 1.0)
    problem = Problem(
        np.asarray(1j * omega / mapping.rate),
        values,
        weights[None],
        False,
        False,
        mapping,
        np.arange(len(values)),
    )
    found = iterate(problem, starting_poles(problem.s, order), iterations, 2)
    return found.poles * mapping.rate, found


def best_delay(mode: Mode) -> float:
    """Return the delay after which a low order fits the mode best.

    It lies a little below the phase delay at the end of the band, and above the minimum-phase one.
    """
    from scipy.optimize import minimize_scalar

    top = mode.omega[mode.end]
    latest = -mode.logarithm[mode.end].imag / top
    at = np.flatnonzero((mode.omega > top / 1e3) & (mode.omega < top * 5))[::2]

    def error(radians: float) -> float:
        values = mode.advanced(latest - radians / top)[None, at]
        return _fit(mode.omega[at], values, np.ones(len(at)), 6, 5)[1].error

    trials = np.linspace(0, min(24, 0.9 * latest * top), 9)
    k = int(np.argmin([error(radians) for radians in trials]))
    bounds = trials[max(k - 1, 0)], trials[min(k + 1, 8)]
    found = minimize_scalar(error, bounds=bounds, method="bounded", options={"xatol": 0.3})
    return float(latest - found.x / top)


def grouped(modes: list[Mode]) -> list[tuple[float, list[Mode]]]:
    """Return each group's delay and modes, the earliest first."""
    groups: list[tuple[float, list[Mode]]] = []
    for delay, mode in sorted(((best_delay(m), m) for m in modes), key=lambda pair: pair[0]):
        if groups and (delay - groups[-1][0]) * mode.omega[mode.end] < _NEARLY_EQUAL:
            groups[-1][1].append(mode)
        else:
            groups.append((delay, [mode]))
    return groups


def group_poles(delay: float, modes: list[Mode], allowed: RealArray, low: float) -> ComplexArray:
    """Return the fewest poles that fit the modes above `low`, within the `allowed` error."""
    omega = modes[0].omega
    at = np.flatnonzero((omega > low) & (omega < 30 * omega[max(mode.end for mode in modes)]))[::2]
    values, best = np.array([mode.advanced(delay)[at] for mode in modes]), None
    for order in range(8, _MOST_POLES + 1, 4):
        poles, found = _fit(omega[at], values, allowed.min() / allowed[at], order, 6)
        worst = np.abs(found.residual).max() / allowed.min()
        if best is not None and worst > 0.8 * best[0]:
            break
        best = worst, poles
        if worst < 0.5:
            break
    assert best is not None
    return best[1]
