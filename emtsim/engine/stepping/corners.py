"""The sources' corners, at which the kernel restarts."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from emtsim.engine.kernel.arrays import ON_THE_GRID, SAME_INSTANT, SHORT_EDGE, TIME_SLACK
from emtsim.engine.kernel.events.arrays import ABOVE, Switches
from emtsim.engine.primitives.network import Network
from emtsim.engine.stepping.job import Job
from emtsim.support.arrays import BoolArray, IndexArray, RealArray

_AHEAD, _AT_ONCE = 1 << 15, 1 << 20
"""The steps that are searched together, and the values of triggers that are."""


def static_parts(network: Network) -> tuple[IndexArray, BoolArray]:
    """Return each unknown's connected part, and which parts are only sources and resistances."""
    static, storage = network.matrices()
    labels = connected_components(abs(static) + abs(storage), directed=False)[1].astype(np.intp)
    acting = [*storage.tocoo().row, *(switch.current for switch in network.switches)]
    acting += [k for port in network.ports for k in (port.input, port.output)]
    acting += [k for delay in network.delays for k in (delay.input, delay.output)]
    for block in network.convolutions:
        acting += [*block.outputs, *(k for modes in block.groups for k in modes.inputs)]
    acting += [k for switch in network.switches for k, _ in switch.drop]
    acting += [k for sampler in network.samplers for k in sampler.outputs]
    acting += [k for x in network.followers for form in x.sense.inputs for k, _ in form]
    acting += [k for x in network.followers for form in x.drive.inputs for k, _ in form]
    return labels, ~np.isin(np.arange(labels.max() + 1), labels[np.array(acting, dtype=np.intp)])


def signal_sources(network: Network) -> BoolArray:
    """Say which sources drive nothing that stores, switches or saturates, such as carriers."""
    labels, static = static_parts(network)
    return static[labels[np.array([x.unknown for x in network.excitations], dtype=np.intp)]]


def _only_gating(job: Job) -> BoolArray:
    """Say which sources show in nothing but triggers that follow such sources alone."""
    labels, idle = static_parts(job.network)
    idle[labels[job.probes.tocoo().col]] = False
    idle[labels[[k for x in job.network.samplers for form in x.inputs for k, _ in form]]] = False
    triggers = [x for switch in job.network.switches for x in (switch.closes, switch.opens)]
    forms = [(x.condition, [labels[k] for k, _ in x.form if k]) for x in triggers]
    while mixed := [
        parts
        for condition, parts in forms
        if idle[parts].any() and not (idle[parts].all() and condition == ABOVE)
    ]:
        idle[np.concatenate(mixed)] = False
    return idle[labels[np.array([x.unknown for x in job.network.excitations], dtype=np.intp)]]


def _snapped(places: RealArray) -> RealArray:
    nearest = np.round(places)
    close = np.abs(places - nearest) <= ON_THE_GRID + TIME_SLACK * np.abs(places)
    return np.where(close, nearest, places)


def _with_edges_as_jumps(places: RealArray) -> RealArray:
    """Replace the two ends of each short edge by the middle of its part in each step."""
    short = np.diff(places) < SHORT_EDGE
    starts, ends = places[:-1][short], places[1:][short]
    border = np.clip(np.floor(ends), starts, ends)
    halves = ((starts + border) / 2)[border > starts], ((border + ends) / 2)[border < ends]
    lone = places[~(np.r_[short, False] | np.r_[False, short])] if len(places) else places
    places = np.concatenate([lone, *halves, starts[starts == ends]])
    whole = np.floor(places)
    return np.asarray(whole + np.minimum(places - whole, 1 - 2 * SAME_INSTANT))


class Corners:
    """Finds them for many steps at a time. A carrier's is left out unless a switch acts near it."""

    def __init__(self, job: Job, switches: Switches) -> None:
        self._sources = job.network.excitations if job.damping else []
        self._step, self._known, self._places = job.step, range(0), np.zeros(0)
        self._gating, self._samplers = np.zeros(len(self._sources), np.bool_), job.network.samplers
        if len(switches.direct) and job.damping:
            self._gating = _only_gating(job)
            rows = np.arange(len(switches.level)).repeat(np.diff(switches.direct_ends))
            entries = switches.direct["weight"], (rows, switches.direct["source"])
            shape = len(switches.level), len(self._gating)
            self._forms = csr_array(coo_array(entries, shape=shape))
            self._levels = switches.level[:, :1]

    def __call__(self, first: int, count: int) -> RealArray:
        """Return those in so many steps after a grid point, and then infinity."""
        if first not in self._known or first + count > self._known.stop:
            self._known = range(first, first + max(count, _AHEAD))
            self._places = self._search((first - 1) * self._step, self._known.stop + 1)
        begin, end = np.searchsorted(self._places, [first, first + count])
        return np.append(self._places[begin:end] - first, np.inf)

    def _search(self, start: float, end: int) -> RealArray:
        kept, doubtful = [np.zeros(0)], [np.zeros((2, 0))]
        for k, source in enumerate(self._sources):
            for shape in (shape for shape in source.shapes if not shape.sinusoid):
                times = np.unique(shape.corners(start, end * self._step, self._step))
                places = _snapped(times / self._step)
                if self._gating[k] and len(source.shapes) == 1 and (np.diff(places) > 2).all():
                    doubtful.append(np.array([places, np.full(len(places), k)]))
                else:
                    kept.append(_with_edges_as_jumps(places))
        for sampler in self._samplers:
            first, last = ((x - sampler.delay) // sampler.period for x in (start, end * self._step))
            times = sampler.delay + np.arange(max(first, 0), last + 1) * sampler.period
            kept.append(_snapped(times / self._step))
        places, owners = np.hstack(doubtful)
        size = max(1, _AT_ONCE // len(self._levels)) if len(places) else 1
        for at in range(0, len(places), size):
            part = places[at : at + size]
            kept.append(part[self._felt(part, owners[at : at + size].astype(np.intp))])
        places = np.unique(np.concatenate(kept))
        return np.asarray(np.minimum(places, np.floor(places) + 1 - 2 * SAME_INSTANT))

    def _felt(self, places: RealArray, owners: IndexArray) -> BoolArray:
        """Say at which corners a trigger of their source crosses its level within the step."""
        early, late = np.ceil(places) - 1, np.floor(places) + 1
        times = np.r_[early, places - SAME_INSTANT, places + SAME_INSTANT, late] * self._step
        values = np.zeros((len(self._sources), len(times)))
        for k in np.flatnonzero(self._gating):
            values[k] = self._sources[k](times)
        sides = (self._forms @ values > self._levels).reshape(-1, 4, len(places))
        crossing = sides.any(axis=1) & ~sides.all(axis=1)
        return np.asarray((crossing & (self._forms[:, owners].toarray() != 0)).any(axis=0))
