"""What is to be stepped, and what comes back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from emtsim.engine.frequency.start import State
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import IndexArray, RealArray


class Between(NamedTuple):
    """The probes at the events between some rows, `at` steps after the row before each `row`.

    `areas` is what the integral from there to the next sample has beyond the trapezium, in steps.
    """

    row: IndexArray
    at: RealArray
    values: RealArray
    areas: RealArray


class Chunk(NamedTuple):
    """The probes at some grid points in turn."""

    rows: RealArray
    between: Between | None = None

    @classmethod
    def joined(cls, chunks: Sequence["Chunk"]) -> "Chunk":
        """Return consecutive chunks as one."""
        firsts = np.cumsum([0, *(len(chunk.rows) for chunk in chunks)])
        events = [
            chunk.between._replace(row=chunk.between.row + first)
            for chunk, first in zip(chunks, firsts, strict=False)
            if chunk.between is not None
        ]
        between = Between(*map(np.concatenate, zip(*events, strict=True))) if events else None
        return cls(np.concatenate([chunk.rows for chunk in chunks]), between)


class StiffComponent(NamedTuple):
    """The change of the unknowns that a restart took for instant, and the circuit at that time."""

    unknowns: RealArray
    arrangement: Arrangement
    slopes: RealArray


class Strikes(NamedTuple):
    """How often a switch broke down, when it first and last did, and when it cleared, or NaN."""

    number: int
    first: float
    last: float
    cleared: float


@dataclass(frozen=True, eq=False)
class Job:
    """A network to step from a state. `arrange` gives the equations for other switch states."""

    network: Network
    start: State
    arrangement: Arrangement
    arrange: Callable[[tuple[bool, ...]], Arrangement]
    probes: csr_array
    step: float
    damping: bool
    steady: bool
    """Whether the start is an exact steady state, which is no discontinuity."""
    horizon: float = math.inf
    """The time that the run will not pass. A longer delay keeps only so much of its past."""
    area_tolerance: float = 1e-5
    """See the kernel's `Stages`."""


def step_work(network: Network) -> float:
    """Estimate the work of one step that records nothing, in operations of about a nanosecond."""
    ports = len(network.ports) + 2 * len(network.followers)
    drives = len(network.switches) + len(network.delays)
    modes = sum(m.b.size + m.c.size for part in network.convolutions for m in part.groups)
    return 30 + 8 * network.size + modes + 20 * drives + 200 * ports
