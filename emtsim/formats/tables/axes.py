"""The headings of a table's frequency and time, and the units of its signals."""

import math
import re
from collections.abc import Iterable

PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12}
PREFIXES |= {"m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_TIME_UNIT = r"([munp]?)s(?:ec\w*)?|(min\w*)|(h|hours?|hrs?)"
_TIME = re.compile(
    rf"(?:(?:elapsed )?time|t|x-axis(?= ))(?:(?:[\s_(\[/]+|\s+in\s+)(?:{_TIME_UNIT})[)\]]*)?"
    r"|in s|sec|(?:.* \()?seconds?\)?"
)
_UNIT = re.compile(rf"[(\[]?([kmg]?hz|rad/s|{_TIME_UNIT}|-)[)\]]?", re.IGNORECASE)


def plain(text: str) -> str:
    return text.replace("\u00b5", "u").replace("\u03bc", "u").replace("\u2212", "-")


def frequency_unit(text: str) -> int | None:
    """Return the power of ten of a frequency's unit, or None if the heading is no frequency's."""
    text = re.sub(r"(?<=[ (\[][kKMG]) (?=[Hh][Zz])", "", text)  # As in `f (k Hz)`.
    if unit := re.search(r"(?<![A-Za-z/√])([kKmMgGT]?)([Hh][Zz])|/([kKmMgGT]?)([Hh][Zz])$", text):
        prefix, hertz = (unit[1], unit[2]) if unit[2] else (unit[3], unit[4])
        return 6 if prefix == "m" and hertz != "Hz" else PREFIXES[prefix]
    return (
        0
        if re.match(r"\W*((log|lg|ln)(10)?[\W_]+)?(fr[eé]q|f\b|omega|w\b|ω|angular)", text.lower())
        and text != "Ω"
        else None
    )


def log_base(text: str, values: Iterable[float]) -> float | None:
    """Return the base if a heading says logarithm. Over large values, it means only a scale."""
    if not (word := re.search(r"(?i)(?<![a-z])(log|lg|ln)(?![a-z])", text)):
        return None
    base = math.e if word[1].lower() == "ln" else 10.0
    return base if all(abs(x) * math.log10(base) < 13 for x in values) else None


def is_angular(text: str) -> bool:
    return bool(re.search(r"rad/s|omega|^\W*[wω]\b", text.lower())) and "hz" not in text.lower()


def time_unit(text: str) -> tuple[int, int] | None:
    """Return a time's unit as a power of ten and a factor, or None if the heading is no time's."""
    if not (match := _TIME.fullmatch(plain(text).lower())):
        return None
    return PREFIXES[match[1] or ""], 60 if match[2] else 3600 if match[3] else 1


def is_unit(text: str) -> bool:
    """Say whether a cell is nothing but the unit of a time or a frequency."""
    return _UNIT.fullmatch(plain(text)) is not None


def names_an_axis(cells: Iterable[str]) -> bool:
    words = (cell for cell in cells if not cell[:1].isdigit())
    return any(time_unit(x) is not None or frequency_unit(x) is not None for x in words)


def without_unit(text: str) -> tuple[str, int, str]:
    """Split a heading such as `CH1 (mV)` into its name, the prefix's power of ten, and the unit."""
    unit = r"([kKMmun]?)([VAW]|[Vv]olts?)"
    match = re.fullmatch(rf"(.+?)(?:(?: +\(| *\[){unit}[)\]]|(?:/| in ){unit})", plain(text))
    if match is None:
        return text, 0, ""
    return match[1], PREFIXES[match[2] or match[4] or ""], (match[3] or match[5])[0].upper()
