"""Where the tables lie in a text: among preambles and footers, below and beside one another."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from pathlib import Path

from emtsim.formats.tables.axes import frequency_unit, is_unit, names_an_axis
from emtsim.formats.tables.table import (
    Line,
    TextTable,
    is_number,
    split,
    table_of,
    with_plain_complex_cells,
)
from emtsim.formats.tables.writer import FORMULA_STARTS
from emtsim.support.errors import InputError, Location

_COMMENTS = ("#", "!", "%", "*")
_FAILED_FORMULA = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|##+)(?=[,;\t]|$)")
"""What a spreadsheet leaves in a cell, such as #N/A or #DIV/0!. It begins no comment."""
_DELIMITERS = (";", "\t", ",", None)
_LEADING_NUMBER = re.compile(
    r'\s*"?[+-]?[\d.][\d.,]*(?:[eEdD][+-]?\d+)?"?(?:[\t;,]|\s+[-+\d.(]|\s*$)'
)
_HEADING = re.compile(r'"[^"]*"|(?:[^\s(\[]|\([^)]*\)|\[[^\]]*\])+(?: [(\[][^)\]]*[)\]])?')
_COMPLEX_CELL_END = re.compile(r"(?i)\dj\)|\.\d+(?:e[+-]?\d+)?[ij]\b")
_LONGEST_PREAMBLE, _BETWEEN, _BAD_ROWS = 10_000, 4, 100
"""In lines: before a table; of text under its header; and of rows before its first good one."""


@dataclass(eq=False)
class TableLines:
    """The lines of one table. `above` is the text since the table before it."""

    path: Path
    rows: list[Line]
    delimiter: str | None
    names: list[str]
    line: int
    above: list[Line]
    borrowed: bool = False
    """Whether it has no header of its own, and takes that of the table before it."""
    cells: slice = field(default_factory=lambda: slice(None))

    @property
    def where(self) -> Location:
        return Location(self.path, self.line)

    def table(self) -> TextTable:
        return table_of(self.rows, self.delimiter, self.names, self.where, self.cells)


def _is_comment(text: str) -> bool:
    return (text := text.lstrip()).startswith(_COMMENTS) and not _FAILED_FORMULA.match(text)


def _numbers_in(text: str, delimiter: str | None) -> tuple[int, int]:
    cells = split(text.strip(), delimiter)
    return sum(map(is_number, cells)), len(cells)


def _unquoted(text: str) -> str:
    text = text.strip(" ")
    return text[1:-1].strip(" ") if text.count('"') == 2 and text[0] == text[-1] == '"' else text


def _names(text: str, delimiter: str | None, width: int) -> list[str] | None:
    """Split a line into a name for each column, if it can be."""
    text = _unquoted(text.strip().lstrip("".join(_COMMENTS)))
    options = [split(text, delimiter or ","), re.split(r"\s{2,}|\t", text), _HEADING.findall(text)]
    if delimiter == ",":  # Some programs leave the comma of v(a,b) or S(1,2) unquoted.
        options.insert(1, re.split(r",(?![^(\[]*[)\]])", text))
    fitting = [cells for cells in options if len(cells) == width]
    if delimiter and len(options[0]) > width and names_an_axis(options[0]):
        fitting.append(options[0])  # The last cells of the first row are empty.
    if not fitting:
        return None
    names = map(_unquoted, fitting[0])
    return [x[1:] if x[1:].startswith(FORMULA_STARTS) and x[0] == "'" else x for x in names]


def loose_names(text: str) -> list[str]:
    """Split a line of text into names, however many columns there are."""
    text = _unquoted(text.strip().lstrip("".join(_COMMENTS)))
    names = re.split(r"[,;|\t](?![^(\[]*[)\]])", text.strip(" \t,;"))
    return [_unquoted(x) for x in (names if len(names) > 1 else _HEADING.findall(text)) if x]


def _with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip_longest(names, (unit.strip("()[]-#") for unit in units), fillvalue="")
    return [
        name
        if not unit or (name.rstrip(")]").endswith(unit) and name != unit)
        else f"{name} ({unit})"
        for name, unit in pairs
    ]


