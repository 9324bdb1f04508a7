"""The one call that turns a frequency response into a rational model.

It checks the request, examines the data, fits by the method, and warns of a poor model.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack, cast, overload

from numpy.typing import ArrayLike

from emtsim.fitting import keywords
from emtsim.fitting import options as checks
from emtsim.fitting.accuracy.defects import Defect, defect_of
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.outliers import without_outliers
from emtsim.fitting.algebra import TINY, one_thread
from emtsim.fitting.best import best_fit
from emtsim.fitting.causes import with_cause, with_cost_of_passivity
from emtsim.fitting.delays.advice import as_waves, with_hint
from emtsim.fitting.delays.fit import fit_with_delays
from emtsim.fitting.diagnosis import remark_on_data, remark_on_fit
from emtsim.fitting.keywords import Band, Keywords
from emtsim.fitting.options import Options
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.record import record_of, with_info
from emtsim.fitting.reduction.reduce import reduced
from emtsim.fitting.remarks import Remarks
from emtsim.fitting.request import (
    checked_request,
    refuse_beside_delays,
)
from emtsim.fitting.search.candidates import contest_for
from emtsim.fitting.search.finishing import padded, with_record
from emtsim.fitting.search.order import HIGHEST_ORDER
from emtsim.fitting.search.task import prepare
from emtsim.rational.adapt import SkrfNetwork, as_response
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.kinds import Kind
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.record import Criterion
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray

_HOPELESS_ORDER = 40
"""No number of poles follows conjugated data, so the search for it ends here."""
_SLACK = 1.05
"""Where no tolerance is met, a reduction may add this factor to the fit's own error."""


@overload
def fit(
    data: FrequencyResponse | SkrfNetwork,
    *,
    delays: Literal[False] = ...,
    **options: Unpack[Keywords],
) -> PoleResidueModel: ...
@overload
def fit(
    data: FrequencyResponse | SkrfNetwork,
    *,
    delays: Literal[True] | float | Sequence[float] | RealArray,
    **options: Unpack[Keywords],
) -> DelayedModel: ...
@overload
def fit(
    data: FrequencyResponse | SkrfNetwork, *, delays: bool | ArrayLike, **options: Unpack[Keywords]
) -> PoleResidueModel | DelayedModel: ...
def fit(
    data: FrequencyResponse | SkrfNetwork,
    *,
    order: int | None = None,
    tol: float | None = None,
    error: Criterion | None = None,
    method: keywords.MethodName = "vector",
    kind: Kind | None = None,
    z0: ArrayLike | None = None,
    band: Band | None = None,
    weights: keywords.Weighting | ArrayLike = "auto",
    constant: bool | ArrayLike | None = None,
    proportional: bool | ArrayLike | None = None,
    symmetric: bool | None = None,
    poles: keywords.PoleSets = "common",
    dc: Literal["sample", "off"] | ArrayLike | bool | None = None,
    passivity: keywords.Passivity = "auto",
    reduce: keywords.Reduction | None = None,
    max_order: int = HIGHEST_ORDER,
    start: keywords.Start | ArrayLike | None = None,
    spacing: keywords.Spacing | None = None,
    iterations: int | None = None,
    unstable: keywords.Unstable | None = None,
    partition: keywords.Partitioning | None = None,
    tangential: keywords.Tangential | None = None,
    alpha: float | None = None,
    delays: bool | ArrayLike = False,
) -> PoleResidueModel | DelayedModel:
    """Fit F(s) = Σ R/(s − p) + D + sE, with stable poles, to a frequency response.

    Args:
        data: A `FrequencyResponse`, or a scikit-rf `SkrfNetwork`.
        order: The number of poles, a pair counting as two. Without it, about the lowest order that
            meets `tol` is found, or the order at which the data's noise is reached.
        tol: The error to meet: by default 3e-3 for `load`, 1e-3 for `norm` and `rms`, 0.1 for
            `mean-relative`, and 0.05 for `delta`.
        error: The measure that `tol` is in: `load` (what the worst passive load would see, beyond
            the data's noise), `norm`, `rms`, `mean-relative` (percent) or `delta`. By default it
            is `load`; or `norm`, with `tol`, `weights`, `iterations` or another method.
        method: `vector` (fast relaxed vector fitting), `classic`, `modal`, `silveira`, `campello`,
            `noda`, `loewner`, `pencil`, `real-poles`; or `best`, to try those that suit the data.
        kind: Convert the data to `y`, `z` or `s` first.
        z0: The reference resistances in ohms, for kind `s`.
        band: Fit only the samples (from, to) in hertz. None leaves an end open.
        weights: `auto`, `unit`, `element` (inverse magnitude), `norm` (inverse matrix norm), or an
            array by frequency, or by frequency, row and column, in the order of `data.frequency`.
        constant: Whether D is fitted, or its known value. None chooses from the data.
        proportional: Likewise for E. S has none.
        symmetric: Whether the model is reciprocal. None: if the data is, within its noise.
        poles: `common`; or `column` or `element`, for a set of `order` poles for each.
        dc: The exact value at 0 Hz, in the model's kind; True takes the data's own sample. By
            default that sample is held if there is one; False leaves the value free.
        passivity: `auto` enforces it unless the data is clearly active; or `enforce`, or `off`.
        reduce: `modal` or `balanced`, to truncate the fit as far as the tolerance allows.
        max_order: Where the order search gives up.
        start: For `vector`, `classic` and `modal`: `complex`, `real`, `ranked`, or poles in rad/s.
        spacing: Of those starting poles: `linear` or `log`. By default it is that of the samples.
        iterations: For the same three: exactly so many, instead of until they converge.
        unstable: For `classic`: `flip` unstable poles, or `delete` them.
        partition: For `silveira` and `campello`: by `peaks`, by `decade`, or `binary`.
        tangential: For `loewner`: `vector` or `matrix` data.
        alpha: For `real-poles`: the ratio of each logarithmic gap between poles to the one below.
        delays: True fits a sum of delayed terms, for a long cable; Y and Z become S for that. Times
            in seconds do so too, and tell it of delays that the samples are too far apart to show.

    Returns:
        A `PoleResidueModel`, or with `delays` a `DelayedModel`. Its `info` holds the errors,
        whether `tol` was met, whether it is passive, and notes on the data and the fit.
    """
    asked = cast(Keywords, {x: y for x, y in locals().items() if x in Keywords.__annotations__})
    given = as_response(data)
    chosen, remarks = _selected(given, band, kind, z0), Remarks()
    times = checks.checked_delays(delays)
    if isinstance(dc, str) and dc in ("sample", "off"):
        dc = dc == "sample"
    if times is not None and chosen.kind in "yz":
        waves = as_waves(chosen)
        chosen, dc = waves, checks.dc_as_waves(dc, chosen, waves)
    options = checked_request(given, chosen, {**asked, "dc": dc})
    with one_thread():
        chosen, defect = _examined(chosen, options, remarks)
        if times is not None:
            refuse_beside_delays(options)
            enforce = chosen.kind == "s" and options.passivity != "off"
            enforce &= options.passivity == "enforce" or load_error(chosen).activity != "device"
            delayed = fit_with_delays(chosen, options, times, defect, remarks, enforce=enforce)
            return with_cost_of_passivity(delayed, chosen, options)
        model = _truncated(_by_the_method(chosen, options, defect, remarks), chosen, options)
        model = with_cost_of_passivity(with_hint(model, chosen), chosen, options)
        return with_cause(model, chosen, options, defect)


