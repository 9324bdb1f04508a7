"""Columns of numbers in text, however an instrument or a spreadsheet has separated them."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import product, zip_longest
from pathlib import Path

import numpy as np

from emtsim.formats.tables.cells import to_float
from emtsim.formats.tables.headings import frequency_unit, time_unit
from emtsim.formats.tables.spreadsheet import sheet_text
from emtsim.formats.tables.writer import FORMULA_STARTS
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.messages import note
from emtsim.support.text import read_text

WORKBOOKS = (".xlsx", ".xlsm")
_COMMENTS = ("#", "!", "%", "*")
_PART = r"[+-]?[\d.]+(?:[eE][+-]?\d+)?"
_COMPLEX_CELLS = {
    ("dB", "deg"): re.compile(rf"\(({_PART})dB,({_PART}).?\)"),
    ("re", "im"): re.compile(rf"\(?({_PART})(?:(?=[+-])|,)({_PART})(?:[ij]\)?|\))"),
}
_UNIT_OF_THE_AXIS = re.compile(r"[(\[]?([kmg]?hz|rad/s|[mµunp]?s(ec\w*)?|-?)[)\]]?", re.IGNORECASE)
_HEADING = re.compile(r'"[^"]*"|(?:[^\s(\[]|\([^)]*\)|\[[^\]]*\])+(?: [(\[][^)\]]*[)\]])?')


@dataclass(frozen=True, eq=False)
class Table:
    header: list[str]
    """A name for each column; empty if the file has none."""
    values: RealArray
    where: Location
    """The place of the header, or of the first row."""


def _split(line: str, delimiter: str | None) -> list[str]:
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


def _is_number(cell: str) -> bool:
    plain = re.sub(r"(?<=\d)[.,](?=\d{3})", "", cell).replace(",", ".")
    return to_float(plain) is not None or _complex_parts(cell) is not None


def _names_the_axis(cells: list[str]) -> bool:
    words = (cell for cell in cells if not cell[:1].isdigit())
    return any(time_unit(x) is not None or frequency_unit(x) is not None for x in words)


def _find_data(lines: list[tuple[int, str]], path: Path) -> tuple[int, str | None]:
    """Return the first row of numbers, or else of two numbers and text, and its separator."""
    searched, marks = range(min(len(lines), 10_000)), (";", "\t", ",")
    for k, delimiter in product(searched, (*marks, None)):
        cells = _split(lines[k][1], delimiter)
        if len(cells) > 1 and all(map(_is_number, cells)):
            return _under_a_header(lines, k, delimiter) or k, delimiter
    for k, delimiter in product(searched, marks):
        numbers = sum(map(_is_number, _split(lines[k][1], delimiter)))
        if numbers > 1 and (top := _under_a_header(lines, k, delimiter)):
            return top, delimiter
    raise InputError(
        "no rows of numbers were found. Give a table with a header, and no units in its cells; or "
        "check the extension.",
        Location(path),
    )


def _under_a_header(lines: list[tuple[int, str]], first: int, delimiter: str | None) -> int | None:
    """Go up over rows with a cell that is no number, so that none is passed over as a title."""
    for k in range(first, max(first - 100, 0), -1):
        cells = _split(lines[k - 1][1], delimiter)
        if _names_the_axis(cells) or lines[k - 1][1].startswith(_COMMENTS):
            return k
        if not any(map(_is_number, cells)):
            return k if k > 1 and _names_the_axis(_split(lines[k - 2][1], delimiter)) else None
    return None


def _header(
    above: list[tuple[int, str]], delimiter: str | None, width: int
) -> tuple[list[str], int]:
    """Return the nearest line above the data with a name for each column, and its number."""
    found: list[tuple[list[str], int]] = []
    for number, line in reversed(above[-4:]):
        text = line.lstrip("".join(_COMMENTS)).strip(" ")
        options = [
            _split(text, delimiter or ","),
            re.split(r"\s{2,}|\t", text),
            _HEADING.findall(text),
        ]
        if delimiter == ",":  # Some programs leave the comma of v(a,b) or S(1,2) unquoted.
            options.insert(1, re.split(r",(?![^(\[]*[)\]])", text))
        fitting = [cells for cells in options if len(cells) == width]
        if not found and delimiter and len(options[0]) > width and _names_the_axis(options[0]):
            fitting.append(options[0])  # The last cells of the first row are empty.
        found += [([cell.strip(' "') for cell in cells], number) for cells in fitting[:1]]
    if len(found) > 1 and _UNIT_OF_THE_AXIS.fullmatch(found[0][0][0]):
        units = (unit.strip("()[]-") for unit in found[0][0])
        pairs = zip_longest(found[1][0], units, fillvalue="")
        return [f"{name} ({unit})" if unit else name for name, unit in pairs], found[1][1]
    return found[0] if found else ([], 0)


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
    return [k for k in range(len(names)) if any(any(map(_is_number, x[k : k + 1])) for x in rows)]


def _check_widths(
    lines: list[tuple[int, str]], rows: list[list[str]], last_used: int, width: int, path: Path
) -> None:
    """Refuse a row that is wider than the table, or that ends before the last column in use."""
    for (number, line), row in zip(lines, rows, strict=True):
        if not last_used < len(row) <= width:
            raise InputError(
                f"'{line[:40]}' has {len(row)} cells where the table has {width}. "
                "Fill it or remove it, and keep one table in a file.",
                Location(path, number),
            )


def _without_text_columns(
    names: list[str], rows: list[list[str]], used: list[int], path: Path
) -> tuple[list[str], list[list[str]]]:
    """Keep the columns `used`, and name the others in a note."""
    if unused := [name for k, name in enumerate(names) if k not in used]:
        note(
            f"these columns hold no plain number, and are left out: {listing(unused)}.",
            Location(path),
        )
    return [names[k] for k in used if names], [[row[k] for k in used] for row in rows]


def _split_complex(names: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """Make two cells of each complex one, and two names of a column that starts with one."""
    header = []
    for k, name in enumerate(names):
        parts = _complex_parts(rows[0][k])
        header += [name] if parts is None else [f"{part}({name})" for part in parts[0]]
    return header, [
        [x for cell in row for x in (_complex_parts(cell) or ("", [cell]))[1]] for row in rows
    ]


def _numbers(lines: list[tuple[int, str]], rows: list[list[str]], path: Path) -> RealArray:
    mark, values = _decimal_mark(rows), []
    for (number, _), row in zip(lines, rows, strict=True):
        values.append([_number(cell, mark, Location(path, number)) for cell in row])
        if len(row) != len(rows[0]):
            raise InputError("real and complex cells share a column.", Location(path, number))
    return np.array(values)


def _values(
    lines: list[tuple[int, str]], delimiter: str | None, names: list[str], path: Path
) -> tuple[list[str], RealArray]:
    """Return the header and the numbers."""
    with suppress(ValueError):
        quick = np.loadtxt([line for _, line in lines], delimiter=delimiter, comments=None, ndmin=2)
        if np.isfinite(quick).all() and len(names) in (0, quick.shape[1]):
            return names, quick
    rows = [_split(line, delimiter) for _, line in lines]
    used = _number_columns(rows, names)
    _check_widths(lines, rows, used[-1], len(names) or len(rows[0]), path)
    header, rows = _split_complex(*_without_text_columns(names, rows, used, path))
    return header, _numbers(lines, rows, path)


def read_table(path: Path) -> Table:
    text = sheet_text(path) if path.suffix.lower() in WORKBOOKS else read_text(path)
    numbered = enumerate(text.split("\n"), start=1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip(' \t,;"')]
    first, delimiter = _find_data(lines, path)
    names, at = _header(lines[:first], delimiter, len(_split(lines[first][1], delimiter)))
    names = [x[1:] if x[1:].startswith(FORMULA_STARTS) and x[0] == "'" else x for x in names]
    rows = [row for row in lines[first:] if not row[1].startswith(_COMMENTS)]
    if re.fullmatch(r"end( of xyce.*)?", rows[-1][1].lower().strip(",; ")):
        rows.pop()
    return Table(*_values(rows, delimiter, names, path), Location(path, at or lines[first][0]))
