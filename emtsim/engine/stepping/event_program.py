"""Nonlinear ports, delays and the room for restarts, as the kernel's arrays."""

import numpy as np
from scipy.sparse import csr_array, vstack

from emtsim.engine import compensation
from emtsim.engine.frequency.start import State
from emtsim.engine.kernel.arrays import POWER_LAW, STRAIGHT_LINES, Delays, Program, RingTap
from emtsim.engine.kernel.events.arrays import (
    Events,
    Mark,
    PortPlace,
    Ports,
    Samplers,
    Samples,
    Stages,
    StiffComponents,
)
from emtsim.engine.kernel.events.weights import STAGES
from emtsim.engine.kernel.records import records
from emtsim.engine.layout import product
from emtsim.engine.primitives import curves
from emtsim.engine.stepping.corners import signal_sources
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.engine.stepping.factorisations import Factorised, port_inputs
from emtsim.engine.stepping.follower_program import follower_arrays
from emtsim.engine.stepping.job import Job
from emtsim.engine.stepping.switch_program import switch_arrays
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError

_MOST_SAMPLES = 1 << 28
_JUST_BEFORE, _NO_JUMP = 1 - 1e-4, 1e-6
"""A wave's jump at the start is in the first row, unless it is under this share of the peak."""
_CACHE_LINE = 8
"""Rings lie so many samples apart, or all would compete for one set of the cache."""
_CROWD = 24
_MARKED_VALUES, _KEPT_COMPONENTS = 1 << 18, 24


def _ports(system: DiscreteSystem, start: State, right: RealArray) -> Ports:
    ports, forms = system.network.ports, port_inputs(system)
    inputs = start.unknowns[np.array([port.input for port in ports], dtype=np.intp)]
    places = records(len(ports), PortPlace)
    places["point"], places["due"] = inputs, np.inf
    return Ports(
        curves=curves.flatten(ports),
        newton=compensation.workspace(inputs, forms[:, : system.solved], right),
        gather=product(forms),
        unloading=product(system.given(forms)),
        places=places,
        inputs=np.zeros((STAGES + 1, len(ports))),
        crowded=int(sum(port.curve.kind in (STRAIGHT_LINES, POWER_LAW) for port in ports) > _CROWD),
    )


def _delays(system: DiscreteSystem, start: State, damping: bool, horizon: float) -> Delays:
    delays = system.network.delays
    steps = np.array([delay.in_steps(system.step) for delay in delays], dtype=np.float64)
    if steps.sum() > _MOST_SAMPLES:
        longest = system.network.labels[delays[steps.argmax()].input]
        raise InputError(
            f"{longest} delays by {steps.max():.3g} steps. Check its length and units."
        )
    skipped = np.maximum(steps - horizon / system.step, 0)
    steps -= skipped
    sizes = 2 ** np.ceil(np.log2(steps + 4)).astype(np.int64)
    room = sizes + _CACHE_LINE
    rings, jumps, firsts = [np.zeros(0)], np.zeros(room.sum()), np.cumsum(room) - room
    for k, (delay, size) in enumerate(zip(delays, sizes.tolist(), strict=True)):
        ring = start.before(delay.input, (np.arange(size) - size - skipped[k]) * system.step)
        ring[0] = start.unknowns[delay.input]
        if damping and not delay.tap:
            jumps[firsts[k]] = ring[0] - start.before(delay.input, np.zeros(1))[0]
        rings.append(np.r_[ring, np.zeros(_CACHE_LINE)])
    peak = np.array([np.abs(ring).max() for ring in rings[1:]], dtype=np.float64)
    jumps[np.abs(jumps) <= _NO_JUMP * peak.max(initial=0)] = 0
    taps = records(len(delays), RingTap)
    taps["first"], taps["mask"] = firsts, sizes - 1
    taps["whole"], taps["part"] = np.divmod(np.maximum(steps - 1, 0), 1)
    made = Delays(
        steps=steps,
        first_sample=firsts,
        mask=sizes - 1,
        taps=taps,
        rings=np.concatenate(rings),
        gather=product(system.forms[np.array([delay.input for delay in delays], dtype=np.intp)]),
        inputs=np.zeros(len(delays)),
        outputs=np.zeros((3, len(delays))),
        peak=peak,
        jumps=jumps,
        sharp=np.array([not delay.tap for delay in delays], dtype=np.bool_),
        jumps_at=np.full(len(jumps), _JUST_BEFORE),
        first_output=system.drives("delays").start,
    )
    read_first_outputs(made)
    return made


