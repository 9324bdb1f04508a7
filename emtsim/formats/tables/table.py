"""Columns of numbers in text, however an instrument or a spreadsheet has separated them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emtsim.formats.tables.axes import frequency_unit, is_angular, log_base, names_an_axis
from emtsim.formats.tables.cells import scaled, to_float
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.messages import note

Line = tuple[int, str]
"""A line's number and its text."""

_UNSIGNED = r"(?:[\d.]+(?:[eE][+-]?\d+)?|nan|inf)"
_PART = rf"[+-]?{_UNSIGNED}"
_RECTANGULAR, _REAL_ALONE = ("re", "im"), ("re",)
_COMPLEX_CELLS = {
    ("dB", "deg"): re.compile(rf"\(({_PART})dB,({_PART}).?\)"),
    _RECTANGULAR: re.compile(rf"\(?({_PART})(?:(?=[+-])|,|\+(?=-))({_PART})(?:[ijIJ]\)?|\))"),
}
_PADDED_CELL = re.compile(rf"\( *({_PART}) *([+-]) *({_PART}) *j\)")
_ODD_DELIMITER = re.compile(r"(?<=j\)) *[^\w\s,;()\"]+ *(?=\()")


@dataclass(frozen=True, eq=False)
class TextTable:
    header: list[str]
    """A name for each column; empty if the file has none."""
    values: RealArray
    where: Location
    """The place of the header, or of the first row."""
    above: Sequence[str] = ()
    """The text before it."""
    parts: Sequence[tuple[str, ...]] = ()
    """For each column of the file, the parts of its complex cells that are in `values`, if any."""

    @property
    def is_complex_array(self) -> bool:
        """Whether complex columns follow one that has no name, or is complex with real values."""
        if set(self.parts[1:]) != {_RECTANGULAR}:
            return False
        return self.parts[0] == _REAL_ALONE or not (self.parts[0] or self.header)

    @property
    def has_frequency(self) -> bool:
        return any(frequency_unit(name) is not None for name in self.header)

    @property
    def axis_at(self) -> int:
        """Which column holds the frequency, or else the time, or else the first."""
        ranks = [(frequency_unit(x) is None, not names_an_axis([x])) for x in self.header]
        return min(range(len(ranks)), key=ranks.__getitem__, default=0)

    @property
    def axis_base(self) -> float | None:
        """The base, if the frequency is given by its logarithm."""
        if not self.has_frequency:
            return None
        return log_base(self.header[self.axis_at], self.values[:, self.axis_at])

    def axis(self) -> RealArray:
        """Return that column; a frequency in hertz."""
        values, name = self.values[:, self.axis_at], "".join(self.header[self.axis_at :][:1])
        values = scaled(
            (self.axis_base**values if self.axis_base else values), frequency_unit(name) or 0
        )
        return values / (2 * np.pi) if is_angular(name) else values


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _complex_parts(cell: str) -> tuple[tuple[str, str], list[str]] | None:
    """Split a cell such as `1+2j`, or LTspice's `(-3dB,45°)`, and name its two parts."""
    for names, pattern in _COMPLEX_CELLS.items():
        if match := pattern.fullmatch(cell):
            return names, [match[1], match[2]]
    return None


def with_plain_complex_cells(text: str) -> str:
    """Close up NumPy's padded `( 1.0+ -2.0j)`, and put tabs for a delimiter such as `|`."""
    if "j)" not in text:
        return text
    return _ODD_DELIMITER.sub("\t", _PADDED_CELL.sub(r"(\1\2\3j)", text))


def is_number(cell: str) -> bool:
    plain = re.sub(r"(?<=\d)[.,](?=\d{3})", "", cell).replace(",", ".")
    return to_float(plain) is not None or _complex_parts(cell) is not None


def _decimal_mark(rows: list[list[str]]) -> str:
    """A point counts as the mark unless commas occur and every point could group thousands."""
    cells = [cell for row in rows for cell in row]
    grouped = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
    commas = any("," in cell for cell in cells)
    return "," if commas and all(grouped.fullmatch(cell) for cell in cells if "." in cell) else "."


def _number(cell: str, mark: str, where: Location) -> float:
    group = "," if mark == "." else "."
    text = cell
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?", cell):
        text = cell.replace(group, "")
    if group in text or (value := to_float(text.replace(mark, "."))) is None:
        shown = f"'{cell[:40]}' is not a finite number" if cell else "a cell is empty"
        if group in text and to_float(text.replace(group, ".")) is not None:
            shown += ", where other cells have another decimal mark"
        raise InputError(f"{shown}. Correct it, or remove the row.", where)
    return value


