"""The arrays that the step loop needs beyond a `Program`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emtsim.engine.kernel.arrays import (
    Curves,
    Delays,
    Equations,
    Followers,
    Indices,
    Newton,
    Product,
    Program,
    Records,
    record,
)
from emtsim.support.arrays import BoolArray, RealArray

# When an armed switch acts: at once; when a form, or its magnitude, is above a level; or when a
# form comes within a level of zero.
AT_ONCE, ABOVE, BEYOND, AT_ZERO = range(4)

ARC = record(
    "first_point end commanded burns steep strikes",
    "onset exponent stress last parted forced quench brief first_strike last_strike cleared",
)
"""What strikes an arc in a switch and what ends it; see `primitives.switches.Strength`.

Its `stress` was last booked at the voltage `last`. If it is `commanded`, its contacts `parted` at
one of its times and are `forced` together at the next. A zero that is too `steep` ends no arc.
"""
NO_CURRENT = 1e-9
"""In amperes. Less than this is the round-off in a breaker that carries nothing."""

CONTROL = record("gate natural most provisional", "conductance latching recovery recovered")
"""Which of its two levels a switch's triggers have: the second while its `gate` is closed.

A `natural` switch follows its own voltage and current. Once it has blocked, it counts as gated
until it has `recovered`; and so it does while its opening is only `provisional`, one trial in
settling an instant. It changes at `most` so often in a step. It opens with its gate if it
carries less than `latching`.
"""
DIRECT = record("source first_table end_table first_wave end_wave", "weight")
"""How a trigger's form follows a source within a step, and that source's shapes."""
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
    controls: Records
    direct_ends: Indices
    direct: Records
    waves: Records
    """The program's, in the order of their sources."""
    source_values: RealArray
    side: RealArray
    """The sign that a current had when its switch began to wait for its zero; 0 before that."""
    due: RealArray
    fresh: BoolArray
    """Whether it changed at the start of this stretch."""
    changes: NDArray[np.int64]
    chatters: BoolArray
    arcs: Records
    strengths: RealArray
    """Rows of an age and the voltage that is withstood at it."""
    stressed: Indices
    """The switches whose age is their stress."""


PORT = record("changes fresh", "point slope low high lower upper beyond due")
"""Where a port stands on its curve.

A path follows the curve from `low` to `high`, around the last solution's input `point`, and its
tangents from there on. An input past `lower` or `upper` is an event, which moves the port to the
part of the curve at `beyond`.
"""


class Ports(NamedTuple):
    curves: Curves
    newton: Newton
    gather: Product
    unloading: Product
    """The state to the inputs, and to their part that does not come from the unknowns."""
    places: Records
    inputs: RealArray
    """The ports' inputs along the path."""
    crowded: int
    """Whether there are so many that their bends may have to be gathered."""


class Path(NamedTuple):
    """The states at the start of a stretch and after each half step, and what drives them."""

    states: RealArray
    weights: RealArray
    integral: RealArray
    """Room for two sets of weights."""
    watched: RealArray
    """The triggers' forms along the path, less the sources' direct share."""
    sources: RealArray
    sinusoids: RealArray
    """The lasting sinusoids' part of `sources`."""
    owed: RealArray
    """The sinusoids' area by the trapezoidal rule: what restarts still owe, and this step's."""
    small_debt: RealArray
    """A debt under this share of a step's area waits until it has grown."""
    ends: RealArray
    """The tables' values at the two ends of the stretch."""
    waves: RealArray
    """The delays' outputs there."""
    mode_inputs: RealArray
    """The histories' inputs: of the first state, at the two ends, and of the state in hand."""
    sample: RealArray
    """A state that is only recorded."""


MARK = record("row", "at")
"""An instant in the step that ends at a row."""


class Samples(NamedTuple):
    """The probes at the ends of the stretches, which lie between the rows."""

    gather: Product
    """The state to the probes, and then to the delays' inputs."""
    along: RealArray
    last: RealArray
    first: RealArray
    """Those values at the latest sample, and at the start of this stretch."""
    unsettled: RealArray
    """The part of an impulse's area that has been counted, but has yet to pass in the state."""
    spikes: RealArray
    """The impulses' areas in this step, and whether each probe has one in this stretch."""
    jumps: RealArray
    """For each delay, the sum of its input's jumps in this step, and of each times its instant."""
    marks: Records
    values: RealArray
    areas: RealArray
    """What the integral from a mark to the next sample has beyond the trapezium's, in steps."""


class Jolts(NamedTuple):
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
    gather: Product
    inputs: RealArray


class Events(NamedTuple):
    switches: Switches
    ports: Ports
    delays: Delays
    damping: int
    path: Path
    samples: Samples
    jolts: Jolts
    samplers: Samplers
    followers: Followers


class Circuit(NamedTuple):
    program: Program
    events: Events
    equations: Equations


CURSOR = np.dtype(
    [
        ("row", np.int64),
        ("point", np.int64),  # The last grid point reached.
        ("begin", np.float64),  # How far beyond it the state is.
        ("entry", np.int64),  # A hash of the switches' changes.
        ("located", np.int64),  # The grid point by which the bends so far are paid for.
        ("failed", np.int64),  # A port that did not converge, or after those a follower; or −1.
        ("corner", np.int64),  # The sources' next corner.
        ("marks", np.int64),
        ("jolts", np.int64),
        ("fronts_until", np.float64),  # When the last jump on its way through a delay arrives.
        ("next_front", np.float64),  # When the next one arrives, within this step.
        ("fronts", np.int64),  # How many arrivals this step has had.
        ("current", np.bool_),  # Whether the equations have the switches as they are.
        ("placed", np.bool_),  # Whether the ports have been put on their curves.
        ("warned", np.bool_),  # Whether weak pivots have been looked into.
        ("abandoned", np.bool_),  # Whether a sampler has failed.
        ("restarting", np.bool_),  # Whether the state is unfit for the trapezoidal rule.
        ("carried", np.bool_),  # Whether the last stretch left it so.
        ("event", np.bool_),  # Whether something has happened at `begin`,
        ("jumped", np.bool_),  # and whether that was more than a corner,
        ("switched", np.bool_),  # and whether a switching.
        ("struck", np.bool_),  # Whether there has been a jump since the last whole step.
    ],
    align=True,
)
Cursor = Any
"""A record of that type: where the loop is, so that it can return to Python and go on."""

DONE, NEEDS_SOLVER, WEAK_PIVOT, MARKS_FULL, DIVERGED, NO_CONVERGENCE, ABANDONED = range(7)
