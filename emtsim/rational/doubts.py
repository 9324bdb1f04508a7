"""What a model's record says against trusting it. The record may come from any file."""

from collections.abc import Mapping
from typing import Any

from emtsim.support.numbers import with_unit

LOAD_ERROR_KEYS = ("load_error", "load_error_frequency")
_MISLEADING = 0.1
EXACT_AT_DC = 1e-12
"""A fit with a lower norm error has found the circuit behind its data."""
_LUMPED = 1e-7
"""Likewise, if that data was printed with eight digits."""
_DEFECTS = {
    "one-way": "was measured in one direction only",
    "reversed": "has its sign reversed",
    "conjugated": "is the complex conjugate of a real part's",
}


def _number(record: object, key: str) -> float:
    value = record.get(key) if isinstance(record, Mapping) else None
    return float(value) if isinstance(value, int | float) and 0 <= value < 1e300 else 0.0


def _errors(info: Mapping[str, Any]) -> tuple[float, float]:
    return _number(info, "load_error"), _number(info.get("errors"), "norm")


def misleads(info: Mapping[str, Any]) -> bool:
    """Say whether the model is more than 10 % off its data, overall or as some load would see."""
    return max(_errors(info)) > _MISLEADING


def how_far_off(info: Mapping[str, Any], subject: str = "The model") -> str:
    """Return a sentence on a model that `misleads`."""
    felt, overall = _errors(info)
    if overall >= felt:
        return f"{subject} is {overall:.0%} off its data.".replace("%", " %")
    share = f"{100 * felt:.0f} %" if felt < 1 else "more than 100 %"
    where = with_unit(_number(info, "load_error_frequency"), "Hz", 3)
    return f"{subject} is off its data near {where}: the load error there is {share}."


def load_error_in_words(info: Mapping[str, Any]) -> str:
    """Return the load error and its frequency."""
    if not (felt := _errors(info)[0]):
        return "no error beyond the data's own uncertainty"
    return f"error {felt:.3g}, at {with_unit(_number(info, 'load_error_frequency'), 'Hz')}"


def found_its_circuit(info: Mapping[str, Any]) -> bool:
    """Say whether the fit is so exact that it holds outside its band too."""
    return "errors" in info and _errors(info)[1] < EXACT_AT_DC


def known_at_dc(info: Mapping[str, Any]) -> bool:
    """Say whether the value at 0 Hz was given, or follows from a fit that is exact."""
    return info.get("exact_dc") is True or found_its_circuit(info)


def stands_for_a_circuit(info: Mapping[str, Any]) -> bool:
    """Say whether the model was written by hand, or fitted so closely that its data is lumped."""
    return _errors(info)[1] < _LUMPED


def recorded_defect(info: Mapping[str, Any]) -> str | None:
    """Return what was wrong with the data, in words that follow "the data"."""
    return _DEFECTS.get(str(info.get("defect")))
