"""Frequency partitioning after Campello et al. (2021 review, section II-B2).

Choose it for a network with hundreds of resonances, when time matters more than the lowest
order: vector fitting finds the poles of each partition apart, which is quick, and one solve over
the whole band gives the residues. Partitions find some poles twice, so follow it by a reduction.
"""

import numpy as np

from emtsim.fitting.least_squares.compression import fewer_channels
from emtsim.fitting.least_squares.poles import starting_poles
from emtsim.fitting.least_squares.problem import Method, Problem
from emtsim.fitting.methods.direct import Poles, direct_method
from emtsim.fitting.methods.partitioning.partitions import Allocation
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.vector import iterate
from emtsim.support.arrays import ComplexArray

_ITERATIONS = 8
"""A partition has few poles and is fitted often, so it gets so many relocations."""


def _local(problem: Problem, order: int) -> ComplexArray:
    return iterate(problem, starting_poles(problem.s, order), _ITERATIONS).poles


def method(settings: Settings) -> Method:
    def prepare(problem: Problem) -> Poles:
        allocation = Allocation(fewer_channels(problem), settings.partition or "peaks", _local)
        return lambda order: np.concatenate([share.poles for share in allocation.shares(order)])

    return direct_method(prepare)
