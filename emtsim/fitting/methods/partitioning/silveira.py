"""Frequency partitioning after Silveira et al. (2021 review, section II-B1).

Choose it for a response that falls from a large low-frequency part to small resonances. From the
lowest partition up, a constrained least-squares fit is made to what the earlier ones have left,
and its unstable poles are discarded. One solve over the whole band then gives the residues.
"""

from dataclasses import replace

import numpy as np

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.problem import Method, Problem, fit_residues
from emtsim.fitting.least_squares.relocation import stabilised
from emtsim.fitting.methods.direct import Poles, direct_method
from emtsim.fitting.methods.partitioning.partitions import Allocation, Share, within
from emtsim.fitting.methods.partitioning.polynomial import constrained_fit
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import ComplexArray


def _section_by_section(problem: Problem, shares: list[Share]) -> ComplexArray:
    left, found = problem, [np.empty(0, dtype=np.complex128)]
    for share in (share for share in shares if share.order):
        own = within(left, share.part)
        poles = constrained_fit(own, share.order)
        found.append(poles := stabilised(poles[poles.real < 0], own.s))
        # A pole above the partition only stands in for later ones, so its term is not taken off.
        settled = np.abs(poles)[basis.owners(poles)] <= own.s.imag[-1]
        terms = fit_residues(own, poles).coefficients[:-2] * settled[:, None]
        left = replace(left, values=left.values - terms.T @ basis.fractions(poles, left.s))
    return np.concatenate(found)


def method(settings: Settings) -> Method:
    def prepare(problem: Problem) -> Poles:
        reduced = fewer_channels(problem)
        allocation = Allocation(reduced, settings.partition or "peaks", constrained_fit)
        return lambda order: _section_by_section(reduced, allocation.shares(order))

    return direct_method(prepare)
