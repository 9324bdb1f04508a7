"""Reading a fault record in COMTRADE 1991, 1999 or 2013, in primary values without prefixes."""

import re
from pathlib import Path

import numpy as np

from emtsim.analysis.results import Waveforms
from emtsim.formats.results.comtrade_layout import TYPES, Layout
from emtsim.formats.results.comtrade_writer import data_file
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.files import read_bytes
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit
from emtsim.support.text import decoded

_SECTION = re.compile(rb"--- *file type: *(\w+)[^\r\n]*---\r?\n", re.IGNORECASE)
_PADDING = 3
"""Bytes after the last sample, such as a mark of the end and a line's end."""


def _more_than_promised(count: int, layout: Layout, path: Path) -> None:
    if count > layout.rows:
        warn(
            f"it has {count} samples, and only the {layout.rows} promised are read.", Location(path)
        )


def _from_text(data: bytes, layout: Layout, path: Path) -> RealArray:
    lines = enumerate(decoded(data, path).partition("\x1a")[0].split("\n"), start=1)
    rows, width = (
        [(k, line.split(",")[1:]) for k, line in lines if line.strip()],
        1 + len(layout.channels),
    )
    table = np.empty((min(len(rows), layout.rows), width))
    for values, (number, cells) in zip(table, rows, strict=False):
        try:
            if len(cells) < width or "".join(cells[width:]).strip():
                raise ValueError
            values[:] = [float(cell.strip() or "nan") for cell in cells[:width]]
        except ValueError:
            raise InputError(
                f"this is not the sample of {width - 1} channels that is promised.",
                Location(path, number if path.suffix.lower() == ".dat" else None),
            ) from None
    if len(rows) < layout.rows:
        raise InputError(
            f"the data is not the {layout.rows} samples that are promised.", Location(path)
        )
    _more_than_promised(len(rows), layout, path)
    for column, channel in zip(table.T[1:], layout.channels, strict=True):
        column[np.isin(column, channel.missing)] = np.nan
    return table


def _from_binary(data: bytes, layout: Layout, path: Path) -> RealArray:
    kind, words = np.dtype(TYPES[layout.form]), 2 * -(-layout.status // 16)
    record = np.dtype(
        [("head", "<u4", (2,)), ("analog", kind, (layout.analog,)), ("status", "u1", (words,))]
    )
    if (count := len(data) // record.itemsize) < layout.rows:
        raise InputError(
            f"the data is not the {layout.rows} samples that are promised.", Location(path)
        )
    found = np.frombuffer(data, record, layout.rows)
    if len(data) > found.nbytes + _PADDING and (np.diff(found["head"][:, 0]) != 1).any():
        raise InputError(
            f"its size and its sample numbers do not fit {layout.rows} samples of type "
            f"{layout.form.upper()}. Check that type and the channels in the configuration.",
            Location(path),
        )
    _more_than_promised(count if data[found.nbytes :].strip(b"\0\x1a\r\n") else 0, layout, path)
    missing = found["analog"] == (np.iinfo(kind).min if kind.kind == "i" else np.nan)
    bits = np.unpackbits(found["status"], axis=1, count=layout.status, bitorder="little")
    return np.column_stack([found["head"][:, 1], np.where(missing, np.nan, found["analog"]), bits])


def _aligned(time: RealArray, values: RealArray, skew: float) -> RealArray:
    """Return the values at the samples' times, of a channel that was taken `skew` later."""
    if not skew or len(time) < 2 or not ((np.diff(time) > 0).all() and abs(skew) < np.ptp(time)):
        return values
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(time, values)(time - skew))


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
    layout = Layout(decoded(head, path), path)
    table = (_from_text if layout.form == "ascii" else _from_binary)(data, layout, source)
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
    signals, units = dict[str, RealArray](), dict[str, str]()
    if skewed := [channel.name for channel in layout.channels if channel.skew]:
        note(f"the skew of {listing(skewed)} is taken out by interpolation.", Location(path))
    for k, (name, gain, offset, skew, _, unit) in enumerate(layout.channels, start=1):
        key, known = "".join(name.lower().split()), np.isfinite(table[:, k])
        if not known.all():
            warn(
                f"{name} lacks {np.count_nonzero(~known)} samples, which are bridged.",
                Location(path),
            )
        if known.any():
            values = table[:, k] if known.all() else np.interp(time, time[known], table[known, k])
            with np.errstate(all="ignore"):
                values = gain * _aligned(time, values, skew) + offset
            key = f"{key}#{k}" if key in ("", *signals) else key
            signals[key], units[key] = values, unit
    return Waveforms(time, signals)._with_units(units)
