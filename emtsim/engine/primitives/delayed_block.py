"""A model with delays as primitives: each input is filtered once, and the sums are delayed.

At a fixed step, each term is integrated exactly for an input that is straight between its samples
(Gustavsen 2013). The stepped response is then Σₘ F(jω + jmωₛ) sinc²(ω/ωₛ + m), whose weights are
positive and add up to 1. So a passive model stays passive at any step, and a delay may be shorter
than the step.
"""

from collections.abc import Sequence

import numpy as np

from emtsim.engine.primitives.blocks import modes_of
from emtsim.engine.primitives.convolution import Convolution, rules
from emtsim.engine.primitives.network import Network
from emtsim.rational.delayed import DelayedModel
from emtsim.support.arrays import ComplexArray, RealArray


def between_samples(
    poles: ComplexArray, residues: ComplexArray, delay: float, step: float
) -> tuple[int, RealArray, RealArray, ComplexArray]:
    """Split a delayed term into whole steps, and what follows the last sample but one.

    Return those steps, the gains on the last sample and on the one before, and the factors by
    which the states at that one have decayed.
    """
    whole = int(delay / step)
    share = whole + 1 - delay / step
    rule = rules(poles, share * step, True)[0]
    both = residues * np.where(poles.imag > 0, 2, 1)[:, None, None]
    later = np.tensordot(rule.present * share, both, axes=1).real
    earlier = np.tensordot(rule.present + rule.past, both, axes=1).real - later
    return whole, later, earlier, rule.decay


def _taps(model: DelayedModel, step: float | None) -> dict[float, list[ComplexArray]]:
    """Return, by delay, the gains on the inputs and on the filtered ones, and the residues."""
    taps: dict[float, list[ComplexArray]] = {}
    for delay, residues, d in zip(
        model.delays.tolist(), model.residues, model.constants, strict=True
    ):
        parts = [d, 0 * d, residues]
        if step is not None:
            whole, later, earlier, decay = between_samples(model.poles, residues, delay, step)
            late, delay = delay / step - whole, whole * step
            parts = [later + (1 - late) * d, earlier + late * d, residues * decay[:, None, None]]
        taps[delay] = [a + b for a, b in zip(parts, taps.get(delay, [0, 0, 0]), strict=True)]
    return taps


def add_delayed(
    network: Network, label: str, model: DelayedModel, u: Sequence[int], step: float | None
) -> list[int]:
    """Add y = F(s) u, and return y. Both stay in the matrix, so their terms are summed once."""
    y, filtered = [network.unknown(label, inner=False) for _ in model.d], list(u)
    for k, own in enumerate(u):
        network.inner[own] = False
        if step is not None:
            filtered[k] = network.unknown(label)
            network.delay(own, filtered[k], step, tap=True)
    network.static.add_matrix(y, y, np.eye(len(y)))
    sums, weights = list[int](), [np.zeros((0, len(model.poles), len(u)), np.complex128)]
    for delay, (now, before, residues) in _taps(model, step).items():
        for row in np.flatnonzero(now.any(axis=1) | before.any(axis=1) | residues.any(axis=(0, 2))):
            total = network.unknown(label) if delay else y[row]
            if delay:
                network.static.add(total, [(total, 1.0)])
                network.delay(total, arriving := network.unknown(label), delay, tap=True)
                network.static.add(y[row], [(arriving, -1.0)])
            network.static.add_matrix(
                [total], [*u, *filtered], -np.r_[now[row], before[row]].real[None]
            )
            sums.append(total)
            weights.append(residues[None, :, row])
    c, columns = np.concatenate(weights), dict[bytes, list[int]]()
    for column in np.flatnonzero(c.any(axis=(0, 1))).tolist():
        columns.setdefault(c[:, :, column].any(axis=1).tobytes(), []).append(column)
    for group in columns.values():  # Those that feed the same sums share one dense product.
        fed, one = c[:, :, group[0]].any(axis=1), np.ones((len(model.poles), 1), np.complex128)
        modes = (modes_of(model.poles, np.array([filtered[k]]), one, c[fed, :, k]) for k in group)
        network.convolutions.append(Convolution(np.array(sums)[fed], tuple(modes), True))
    return y
