"""The universal line model as convolutions and delays.

A delay that is no multiple of the step would have to be interpolated, and large residues magnify
that error until the run grows. So each pole is instead integrated exactly over the two segments
on either side of the sample (Gustavsen 2013), which leaves two delays of whole steps.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emtsim.engine.primitives.blocks import add_sum
from emtsim.engine.primitives.convolution import stepped_gains
from emtsim.engine.primitives.delayed_block import between_samples
from emtsim.engine.primitives.network import Network
from emtsim.lines.models.passivity import Correction, activity, assessed_frequencies, correction
from emtsim.lines.models.ulm import WaveModel
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

_FORGOTTEN = 1e-18


class Tap(NamedTuple):
    delay: float
    model: PoleResidueModel


@dataclass(frozen=True, eq=False)
class SteppedWaves:
    """A model with the taps that make up H at one step, and what keeps it passive at that step."""

    model: WaveModel
    groups: list[Tap]
    correction: Correction


def _taps(delay: float, model: PoleResidueModel, step: float) -> list[Tap]:
    """Read the poles' states at the sample before, and integrate on from there."""
    whole, later, earlier, decay = between_samples(model.poles, model.residues, delay, step)
    alive = np.abs(decay) > _FORGOTTEN
    residues = (model.residues * decay[:, None, None])[alive]
    return [
        Tap(whole * step, PoleResidueModel("h", [], [], later)),
        Tap((whole + 1) * step, PoleResidueModel("h", model.poles[alive], residues, earlier)),
    ]


def _response(model: PoleResidueModel, s: ComplexArray, step: float | None) -> ComplexArray:
    if step is None:
        return model(s)
    pair = model.poles.imag > 0
    gains = stepped_gains(np.r_[model.poles, model.poles[pair].conj()], step, s)
    residues = np.concatenate([model.residues, model.residues[pair].conj()])
    return np.asarray(np.tensordot(gains, residues, axes=1) + model.d)


def stepped_waves(model: WaveModel, capacitance: RealArray, step: float | None) -> SteppedWaves:
    """Passivity is assessed on the equations that are stepped, up to their Nyquist frequency."""
    groups = [Tap(*group) for group in zip(model.delays, model.groups, strict=True)]
    top = 100 * max(np.abs(group.poles).max() for group in model.groups)
    if step is not None:
        groups, top = [tap for group in groups for tap in _taps(*group, step)], np.pi / step
    s = np.asarray(1j * assessed_frequencies(max(model.delays), top))
    h = sum(np.exp(-s * delay)[:, None, None] * _response(part, s, step) for delay, part in groups)
    needed = activity(_response(model.admittance, s, step), np.asarray(h), capacitance / 2)
    found = correction(s.imag, needed, capacitance / 2, min(model.delays))
    return SteppedWaves(model, groups, found)


def add_waves(
    network: Network, label: str, waves: SteppedWaves, nodes: IndexArray, currents: IndexArray
) -> None:
    """Add i = Yc v − w at each end, where w is H times the other end's wave u = Yc v + i."""
    leaving = [[network.unknown(label, inner=False) for _ in end] for end in nodes]
    for voltages, flows, own, other in zip(nodes, currents, leaving, leaving[::-1], strict=True):
        terms = []
        for delay, model in waves.groups:
            terms.append((model, delayed := [network.unknown(label) for _ in other]))
            for source, output in zip(other, delayed, strict=True):
                network.delay(source, output, delay, tap=True)
        arriving = add_sum(network, label, terms, exponential=True)
        surge = add_sum(network, label, [(waves.model.admittance, voltages)], exponential=True)
        for flow, u, w, i in zip(flows, own, arriving, surge, strict=True):
            network.inner[w] = False  # Its many terms are then summed once.
            network.static.add(flow, [(flow, -1.0), (i, 1.0), (w, -1.0)])
            network.static.add(u, [(u, -1.0), (i, 2.0), (w, -1.0)])
        if (shunt := waves.correction.shunt) is not None:
            lost = add_sum(network, label, [(shunt, voltages)], exponential=False)
            network.static.add_matrix(flows, lost, np.eye(len(lost)))
