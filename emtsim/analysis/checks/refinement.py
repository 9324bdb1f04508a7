"""The same run at a fraction of its step, and the work that a check may spend on that.

Work is counted in operations of about a nanosecond, and never by the clock, so that every machine
makes the same choices.
"""

from dataclasses import replace
from fractions import Fraction

from emtsim.analysis.checks.windows import SEGMENTS, Survey
from emtsim.analysis.transient.preparation import TransientSetup, row_at
from emtsim.circuit.settings import Transient
from emtsim.engine.primitives.excitation import Table
from emtsim.engine.stepping.job import step_work

UNNOTICED, LITTLE = 1e8, 6e8
"""Work that a short run may spend on a much finer one, and the most that a check adds unasked."""
MOST_WORK = 3e10
"""About a minute: the most that one trial of a shorter step may take."""
LEAST_FINER, _MOST_FINER = 4, 256
_SHARE_OF_THE_RUN = 0.04
"""Of a longer run, the windows may take this share. Their starts and comparisons cost as much."""
_STEPS_AN_EVENT = 30
"""A corner and the switchings that it causes take as long as so many plain steps."""
_FEWEST_WINDOWS, _MOST_WINDOWS = 3, 6
_SHORTEST_SEGMENT = 50
"""In steps. A window with shorter segments would end before an event has had its effect."""


def divided(settings: Transient, parts: int) -> Transient:
    """Return the run with so many steps in each of its own, over the same rows."""
    if parts == 1:
        return replace(settings, tol=None)
    step = Fraction(repr(settings.step))
    first, last = (row_at(time, settings.step) for time in (settings.start, settings.stop))
    start, stop = (
        float(min(Fraction(first), last - Fraction(1, 2 * parts)) * step),
        float(last * step),
    )
    return replace(settings, step=float(step / parts), start=start, stop=stop, tol=None)


def work_of_a_step(setup: TransientSetup) -> float:
    signals = setup.readout.probes.shape[0] + len(setup.readout.names)
    return float(step_work(setup.network) + 15 * signals)


def work_of_events(setup: TransientSetup) -> float:
    """Estimate the work of the restarts at pulse trains' corners, for each step of the run.

    A finer run has no more of them.
    """
    shapes = [shape for source in setup.network.excitations for shape in source.shapes]
    rates = [len(x.times) / x.period for x in shapes if isinstance(x, Table) and x.repeats]
    corners = min(sum(rates) * setup.settings.step, 1)
    return _STEPS_AN_EVENT * corners * step_work(setup.network)


def work(setup: TransientSetup, parts: float = 1) -> float:
    """Estimate the work of the run, with its step divided into parts."""
    network = setup.network
    stored = sum(min(delay.time, setup.horizon) for delay in network.delays) / setup.settings.step
    fixed = setup.steps * work_of_events(setup) + 2e4 * network.size
    return parts * (setup.steps * work_of_a_step(setup) + 100 * stored) + fixed


def finer(setup: TransientSetup, least: int = LEAST_FINER) -> int:
    """Return by how much to divide the step, to check it."""
    affordable = (UNNOTICED - work(setup, 0)) / (work(setup) - work(setup, 0))
    return int(min(max(affordable, least), _MOST_FINER))


def survey_for(setup: TransientSetup) -> Survey | None:
    """Return the survey that finds a long run's windows; None if all of it can be run finer."""
    allowed = max(LITTLE, _SHARE_OF_THE_RUN * work(setup))
    each = (LEAST_FINER + 1) * work_of_a_step(setup) + 2 * work_of_events(setup)
    segments = allowed / (each * SEGMENTS)
    count = int(min(max(segments // _SHORTEST_SEGMENT, _FEWEST_WINDOWS), _MOST_WINDOWS))
    length = max(int(segments / count), _SHORTEST_SEGMENT)
    if work(setup, LEAST_FINER) <= LITTLE or setup.steps <= count * SEGMENTS * length:
        return None
    return Survey(length, count, setup.first_row)
