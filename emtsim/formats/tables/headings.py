"""What a column's heading says: which element of which matrix, which part, and in what unit."""

import re
from dataclasses import dataclass

from emtsim.formats.tables.axes import PREFIXES, plain
from emtsim.support.errors import InputError

_PARTS = {
    "db": "db logmag",
    "angle": "phase phz ph ang angle arg deg degree degrees rad radians theta th θ phi φ vp °",
    "rp": "rp",
    "xp": "xp",
    "ls": "ls esl",
    "lp": "lp",
    "cs": "cs",
    "cp": "cp",
    "l": "l inductance",
    "c": "c capacitance",
    "d": "d dissipation df tand tanδ tan",
    "q": "q quality",
    "re": "re real r rs esr g gp resistance conductance",
    "im": "im imag img imaginary x xs b bp reactance susceptance",
    "magnitude": "mag magnitude abs amplitude modulus mod linmag vm |",
}
OF_A_METER = ("rp", "xp", "ls", "lp", "cs", "cp", "l", "c", "d", "q")
"""The parts that an LCR meter shows of an impedance."""
_KIND_WORDS = {
    "z": "impedance resistance reactance r x rs xs esr ohm ohms ω",
    "y": "admittance conductance susceptance g b gp bp siemens",
    "s": "reflection",
    "h": "gain transfer",
}
_MODES = {"series": "s", "parallel": "p"}
_FILLERS = "in of part value data trace factor delta δ lin linear log formatted shift a"
_KNOWN = {
    word
    for words in (*_PARTS.values(), *_KIND_WORDS.values(), *_MODES, _FILLERS)
    for word in words.split()
}
_ELEMENT = re.compile(
    r"(?<![a-z0-9])(?:re|im|mag|ang|db)?([syzh])_?"
    r"(?:[(\[{] ?(\d+) ?[, ] ?(\d+) ?[)\]}]|(\d+)[_,](\d+)"
    r"|(\d)(\d)(?!\d)|([0-2+-])(?![\w])|(?![^\W_]))"
)
_GLUED = re.compile(r"(?<![a-z])([zy])(real|re|imag|img|im|mod|mag|abs|phz|phase|ang)(?![a-z])")
_PRIMED = re.compile(r"(?<![a-z])([zy]) ?(''|\"|″|′′|’’|'|′|’)(?:\([ab]\))?")
_CHANNEL = re.compile(r"(?<![a-z])(?:ch|chan|channel) ?(\d+)")
_SIGNAL = re.compile(r"(?<![a-z])(?:[vi](db)?|(vm|vp))(\([^()]*\))")
_OF_A_KIND = re.compile(r"(?i)(?:re|im|real|imag|mag|abs|arg|ang|angle|ph|phase|db|deg)[(_][sh]\)?")
"""Here S and H are the kind, and not siemens or henries."""
_OHM = r"(?:[Oo]hms?|OHMS?|[ΩΩ])"
_UNITS = (
    ("y", re.compile(rf"(?<![A-Za-z])(?:1/(){_OHM}|(){_OHM}\^?-1)")),
    ("z", re.compile(rf"(?<![A-Za-z])([kKMGmu]?){_OHM}(?![A-Za-z])")),
    ("y", re.compile(r"(?<!\b[VvIi])[(\[/ _]([kmunpM]?)(?:S|[Ss]iemens)[)\]]{0,2}$")),
    ("l", re.compile(r"(?<=[\w)])(?: ?[(\[/_]| in | )([munp]?)H[)\]]?(?![\w(])")),
    ("c", re.compile(r"(?<=[\w)])(?: ?[(\[/_]| in | )([munpf]?)F[)\]]?(?![\w(])")),
    ("drive", re.compile(r"(?: ?[(\[/]| in )()[mu]?(?:[VA](?:pp|pk|rms)?|%|s)[)\]]?$")),
)
_LEVEL = re.compile(
    r"(?<![A-Za-z])(?i:db)(?:"
    r"(?i:[kmunp]?[vwa](?:rms|pk|pp)?|[mu]|fs|spl)(?![A-Za-z])"  # dBm, dBuV
    r"|[ _(]{1,2}(?:re\.? ?)?(?:1 ?)?(?:[kmunp]?[VW]|[munp]A)(?:rms)?(?![\w(])\)?"  # dB re 1 V
    r")(?! ?/ ?[kmunp]?[VWA])"  # Volts per volt are a ratio.
)
"""Decibels above a fixed voltage, current or power."""


