"""What a network stores when some of its nodes have been charged, and no current flows."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.sparse import diags_array

from emtsim.engine.compensation import evaluate
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.start import Stored, all_modes
from emtsim.engine.sparse_lu import SparseLu
from emtsim.support.arrays import BoolArray, RealArray

_SLOWLY, _VERY_SLOWLY = 1e-2, 1e-5
"""In 1/s. Nodes are raised at these rates, at which no inductor is quite a short circuit. The
second is for their voltages; it would leave a short line with a current that is only round-off."""
_STRAY = 1e-24
"""In siemens, at each node. It leaves a node that nothing else reaches at zero."""


def charged(
    system: FrequencySystem, voltages: Mapping[int, float], parts: Collection[str] | None = None
) -> RealArray:
    """Return the unknowns with some nodes raised, no sources, and only some `parts` in place."""
    network = system.network
    free, right = np.ones(network.size), np.zeros(network.size)
    right[list(voltages)], nodes = list(voltages.values()), _nodes(system)
    free[list(voltages)] = 0
    if parts is not None:
        free[~(_owned(system, parts) | nodes)] = 0
    rate = _VERY_SLOWLY if parts is None else _SLOWLY
    matrix = system.matrix(laplace_points(rate, np.zeros(1))).real + diags_array(_STRAY * nodes)
    return SparseLu(diags_array(free) @ matrix + diags_array(1 - free)).solve(right)


def _nodes(system: FrequencySystem) -> BoolArray:
    return np.isin(np.arange(system.network.size), list(system.network.nodes.values()))


def _owned(system: FrequencySystem, parts: Collection[str]) -> BoolArray:
    return np.array([label in parts for label in system.network.labels])


def holds_charge(system: FrequencySystem, x: RealArray, part: str) -> bool:
    """Say whether a block in that DC state stores more electric than magnetic energy.

    The difference is the slope in s of the power that it takes at fixed voltages.
    """
    network, powers = system.network, []
    ports = {k: ends for k, ends in network.flows.items() if network.labels[k] == part}
    held = {node: float(x[node]) for ends in ports.values() for node in ends}
    free = _owned(system, [part]).astype(np.float64)
    right = np.zeros(network.size)
    right[list(held)] = list(held.values())
    for s in (_SLOWLY, _SLOWLY + 1j * _SLOWLY):
        matrix = diags_array(free) @ system.matrix(np.array([s + 0j])) + diags_array(1 - free)
        currents = SparseLu(matrix).solve(right)
        powers.append(sum((x[a] - x[b]) * currents[k] for k, (a, b) in ports.items()))
    return bool(np.imag(powers[1] - powers[0]) >= 0)


def stored_by(
    system: FrequencySystem,
    x: RealArray,
    parts: Collection[str],
    unknowns: Mapping[int, float],
    charges: Mapping[int, float],
) -> Stored:
    """Return what is stored if `parts` are in the DC state `x`, and the rest only at its voltages.

    `unknowns` and `charges` are the entries of X and of S X that elements set outright.
    """
    network, own = system.network, _owned(system, parts)
    x = np.where(own | _nodes(system), x, 0.0)
    past = [(0.0, x.astype(np.complex128))] if parts else []
    modes = {m: np.zeros_like(m.poles) for m in all_modes(network)}
    for block in (block for block in network.convolutions if own[block.outputs].any()):
        modes |= {m: (m.b @ x[m.inputs]) / (_SLOWLY - m.poles) for m in block.groups}
    x[list(unknowns)] = list(unknowns.values())
    for unknown, (a, b) in network.follows.items():
        x[unknown] = x[a] - x[b]
    x[[port.output for port in network.ports]] = evaluate(
        network.ports, x[[port.input for port in network.ports]]
    )[0]
    storage = system.storage @ x
    storage[list(charges)] = list(charges.values())
    return Stored(storage, modes, past)