def _number_columns(rows: list[list[str]], names: list[str]) -> list[int]:
    """Return the columns to keep. A named column that has no number is left out."""
    if not names:
        return list(range(len(rows[0])))
    return [k for k in range(len(names)) if any(any(map(is_number, x[k : k + 1])) for x in rows)]


def _check_widths(
    lines: list[Line], rows: list[list[str]], last_used: int, width: int, path: Path
) -> None:
    """Refuse a row that is wider than the table, or that ends before the last column in use."""
    for (number, line), row in zip(lines, rows, strict=True):
        if not last_used < len(row) <= width:
            raise InputError(
                f"'{line[:40]}' has {len(row)} cells where the table has {width}. "
                "Fill it, or remove it.",
                Location(path, number),
            )


def _without_text_columns(
    names: list[str], rows: list[list[str]], used: list[int], path: Path
) -> tuple[list[str], list[list[str]]]:
    """Keep the columns `used`, and name the others in a note."""
    if unused := [
        name for k, name in enumerate(names) if k not in used and name and any(x[k:] for x in rows)
    ]:
        note(
            f"these columns hold no plain number, and are left out: {listing(unused)}.",
            Location(path),
        )
    return [names[k] for k in used if names], [[row[k] for k in used] for row in rows]


def part_names(names: Sequence[str], parts: Sequence[tuple[str, ...]]) -> list[str]:
    """Make two names of the name of each column that has two parts. A `-` leaves both out."""
    header = []
    for name, own in zip(names, parts, strict=False):
        header += [name if name == "-" or len(own) < 2 else f"{x}({name})" for x in own or [""]]
    return header


def _table_of_cells(
    lines: list[Line], names: list[str], rows: list[list[str]], where: Location
) -> TextTable:
    """Make two columns of each complex one, but one of an axis with no imaginary part."""
    path = Path(where.path)
    parts: list[tuple[str, ...]] = [(_complex_parts(cell) or ((), []))[0] for cell in rows[0]]
    rows = [[x for cell in row for x in (_complex_parts(cell) or ("", [cell]))[1]] for row in rows]
    values = _numbers(lines, rows, path)
    ends = np.cumsum([len(own) or 1 for own in parts]) - 1
    axes = {k for k, name in enumerate(names) if names_an_axis([name])} | (
        {0} if all(parts) else set()
    )
    real = [k for k in axes if parts[k] == _RECTANGULAR and not values[:, ends[k]].any()]
    parts = [_REAL_ALONE if k in real else own for k, own in enumerate(parts)]
    return TextTable(
        part_names(names, parts), np.delete(values, ends[real], axis=1), where, (), parts
    )


def _numbers(lines: list[Line], rows: list[list[str]], path: Path) -> RealArray:
    mark, values = _decimal_mark(rows), []
    for (number, _), row in zip(lines, rows, strict=True):
        values.append([_number(cell, mark, Location(path, number)) for cell in row])
        if len(row) != len(rows[0]):
            raise InputError("real and complex cells share a column.", Location(path, number))
    return np.array(values)


def table_of(
    lines: list[Line], delimiter: str | None, names: list[str], where: Location, cells: slice
) -> TextTable:
    """Return the header and the numbers, of all columns or of some `cells` of each row."""
    path = Path(where.path)
    with suppress(ValueError):
        quick = np.loadtxt([line for _, line in lines], delimiter=delimiter, comments=None, ndmin=2)
        if np.isfinite(quick).all() and len(names) in (0, quick.shape[1]):
            return TextTable(names[cells], quick[:, cells], where)
    names, rows = names[cells], [split(line, delimiter)[cells] for _, line in lines]
    if cells != slice(None):  # A table beside another may be the shorter one.
        lines, rows = (
            [x for x, row in zip(lines, rows, strict=True) if any(row)],
            [*filter(any, rows)],
        )
    if not rows or not (used := _number_columns(rows, names)):
        raise InputError("a table here has no numbers. Remove its header.", where)
    _check_widths(lines, rows, used[-1], len(names) or len(rows[0]), path)
    return _table_of_cells(lines, *_without_text_columns(names, rows, used, path), where)
