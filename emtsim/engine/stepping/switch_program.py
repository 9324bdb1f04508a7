"""The switches, as the kernel's arrays."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from emtsim.engine.kernel.arrays import Indices, Sources, TableShape, WaveShape
from emtsim.engine.kernel.events.arrays import (
    ABOVE,
    BEYOND,
    COMPARES,
    FOLLOWS,
    REMEMBERS,
    ArcState,
    DirectShare,
    SwitchControl,
    Switches,
)
from emtsim.engine.kernel.events.watch import MOST_CHANGES
from emtsim.engine.kernel.records import Records, records
from emtsim.engine.layout import indices
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Switch
from emtsim.engine.stepping.factorisations import Factorised
from emtsim.support.arrays import BoolArray, RealArray

_ROUND_OFF = 1e-13
_MOST_COMMUTATIONS = 30
_LEAKS = 8
"""A current that the largest source drives through so many open valves latches no thyristor."""


def _rank(switch: Switch) -> int:
    if switch.natural:
        return FOLLOWS
    compares = switch.closes.condition == switch.opens.condition == ABOVE
    return COMPARES if compares and not (switch.remembers or switch.holds) else REMEMBERS


def _controls(network: Network, step: float) -> Records[SwitchControl]:
    switches, leak = network.switches, _LEAKS * network.largest_source
    controls = records(len(switches), SwitchControl)
    controls["gate"] = [k if x.gate is None else x.gate for k, x in enumerate(switches)]
    controls["natural"] = natural = [switch.natural for switch in switches]
    controls["most"] = np.where(natural, _MOST_COMMUTATIONS, MOST_CHANGES)
    controls["recovery"] = [switch.recovery / step or -np.inf for switch in switches]
    controls["conductance"] = [1 / x.resistance if x.natural else 0 for x in switches]
    controls["latching"] = [leak * x.leakage if x.latches else -np.inf for x in switches]
    controls["recovered"] = -np.inf
    controls["rank"] = [_rank(switch) for switch in switches]
    controls["on_arrival"] = [switch.on_arrival for switch in switches]
    return controls


def _direct(
    factorised: Factorised,
    forms: csr_array,
    wanted: BoolArray,
    tables: Records[TableShape],
    waves: Records[WaveShape],
) -> tuple[Indices, Records[DirectShare]]:
    """Return how the `wanted` forms follow the sources within a step, row by row."""
    found = np.zeros((0, 0))
    if wanted.any():
        found = factorised.response(forms[wanted], factorised.system.drives("sources"))
        network = factorised.system.network
        found[:, np.isin(factorised.system.driven["sources"], list(network.followed))] = 0
        found[np.abs(found) < _ROUND_OFF * np.abs(found).max(axis=1, keepdims=True, initial=0)] = 0
    row, source = np.nonzero(found)
    direct = records(len(row), DirectShare)
    direct["source"], direct["weight"] = source, found[row, source]
    for name, shapes in (("table", tables), ("wave", waves)):
        direct[f"first_{name}"] = np.searchsorted(shapes["source"], source)
        direct[f"end_{name}"] = np.searchsorted(shapes["source"], source + 1)
    return indices(np.searchsorted(np.flatnonzero(wanted)[row], np.arange(len(wanted) + 1))), direct


def _arcs(switches: Sequence[Switch], step: float) -> tuple[Records[ArcState], RealArray]:
    arcs, table = records(len(switches), ArcState), list[tuple[float, float]]()
    arcs["parted"], arcs["forced"] = -np.inf, np.inf
    arcs["quench"] = [switch.quench * step for switch in switches]
    for arc, switch in zip(arcs, switches, strict=True):
        if switch.strength is not None:
            points, onset, exponent = switch.strength
            arc.first_point, arc.end = len(table), len(table) + len(points)
            arc.onset, arc.exponent, arc.brief = onset or 0.0, exponent, switch.brief / step
            arc.commanded = switch.commanded
            if switch.commanded and switch.times and not switch.closed:
                arc.forced = switch.times[0] / step
            table += [(age / step, voltage) for age, voltage in points]
    return arcs, np.array(table, dtype=np.float64).reshape(-1, 2)


def switch_arrays(factorised: Factorised, closed: tuple[bool, ...], sources: Sources) -> Switches:
    system = factorised.system
    step, switches = system.step, system.network.switches
    triggers = [trigger for switch in switches for trigger in (switch.closes, switch.opens)]
    forms = (system.network.reading([trigger.form for trigger in triggers]) @ system.forms).tocsr()
    condition = np.array([trigger.condition for trigger in triggers], dtype=np.uint32)
    controls = _controls(system.network, step)
    controlled = np.isin(condition, (ABOVE, BEYOND)) & (controls["natural"].repeat(2) == 0)
    waves = sources.waves[np.argsort(sources.waves["source"], kind="stable")]
    direct_ends, direct = _direct(factorised, forms, controlled, sources.tables, waves)
    counts = np.array([len(switch.times) for switch in switches], dtype=np.int64)
    times = np.array([time / step for switch in switches for time in switch.times], np.float64)
    arcs, strengths = _arcs(switches, step)
    return Switches(
        step=step,
        closed=np.array(closed, dtype=np.int64),
        armed=np.array([switch.armed / step for switch in switches], dtype=np.float64),
        times=times,
        acted=np.full(len(times), np.nan),
        next_time=np.cumsum(counts) - counts,
        time_ends=np.cumsum(counts),
        repeats=np.array([switch.repeats for switch in switches], dtype=np.bool_),
        hold=np.array([switch.hold / step for switch in switches], dtype=np.float64),
        condition=condition,
        level=np.array([trigger.levels for trigger in triggers], dtype=np.float64).reshape(-1, 2),
        form_ends=forms.indptr.astype(np.uint32),
        form_source=forms.indices.astype(np.uint32),
        form_weight=forms.data.astype(np.float64),
        controls=controls,
        direct_ends=direct_ends,
        direct=direct,
        waves=waves,
        source_values=np.zeros(sources.end - sources.first),
        side=np.zeros(len(switches)),
        due=np.zeros(len(switches)),
        fresh=np.zeros(len(switches), dtype=np.bool_),
        changes=np.zeros(len(switches), dtype=np.int64),
        chatters=np.zeros(len(switches), dtype=np.int64),
        arcs=arcs,
        strengths=strengths,
        arriving=indices(np.flatnonzero(controls["on_arrival"])),
        stressed=np.flatnonzero(arcs["end"] * (1 - arcs["commanded"])).astype(np.uint32),
    )
