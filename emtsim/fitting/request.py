"""What `fit` was asked for, checked and with its defaults resolved."""

from dataclasses import fields
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from emtsim.fitting import options as checks
from emtsim.fitting.accuracy.measures import CRITERIA, DEFAULT_TOLERANCE
from emtsim.fitting.keywords import Keywords, MethodName, PoleSets
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.fitting.least_squares.weights import checked_weights
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.options import PASSIVITY, Options
from emtsim.fitting.reduction.reduce import REDUCTIONS
from emtsim.fitting.search.order import HIGHEST_ORDER
from emtsim.fitting.symmetry import choose_symmetry, is_in_doubt
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, listing


def checked_request(given: FrequencyResponse, data: FrequencyResponse, asked: Keywords) -> Options:
    """Return the options for `data`, which is `given` in the band and the kind to fit."""
    method = checks.checked_choice("method", asked.get("method", "vector"), get_args(MethodName))
    own = {setting.name: asked.get(setting.name) for setting in fields(Settings)}
    settings = checks.checked_settings(method, own, ChannelMap.of(data, False).rate)
    order = _order_of(checks.checked_order(asked.get("order")), settings)
    max_order = checks.checked_order(asked.get("max_order", HIGHEST_ORDER)) or 0
    tol, weights = checks.checked_tolerance(asked.get("tol")), asked.get("weights", "auto")
    poles = checks.checked_choice("poles", asked.get("poles", "common"), get_args(PoleSets))
    constant, d = checks.checked_term("constant", asked.get("constant"), data.shape)
    proportional, e = checks.checked_term("proportional", asked.get("proportional"), data.shape)
    at_dc, reduce = checks.checked_dc(asked.get("dc"), given, data), asked.get("reduce")
    symmetric = checks.checked_switch("symmetric", asked.get("symmetric"))
    steers = {x: asked.get(x) is not None for x in ("order", "tol", "error", *own, "reduce", "dc")}
    steers |= {
        "error": asked.get("error") not in (None, "load"),
        "weights": not (isinstance(weights, str) and weights == "auto"),
        "method": method not in ("vector", "best"),
        "max_order": max_order < HIGHEST_ORDER,
        "constant": constant is False,
        "proportional": proportional is False and data.kind != "s",
        "symmetric": symmetric is True and data.shape != (1, 1),
    }
    if (named := asked.get("error")) is None:
        by_hand = any(steers[name] for name in ("tol", "weights", "method", "iterations"))
        named = "norm" if by_hand else "load"
    error = checks.checked_choice("error", named, CRITERIA)
    if symmetric is None and not (np.array_equal(d, d.T) and np.array_equal(e, e.T)):
        symmetric = False
    options = Options(
        order=order,
        tol=DEFAULT_TOLERANCE[error] if order is None and tol is None else tol,
        error=error,
        method_name=method,
        settings=settings,
        max_order=max_order,
        weights=_weights_in_band(weights, given, data),
        constant=constant,
        proportional=proportional,
        symmetric=choose_symmetry(data, symmetric, poles == "column", at_dc),
        symmetry_is_free=symmetric is None and poles == "common" and is_in_doubt(data, at_dc),
        poles=poles,
        dc=at_dc,
        known=np.array([d, e]) if d.any() or e.any() else None,
        passivity=checks.checked_choice("passivity", asked.get("passivity", "auto"), PASSIVITY),
        reduce=checks.checked_choice("reduce", reduce, REDUCTIONS) if reduce else None,
        dc_from_data=asked.get("dc") is None,
        steering=tuple(name for name in steers if steers[name]),
    )
    _refuse_conflicts(data, options)
    return options


def refuse_beside_delays(options: Options) -> None:
    plain = {*options.steering, *["poles"] * (options.poles != "common")}
    plain |= {"constant"} if options.known is not None or options.constant else set()
    if plain := plain - {"order", "tol", "error", "dc", "max_order", "symmetric"}:
        raise InputError(f"a fit with delays takes no {listing(sorted(plain))}. Leave that out.")


def _order_of(order: int | None, settings: Settings) -> int | None:
    if settings.start is None or isinstance(settings.start, str):
        return order
    if order not in (None, count := basis.order_of(settings.start)):
        raise InputError(f"the starting poles make order {count}, not {order}. Leave order out.")
    return count


def _weights_in_band(
    weights: str | ArrayLike, given: FrequencyResponse, chosen: FrequencyResponse
) -> str | RealArray:
    checked = checked_weights(weights, given.values.shape)
    return (
        checked if isinstance(checked, str) else checked[np.isin(given.frequency, chosen.frequency)]
    )


def _refuse_conflicts(data: FrequencyResponse, options: Options) -> None:
    if options.method_name == "modal" and options.dc is not None:
        raise InputError("modal fitting cannot hold an exact value at 0 Hz. Leave dc out.")
    if data.kind == "s" and options.proportional:
        raise InputError("S parameters are bounded, so they have no E. Leave proportional out.")
    if options.error == "delta" and options.poles != "common":
        raise InputError("the error measure delta inverts the matrix, so it needs common poles.")
    if data.kind == "h" and options.passivity == "enforce":
        raise InputError("a transfer function has no ports, so no passivity. Use passivity off.")
    if not data.frequency[-1] and options.order:
        raise InputError("there are too few samples: 0 Hz alone determines no pole.")
    if (
        options.dc is not None
        and options.dc.any()
        and (options.order, options.constant) == (0, False)
    ):
        raise InputError("with no poles and no constant, the value at 0 Hz is 0. Allow either.")
