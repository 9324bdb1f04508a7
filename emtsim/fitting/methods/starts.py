"""Starting poles for the iterative methods: evenly spread, ranked, or the user's."""

import numpy as np

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.poles import START_DAMPING, resized, starting_poles
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.fitting.methods.partitioning.partitions import around_peaks, within
from emtsim.fitting.methods.partitioning.polynomial import constrained_fit
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import ComplexArray

_SPARE_PEAKS = 10
"""So many more peaks propose poles, so that a low order has some to choose from."""


def first_poles(problem: Problem, order: int, settings: Settings) -> ComplexArray:
    """Spread poles over the band (1999 paper, section 3.2); by default, as the samples are."""
    if settings.start is not None and not isinstance(settings.start, str):
        return settings.start
    if settings.start == "ranked":
        return ranked_poles(problem, order)
    omega = np.unique(problem.s.imag[problem.s.imag > 0])
    count = order if settings.start == "real" else order // 2
    if settings.spacing is not None:
        centres = (np.geomspace if settings.spacing == "log" else np.linspace)(
            omega[0], omega[-1], count
        )
    elif settings.start == "real":
        centres = np.quantile(omega, np.linspace(0, 1, count))
    else:
        return starting_poles(problem.s, order)
    if settings.start == "real":
        return -centres.astype(np.complex128)
    return np.concatenate([centres * (1j - START_DAMPING), [-np.median(omega)] * (order % 2)])


def ranked_poles(problem: Problem, order: int) -> ComplexArray:
    """Take starting poles from each resonance, and keep the most dominant.

    The idea is from the abstract of Pordanjani and Xu 2014; the steps are emtsim's own. The band
    is cut at the valleys between peaks, and a second-order fit to each part proposes poles. Those
    are ranked by how much the error of a fit to the whole band would grow without them. If there
    are too few, more are put where that fit is worst.
    """
    reduced = fewer_channels(problem)
    parts = around_peaks(reduced, 1, most=2 * order + _SPARE_PEAKS)
    proposed = np.concatenate([constrained_fit(within(reduced, part), 2) for part in parts])
    poles = np.unique(stabilised(proposed, problem.s))
    poles = poles[np.cumsum(np.where(poles.imag > 0, 2, 1)) <= problem.highest_order]
    fit = fit_residues(reduced, poles)
    return poles if basis.order_of(poles) == order else resized(fit, order)
