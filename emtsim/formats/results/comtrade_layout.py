"""A COMTRADE record's configuration: its channels, its rates and the form of its data."""

import re
from pathlib import Path
from typing import NamedTuple

from emtsim.formats.results.comtrade_writer import RECORDER
from emtsim.formats.tables.axes import PREFIXES, plain
from emtsim.support.errors import InputError, Location
from emtsim.support.messages import warn

TYPES = {"binary": "<i2", "binary32": "<i4", "float32": "<f4"}
_UNIT = re.compile(
    r"([kKMGmu]|(?i:kilo|mega|milli|micro))? ?"
    r"((?i:v(?:olts?)?|a(?:mps?|mperes?)?|w(?:atts?|h)?|va|vars?|hz|ohms?|[ωΩ]|j|wb|s|n\.?m))"
    r"(?i:[ _(]*(?:rms|ac|dc|peak|pk)\)?)?"
)
_NO_PREFIX = re.compile(r"(?i)|none|-|%|p\.?u\.?|deg\w*|°[cf]?|rad|c|rpm|bar|hz/s|pf")
_SPELT = {"kilo": "k", "mega": "M", "milli": "m", "micro": "u"}
_MISSING = {"1991": 999999, "1999": 99999, "2001": 99999}
"""The number that stands for a missing sample in text. Since 2013 that is an empty field."""


class Channel(NamedTuple):
    """Its primary value is gain·sample + offset, taken `skew` seconds after the sample's time."""

    name: str
    gain: float = 1.0
    offset: float = 0.0
    skew: float = 0.0
    missing: tuple[int, ...] = ()
    unit: str = ""


def _prefix(name: str, unit: str, where: Location) -> float:
    if _NO_PREFIX.fullmatch(unit):
        return 1.0
    if not (known := _UNIT.fullmatch(plain(unit))):
        warn(f"the unit '{unit[:20]}' of {name} is not known, so its values stay in it.", where)
        return 1.0
    if re.fullmatch("MA(MPS?)?", unit):
        warn(f"the unit {unit} of {name} is read as megaamperes. If it is milli, write mA.", where)
    prefix = known[1] or ""
    return 10.0 ** PREFIXES[_SPELT.get(prefix.lower(), prefix)]


def _base(unit: str) -> str:
    """Return the unit that the values are in, once its prefix is taken out."""
    known = None if _NO_PREFIX.fullmatch(unit) else _UNIT.fullmatch(plain(unit))
    name = known[2] if known else re.sub("(?i)^(none|-)$", "", unit)
    return re.sub(r"(?i)^(v|a|w|volts?|amp\w*|watts?)$", lambda x: x[0][0].upper(), name)


class Layout:
    def __init__(self, text: str, path: Path) -> None:
        self._lines, self._at, self._path = text.split("\n"), 0, path
        try:
            self._read()
        except (ValueError, IndexError, OverflowError):
            raise InputError(
                "this line is missing, or is not as COMTRADE has it. Export the record again.",
                Location(path, self._at),
            ) from None

    def _next(self) -> list[str]:
        self._at += 1
        return [cell.strip() for cell in self._lines[self._at - 1].split(",")]

    def _seconds(self) -> tuple[float, int]:
        """Return a stamp's time of day, and its number of decimals."""
        *whole, seconds = ([*self._next(), ""][1] or "0:0:0").split(":")
        time = 3600 * int(whole[0]) + 60 * int(whole[1]) + float(seconds)
        return time, len(seconds.partition(".")[2])

    def _analog(self, revision: str) -> Channel:
        """Relays mix the revisions' marks, so the declared range decides too."""
        _, name, _, _, unit, gain, offset, *rest = self._next()
        skew, _, most, primary, secondary, side = [*rest, *[""] * 6][:6]
        where = Location(self._path, self._at)
        factor = _prefix(name, unit, where)
        if side.lower() == "s" and float(primary or 0) and float(secondary or 0):
            factor *= float(primary) / float(secondary)
        elif side.lower() == "s":
            warn(f"{name} is in secondary values, and stays so: its ratio is zero.", where)
        top = float(most or 99998)
        missing = tuple(x for x in (99999, 999999) if x > top or x == top == _MISSING.get(revision))
        scale = float(gain) * factor, float(offset or 0) * factor
        name = name.replace(";", ",") if self.ours else name
        return Channel(name, *scale, 1e-6 * float(skew or 0), missing, _base(unit))

    def _read(self) -> None:
        _, recorder, *year = self._next()
        self.ours = recorder == RECORDER
        self.analog, self.status = (int(cell[:-1]) for cell in self._next()[1:3])
        self.channels = [self._analog("".join(year[:1]) or "1991") for _ in range(self.analog)]
        self.channels += [Channel(self._next()[1], unit="status") for _ in range(self.status)]
        self._next()
        lines = (self._next() for _ in range(max(int(self._next()[0]), 1)))
        self.rates = [(float(line[0]), int(line[1])) for line in lines]
        (start, digits), (trigger, _) = self._seconds(), self._seconds()
        self.trigger, self.rows = (trigger - start + 43200) % 86400 - 43200, self.rates[-1][1]
        self.form = self._next()[0].lower()
        if self.form not in (*TYPES, "ascii") or min(self.analog, self.status, self.rows - 1) < 0:
            raise ValueError
        multiplier = self._next()[0].strip("\x1a") if self._at < len(self._lines) else ""
        self.tick = float(multiplier or 1) * (1e-9 if digits > 6 else 1e-6)