def read_first_outputs(delays: Delays, point: int = 0) -> None:
    """Fill in the outputs around the grid point that a run starts from."""
    around = point + np.array([-1, 0, 1])
    whole, part = np.divmod(around[:, None] - point - delays.steps, 1)
    early, late = (
        delays.rings[delays.first_sample + ((point + whole.astype(np.int64) + k) & delays.mask)]
        for k in (0, 1)
    )
    delays.outputs[around % 3] = early + part * (late - early)


def _stages(system: DiscreteSystem, size: int, mode_inputs: int, area_tolerance: float) -> Stages:
    network = system.network
    sources = len(network.excitations)
    return Stages(
        states=np.zeros((STAGES + 1, size)),
        weights=np.zeros(STAGES + 1),
        integral=np.zeros(STAGES + 1),
        watched=np.zeros((STAGES + 1, len(network.switches))),
        sources=np.zeros((STAGES + 1, sources)),
        sinusoids=np.zeros((STAGES + 1, sources)),
        missing_area=np.zeros((2, sources)),
        area_tolerance=np.where(
            signal_sources(network) if network.switches else np.zeros(sources),
            np.inf,
            area_tolerance,
        ),
        ends=np.zeros((2, sources)),
        waves=np.zeros((2, len(network.delays))),
        mode_inputs=np.zeros((4, mode_inputs)),
        sample=np.zeros(size),
    )


def _samples(system: DiscreteSystem, probes: csr_array) -> Samples:
    inputs = np.array([delay.input for delay in system.network.delays], dtype=np.intp)
    count, room = probes.shape[0], int(np.clip(_MARKED_VALUES // (probes.shape[0] + 1), 8, 4096))
    return Samples(
        gather=product(vstack([probes @ system.forms, system.forms[inputs]])),
        along=np.zeros((STAGES + 1, count + len(inputs))),
        last=np.zeros(count + len(inputs)),
        first=np.zeros(count + len(inputs)),
        unsettled=np.zeros(count),
        spikes=np.zeros((2, count)),
        jumps=np.zeros((2, len(inputs))),
        marks=records(room, Mark),
        values=np.zeros((room, count)),
        areas=np.zeros((room, count)),
    )


def _stiff_components(system: DiscreteSystem, room: int) -> StiffComponents:
    network = system.network
    return StiffComponents(
        states=np.zeros((room, system.forms.shape[1])),
        closed=np.zeros((room, len(network.switches)), dtype=np.int64),
        slopes=np.zeros((room, len(network.ports))),
        entry=np.zeros(room, dtype=np.int64),
        largest=np.zeros(system.forms.shape[1]),
    )


def events(
    factorised: Factorised, job: Job, program: Program, samplers: Samplers, state: RealArray
) -> Events:
    system, mode_inputs = factorised.system, len(program.histories.inputs)
    return Events(
        switches=switch_arrays(factorised, job.arrangement.closed, program.sources),
        ports=_ports(system, job.start, program.right),
        delays=_delays(system, job.start, job.damping, job.horizon),
        damping=int(job.damping),
        stages=_stages(system, len(state), mode_inputs, job.area_tolerance),
        samples=_samples(system, job.probes),
        samplers=samplers,
        followers=follower_arrays(system, state),
        stiff_components=_stiff_components(system, _KEPT_COMPONENTS),
    )
