"""Whether a model is stable and passive, and in which bands it is not."""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import passivity_measure, require_ports
from emtsim.fitting.algebra import one_thread
from emtsim.fitting.passivity import delayed_survey
from emtsim.fitting.passivity.crossings import MOST_STATES, crossings, state_count
from emtsim.fitting.passivity.dissipation import Dissipation, dissipation
from emtsim.fitting.passivity.sampling import dips, survey
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError

_TURN = 2 * np.pi
_FLAT = 1e-3
"""Past this share of the last finite sample, a model differs from D only by round-off."""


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
    """The verdict on a model. It is `passive` if it is `stable` and has no `violations`."""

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
    if isinstance(model, DelayedModel):
        with one_thread():
            bands = _delayed_bands(*delayed_survey.survey(model))
        return PassivityReport(model.stable, model.stable and not bands, tuple(bands))
    with one_thread():
        psi = dissipation(model)
        bands = _bands(psi, *survey(psi, _seeds(psi.model)))
    unbounded = np.inf if model.kind == "s" else -np.inf
    for fault in psi.faults:
        bands = _with_fault(bands, float(fault / _TURN), unbounded)
    return PassivityReport(model.stable, model.stable and not bands, tuple(bands))


def _seeds(model: Model) -> RealArray | None:
    """Return a point between each two crossings: the test matrices propose, the samples decide."""
    if state_count(model) > MOST_STATES:
        return None
    found = crossings(model)
    return (found[1:] + found[:-1]) / 2


def _bands(psi: Dissipation, omega: RealArray, values: RealArray) -> list[Violation]:
    steps = np.diff((values < 0).astype(int), prepend=0, append=0)
    candidates = dips(psi, omega, values, rounds=10)
    worst = passivity_measure(psi.response(candidates), psi.model.kind)[:, 0]
    badness = worst if psi.model.kind == "s" else -worst
    bands = []
    for first, after in zip(np.flatnonzero(steps > 0), np.flatnonzero(steps < 0), strict=True):
        # The edges are the nearest passive samples, so the band holds the whole violation.
        start, stop = omega[np.clip([first - 1, after], 0, len(omega) - 1)]
        within = np.flatnonzero((candidates >= start) & (candidates <= stop))
        at = within[badness[within].argmax()]
        peak = np.inf if stop == np.inf and candidates[at] > _FLAT * omega[-2] else candidates[at]
        start, stop, peak = (float(x / _TURN) for x in (start, stop, peak))
        bands.append(Violation(start, stop, peak, float(worst[at])))
    return bands


def _delayed_bands(omega: RealArray, sizes: RealArray) -> list[Violation]:
    steps = np.diff((sizes > delayed_survey.LIMIT).astype(int), prepend=0, append=0)
    hertz, bands = (omega / _TURN).tolist(), []
    for first, after in zip(np.flatnonzero(steps > 0), np.flatnonzero(steps < 0), strict=True):
        at = first + sizes[first:after].argmax()
        start, stop = hertz[max(first - 1, 0)], hertz[min(after, len(hertz) - 1)]
        bands.append(Violation(start, stop, hertz[at], float(sizes[at])))
    return bands


def _with_fault(bands: list[Violation], frequency: float, value: float) -> list[Violation]:
    """Make a faulty lossless term the worst point of the band that it touches, or a band itself."""
    near = [x for x in bands if x.start * (1 - 1e-8) <= frequency <= x.stop * (1 + 1e-8)]
    start = min([frequency, *(band.start for band in near)])
    stop = max([frequency, *(band.stop for band in near)])
    others = [band for band in bands if band not in near]
    return sorted([*others, Violation(start, stop, frequency, value)], key=lambda x: x.start)
