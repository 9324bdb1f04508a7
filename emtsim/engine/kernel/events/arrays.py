"""The arrays that the step loop needs beyond a `Program`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emtsim.engine.kernel.arrays import (
    Curves,
    Delays,
    Equations,
    Followers,
    Indices,
    Newton,
    Program,
    SlicedEllMatrix,
    WaveShape,
)
from emtsim.engine.kernel.records import Index, Record, Records
from emtsim.support.arrays import BoolArray, RealArray

# When an armed switch acts: at once; when a form, or its magnitude, is above a level; or when a
# form comes within a level of zero.
AT_ONCE, ABOVE, BEYOND, AT_ZERO = range(4)

FOLLOWS, COMPARES, REMEMBERS = range(3)
"""The order in which parts act after a jump: valves and curves, comparisons, and memories."""
TOO_FAST, INCONSISTENT = 1, 2
"""Why a switch kept changing: its period is under the step, or no state of it is consistent."""


class ArcState(Record):
    """What strikes an arc in a switch and what ends it; see `primitives.switches.Strength`.

    Its `stress` was last booked at the voltage `last`. If it is `commanded`, its contacts `parted`
    at one of its times and are `forced` together at the next. A zero that is too `steep` ends no
    arc.
    """

    first_point: Index
    end: Index
    commanded: Index
    burns: Index
    steep: Index
    strikes: Index
    onset: float
    exponent: float
    stress: float
    last: float
    parted: float
    forced: float
    quench: float
    brief: float
    first_strike: float
    last_strike: float
    cleared: float


NO_CURRENT = 1e-9
"""In amperes. Less than this is the round-off in a breaker that carries nothing."""


class SwitchControl(Record):
    """Which of its two levels a switch's triggers have: the second while its `gate` is closed.

    A `natural` switch follows its own voltage and current. Once it has blocked, it counts as gated
    until it has `recovered`; and so it does while its opening is only `provisional`, one trial in
    settling an instant. It changes at `most` so often in a step. It opens with its gate if it
    carries less than `latching`.
    """

    gate: Index
    natural: Index
    most: Index
    provisional: Index
    rank: Index
    """`FOLLOWS`, `COMPARES` or `REMEMBERS`; see `detection`."""
    on_arrival: Index
    """Whether a control that comes to rest at the threshold has crossed it. Its second level then
    holds while the control has been away from the threshold, which its `side` says."""
    conductance: float
    latching: float
    recovery: float
    recovered: float
    first_change: float
    """When it first changed in this step."""


class DirectShare(Record):
    """How a trigger's form follows a source within a step, and that source's shapes."""

    source: Index
    first_table: Index
    end_table: Index
    first_wave: Index
    end_wave: Index
    weight: float


AFTER_THE_IMPULSE = 4e-6
"""In steps. A valve that an impulse holds back acts this much later, when that has passed."""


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
    controls: Records[SwitchControl]
    direct_ends: Indices
    direct: Records[DirectShare]
    waves: Records[WaveShape]
    """The program's, in the order of their sources."""
    source_values: RealArray
    side: RealArray
    """The sign that a current had when its switch began to wait for its zero; 0 before that."""
    due: RealArray
    fresh: BoolArray
    """Whether it changed at the start of this sub-interval."""
    changes: NDArray[np.int64]
    chatters: NDArray[np.int64]
    """`TOO_FAST` or `INCONSISTENT` for one that has used up its changes in a step; else 0."""
    arcs: Records[ArcState]
    strengths: RealArray
    """Rows of an age and the voltage that is withstood at it."""
    arriving: Indices
    """The switches that act `on_arrival`."""
    stressed: Indices
    """The switches whose age is their stress."""


class PortPlace(Record):
    """Where a port stands on its curve.

    The stages follow the curve from `low` to `high`, around the last solution's input `point`, and
    its tangents from there on. An input past `lower` or `upper` is an event, which moves the port
    to the part of the curve at `beyond`.
    """

    changes: Index
    fresh: Index
    point: float
    slope: float
    low: float
    high: float
    lower: float
    upper: float
    beyond: float
    due: float


class Ports(NamedTuple):
    curves: Curves
    newton: Newton
    gather: SlicedEllMatrix
    unloading: SlicedEllMatrix
    """The state to the inputs, and to their part that does not come from the unknowns."""
    places: Records[PortPlace]
    inputs: RealArray
    """The ports' inputs along the stages."""
    crowded: int
    """Whether there are so many that their breakpoints may have to be gathered."""


