"""The arrays that the kernel works on. Indices are unsigned, which spares a test for wrapping."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from emtsim.support.arrays import BoolArray, RealArray

Indices = NDArray[np.uint32]
Records = NDArray[Any]
"""An array of one of the record types below."""


def _record(whole: str = "", real: str = "") -> np.dtype[np.void]:
    fields = [(name, np.uint32) for name in whole.split()]
    return np.dtype([*fields, *((name, np.float64) for name in real.split())], align=True)


# NumPy integers, because numba compiles a function again for each plain literal that it is given.
FULL_STEP, HALF_STEP = (cast(int, rule) for rule in np.arange(2))

TIME_SLACK = 1e-14
"""A time this close after a corner, relatively, is at the corner: k·dt carries round-off."""


class Triplets(NamedTuple):
    """A sweep, whose entries are taken in order: target[k] += weight[k] · source[k]."""

    target: Indices
    source: Indices
    weight: RealArray


LANES = 4


class Product(NamedTuple):
    """A sparse matrix whose rows go four at a time, so that their sums overlap.

    Group g has the rows `target[g]`, and the entries from `ends[g]` to `ends[g + 1]`.
    """

    target: Indices
    ends: Indices
    source: Indices
    weight: RealArray


class Solver(NamedTuple):
    """LU factors: sweep the right-hand side forward, scale it into x, and sweep x back."""

    forward: Triplets
    pivot_row: Indices
    pivot_inverse: RealArray
    backward: Triplets


class Branches(NamedTuple):
    """Companion models, j' = keep·j + gain·v, with a row of factors for each kind of step."""

    a: Indices
    b: Indices
    grounded: int
    first_history: int
    keep: RealArray
    gain: RealArray


RUN = _record("input first_state modes pairs first_coefficient")
"""Modes that have one input."""
BLOCK = _record("first_output outputs first_state states first_weight")
"""The sums that make a block's history."""


class Histories(NamedTuple):
    """Storage and convolutions."""

    gather: Product
    """The state to `inputs`: first S X/h of each storing equation, then the modes' inputs."""
    inputs: RealArray
    storing: int
    first_storage: int
    runs: Records
    decay: RealArray
    feed: RealArray
    """x' = decay·x + feed·u, with a row for each kind of step, laid out like the states."""
    blocks: Records
    weights: RealArray


TABLE = _record("source first_point end", "period repeats")
WAVE = _record("source", "omega delay sine cosine decay front steepness")
"""An oscillation: `sine` and `cosine` are amplitudes, and `front` and `steepness` Heidler's."""


class Sources(NamedTuple):
    """The shapes whose sums are the sources' values."""

    first: int
    end: int
    tables: Records
    times: RealArray
    values: RealArray
    waves: Records


class Program(NamedTuple):
    """Everything about a circuit that a step needs."""

    step: float
    branches: Branches
    histories: Histories
    sources: Sources
    drive: Product
    """The state to the right-hand side, but for the companions' own currents."""
    right: RealArray
    probes: Product
    limit: float
    """An unknown larger than this means that the run has diverged."""


# What a port's curve is.
STRAIGHT_LINES, JUNCTION, DEPLETION, POWER_LAW = range(4)
CURVE_PARAMETERS = 10


class Curves(NamedTuple):
    """The nonlinear ports' curves, as `primitives.curves` defines them."""

    kind: Indices
    reference: RealArray
    faint: RealArray
    tolerance: RealArray
    parameters: RealArray
    ends: Indices
    inputs: RealArray
    outputs: RealArray


class Newton(NamedTuple):
    """The iteration on the ports. `input` keeps the last solution, where the next one starts."""

    input: RealArray
    jacobian: RealArray
    value: RealArray
    slope: RealArray
    unloaded: RealArray
    excess: RealArray
    target: RealArray
    accepted: RealArray
    trend: RealArray


class Ports(NamedTuple):
    curves: Curves
    newton: Newton
    gather: Product
    first_excess: int
    last_slope: RealArray
    spare_right: RealArray


class Delays(NamedTuple):
    """Each delay's length in steps, and its ring of samples, whose size is a power of two."""

    steps: RealArray
    first_sample: NDArray[np.int64]
    mask: NDArray[np.int64]
    rings: RealArray
    gather: Product
    inputs: RealArray
    outputs: RealArray
    """A row for each of three grid points in turn: the one before, the last, and the next."""
    peak: RealArray
    first_output: int


# When an armed switch acts: at once; when a form, or its magnitude, is above a level; or when a
# form comes within a level of zero.
AT_ONCE, ABOVE, BEYOND, AT_ZERO = range(4)


class Switches(NamedTuple):
    """Times are in steps. Trigger 2k closes switch k, and trigger 2k + 1 opens it."""

    step: float
    closed: NDArray[np.int64]
    armed: RealArray
    times: RealArray
    acted: RealArray
    """When the change that each of `times` asked for was made."""
    next_time: NDArray[np.int64]
    time_ends: NDArray[np.int64]
    repeats: BoolArray
    hold: RealArray
    condition: Indices
    level: RealArray
    form_ends: Indices
    form_source: Indices
    form_weight: RealArray
    direct: RealArray
    """How each trigger's form follows each source within a step."""
    follows_sources: BoolArray
    source_values: RealArray
    due: RealArray
    changes: NDArray[np.int64]
    chatters: BoolArray


class Events(NamedTuple):
    """What the loop needs beyond a `Program`, and room for the states that it goes back to."""

    switches: Switches
    ports: Ports
    delays: Delays
    damping: int
    before: RealArray
    first_half: RealArray
    probe_rows: RealArray


ENTRY = _record("forward backward floating end")
"""Where an entry's three sweeps begin in the pool, and where the last one ends."""


class Factorisations(NamedTuple):
    """An entry for each state of the switches that has occurred."""

    closed: NDArray[np.int64]
    bounds: Records
    pool: Triplets
    pivot_row: Indices
    pivot_inverse: RealArray
    transfer: RealArray
    """From the ports' excess to their inputs."""
    stiff: BoolArray
    """Whether a wave front would excite a mode that the trapezoidal rule makes ring."""


CURSOR = np.dtype(
    [
        ("row", np.int64),
        ("point", np.int64),  # The last grid point reached.
        ("begin", np.float64),  # How far beyond it the state is, in steps.
        ("entry", np.int64),  # The cache's entry in use, or −1.
        ("failed", np.int64),  # A port that did not converge, or −1.
        ("damped", np.bool_),
        ("switched", np.bool_),
    ],
    align=True,
)
Cursor = Any
"""A record of that type: where the loop is, so that it can return to Python and go on."""

DONE, NEEDS_SOLVER, DIVERGED, NO_CONVERGENCE = range(4)
