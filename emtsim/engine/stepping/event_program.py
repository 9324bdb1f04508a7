"""Switches, nonlinear ports and delays, flattened into the kernel's arrays."""

import numpy as np

from emtsim.engine import compensation
from emtsim.engine.frequency.start import State
from emtsim.engine.kernel.arrays import ABOVE, BEYOND, Delays, Events, Ports, Switches
from emtsim.engine.primitives import curves
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.engine.stepping.factorisations import Factorised
from emtsim.engine.stepping.program import product
from emtsim.support.errors import InputError

_MOST_SAMPLES = 1 << 28


def _switches(factorised: Factorised, closed: tuple[bool, ...]) -> Switches:
    system = factorised.system
    step, switches = system.step, system.network.switches
    triggers = [trigger for switch in switches for trigger in (switch.closes, switch.opens)]
    forms = (system.network.reading([trigger.form for trigger in triggers]) @ system.forms).tocsr()
    condition = np.array([trigger.condition for trigger in triggers], dtype=np.uint32)
    controlled = np.isin(condition, (ABOVE, BEYOND))
    direct = np.zeros((len(triggers), len(system.network.excitations)))
    if controlled.any():
        direct[controlled] = factorised.response(forms[controlled], system.drives("sources"))
    counts = np.array([len(switch.times) for switch in switches], dtype=np.int64)
    times = np.array([time / step for switch in switches for time in switch.times], np.float64)
    first = [s.times[0] / step if s.times else 0.0 if s.repeats else np.inf for s in switches]
    return Switches(
        step=step,
        closed=np.array(closed, dtype=np.int64),
        armed=np.array(first, dtype=np.float64),
        times=times,
        acted=np.full(len(times), np.nan),
        next_time=np.cumsum(counts) - counts,
        time_ends=np.cumsum(counts),
        repeats=np.array([switch.repeats for switch in switches], dtype=np.bool_),
        hold=np.array([switch.hold / step for switch in switches], dtype=np.float64),
        condition=condition,
        level=np.array([trigger.level for trigger in triggers], dtype=np.float64),
        form_ends=forms.indptr.astype(np.uint32),
        form_source=forms.indices.astype(np.uint32),
        form_weight=forms.data.astype(np.float64),
        direct=direct,
        follows_sources=np.asarray(direct.any(axis=1)),
        source_values=np.zeros(direct.shape[1]),
        due=np.zeros(len(switches)),
        changes=np.zeros(len(switches), dtype=np.int64),
        chatters=np.zeros(len(switches), dtype=np.bool_),
    )


def _ports(system: DiscreteSystem, start: State) -> Ports:
    ports = system.network.ports
    inputs = np.array([port.input for port in ports], dtype=np.intp)
    return Ports(
        curves=curves.flatten(ports),
        newton=compensation.workspace(start.unknowns[inputs]),
        gather=product(system.forms[inputs]),
        first_excess=system.drives("ports").start,
        last_slope=compensation.evaluate(ports, start.unknowns[inputs])[1],
        spare_right=np.zeros(len(system.kept)),
    )


def _delays(system: DiscreteSystem, start: State) -> Delays:
    delays = system.network.delays
    steps = np.array([delay.in_steps(system.step) for delay in delays], dtype=np.float64)
    if steps.sum() > _MOST_SAMPLES:
        longest = system.network.labels[delays[steps.argmax()].input]
        raise InputError(
            f"{longest} delays by {steps.max():.3g} steps. Check its length and units."
        )
    sizes = 2 ** np.ceil(np.log2(steps + 4)).astype(np.int64)
    rings, outputs = [np.zeros(0)], np.zeros((3, len(delays)))
    for k, (delay, size) in enumerate(zip(delays, sizes.tolist(), strict=True)):
        ring = start.before(delay.input, (np.arange(size) - size) * system.step)
        ring[0] = start.unknowns[delay.input]
        rings.append(ring)
        outputs[:, k] = np.interp(np.array([0, 1, -1]) - steps[k], range(size), ring, period=size)
    return Delays(
        steps=steps,
        first_sample=np.cumsum(sizes) - sizes,
        mask=sizes - 1,
        rings=np.concatenate(rings),
        gather=product(system.forms[np.array([delay.input for delay in delays], dtype=np.intp)]),
        inputs=np.zeros(len(delays)),
        outputs=outputs,
        peak=np.array([np.abs(ring).max() for ring in rings[1:]], dtype=np.float64),
        first_output=system.drives("delays").start,
    )


def events(
    factorised: Factorised,
    closed: tuple[bool, ...],
    start: State,
    shape: tuple[int, int],
    damping: bool,
) -> Events:
    """`shape` is the length of the state and the number of probes."""
    return Events(
        switches=_switches(factorised, closed),
        ports=_ports(factorised.system, start),
        delays=_delays(factorised.system, start),
        damping=int(damping),
        before=np.zeros(shape[0]),
        first_half=np.zeros(shape[0]),
        probe_rows=np.zeros((2, shape[1])),
    )