@dataclass(frozen=True)
class Heading:
    kind: str | None = None
    element: tuple[int, int] | str | None = None
    """A row and column from 1, or a sequence: `0`, `+` or `-`."""
    part: str | None = None
    exponent: int = 0
    radians: bool | None = None
    sign: int = 1
    label: str = ""
    """Its other words, which tell it from like columns. A channel's is `channel 1`."""
    drive: bool = False
    """Whether its unit is that of a level, such as volts, and of no parameter."""
    level: bool = False
    """Whether it is such a level in decibels, such as dBm."""


def _take_unit(text: str) -> tuple[str, str | None, int]:
    for quantity, pattern in _UNITS:
        unit = pattern.search(text)
        if unit and unit.start() and not _OF_A_KIND.fullmatch(text):
            if unit[0].startswith("MOHM"):
                raise InputError(f"'{text}' may be in milliohms or megohms. Write mOhm or MOhm.")
            rest = f"{text[: unit.start()]} {text[unit.end() :]}"
            return rest.strip(), quantity, PREFIXES[unit[1] or ""]
    return text, None, 0


def _part(words: set[str], unit: str | None) -> str | None:
    """A lone L, C, D or Q is a meter's only if no other word names a part: Re(C) is not."""
    parts = [name for name, known in _PARTS.items() if words & set(known.split())]
    mode = next((letter for word, letter in _MODES.items() if word in words), "")
    if unit in ("l", "c"):
        alone = [part for part in parts if part[0] == unit]
        return (alone[0] + mode)[:2] if alone == parts != [] else None
    parts = [part for part in parts if part not in OF_A_METER] or parts
    if parts and mode == "p" and words & {"resistance", "reactance", "r", "x"}:
        return "rp" if parts[0] == "re" else "xp"
    return (parts[0] + mode if parts[0] in ("l", "c") else parts[0]) if parts else None


def read_heading(text: str) -> Heading:
    text = re.sub(r"(?i)trace ?\d+", "", plain(text)).strip(" :")
    text, signs = re.subn(r"(?i)^(?:-|neg(?:ative)?\b|minus\b)[ _]*|(?<=\()-(?=[zy])", "", text)
    level = _LEVEL.search(text) is not None
    text, unit, exponent = _take_unit(_LEVEL.sub("dB", text))
    lower = _GLUED.sub(r"\1 \2", text.lower())
    lower = _PRIMED.sub(lambda m: f"{m[1]} {'re' if m[2] in ('′', '’', chr(39)) else 'im'} ", lower)
    channel, lower = _CHANNEL.search(lower), _CHANNEL.sub(" ", lower)
    signal, lower = _SIGNAL.search(lower), _SIGNAL.sub(lambda m: f" {m[1] or m[2] or ''} ", lower)
    element = _ELEMENT.search(lower)
    where: tuple[int, int] | str | None = None
    if element:
        indices = [int(index) for index in element.groups()[1:7] if index]
        where = (indices[0], indices[1]) if indices else element[8]
        lower = f"{lower[: element.start(1)]} {lower[element.end() :]}"
    words = set(re.findall(r"[^\W\d_]+|[|°]", lower))
    part, drive = _part(words - {"db"} if level else words, unit), level or unit == "drive"
    named = next((kind for kind, known in _KIND_WORDS.items() if words & set(known.split())), None)
    kind = element[1] if element else named or (unit if unit in ("y", "z") else None)
    if part in OF_A_METER:
        kind = "z"
    elif part is None and kind and not drive and unit not in ("l", "c"):
        part = "magnitude"
    in_degrees = words & {"deg", "degree", "degrees", "°"}
    radians = True if words & {"rad", "radians"} else False if in_degrees else None
    foreign = set("lcdq") if part not in OF_A_METER else set()
    label = " ".join([*sorted(words - _KNOWN | words & foreign), *([signal[3]] if signal else [])])
    label = f"channel {channel[1]}" if channel else label
    return Heading(kind, where, part, exponent, radians, (-1) ** signs, label, drive, level)