def _selected(
    data: FrequencyResponse, band: Band | None, kind: str | None, z0: ArrayLike | None
) -> FrequencyResponse:
    data = checks.in_band(data, band)
    return data if kind is None and z0 is None else data.to(data.kind if kind is None else kind, z0)


def _examined(
    data: FrequencyResponse, options: Options, remarks: Remarks
) -> tuple[FrequencyResponse, Defect | None]:
    """Return the data to fit and its defect, and say what is wrong with it."""
    if options.weighting == "load":
        data = without_outliers(data, remarks)
    defect = defect_of(data)
    remark_on_data(data, options, defect, remarks)
    return data, defect


def fit_once(
    data: FrequencyResponse, options: Options, defect: Defect | None, remarks: Remarks
) -> PoleResidueModel:
    """Weigh the data, find the poles, make the model passive or bounded, and record it all."""
    passive_part = load_error(data).activity != "device" and defect != "reversed"
    wanted = options.passivity == "enforce" or (options.passivity == "auto" and passive_part)
    enforcing = wanted and data.kind != "h"
    if defect == "conjugated" and options.error == "load":
        options = replace(options, max_order=min(options.max_order, _HOPELESS_ORDER))
    contest = contest_for(prepare(data, options, enforcing))
    model = contest.model
    passive: bool | None = contest.best is not None
    if not enforcing:
        assessed = data.kind != "h" and options.passivity != "off"
        passive = check_passivity(model).passive if assessed else None
    if defect != "conjugated":
        remark_on_fit(contest, model, remarks)
    return with_record(padded(model, *contest.leader, remarks), contest, passive, remarks)


def _by_the_method(
    data: FrequencyResponse, options: Options, defect: Defect | None, remarks: Remarks
) -> PoleResidueModel:
    def attempt(method: str, **changes: Any) -> PoleResidueModel:
        changed = replace(options, method_name=method, **changes)
        return fit_once(data, changed, defect, Remarks(list(remarks.said)))

    if options.method_name != "best":
        return attempt(options.method_name)
    common = options.poles == "common" and options.known is None
    return best_fit(data, attempt, partial(_reduced, data, options), common=common)


def _reduced(
    data: FrequencyResponse,
    options: Options,
    model: PoleResidueModel,
    how: keywords.Reduction,
    allowed: float,
) -> PoleResidueModel:
    keep: keywords.Passivity = "off" if options.passivity == "off" else "auto"
    result = reduced(model, data, how, None, allowed, options.error, keep)
    assert isinstance(result, PoleResidueModel)
    return result


def _truncated(
    model: PoleResidueModel, data: FrequencyResponse, options: Options
) -> PoleResidueModel:
    """Reduce if that is asked: within the tolerance, or the fit's own error where that is more."""
    if options.reduce is None or options.method_name == "best":
        return model
    record = record_of(model)
    allowed = record.tol if record.met else _SLACK * record.reached
    model = _reduced(data, options, model, options.reduce, allowed or TINY)
    return with_info(model, replace(record_of(model), tol=options.tol))
