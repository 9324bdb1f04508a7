"""Reading a fault record in COMTRADE 1991, 1999 or 2013, in primary values without prefixes."""

import re
from pathlib import Path

import numpy as np

from emtsim.analysis.results import Waveforms
from emtsim.formats.results.comtrade_writer import RECORDER, data_file
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location
from emtsim.support.files import read_bytes
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit
from emtsim.support.text import decoded

_SECTION = re.compile(rb"--- *file type: *(\w+)[^\r\n]*---\r?\n", re.IGNORECASE)
_TYPES = {"binary": "<i2", "binary32": "<i4", "float32": "<f4"}
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3}


class _Configuration:
    def __init__(self, text: str, path: Path) -> None:
        self._lines, self._at = text.split("\n"), 0
        try:
            self._read()
        except (ValueError, IndexError, ZeroDivisionError, OverflowError):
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
        return 3600 * int(whole[0]) + 60 * int(whole[1]) + float(seconds), len(
            seconds.partition(".")[2]
        )

    def _read(self) -> None:
        self.ours = self._next()[1] == RECORDER
        self.analog, self.status = (int(cell[:-1]) for cell in self._next()[1:3])
        self.names, self.scales = [], []
        for _ in range(self.analog):
            _, name, _, _, unit, gain, offset, *rest = self._next()
            prefixed = re.fullmatch(r"(?i)([km])(v|a|w|va|var)", unit)
            factor = _PREFIXES[prefixed[1]] if prefixed else 1.0
            factor *= float(rest[3]) / float(rest[4]) if rest[5:6] in (["s"], ["S"]) else 1
            self.names.append(name.replace(";", ",") if self.ours else name)
            self.scales.append((float(gain) * factor, float(offset or 0) * factor))
        self.names += [self._next()[1] for _ in range(self.status)]
        self._next()
        lines = (self._next() for _ in range(max(int(self._next()[0]), 1)))
        self.rates = [(float(line[0]), int(line[1])) for line in lines]
        (start, digits), (trigger, _) = self._seconds(), self._seconds()
        self.trigger, self.rows = (trigger - start + 43200) % 86400 - 43200, self.rates[-1][1]
        self.form = self._next()[0].lower()
        if self.form not in (*_TYPES, "ascii") or min(self.analog, self.status, self.rows - 1) < 0:
            raise ValueError
        multiplier = self._next()[0] if self._at < len(self._lines) else ""
        self.tick = float(multiplier or 1) * (1e-9 if digits > 6 else 1e-6)


def _samples(data: bytes, layout: _Configuration, path: Path) -> RealArray:
    """Return a row for each sample: its stamp and its channels, with NaN for a missing value."""
    cut_off = InputError(
        f"the data is not the {layout.rows} samples that are promised.", Location(path)
    )
    if layout.form == "ascii":
        rows = [line.split(",")[1:] for line in decoded(data, path).split("\n") if line.strip()]
        try:
            cells = [[float(cell.strip() or "nan") for cell in row] for row in rows]
            table = np.reshape(cells, (layout.rows, 1 + len(layout.names)))
        except ValueError:
            raise cut_off from None
        table[:, 1:][table[:, 1:] == 99999] = np.nan
        return table
    kind, words = np.dtype(_TYPES[layout.form]), 2 * -(-layout.status // 16)
    record = np.dtype(
        [("head", "<u4", (2,)), ("analog", kind, (layout.analog,)), ("status", "u1", (words,))]
    )
    if len(data) < layout.rows * record.itemsize:
        raise cut_off
    found = np.frombuffer(data, record, layout.rows)
    missing = found["analog"] == (np.iinfo(kind).min if kind.kind == "i" else np.nan)
    bits = np.unpackbits(found["status"], axis=1, count=layout.status, bitorder="little")
    return np.column_stack([found["head"][:, 1], np.where(missing, np.nan, found["analog"]), bits])


def _parts(path: Path) -> tuple[bytes, bytes, Path]:
    if path.suffix.lower() == ".cfg":
        return read_bytes(path), read_bytes(data_file(path)), data_file(path)
    content = read_bytes(path)
    marks = list(_SECTION.finditer(content))
    if len(marks) < 2 or not (data := next((m for m in marks if m[1].upper() == b"DAT"), None)):
        raise InputError("it lacks the CFG or the DAT section of a COMTRADE file.")
    return content[marks[0].end() : marks[1].start()], content[data.end() :], path


def read_comtrade(path: Path) -> Waveforms:
    """Time counts from the first sample; in emtsim's own files, from the trigger."""
    head, data, source = _parts(path)
    layout = _Configuration(decoded(head, path), path)
    table = _samples(data, layout, source)
    time = table[:, 0] * layout.tick
    if all(rate > 0 for rate, _ in layout.rates):
        time[0], first = 0.0, 0
        for rate, end in layout.rates:
            time[first:end] = time[first] + np.arange(len(time[first:end])) / rate
            first = max(min(end, len(time)) - 1, 0)
    if layout.ours:
        time -= round(layout.trigger, 9)
    elif layout.trigger:
        note(f"the trigger is at {with_unit(layout.trigger, 's', 7)}.", Location(path))
    signals: dict[str, RealArray] = {}
    scales = [*layout.scales, *[(1.0, 0.0)] * layout.status]
    for k, (name, (gain, offset)) in enumerate(zip(layout.names, scales, strict=True), start=1):
        key, known = "".join(name.lower().split()), np.isfinite(table[:, k])
        if not known.all():
            warn(
                f"{name} lacks {np.count_nonzero(~known)} samples, which are bridged.",
                Location(path),
            )
        if known.any():
            values = table[:, k] if known.all() else np.interp(time, time[known], table[known, k])
            with np.errstate(all="ignore"):
                signals[f"{key}#{k}" if key in ("", *signals) else key] = gain * values + offset
    return Waveforms(time, signals)
