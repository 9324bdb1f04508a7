"""Lightly damped oscillations that are too fast for the step.

A restart takes such a mode for one that dies at once, and so does a finer run that is still too
coarse: the two agree, and both are wrong. So the circuit's free response to what the restart took
out is searched for resonances, in the frequency domain.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from emtsim.engine.frequency.equations import FrequencySystem
from emtsim.engine.primitives.network import Network
from emtsim.engine.stepping.job import StiffComponent
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError

_BLUR = 0.05
"""The damping that is added, over the frequency. It is also the spacing of the frequencies."""
_OMEGAS = np.exp(np.arange(math.log(0.5), math.log(3e4), _BLUR))
"""In radians a step. Faster modes leave too little trace in a restart."""
_FLANK, _PROMINENCE = 8, 3
"""A resonance stands this many times above what lies so many frequencies to either side."""
_WORK_AN_ENTRY = 100


class HiddenMode(NamedTuple):
    """An oscillation in one probe, with its amplitude as a share of that probe's size."""

    share: float
    probe: int
    frequency: float


def _amplitudes(
    system: FrequencySystem, charges: RealArray, probes: csr_array, omega: RealArray
) -> RealArray:
    """Return, by frequency, probe and case, the amplitude of an undamped mode there.

    Its transform is A/2 over the distance to its pole. The difference between two dampings keeps
    that, and leaves out impulses and nearly all of any real pole.
    """
    s = np.r_[(_BLUR + 1j) * omega, (3 * _BLUR + 1j) * omega]
    responses = [
        probes @ unknowns
        for batch in system.batches(len(s))
        for unknowns in system.solve(s[batch], charges[None])
    ]
    near, far = np.split(np.array(responses), 2)
    return np.asarray(3 * _BLUR * omega[:, None, None] * np.abs(near - far))


def strongest_mode(
    network: Network,
    stiff_components: Iterable[StiffComponent],
    probes: csr_array,
    step: float,
    work: float,
) -> HiddenMode | None:
    """Search as many components as the work allows. `probes` are scaled to their sizes."""
    alike: dict[object, list[StiffComponent]] = {}
    for component in stiff_components:
        alike.setdefault((component.arrangement.closed, component.slopes.tobytes()), []).append(
            component
        )
    omega, found = _OMEGAS / step, list[HiddenMode]()
    for group in alike.values():
        if work < 0 or not probes.shape[0]:
            break
        system = FrequencySystem(
            network, group[0].arrangement, slopes=group[0].slopes, delayed=False
        )
        charges = system.storage @ np.transpose([component.unknowns for component in group])
        if not charges.any():
            continue
        work -= 2 * len(omega) * system.entries * _WORK_AN_ENTRY
        try:
            sizes = _amplitudes(system, charges, probes, omega)
        except InputError:  # A diode that blocks may leave a node to round-off.
            continue
        middle = sizes[_FLANK:-_FLANK]
        flanks = np.maximum(sizes[: -2 * _FLANK], sizes[2 * _FLANK :])
        peaks = np.where(middle > _PROMINENCE * flanks, middle, 0).max(axis=2)
        k, probe = np.unravel_index(peaks.argmax(), peaks.shape)
        found.append(
            HiddenMode(float(peaks[k, probe]), int(probe), omega[k + _FLANK] / (2 * np.pi))
        )
    return max(found, default=None)
