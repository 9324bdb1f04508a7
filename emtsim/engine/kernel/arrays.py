"""The arrays that the kernel works on. Indices are unsigned, which spares a test for wrapping."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emtsim.support.arrays import BoolArray, RealArray

Indices = NDArray[np.uint32]
Records = NDArray[Any]
"""An array of one of the record types below."""


def record(whole: str = "", real: str = "", complex: str = "") -> np.dtype[np.void]:
    """Return a record type with fields of these names."""
    kinds = (whole, np.uint32), (real, np.float64), (complex, np.complex128)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


FULL_STEP, HALF_STEP, NO_STEP = range(3)
"""The kinds of step. The last only solves the equations again, for the histories as they are."""

TIME_SLACK = 1e-14
"""A time this close after a corner, relatively, is at the corner: k·dt carries round-off."""
ON_THE_GRID = 1e-9
"""So is one that is this many steps from it."""
SAME_INSTANT = 1e-6
"""In steps. Events closer than this are one."""
WEAK = 1e-13
"""A pivot that is less than this share of its terms lets round-off show."""
SHORT_EDGE = 0.25
"""In steps. A source's edge that is shorter acts as a jump at its middle, which has its area."""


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


ENTRY = record("row", "value")
COLUMN = record(
    "unknown first_entry end_entry upper pivot lower end changed", "threshold scale least"
)
"""A column's entries; its terms of U, its pivot and its terms of L; and its last turn of change.

Its own equation is its pivot if that is a `threshold` of the largest. The pivot is kept while it
is at `least` this share of its own terms.
"""
ROW = record("first end length column seen forward stop", "gain scale")
"""A row's varying entries, the column that it is the pivot of, and the gain that it stands at.

A port's row may only feed `forward`. Its inputs are then known at the slot `stop` of the sweeps.
"""
VARYING = record("entry column", "fixed gained")
TERM = record("row column slot", "value")
"""An entry of the factors, with its slot in the sweeps."""
STATUS = record("stale turn forward end pivotings retry full", "cancellation")
"""The first column that has changed, where the two sweeps end, and any turn at which to retry
the lenient thresholds."""


class Factors(NamedTuple):
    """A matrix by columns, in the order of their elimination, and its factors."""

    entries: Records
    columns: Records
    rows: Records
    varying: Records
    terms: Records
    pool: Triplets
    pivot_row: Indices
    pivot_inverse: RealArray
    work: RealArray
    counts: Indices
    status: Records
    stops: Indices
    """The rows that only feed forward, by their stops."""


class Branches(NamedTuple):
    """Companion models, j' = keep·j + gain·v, with a row of factors for each kind of step."""

    a: Indices
    b: Indices
    grounded: int
    first_history: int
    keep: RealArray
    gain: RealArray


RUN = record("input first_state modes pairs first_coefficient")
"""Modes that have one input."""
BLOCK = record("first_output outputs first_state states first_weight")
"""The sums that make a block's history."""


EXACT_MODE = record("input real_state imag_state pair first", complex="pole column present")
"""One input of a mode; the `first` also moves the mode itself. The pole is per step."""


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
    exact: Records
    """The modes under the exponential rule, which a restart integrates exactly."""
    blocks: Records
    weights: RealArray


TABLE = record("source first_point end", "period repeats")
WAVE = record("source", "omega delay sine cosine decay front steepness")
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
STRAIGHT_LINES, JUNCTION, DEPLETION, POWER_LAW, EXPRESSION, JOINT_EXPRESSION = range(6)
CURVE_PARAMETERS = 12
LINE = record("", "lower upper input output slope")
INSTRUCTION = record("operation a b c", "value by_a by_b slope")
SPAN = record("first end width fault")
"""An expression's instructions and its number of inputs, and whether it last had no value.

Each input is a port. The first has the value, and each has the slope in its own input, so the sum
of their tangents is the expression's. A joint one is not confined on a path.
"""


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
    low: RealArray
    high: RealArray
    """Beyond these inputs a curve goes on along its tangent. They are infinite but on a path."""
    lines: Records
    """The straight part that each curve was last on, and a point of it."""
    spans: Records
    code: Records


class Newton(NamedTuple):
    """The iteration on the ports. `input` keeps the last solution, where the next one starts."""

    input: RealArray
    value: RealArray
    slope: RealArray
    unloaded: RealArray
    """The part of the inputs that does not come from the unknowns."""
    known: RealArray
    solved: RealArray
    predicted: RealArray
    accepted: RealArray
    trend: RealArray
    origin: RealArray
    earlier: RealArray
    """An expression's inputs before this iteration, and their solution in the last."""
    gather: Product
    """The unknowns to the rest of the inputs."""
    right: RealArray
    work: RealArray
    change: RealArray


class Stage(NamedTuple):
    """One stage of all the followers. Its `results` go to the `targets` in the state."""

    gather: Product
    inputs: RealArray
    code: Records
    first_operation: int
    results: Indices
    targets: Indices


class Followers(NamedTuple):
    sense: Stage
    drive: Stage
    past: RealArray
    """Each sensed value in the last three solutions, newest first."""
    sensing: Indices
    driving: Indices
    """The follower that each sensed value, and each input of the drive, belongs to."""
    right: RealArray


TAP = record("first mask whole", "part")
"""A ring, and how far back in it the next grid point's output lies."""


class Delays(NamedTuple):
    """Each delay's length in steps, and its ring of samples, whose size is a power of two."""

    steps: RealArray
    first_sample: NDArray[np.int64]
    mask: NDArray[np.int64]
    taps: Records
    rings: RealArray
    gather: Product
    inputs: RealArray
    outputs: RealArray
    """A row for each of three grid points in turn: the one before, the last, and the next."""
    peak: RealArray
    first_output: int
    jumps: RealArray
    """Laid out like the rings: the jump within the step that ends at each sample, and when."""
    jumps_at: RealArray
    sharp: BoolArray


class Equations(NamedTuple):
    """The equations for one state of the switches that the kernel may not change by itself."""

    factors: Factors
    switch_rows: Indices
    free: BoolArray
    """Which switches it may change."""
    holding: Triplets
    """From the last step's unknowns to the right-hand side, for the floating parts."""
    stiff: int
    """Whether a wave front would excite a mode that the trapezoidal rule makes ring."""
