"""The options of a fit, checked, and the data that they select."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from emtsim.fitting import keywords
from emtsim.fitting.accuracy.load_error import TOLERANCE
from emtsim.fitting.keywords import Band, Passivity, PoleSets, Reduction
from emtsim.fitting.least_squares.problem import Fit, Method, Problem
from emtsim.fitting.methods.catalogue import METHODS, CatalogueEntry
from emtsim.fitting.methods.settings import Settings
from emtsim.rational.record import Criterion
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray, frozen
from emtsim.support.errors import InputError, suggestion

MAX_ORDER = 3000
"""The highest order that can be asked for: its dense matrices would take hours beyond it."""
_LARGEST_SETTING = 1000
"""More iterations or a larger alpha than this is a typing mistake."""
PASSIVITY: tuple[Passivity, ...] = get_args(Passivity)
Word = TypeVar("Word", bound=str)


@dataclass(frozen=True, eq=False)
class Options:
    """What `fit` was asked for. An array of `weights` has been cut to the band."""

    order: int | None
    tol: float | None
    error: Criterion
    method_name: str
    settings: Settings
    max_order: int
    weights: str | RealArray
    constant: bool | None
    proportional: bool | None
    symmetric: bool
    symmetry_is_free: bool
    """Whether `symmetric` is only a guess from the data, which the search may overrule."""
    poles: PoleSets
    dc: RealArray | None
    known: RealArray | None
    """D and E where they are given, and zero where they are not."""
    passivity: Passivity
    reduce: Reduction | None
    dc_from_data: bool
    """Whether the value at 0 Hz was left to the data: to its sample there, or else to its trend."""
    steering: tuple[str, ...]
    """The names of the options that were given and can keep a fit from following the data."""
    exact_at: tuple[float, ...] = ()
    """Frequencies of samples, in hertz, at which the model is to be exact."""

    @property
    def entry(self) -> CatalogueEntry:
        return METHODS[self.method_name]

    @cached_property
    def method(self) -> Method:
        """The method, which is shown only what is left of the data without a given D and E."""
        own = self.entry.make(self.settings)

        def fit(problem: Problem, order: int, start: Fit | None, thorough: bool) -> Fit:
            return own(problem.unknown_part, order, start, thorough).with_known_part(problem)

        return fit

    @property
    def order_is_free(self) -> bool:
        """Whether the method can be run at another order, which given starting poles rule out."""
        return not isinstance(self.settings.start, np.ndarray)

    @property
    def load_tolerance(self) -> float:
        """The load error that the weights aim at: the one asked for, or else the default."""
        return self.tol if self.error == "load" and self.tol else TOLERANCE

    @property
    def weighting(self) -> str:
        """The name of the weights, with `auto` resolved to those that serve the error measure."""
        if not isinstance(self.weights, str):
            return "given"
        if self.weights == "auto":
            return {"mean-relative": "element", "load": "load"}.get(self.error, "unit")
        return self.weights


def checked_choice(name: str, value: object, known: Collection[Word]) -> Word:
    """Return `value` if it is one of the `known` words."""
    for word in known:
        if isinstance(value, str) and value == word:
            return word
    raise InputError(
        f"{name} {value!r} is not available. Choose from: {', '.join(known)}."
        + suggestion(str(value), known)
    )


def checked_switch(name: str, value: object) -> bool | None:
    """Return `value` if it is true, false or None."""
    if value is None:
        return None
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True, False or None, not {value!r}.")
    return bool(value)


def checked_order(order: object) -> int | None:
    """Return `order` if it is None or a whole number from 0 up."""
    if order is None:
        return None
    whole = isinstance(order, Integral) or (isinstance(order, float) and order.is_integer())
    if isinstance(order, bool) or not whole or not isinstance(order, Real) or order < 0:
        raise InputError(f"order must be a whole number from 0 up, not {order!r}.")
    if float(order) > MAX_ORDER:
        raise InputError(f"the order is {order}; the limit is {MAX_ORDER}. Fit a narrower band.")
    return int(float(order))


def checked_tolerance(tol: object) -> float | None:
    """Return `tol` if it is None or a positive number."""
    if tol is None:
        return None
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < float(tol) < np.inf:
        raise InputError(f"tol must be a positive number, such as 1e-3, not {tol!r}.")
    return float(tol)


def in_band(data: FrequencyResponse, band: Band | None) -> FrequencyResponse:
    """Return the samples within `band`."""
    if band is None:
        return data
    pair = isinstance(band, tuple | list | np.ndarray) and len(band) == 2
    if not pair or not all(end is None or (isinstance(end, Real) and end >= 0) for end in band):
        raise InputError(
            f"band must be (from, to) in hertz, with None for an open end, not {band!r}."
        )
    if band[0] is not None and band[1] is not None and band[0] > band[1]:
        raise InputError(f"the band starts at {band[0]:g} Hz, above its end at {band[1]:g} Hz.")
    return data.band(*band)


def checked_dc(
    dc: ArrayLike | bool | None, given: FrequencyResponse, data: FrequencyResponse
) -> RealArray | None:
    """Return the matrix at 0 Hz, in the kind of `data`; `given` is the data as it came."""
    if dc is None or dc is False:
        return None
    if dc is True:
        if given.frequency[0] > 0:
            raise InputError("the data has no sample at 0 Hz. Give the value itself as dc.")
        sample = given.band(0, 0)
        if data.kind != "h":
            sample = sample.to(data.kind, data.z0)
        return np.asarray(sample.values.real.mean(axis=0))
    matrix = np.atleast_2d(frozen(dc, np.float64, "dc"))
    if matrix.shape == (1, 1) and not matrix.any():
        return np.zeros(data.shape)
    if len(matrix) == 1 and matrix.size == data.values[0].size:  # Given row by row.
        matrix = matrix.reshape(data.shape)
    if matrix.shape != data.shape:
        raise InputError(f"dc must be a real matrix of shape {data.shape}, not {matrix.shape}.")
    return matrix


def checked_delays(delays: bool | ArrayLike | None) -> list[float] | None:
    """Return the delays that are given, or None for a plain fit."""
    if delays is None or isinstance(delays, bool | np.bool_):
        return [] if delays else None
    times = frozen(delays, np.float64, "delays").ravel()
    if (times <= 0).any():
        raise InputError("delays must be True, False, or positive times in seconds.")
    return [float(x) for x in times]


def dc_as_waves(
    dc: ArrayLike | bool | None, data: FrequencyResponse, waves: FrequencyResponse
) -> ArrayLike | bool | None:
    """Convert a value at 0 Hz that was given in the kind of `data`."""
    if dc is None or isinstance(dc, bool):
        return dc
    sample = FrequencyResponse([0.0], np.array([checked_dc(dc, data, data)]), data.kind)
    return np.asarray(sample.to("s", waves.z0).values[0].real)


def checked_term(
    name: str, value: ArrayLike | None, shape: tuple[int, int]
) -> tuple[bool | None, RealArray]:
    """Return whether D or E is to be fitted, and its value if that is given instead."""
    if value is None or isinstance(value, bool | np.bool_):
        return checked_switch(name, value), np.zeros(shape)
    matrix = frozen(value, np.float64, name)
    if matrix.size != shape[0] * shape[1]:
        raise InputError(f"{name} must be True, False, or a real matrix of shape {shape}.")
    return False, matrix.reshape(shape)


_CHOICES = {
    "start": get_args(keywords.Start),
    "spacing": get_args(keywords.Spacing),
    "unstable": get_args(keywords.Unstable),
    "partition": get_args(keywords.Partitioning),
    "tangential": get_args(keywords.Tangential),
}


def checked_settings(method: str, given: Mapping[str, Any], rate: float) -> Settings:
    """Check the options that belong to some methods. Starting poles are divided by `rate`."""
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        if method not in METHODS or name not in METHODS[method].takes:
            takers = ", ".join(key for key, entry in METHODS.items() if name in entry.takes)
            raise InputError(f"{name} is no option of the method {method}, only of {takers}.")
        if name == "start" and not isinstance(value, str):
            poles = frozen(value, np.complex128, name).ravel()
            if (poles.real >= 0).any():
                raise InputError("the starting poles must have negative real parts, in rad/s.")
            values[name] = np.unique(poles.real + 1j * np.abs(poles.imag)) / rate
        elif name in _CHOICES:
            checked_choice(name, value, _CHOICES[name])
        elif (
            not isinstance(value, Integral if name == "iterations" else Real)
            or not 0 < float(value) <= _LARGEST_SETTING
        ):
            raise InputError(
                f"{name} must be a positive number up to {_LARGEST_SETTING}, not {value!r}."
            )
    return Settings(**values)
