"""The arrays that the kernel works on. Indices are unsigned, which spares a test for wrapping."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emtsim.engine.kernel.records import Index, Record, Records
from emtsim.support.arrays import BoolArray, RealArray

Indices = NDArray[np.uint32]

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


class CooMatrix(NamedTuple):
    """A sweep, whose entries are taken in order: target[k] += weight[k] · source[k]."""

    target: Indices
    source: Indices
    weight: RealArray


LANES = 4


class SlicedEllMatrix(NamedTuple):
    """A sparse matrix whose rows go four at a time, so that their sums overlap.

    Group g has the rows `target[g]`, and the entries from `ends[g]` to `ends[g + 1]`.
    """

    target: Indices
    ends: Indices
    source: Indices
    weight: RealArray


class Solver(NamedTuple):
    """LU factors: sweep the right-hand side forward, scale it into x, and sweep x back."""

    forward: CooMatrix
    pivot_row: Indices
    pivot_inverse: RealArray
    backward: CooMatrix


class MatrixEntry(Record):
    """An entry of a column."""

    row: Index
    value: float


class MatrixColumn(Record):
    """A column's entries; its terms of U, its pivot and its terms of L; and its last turn of
    change.

    Its own equation is its pivot if that is a `threshold` of the largest. The pivot is kept while
    it is at `least` this share of its own terms.
    """

    unknown: Index
    first_entry: Index
    end_entry: Index
    upper: Index
    pivot: Index
    lower: Index
    end: Index
    changed: Index
    threshold: float
    scale: float
    least: float


class MatrixRow(Record):
    """A row's varying entries, the column that it is the pivot of, and the gain that it stands at.

    A port's row may only feed `forward`. Its inputs are then known at the slot `stop` of the
    sweeps.
    """

    first: Index
    end: Index
    length: Index
    column: Index
    seen: Index
    forward: Index
    stop: Index
    gain: float
    scale: float


class VaryingEntry(Record):
    """An entry whose value is `fixed` plus `gained` times its row's gain."""

    entry: Index
    column: Index
    fixed: float
    gained: float


class FactorTerm(Record):
    """An entry of the factors, with its slot in the sweeps."""

    row: Index
    column: Index
    slot: Index
    value: float


class FactorStatus(Record):
    """The first column that has changed, where the two sweeps end, and any turn at which to retry
    the lenient thresholds."""

    stale: Index
    turn: Index
    forward: Index
    end: Index
    pivotings: Index
    retry: Index
    full: Index
    cancellation: float


class Factors(NamedTuple):
    """A matrix by columns, in the order of their elimination, and its factors."""

    entries: Records[MatrixEntry]
    columns: Records[MatrixColumn]
    rows: Records[MatrixRow]
    varying: Records[VaryingEntry]
    terms: Records[FactorTerm]
    pool: CooMatrix
    pivot_row: Indices
    pivot_inverse: RealArray
    work: RealArray
    counts: Indices
    status: Records[FactorStatus]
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


class ModeRun(Record):
    """Modes that have one input."""

    input: Index
    first_state: Index
    modes: Index
    pairs: Index
    first_coefficient: Index


class BlockSum(Record):
    """The sums that make a block's history."""

    first_output: Index
    outputs: Index
    first_state: Index
    states: Index
    first_weight: Index


class ExactMode(Record):
    """One input of a mode; the `first` also moves the mode itself. The pole is per step."""

    input: Index
    real_state: Index
    imag_state: Index
    pair: Index
    first: Index
    pole: complex
    column: complex
    present: complex


class Histories(NamedTuple):
    """Storage and convolutions."""

    gather: SlicedEllMatrix
    """The state to `inputs`: first S X/h of each storing equation, then the modes' inputs."""
    inputs: RealArray
    storing: int
    first_storage: int
    runs: Records[ModeRun]
    decay: RealArray
    feed: RealArray
    """x' = decay·x + feed·u, with a row for each kind of step, laid out like the states."""
    exact: Records[ExactMode]
    """The modes under the exponential rule, which a restart integrates exactly."""
    blocks: Records[BlockSum]
    weights: RealArray


