"""A passive fit that is exact at a few chosen frequencies, such as the power frequency.

The values there are constraints, as one at 0 Hz is, both while the poles are found and while
passivity is enforced. Poles that the rest of the band has drawn away may leave no good passive
model through those values. Then a pair is set aside at each frequency, which can bend the response
there and hardly anywhere else.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emtsim.fitting.algebra import EXACT, LAST_DIGITS, one_thread
from emtsim.fitting.fit import fit_once
from emtsim.fitting.keywords import Keywords
from emtsim.fitting.least_squares.problem import fit_residues
from emtsim.fitting.options import Options
from emtsim.fitting.passivity.perturbation import made_passive
from emtsim.fitting.record import record_of, recorded
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.request import checked_request
from emtsim.fitting.search.task import prepare
from emtsim.rational.doubts import how_far_off, misleads
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import BoolArray, RealArray
from emtsim.support.messages import Recorder, listening, warn

_STEERING = 30.0
"""Such a frequency's extra weight, which draws poles to it where the constraint alone would not."""
_RECIPROCAL = 1e-6
"""A scan that is symmetric to this share is so but for the round-off of a large network."""
_DAMPINGS = (0.3, 0.03)
"""Of the pairs that are set aside: broad ones cost less, and narrow ones are surer."""

_Attempt = tuple[PoleResidueModel, Recorder]


def fit_exactly_at(
    data: FrequencyResponse,
    exact_at: Sequence[float],
    *,
    order: int | None,
    tol: float | None,
    dc: RealArray | None,
) -> PoleResidueModel:
    """Fit for any load; or with relative weights, at an `order` or to a mean relative error `tol`.

    `exact_at` are frequencies of samples, in hertz.
    """
    sizes = np.linalg.norm(data.values, axis=(1, 2))
    pinned = np.isin(data.frequency, exact_at)
    relative = np.where(pinned, _STEERING, 1) / np.maximum(sizes, LAST_DIGITS * sizes.max() or 1)
    default = order is None and tol is None
    asked = Keywords(
        order=order,
        tol=None if tol is None else 100 * tol,
        error="load" if default else "mean-relative",
        weights="auto" if default else relative,
        symmetric=bool(np.allclose(data.values, data.values.mT, rtol=_RECIPROCAL, atol=0)),
        dc=dc,
        passivity="enforce",
    )
    options = checked_request(data, data, asked)
    options = replace(options, exact_at=tuple(data.frequency[pinned]))

    def rank(attempt: _Attempt) -> tuple[bool, bool, float]:
        info, missed = attempt[0].info, _missed(attempt[0], data, pinned) > EXACT
        return not info["passive"], missed, info["errors"][options.error]

    with one_thread():
        attempts = [_attempt(data, options)]
        if pinned.any() and (any(rank(attempts[0])[:2]) or not attempts[0][0].info["met"]):
            attempts += _with_pairs_set_aside(data, options)
    model, said = min(attempts, key=rank)
    said.replay()
    if (worst := _missed(model, data, pinned)) > EXACT:
        warn(f"the fit is off by {worst:.2g} at the sources' frequency. Allow a higher order.")
    if misleads(model.info):
        cure = "Scan more points, or a narrower band." if default else "Leave out order and tol."
        warn(f"{how_far_off(model.info, 'the equivalent')} {cure}")
    return model


def _attempt(data: FrequencyResponse, options: Options) -> _Attempt:
    with listening(said := Recorder()):
        return fit_once(data, options, None, Remarks()), said


def _missed(model: PoleResidueModel, data: FrequencyResponse, pinned: BoolArray) -> float:
    wanted = data.values[pinned]
    gaps = np.linalg.norm(model(2j * np.pi * data.frequency[pinned]) - wanted, axis=(1, 2))
    return float((gaps / np.linalg.norm(wanted, axis=(1, 2))).max(initial=0))


def _with_pairs_set_aside(data: FrequencyResponse, options: Options) -> list[_Attempt]:
    """Fit freely with the poles that are left, add the pairs, and then make it exact."""
    left = None if options.order is None else options.order - 2 * len(options.exact_at)
    if left is not None and left < 0:
        return []
    free, said = _attempt(data, replace(options, order=left, exact_at=()))
    problem = replace(prepare(data, options, True).problem, proportional=bool(free.e.any()))
    poles, attempts = free.poles[free.residues.any(axis=(1, 2))] / problem.mapping.rate, []
    for damping in _DAMPINGS:
        fit = fit_residues(problem, np.append(poles, problem.exact_at * (1 + 1j * damping)))
        model = problem.mapping.model(fit.poles, fit.coefficients, data)
        if (passive := made_passive(model, problem, fit.error, lambda _: True)) is not None:
            record = record_of(free)
            passive = recorded(
                passive, data, options.error, options.tol, True, record.details, record.notes
            )
            attempts.append((passive, said))
    return attempts
