"""The points of a PWL source: listed on its card, or in a file."""

from pathlib import Path

import numpy as np

from emtsim.circuit.components.waveforms import PiecewiseLinear
from emtsim.netlist.element import Element
from emtsim.netlist.words import unquoted
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.files import beside
from emtsim.support.messages import note
from emtsim.support.numbers import is_number, parse_number
from emtsim.support.text import read_text

_MOST_POINTS = 10_000_000


def _absolute(words: list[str], values: list[float], where: Location) -> RealArray:
    """LTspice writes +1m for a millisecond after the point before."""
    if not values or len(values) % 2:
        raise InputError(f"it takes pairs of a time and a value, not {len(values)} numbers.")
    table = np.reshape(values, (-1, 2))
    relative = [k for k, word in enumerate(words[::2]) if k and word.startswith("+")]
    if 0 < len(relative) == sum(word.startswith("+") for word in words[::2]):
        note("a time that begins with + counts from the one before, as in LTspice.", where)
        for k in relative:
            table[k, 0] += table[k - 1, 0]
    return table


def _from_file(path: Path, name: str | None) -> RealArray:
    from emtsim.formats.io import is_binary, read_result

    if not is_binary(path):
        rows = [x.strip() for x in read_text(path).split("\n") if x.strip()[:1] not in "*#;"]
        if rows and all(map(is_number, rows[0].replace(",", " ").replace(";", " ").split())):
            if name is not None:
                raise InputError(f"{path.name} has no header, so no signal {name}. Leave that out.")
            return _bare(rows, path)
    result = read_result(path)
    if not hasattr(result, "time") or (name is None and len(result) != 1):
        raise InputError(f"choose a waveform of {path.name} with signal=: {listing(result)}.")
    return np.column_stack([result.time, result[name or next(iter(result))]])


def _bare(rows: list[str], path: Path) -> RealArray:
    """Read pairs with SPICE's suffixes and no header. With semicolons or tabs, 1,5 is a number."""
    spaced = all(len(row.replace(";", " ").split()) == 2 and ", " not in row for row in rows)
    cells = [row.replace(",", "." if spaced else " ").replace(";", " ").split() for row in rows]
    if len(cells) > 1 and (odd := next((row for row in cells if len(row) != 2), None)):
        raise InputError(
            f"'{' '.join(odd)[:40]}' in {path.name} is not a time and a value. For more columns, "
            "add a header that begins with time."
        )
    words, where = [word for row in cells for word in row], Location(path)
    return _absolute(words, [parse_number(word, spice=True, where=where) for word in words], where)


def _repeated(table: RealArray, count: float) -> RealArray:
    if count % 1 or not 1 <= count * len(table) <= _MOST_POINTS:
        raise InputError("REPEAT FOR takes a whole number, of at most ten million points in all.")
    laps = np.arange(count)[:, None, None] * [table[-1, 0], 0]
    points = (table + laps).reshape(-1, 2)
    return np.column_stack([np.maximum.accumulate(points[:, 0]), points[:, 1]])


def piecewise(words: list[str], element: Element) -> PiecewiseLinear:
    lower, count, repeat = [word.lower() for word in words], 1.0, element.number("r", spice=True)
    if lower[:2] == ["repeat", "forever"] and lower[-1] == "endrepeat":
        words, repeat = words[2:-1], 0.0
    elif lower[:2] == ["repeat", "for"] and lower[-1] == "endrepeat":
        words, count = words[3:-1], element.value(words[2])
    if "repeat" in map(str.lower, words):
        raise InputError("REPEAT must enclose all the points. List the others in another source.")
    file = element.text("file")
    if len(words) == 2 and words[0].lower() == "file":
        file, words = (unquoted(words[1]), element.where), []
    if file is None:
        table = _absolute(words, [element.value(word) for word in words], element.where)
    elif words:
        raise InputError("give points or a file, not both.")
    else:
        key = beside(file[1], file[0]), element.choice("signal")
        if key not in element.scope.loaded:
            element.scope.loaded[key] = _from_file(*key)
        table = element.scope.loaded[key]
    scales = (element.number(f"{x}_scale_factor", spice=True) for x in ("time", "value"))
    table = table * [1 if scale is None else scale for scale in scales]
    return PiecewiseLinear(
        (table if count == 1 else _repeated(table, count)).tolist(),
        repeat_from=None if repeat == -1 else repeat,
        delay=element.number("td", spice=True) or 0.0,
    )