class TableShape(Record):
    """A table's points, from `first_point` to `end`, and how its last part repeats."""

    source: Index
    first_point: Index
    end: Index
    period: float
    repeats: float


class WaveShape(Record):
    """An oscillation: `sine` and `cosine` are amplitudes, and `front` and `steepness` Heidler's."""

    source: Index
    omega: float
    delay: float
    sine: float
    cosine: float
    decay: float
    front: float
    steepness: float


class Sources(NamedTuple):
    """The shapes whose sums are the sources' values."""

    first: int
    end: int
    tables: Records[TableShape]
    times: RealArray
    values: RealArray
    waves: Records[WaveShape]


class Program(NamedTuple):
    """Everything about a circuit that a step needs."""

    step: float
    branches: Branches
    histories: Histories
    sources: Sources
    drive: SlicedEllMatrix
    """The state to the right-hand side, but for the companions' own currents."""
    right: RealArray
    probes: SlicedEllMatrix
    limit: float
    """An unknown larger than this means that the run has diverged."""


# What a port's curve is.
STRAIGHT_LINES, STAIRS, JUNCTION, DEPLETION, POWER_LAW, EXPRESSION, JOINT_EXPRESSION = range(7)
HELD, LEVEL = range(2)
"""The parameters of `STAIRS`, which is floor(u). In a run it is held at a level between events."""
STAIR_MARGIN = 1e-12
"""An input that is this share under a whole number has reached it, but for round-off."""
CURVE_PARAMETERS = 12


class Segment(Record):
    """A straight part of a curve, between two inputs, and a point of it."""

    lower: float
    upper: float
    input: float
    output: float
    slope: float


class Instruction(Record):
    """An operation on the results `a`, `b` and `c`; its value, and the slopes of the reverse
    sweep."""

    operation: Index
    a: Index
    b: Index
    c: Index
    value: float
    by_a: float
    by_b: float
    slope: float


class CodeSpan(Record):
    """An expression's instructions and its number of inputs, and whether it last had no value.

    Each input is a port. The first has the value, and each has the slope in its own input, so the
    sum of their tangents is the expression's. A joint one is not confined on the stages.
    """

    first: Index
    end: Index
    width: Index
    fault: Index


class Curves(NamedTuple):
    """The nonlinear ports' curves, as `primitives.curves` defines them."""

    kind: Indices
    reference: RealArray
    slope_floor: RealArray
    tolerance: RealArray
    parameters: RealArray
    ends: Indices
    inputs: RealArray
    outputs: RealArray
    low: RealArray
    high: RealArray
    """Beyond these inputs a curve goes on along its tangent. Only a restart makes them finite."""
    lines: Records[Segment]
    """The straight part that each curve was last on, and a point of it."""
    spans: Records[CodeSpan]
    code: Records[Instruction]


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
    gather: SlicedEllMatrix
    """The unknowns to the rest of the inputs."""
    right: RealArray
    work: RealArray
    change: RealArray


class FollowerCode(NamedTuple):
    """One stage of all the followers. Its `results` go to the `targets` in the state."""

    gather: SlicedEllMatrix
    inputs: RealArray
    code: Records[Instruction]
    first_operation: int
    results: Indices
    targets: Indices


class Followers(NamedTuple):
    sense: FollowerCode
    drive: FollowerCode
    past: RealArray
    """Each sensed value in the last three solutions, newest first."""
    sensing: Indices
    driving: Indices
    """The follower that each sensed value, and each input of the drive, belongs to."""
    right: RealArray


class RingTap(Record):
    """A ring, and how far back in it the next grid point's output lies."""

    first: Index
    mask: Index
    whole: Index
    part: float


class Delays(NamedTuple):
    """Each delay's length in steps, and its ring of samples, whose size is a power of two."""

    steps: RealArray
    first_sample: NDArray[np.int64]
    mask: NDArray[np.int64]
    taps: Records[RingTap]
    rings: RealArray
    gather: SlicedEllMatrix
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
    holding: CooMatrix
    """From the last step's unknowns to the right-hand side, for the floating parts."""
    stiff: int
    """Whether a wave front would excite a mode that the trapezoidal rule makes ring."""
