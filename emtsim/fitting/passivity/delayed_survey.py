"""Where an S with delays must be sampled for its passivity to be known.

S = Σₖ exp(−jωτₖ) Sₖ ripples up to any frequency. The envelope B = Σₖ |Sₖ|, taken element by
element, has no such ripple, and ‖S‖ ≤ ‖B‖ whatever the phases. So B is surveyed first, and the
ripple is resolved only in the bands where ‖B‖ exceeds 1.
"""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.passivity.dissipation import Dissipation
from emtsim.fitting.passivity.sampling import PassivitySurvey, whole_axis
from emtsim.rational.delayed import DelayedModel
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import SimulationError

_ROUND_OFF = 1e-10
"""A smaller excess does not count: a phase of 10⁶ radians is known no better."""
_RADIANS = 2.0
"""The longest delay turns by this much in an interval. A cubic then follows the ripple to 1 %."""
_MOST_INTERVALS = 1.6e6
"""So many take about a minute for a few ports."""


@dataclass(frozen=True, eq=False)
class _Delayed(Dissipation):
    """Ψ of S, or of its `envelope`. At infinity S has no limit, and the envelope stands for it."""

    model: DelayedModel
    envelope: bool

    def response(self, omega: RealArray) -> ComplexArray:
        values = self.model._summed(1j * np.where(omega < np.inf, omega, 0), sizes=self.envelope)
        values[omega == np.inf] = np.abs(self.model.constants).sum(axis=0)
        return values

    def round_off(self, omega: RealArray, values: ComplexArray) -> RealArray:
        return np.full(len(omega), _ROUND_OFF)


def delayed_survey(model: DelayedModel) -> PassivitySurvey:
    """Sample S in each band that its envelope does not clear.

    Where the constants alone exceed the limit, the last band is endless. It counts as a violation.
    """
    smooth = whole_axis(model)
    envelope = PassivitySurvey.of(_Delayed(model, (), envelope=True), [smooth], locate_edges=True)
    bands = envelope.bands()[:-1] if envelope.lowest[-1] < 0 else envelope.bands()
    bands = bands.clip(max=smooth[-1])
    counts = np.diff(bands)[:, 0] * model.delays.max() / _RADIANS
    if counts.sum() > _MOST_INTERVALS:
        raise SimulationError(
            "the model is nearly lossless over too many wavelengths for its passivity to be "
            "assessed. Give it losses at high frequency, or fit a narrower band."
        )
    grids = [
        np.union1d(np.linspace(low, high, int(count) + 2), smooth.clip(low, high))
        for (low, high), count in zip(bands, counts, strict=True)
    ]
    return PassivitySurvey.of(_Delayed(model, (), envelope=False), grids, locate_edges=False)
