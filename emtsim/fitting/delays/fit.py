"""A fit with delays, from its checked options to its record."""

from dataclasses import replace

import numpy as np

from emtsim.fitting.accuracy.defects import Defect
from emtsim.fitting.accuracy.measures import DEFAULT_TOLERANCE, error_of
from emtsim.fitting.accuracy.sampled_passivity import sample_at_dc
from emtsim.fitting.delays.arrivals import Correlator
from emtsim.fitting.delays.growth import Search
from emtsim.fitting.least_squares.delayed import Sweep, Terms
from emtsim.fitting.options import Options
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.delayed_enforcement import SPARE_POLES, made_passive, with_spare_poles
from emtsim.fitting.record import amended, recorded
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.search.contest import WORTHWHILE
from emtsim.fitting.symmetry import remark_on_symmetry
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.doubts import how_far_off, misleads
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import progress
from emtsim.support.numbers import with_unit

FEWEST_SAMPLES = 24
"""With fewer samples, one delay and a few poles would interpolate any sweep."""
_ENOUGH, _FELT = DEFAULT_TOLERANCE["norm"], 0.02
"""The weighted error and the load error that are enough, if no tolerance is given."""
_PENALTY, _PENALTY_FOR_A_TOLERANCE = 1.5, 0.1
"""The complexity penalty of a search. A tolerance that was given counts more than a step's time."""
_TIGHTENING = 0.7, 0.01
"""A search that missed its aim goes on to a weighted error between these shares of the last."""
_MOST_TURNS = 1e5
"""No sweep resolves a delay of more periods than this, so a longer one is a typing mistake."""
_HELD, _LOSSLESS = 1e-4, 1e-9
"""A value at 0 Hz is held if it is within the first share; it has no loss within the second."""
_LASTING = 30.0
"""In seconds: a time constant that no transient study feels."""
_STRONG = 0.02
"""A term that has this share of the response's RMS value is one whose time matters."""


def _searched(sweep: Sweep, data: FrequencyResponse, options: Options, given: list[float]) -> Terms:
    asked, measure, s = "tol" in options.steering, options.error, 2j * np.pi * data.frequency
    measure, aim = (measure, options.tol or 0.0) if asked else ("load", _FELT)
    order = options.max_order if options.order is None else options.order
    search = Search(sweep, _ENOUGH, _PENALTY, order, [x * sweep.mapping.rate for x in given])
    with progress("fitting with delays") as report:
        terms = search.found(report)
        for _ in range(3):
            error, reached = error_of(terms.model(data)(s), data, measure), search.error(terms)
            spent = reached > search.tol and not (asked and search.penalty == _PENALTY)
            if error <= WORTHWHILE * aim or spent:
                break
            penalty = _PENALTY_FOR_A_TOLERANCE if asked else _PENALTY
            share = _TIGHTENING[0] * max(aim / error, _TIGHTENING[1])
            search = replace(search, tol=share * reached, penalty=penalty)
            terms = search.found(report, terms)
    return search.at_order(terms, options.order or 0)


def _remark_on_the_sweep(terms: Terms, given: list[float], remarks: Remarks) -> None:
    """An even sweep shows a delay only up to multiples of its window."""
    correlator, rate = Correlator(terms.sweep.s.imag[terms.sweep.s != 0]), terms.sweep.mapping.rate
    parts = terms.coefficients.reshape(*terms.used.shape, -1) @ terms.weighted
    sizes = np.sqrt(
        (np.abs(parts[:, :, terms.sweep.s != 0]) ** 2).sum(axis=(0, 2)) / terms.sweep.energy
    )
    latest, main = (
        terms.delays[sizes > _STRONG].max(initial=0),
        terms.delays[(sizes * (terms.delays > 0)).argmax()],
    )
    if terms.sweep.s[0] and main * terms.sweep.lowest > np.pi:
        first = with_unit(terms.sweep.lowest * rate / (2 * np.pi), "Hz")
        remarks.warn(
            f"The sweep begins at {first}, where the cable is over half a wave long. So the late "
            "part of a step response is a guess, which may be 10 % off. Sweep from lower down, or "
            "give the value at 0 Hz as dc."
        )
    if correlator.even and not given:
        delay, first, window = (with_unit(x / rate, "s") for x in (latest, main, correlator.window))
        if latest > correlator.window / 2:
            remarks.warn(
                f"The samples are too far apart to be sure of a delay of {delay}: it and its "
                f"echoes may be later by {window}. Sweep with more points, or give the cable's "
                "travel time as the delay."
            )
        else:
            remarks.note(
                f"The main wave takes {first}. Check that against the cable's length: one that is "
                f"later by {window} would give the same samples."
            )


