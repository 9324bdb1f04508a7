"""What a column's heading says: which element of which matrix, which part, and in what unit."""

import re
from dataclasses import dataclass

from emtsim.support.errors import InputError

_PREFIXES = {
    "": 0,
    "k": 3,
    "K": 3,
    "M": 6,
    "G": 9,
    "g": 9,
    "T": 12,
    "m": -3,
    "u": -6,
    "n": -9,
    "p": -12,
}
_PARTS = {
    "db": "db logmag",
    "angle": "phase ph ang angle arg deg degree degrees rad radians theta phi vp °",
    "re": "re real r g resistance conductance",
    "im": "im imag imaginary x b reactance susceptance",
    "magnitude": "mag magnitude abs amplitude modulus linmag vm |",
}
_KIND_WORDS = {
    "z": "impedance resistance reactance r x ohm ohms ω",
    "y": "admittance conductance susceptance g b siemens",
    "s": "reflection",
    "h": "gain transfer",
}
_ELEMENT = re.compile(
    r"(?<![a-z0-9])(?:re|im|mag|ang|db)?([syzh])_?"
    r"(?:[(\[{] ?(\d+) ?[, ] ?(\d+) ?[)\]}]|(\d+)[_,](\d+)"
    r"|(\d)(\d)(?!\d)|([0-2+-])(?![\w])|(?![\w]))"
)
_OHMS = re.compile(r"(?<![A-Za-z])([kKMGmu]?)(?:[Oo]hms?|OHMS?|[ΩΩ])(?![A-Za-z])")
_SIEMENS = re.compile(r"[(\[/ _]([kmunpM]?)(?:S|[Ss]iemens)[)\]]?$")


@dataclass(frozen=True)
class Heading:
    kind: str | None = None
    element: tuple[int, int] | str | None = None
    """A row and column from 1, or a sequence: `0`, `+` or `-`."""
    part: str | None = None
    exponent: int = 0
    radians: bool | None = None


def _plain(text: str) -> str:
    return text.replace("\u00b5", "u").replace("\u03bc", "u")


def frequency_unit(text: str) -> int | None:
    """Return the power of ten of a frequency's unit, or None if the heading is no frequency's."""
    if unit := re.search(r"(?<![A-Za-z])([kKmMgGT]?)([Hh][Zz])", text):
        return 6 if unit[1] == "m" and unit[2] != "Hz" else _PREFIXES[unit[1]]
    return 0 if re.match(r"\W*(freq|f\b|omega|w\b|ω|angular)", text.lower()) else None


def is_angular(text: str) -> bool:
    return bool(re.search(r"rad/s|omega|^\W*[wω]\b", text.lower())) and "hz" not in text.lower()


def time_unit(text: str) -> int | None:
    """Return the power of ten of a time's unit, or None if the heading is no time's."""
    match = re.fullmatch(
        r"(?:time|t)(?:[\s_(\[/]+([munp]?)s(?:ec\w*)?[)\]]*)?", _plain(text).lower()
    )
    return None if match is None else _PREFIXES[match[1] or ""]


def without_unit(text: str) -> tuple[str, int]:
    """Split a signal's heading such as `CH1 (mV)` into its name and the unit's power of ten."""
    match = re.fullmatch(r"(.+?)(?: +\(| *\[)([kKMmun]?)(?:[VAW]|[Vv]olts?)[)\]]", _plain(text))
    return (text, 0) if match is None else (match[1], _PREFIXES[match[2]])


def read_heading(text: str) -> Heading:
    text = re.sub(r"(?i)trace ?\d+", "", _plain(text)).strip()
    exponent, unit_kind = 0, None
    for kind, pattern in (("z", _OHMS), ("y", _SIEMENS)):
        if (unit := pattern.search(text)) and unit.start() and not re.search(r"^\w+\(S\)$", text):
            if unit[0].startswith("MOHM"):
                raise InputError(f"'{text}' may be in milliohms or megohms. Write mOhm or MOhm.")
            exponent, unit_kind, text = (
                _PREFIXES[unit[1]],
                kind,
                text[: unit.start()] + text[unit.end() :],
            )
    lower = text.lower()
    element = _ELEMENT.search(lower)
    where: tuple[int, int] | str | None = None
    if element:
        indices = [int(index) for index in element.groups()[1:7] if index]
        where = (indices[0], indices[1]) if indices else element[8]
        lower = f"{lower[: element.start(1)]} {lower[element.end() :]}"
    words = set(re.findall(r"[a-zω]+|[|°]", re.sub(r"[vi]\([^()]*\)", " ", lower)))
    words |= {"db"} if re.search(r"\b[vi]db\(", lower) else set()
    part = next((name for name, known in _PARTS.items() if words & set(known.split())), None)
    named = next((kind for kind, known in _KIND_WORDS.items() if words & set(known.split())), None)
    in_degrees = words & {"deg", "degree", "degrees", "°"}
    radians = True if words & {"rad", "radians"} else False if in_degrees else None
    part = part or ("magnitude" if element or named or unit_kind else None)
    return Heading(element[1] if element else named or unit_kind, where, part, exponent, radians)