class Stages(NamedTuple):
    """The states at the start of a sub-interval and after each half step, and what drives them."""

    states: RealArray
    weights: RealArray
    integral: RealArray
    """Room for two sets of weights."""
    watched: RealArray
    """The triggers' forms along the stages, less the sources' direct share."""
    sources: RealArray
    sinusoids: RealArray
    """The lasting sinusoids' part of `sources`."""
    missing_area: RealArray
    """The sinusoids' area by the trapezoidal rule: what restarts still owe, and this step's."""
    area_tolerance: RealArray
    """A debt under this share of a step's area waits until it has grown."""
    ends: RealArray
    """The tables' values at the two ends of the sub-interval."""
    waves: RealArray
    """The delays' outputs there."""
    mode_inputs: RealArray
    """The histories' inputs: of the first state, at the two ends, and of the state in hand."""
    sample: RealArray
    """A state that is only recorded."""


class Mark(Record):
    """An instant in the step that ends at a row."""

    row: Index
    at: float


class Samples(NamedTuple):
    """The probes at the ends of the sub-intervals, which lie between the rows."""

    gather: SlicedEllMatrix
    """The state to the probes, and then to the delays' inputs."""
    along: RealArray
    last: RealArray
    first: RealArray
    """Those values at the latest sample, and at the start of this sub-interval."""
    unsettled: RealArray
    """The part of an impulse's area that has been counted, but has yet to pass in the state."""
    spikes: RealArray
    """The impulses' areas in this step, and whether each probe has one in this sub-interval."""
    jumps: RealArray
    """For each delay, the sum of its input's jumps in this step, and of each times its instant."""
    marks: Records[Mark]
    values: RealArray
    areas: RealArray
    """What the integral from a mark to the next sample has beyond the trapezium's, in steps."""


class StiffComponents(NamedTuple):
    """What some restarts took out of the state: the modes that are too fast for the step."""

    states: RealArray
    closed: NDArray[np.int64]
    slopes: RealArray
    entry: NDArray[np.int64]
    largest: RealArray
    """For each entry of the state, the most that any restart has changed it by."""


class Samplers(NamedTuple):
    """The address of the function that serves them all, and when each is next due, in steps."""

    address: int
    due: RealArray
    gather: SlicedEllMatrix
    inputs: RealArray


class Events(NamedTuple):
    switches: Switches
    ports: Ports
    delays: Delays
    damping: int
    stages: Stages
    samples: Samples
    stiff_components: StiffComponents
    samplers: Samplers
    followers: Followers


class KernelData(NamedTuple):
    program: Program
    events: Events
    equations: Equations


NEW, OUTDATED, FACTORISED = range(3)
"""The equations: before the first step, after a switch has changed, and ready."""

TRAPEZOIDAL, RESTART, CONTINUE = range(3)
"""How the state is to be advanced: by a plain step; by a restart from a row's solution; or by a
restart from a state that the last sub-interval has propagated, and that solves no equation."""

NO_EVENT, CORNER, JUMP, SWITCHING = range(4)
"""What has happened at an instant. Each includes those before it: a jump may force an impulse, and
only a switching may cut a current off."""


class LoopState(Record):
    """Where the step loop is, so that it can return to Python and go on from there."""

    row: int
    """The next row of the output."""
    point: int
    """The last grid point reached."""
    begin: float
    """How far beyond that the state is, in steps."""
    equations: int
    """`NEW`, `OUTDATED` or `FACTORISED`."""
    rule: int
    """`TRAPEZOIDAL`, `RESTART` or `CONTINUE`."""
    event: int
    """The strongest event at `begin`."""
    unsettled: int
    """The strongest event since the last whole step. After a jump, stiff components may be left."""
    weak_pivot: float
    """A pivot under this share of its terms is reported to Python."""
    entry: int
    """A hash of the switches' states."""
    rate_limit: int
    """The grid point from which a crowd's breakpoints are located again."""
    failed: int
    """A port that did not converge, or after those a follower; or −1."""
    corner: int
    """The sources' next corner."""
    marks: int
    stiff_components: int
    """How many of each are kept."""
    fronts_until: float
    """When the last jump on its way through a delay arrives."""
    next_front: float
    """When the next one arrives, within this step."""
    fronts: int
    """How many arrivals this step has had."""


DONE, NEEDS_SOLVER, WEAK_PIVOT, MARKS_FULL, DIVERGED, NO_CONVERGENCE, ABANDONED = range(7)