def _remark_on_the_cost(
    terms: Terms, data: FrequencyResponse, error: float, remarks: Remarks
) -> None:
    free = error_of(terms.model(data)(2j * np.pi * data.frequency), data, "norm")
    if error > max(3 * free, _ENOUGH):
        remarks.note(
            f"Making the model passive raised its norm error from {free:.2g}. A sweep that goes "
            "on until the cable has damped its waves avoids that."
        )


def _remark_on_a_leak(model: DelayedModel, dc: RealArray, remarks: Remarks) -> None:
    """A mode with no loss at 0 Hz holds a charge. The model loses a little at each transit."""
    lossless = np.linalg.svd(dc, compute_uv=False) > 1 - _LOSSLESS
    loss = (1 - np.linalg.svd(model(0.0), compute_uv=False))[lossless].max(initial=0)
    if (first := model.delays[model.delays > 0].min(initial=np.inf)) < _LASTING * loss:
        remarks.warn(
            f"The data has no loss at 0 Hz, but the model has {loss:.1g}. A trapped charge may "
            f"lose 1 % in {with_unit(0.01 * first / loss, 's', 1)}. A plain model holds it."
        )


def fit_with_delays(
    data: FrequencyResponse,
    options: Options,
    given: list[float],
    defect: Defect | None,
    remarks: Remarks,
    *,
    enforce: bool,
) -> DelayedModel:
    if len(np.unique(data.frequency)) < max(FEWEST_SAMPLES, len(data.frequency)):
        raise InputError(
            f"a fit with delays needs {FEWEST_SAMPLES} or more samples, and no frequency twice."
        )
    if not (options.max_order if options.order is None else options.order):
        raise InputError("a fit with delays needs at least one pole. Raise the order.")
    dc = options.dc
    if options.dc_from_data and not data.frequency[0]:
        dc = sample_at_dc(data, symmetric=options.symmetric, passive=enforce)
    if options.symmetry_is_free:
        remark_on_symmetry(data, options.symmetric, remarks)
    if max(given, default=0) * data.frequency[-1] > _MOST_TURNS:
        raise InputError(
            f"a delay of {with_unit(max(given), 's')} is over {_MOST_TURNS:g} periods of the "
            "highest frequency. Delays are in seconds: is a suffix such as u missing?"
        )
    terms = _searched(Sweep.of(data, options.symmetric, dc), data, options, given)
    if enforce and options.order is None and terms.order + len(SPARE_POLES) <= options.max_order:
        terms = with_spare_poles(terms, data)
    model, passive = made_passive(terms, data) if enforce else terms.model(data), None
    if data.kind == "s" and options.passivity != "off":
        passive = enforce or check_passivity(model).passive
    _remark_on_the_sweep(terms, given, remarks)
    exact = dc is not None and np.abs(model(0.0) - dc).max() < _HELD * terms.sweep.mapping.unit
    details = {"method": "delays", "weights": "auto", "exact_dc": bool(exact)}
    model = recorded(model, data, options.error, options.tol, passive, details)
    info = model.info
    if defect == "one-way" or (defect and misleads(info)):
        model = amended(model, defect=defect)
    if enforce:
        _remark_on_the_cost(terms, data, info["errors"]["norm"], remarks)
    if misleads(info):
        remarks.warn(
            f"{how_far_off(info)} If the samples are too far apart for the cable, give its travel "
            "time as the delay. Otherwise fit a narrower band, or set a tolerance."
        )
    if dc is not None and data.kind == "s":
        _remark_on_a_leak(model, dc, remarks)
    return amended(model, remarks.said)
