"""Whether a model is stable and passive, and in which bands it is not."""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import passivity_measure, require_ports
from emtsim.fitting.algebra import one_thread
from emtsim.fitting.passivity.delayed_survey import delayed_survey
from emtsim.fitting.passivity.dissipation import dissipation
from emtsim.fitting.passivity.sampling import PassivitySurvey, whole_axis
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model
from emtsim.support.errors import InputError

_TURN = 2 * np.pi
_FLAT = 1e-3
"""Past this share of the last finite sample, a model differs from D only by round-off."""
_PEAK_ROUNDS = 10
"""These locate a peak to 10⁻⁵ of its width, and so give its height to 10⁻¹⁰."""
_TOUCHING = 1e-8
"""A band touches a lossless pole within this share, since that pole was moved to be sampled."""


@dataclass(frozen=True)
class Violation:
    """A band from `start` to `stop` hertz in which a model can deliver energy.

    `frequency` is its worst point. `value` there is the largest singular value for S, and the
    lowest eigenvalue of the Hermitian part for Y and Z. The frequencies may be infinite. So is
    `value` where the fault is in E or in a pole on the imaginary axis.
    """

    start: float
    stop: float
    frequency: float
    value: float


@dataclass(frozen=True)
class PassivityReport:
    """The assessment of a model. It is `passive` if it is `stable` and has no `violations`."""

    stable: bool
    passive: bool
    violations: tuple[Violation, ...]


def check_passivity(model: Model) -> PassivityReport:
    """Assess a Y, Z or S model over all frequencies, 0 and infinity included.

    A passive S has no singular value above 1; a passive Y or Z has no negative eigenvalue in its
    Hermitian part (Gustavsen and De Silva 2013, Table II). E, and the residue of any pole on the
    imaginary axis, must be symmetric and positive semidefinite; S may have neither. A violation
    at the level of round-off does not count, so that a lossless network is passive.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"passivity is assessed on a model, not on {type(model).__name__}. Fit one."
        )
    require_ports(model.kind)
    with one_thread():
        found = survey(model, locate_edges=True)
        bands = _violations(found)
    unbounded = np.inf if model.kind == "s" else -np.inf
    for fault in found.psi.faults:
        bands = _with_fault(bands, float(fault / _TURN), unbounded)
    return PassivityReport(model.stable, model.stable and found.clear, tuple(bands))


def is_passive(model: Model) -> bool:
    """Decide as `check_passivity` does, without the work of describing the violations."""
    return model.stable and survey(model).clear


def survey(model: Model, *, locate_edges: bool = False) -> PassivitySurvey:
    """Sample a model of any form until its passivity is decided.

    With delays, the bands' edges are never located, since there may be thousands.
    """
    if isinstance(model, DelayedModel):
        return delayed_survey(model)
    psi = dissipation(model)
    return PassivitySurvey.of(psi, [whole_axis(psi.model)], locate_edges=locate_edges)


def _violations(found: PassivitySurvey) -> list[Violation]:
    kind, peaks = found.psi.model.kind, found.peaks(_PEAK_ROUNDS)
    values = passivity_measure(found.psi.response(peaks), kind)[:, 0]
    badness = values if kind == "s" else -values
    violations = []
    for start, stop in found.bands():
        first, after = np.searchsorted(peaks, start), np.searchsorted(peaks, stop, side="right")
        at = first + badness[first:after].argmax()
        peak = np.inf if stop == np.inf and peaks[at] > _FLAT * found.omega[-2] else peaks[at]
        start, stop, peak = (float(x / _TURN) for x in (start, stop, peak))
        violations.append(Violation(start, stop, peak, float(values[at])))
    return violations


def _with_fault(bands: list[Violation], frequency: float, value: float) -> list[Violation]:
    """Make a faulty lossless term the worst point of the band that it touches, or a band itself."""
    near = [x for x in bands if x.start * (1 - _TOUCHING) <= frequency <= x.stop * (1 + _TOUCHING)]
    start = min([frequency, *(band.start for band in near)])
    stop = max([frequency, *(band.stop for band in near)])
    others = [band for band in bands if band not in near]
    return sorted([*others, Violation(start, stop, frequency, value)], key=lambda x: x.start)