def _header(above: list[Line], delimiter: str | None, width: int) -> tuple[list[str], int, int]:
    """Return the names that hold an axis, and how far up they and the first row lie.

    Rows with a cell that is no number are gone over, so that none is passed off as a title.
    """
    texts, top = 0, 0
    for up, (_, text) in enumerate(reversed(above[-_BAD_ROWS:]), start=1):
        numbers, cells = _numbers_in(text, delimiter)
        names = _names(text, delimiter, width)
        if names and names_an_axis(names) and numbers <= cells // 10:
            higher = _names(above[-up - 1][1], delimiter, len(names)) if up < len(above) else None
            if higher and all(map(is_unit, filter(lambda x: names_an_axis([x]), names))):
                return _with_units(higher, names), up + 1, top
            return names, up, top
        if names and not numbers and up < len(above) and any(map(is_unit, names)):
            higher = _names(above[-up - 1][1], delimiter, len(names))
            if higher and names_an_axis(higher):
                return _with_units(higher, names), up + 1, top
        if numbers and not texts and not _is_comment(text) and (delimiter or 2 * numbers >= cells):
            top = up
        elif (texts := texts + 1) > _BETWEEN:
            break
    return [], 0, 0


def _is_row(text: str, delimiter: str | None) -> bool:
    if _LEADING_NUMBER.match(text) or _FAILED_FORMULA.match(text) or _is_complex_row(text):
        return True
    numbers, cells = _numbers_in(text.strip(" \t,;"), delimiter)
    return (numbers > 1 and (2 * numbers >= cells or delimiter is not None)) or numbers == cells


def _is_complex_row(text: str) -> bool:
    return not _is_comment(text) and _COMPLEX_CELL_END.search(text) is not None


def _end(lines: list[Line], first: int, delimiter: str | None, width: int) -> int:
    """Return where the rows end: at other text, or at a comment that heads another table."""
    for k in range(first + 1, len(lines)):
        text = lines[k][1]
        if _is_comment(text):
            if names_an_axis(_names(text, delimiter, width) or []):
                return k
        elif not _is_row(text, delimiter) and not _has_the_width(text, delimiter, width):
            return k
    return len(lines)


def _has_the_width(text: str, delimiter: str | None, width: int) -> bool:
    numbers, cells = _numbers_in(text, delimiter)
    return numbers > 0 and cells == width and not names_an_axis(split(text, delimiter))


def _next(lines: list[Line], start: int, path: Path) -> tuple[TableLines, int] | None:
    """Return the first table from `start` on, and where it ends."""
    for k in range(start, min(len(lines), start + _LONGEST_PREAMBLE)):
        for delimiter in () if _is_comment(lines[k][1]) else _DELIMITERS:
            numbers, width = _numbers_in(lines[k][1], delimiter)
            if numbers < 2 or (numbers < width and delimiter is None):
                continue
            above = lines[max(start, k - _BAD_ROWS) : k]
            names, up, top = _header(above, delimiter, width)
            if not names and numbers < width:
                continue
            while not names and k - top > start and _is_complex_row(lines[k - top - 1][1]):
                top += 1  # A damaged first row is not to be passed off as a title.
            end = _end(lines, k, delimiter, width)
            rows = [line for line in lines[k - top : end] if not _is_comment(line[1])]
            if top and rows[0][1].strip().isdecimal() and width > 2:
                number, count = rows.pop(0)
                if count.strip() != str(len(rows)):
                    problem = f"this counts {count.strip()[:20]} rows, but {len(rows)} follow"
                    raise InputError(f"{problem}. Is it cut off?", Location(path, number))
            if not names and above and not top:
                names = _names(above[-1][1], delimiter, width) or []
                up = bool(names)
            if rows[0][1].startswith("\t"):
                rows = [(number, text.lstrip()) for number, text in rows]
            return TableLines(
                path, rows, delimiter, names, lines[k - up][0], lines[start : k - top]
            ), end
    return None


def _side_by_side(block: TableLines) -> Iterator[TableLines]:
    """Part a table at each further column of frequencies."""
    axes = [k for k, name in enumerate(block.names) if frequency_unit(name) is not None]
    starts = [k for before, k in pairwise(axes) if k > before + 1]
    for first, end in pairwise([0, *starts, None]) if starts else ():
        yield replace(block, cells=slice(first, end))
    if not starts:
        yield block


def blocks_of(text: str, path: Path) -> list[TableLines]:
    numbered = enumerate(with_plain_complex_cells(text).split("\n"), start=1)
    lines = [(number, x.rstrip().lstrip(" ")) for number, x in numbered if x.strip(' \t,;"')]
    found, start = list[TableLines](), 0
    while step := _next(lines, start, path):
        block, start = step
        if found and not names_an_axis(block.names):
            last = found[-1]
            widths = {_numbers_in(x.rows[0][1], x.delimiter)[1] for x in (last, block)}
            if len(widths) == 1 and last.delimiter == block.delimiter:
                block.names, block.borrowed = last.names, True
        found.append(block)
    return [part for block in found for part in _side_by_side(block)]
