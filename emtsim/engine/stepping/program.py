"""A discrete system, flattened into the kernel's arrays."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from emtsim.engine.kernel.arrays import (
    BlockSum,
    Branches,
    ExactMode,
    Histories,
    ModeRun,
    Program,
    Sources,
    TableShape,
    WaveShape,
)
from emtsim.engine.kernel.records import Records, joined, records, records_of
from emtsim.engine.layout import indices, product
from emtsim.engine.primitives.convolution import Modes
from emtsim.engine.primitives.excitation import Oscillation, Table
from emtsim.engine.primitives.network import Network
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.support.arrays import ComplexArray, RealArray


def _joined(parts: Sequence[RealArray], rows: tuple[int, ...] = ()) -> RealArray:
    return np.ascontiguousarray(np.concatenate([np.empty((*rows, 0)), *parts], axis=-1))


def _branches(system: DiscreteSystem) -> Branches:
    found = system.companions
    a, b = indices(system.position(found.a)), indices(system.position(found.b))
    keep, gain = np.ascontiguousarray(found.keep), np.ascontiguousarray(found.gain)
    return Branches(a, b, found.grounded, system.solved, keep, gain)


def _exact(
    system: DiscreteSystem, modes: Modes, column: ComplexArray, input: int, state: int, first: bool
) -> Records[ExactMode]:
    """List the modes of one input."""
    count, entries = len(modes.poles), records(len(modes.poles), ExactMode)
    entries["input"], entries["first"], entries["pair"] = input, first, modes.poles.imag != 0
    entries["real_state"] = state + np.arange(count)
    entries["imag_state"] = entries["real_state"] + count
    entries["pole"], entries["column"] = modes.poles * system.step, column
    entries["present"] = system.rules[modes][0].present
    return entries


def _histories(system: DiscreteSystem) -> Histories:
    storing = len(system.driven["storage"])
    output, state = system.drives("convolutions").start, system.forms.shape[1]
    read: list[int] = []
    runs, exact, outputs, decays, feeds, weights = [], [], [], [], [], []
    coefficient = weight = 0
    for convolution in system.network.convolutions:
        first_state = state
        for modes in convolution.groups:
            steps = system.rules[modes]
            decay = np.array([rule.decay for rule in steps])
            feed = np.array([rule.decay * rule.present + rule.past for rule in steps])
            for unknown, column in zip(modes.inputs, modes.b.T, strict=True):
                runs.append((storing + len(read), state, len(column), modes.pairs, coefficient))
                if convolution.exponential:
                    first = unknown == modes.inputs[0]
                    exact.append(_exact(system, modes, column, storing + len(read), state, first))
                read.append(unknown)
                decays.append(modes.flatten(decay))
                feeds.append(modes.flatten(feed * column))
                coefficient += len(column) + modes.pairs
                decay = np.ones_like(decay)  # A further input only adds to the same states.
            state += len(modes.poles) + modes.pairs
        c = np.hstack([modes.flatten(modes.c.conj()) for modes in convolution.groups])
        outputs.append((output, len(c), first_state, c.shape[1], weight))
        weights.append(c.ravel())
        output, weight = output + len(c), weight + c.size
    gather = vstack([system.storage @ system.forms, system.forms[np.array(read, dtype=np.intp)]])
    return Histories(
        gather=product(gather),
        inputs=np.zeros(storing + len(read)),
        storing=storing,
        first_storage=system.drives("storage").start,
        runs=records_of(runs, ModeRun),
        decay=_joined(decays, (2,)),
        feed=_joined(feeds, (2,)),
        exact=joined(exact, ExactMode),
        blocks=records_of(outputs, BlockSum),
        weights=_joined(weights),
    )


def _wave_shape(wave: Oscillation) -> tuple[float, ...]:
    sine, cosine = wave.amplitude * np.cos(wave.phase), wave.amplitude * np.sin(wave.phase)
    return wave.omega, wave.delay, sine, cosine, wave.decay, wave.front, wave.steepness


def _sources(network: Network, first: int) -> Sources:
    excitations, followed = network.excitations, network.followed
    own = [(k, source) for k, source in enumerate(excitations) if source.unknown not in followed]
    shapes = [(k, shape) for k, source in own for shape in source.shapes]
    tables = [(k, shape) for k, shape in shapes if isinstance(shape, Table)]
    waves = [(k, shape) for k, shape in shapes if isinstance(shape, Oscillation)]
    waves.sort(key=lambda entry: _wave_shape(entry[1])[:2])
    ends = np.cumsum([0, *(len(table.times) for _, table in tables)])
    return Sources(
        first=first,
        end=first + len(excitations),
        tables=records_of(
            [(k, ends[n], ends[n + 1], t.period, t.repeats) for n, (k, t) in enumerate(tables)],
            TableShape,
        ),
        times=_joined([table.times for _, table in tables]),
        values=_joined([table.values for _, table in tables]),
        waves=records_of([(k, *_wave_shape(wave)) for k, wave in waves], WaveShape),
    )


def program(system: DiscreteSystem, probes: csr_array, limit: float) -> Program:
    """Flatten a system. Each row of `probes` is a form in the unknowns, to be recorded."""
    return Program(
        step=float(system.step),
        branches=_branches(system),
        histories=_histories(system),
        sources=_sources(system.network, system.drives("sources").start),
        drive=product(system.given(system.drive)),
        right=np.zeros(system.solved),
        probes=product(probes @ system.forms),
        limit=float(limit),
    )
