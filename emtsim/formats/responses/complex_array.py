"""A matrix from a table of complex numbers whose header does not place its elements.

NumPy's `savetxt` writes such a table, with any text or none for a header. The first column is the
frequency, and the others are a square matrix, row by row.
"""

import math
import re
from dataclasses import replace
from itertools import product

from emtsim.formats.responses.columns import GIVE_THE_KIND, NAME_THEM, Element
from emtsim.formats.tables.axes import frequency_unit, is_angular, time_unit
from emtsim.formats.tables.headings import read_heading
from emtsim.formats.tables.layout import loose_names
from emtsim.formats.tables.table import TextTable
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note

_NAME_EACH = f'Name each column with {NAME_THEM}, as in "f (Hz),y11,y12,y21,y22".'


def _ports(table: TextTable) -> int | None:
    """Return the size of the square matrix that the columns after the first would fill."""
    ports = math.isqrt(count := len(table.parts) - 1)
    return ports if ports**2 == count else None


def _column_names(table: TextTable) -> list[str]:
    """Return the names after the frequency's, without the `re(...)` of their real parts."""
    return [name[3:-1] for name in table.header[1::2]]


def _has_a_header(table: TextTable) -> bool:
    return bool(table.header) and frequency_unit(table.header[0]) is not None


def is_read_by_position(table: TextTable) -> bool:
    if not table.is_complex_array:
        return False
    if not _has_a_header(table):
        return True
    headings = [read_heading(name) for name in _column_names(table)]
    if not table.parts[0] or any(heading.element for heading in headings):
        return False
    if len(headings) == 1:
        return headings[0].kind is None
    return _ports(table) is not None


def _names(table: TextTable) -> list[str]:
    """Return the header's names, or else those in the last line of text before the numbers."""
    if _has_a_header(table):
        return [table.header[0], *_column_names(table)]
    return next(filter(None, map(loose_names, reversed(table.above))), [])


def _frequency(table: TextTable) -> tuple[str, RealArray]:
    """Return the first column's heading, and its values in hertz."""
    first = "".join(_names(table)[:1])
    if time_unit(first) is not None:
        raise InputError(f"'{first}' is a time, and no frequency. {_NAME_EACH}", table.where)
    name = first if frequency_unit(first) is not None else "f"
    if not _has_a_header(table) and "hz" not in name.lower() and not is_angular(name):
        for word in re.findall(r"\w+(?:/s\b)?", " ".join(table.above).replace("_", " ")):
            if frequency_unit(word) or (is_angular(word) and word != "W"):
                problem = f"the header mentions '{word}', so the first column may not be in hertz"
                raise InputError(f"{problem}. {_NAME_EACH}", table.where)
    over = replace(table, header=[name], values=table.values[:, :1])
    unit = f"'{name}'" if name != "f" else "the frequency in hertz"
    return unit + ", a logarithm" * bool(over.axis_base), over.axis()


def _check_names(names: list[str], kind: str, table: TextTable) -> None:
    """Refuse a header that names another kind, a scale, a sign, or another order of elements."""
    headings = {name: read_heading(name) for name in names}
    for name, heading in headings.items():
        named = heading.kind if heading.part == "magnitude" else None
        if with_axes := re.fullmatch(r"([YZSH])[a-z]{2}", name):
            named = with_axes[1].lower()
        if (named not in (None, kind) and kind != "h") or heading.exponent or heading.sign < 0:
            problem = f"the header has '{name}', so the columns may not be plain {kind.upper()}"
            raise InputError(f"{problem}. Check the kind. {_NAME_EACH}", table.where)
    elements = [x.element for x in headings.values() if isinstance(x.element, tuple)]
    if elements != sorted(elements):
        raise InputError(f"the header's elements do not run row by row. {_NAME_EACH}", table.where)


def _lettered(names: list[str], ports: int) -> list[tuple[int, int]] | None:
    """Return each column's row and column, if the names differ in two letters, as Ydd, Ydq do."""
    letters = zip(*names[-(ports**2) :], strict=False)
    varying = [at_one_place for at_one_place in letters if len(set(at_one_place)) > 1]
    pairs = ["".join(pair) for pair in zip(*varying, strict=True)]
    axes = list(dict.fromkeys("".join(pairs)))
    if len(axes) != ports or sorted(pairs) != sorted(map("".join, product(axes, repeat=2))):
        return None
    return [(axes.index(pair[0]) + 1, axes.index(pair[1]) + 1) for pair in pairs]


def elements_by_position(
    table: TextTable, kind: str | None
) -> tuple[RealArray, dict[Element, ComplexArray]]:
    """Return the frequency in hertz and each element's values. Say what was taken."""
    values = table.values[:, 1::2] + 1j * table.values[:, 2::2]
    if (ports := _ports(table)) is None:
        problem = f"{values.shape[1]} complex columns follow the first, and fill no square matrix"
        raise InputError(f"{problem}. {_NAME_EACH}", table.where)
    if kind is None:
        raise InputError(GIVE_THE_KIND, table.where)
    names, (axis, hertz) = _names(table), _frequency(table)
    _check_names([name for name in names if frequency_unit(name) is None], kind, table)
    by_rows = list(product(range(1, ports + 1), range(1, ports + 1)))
    places = _lettered(names, ports) or by_rows
    order = "row by row" if places == by_rows else "by the letters in their names"
    taken = listing(f"{kind.upper()}({row},{column})" for row, column in places)
    rest = f"the others as a {ports} by {ports} matrix, {order}: {taken}"
    rest = rest if ports > 1 else f"the second as {kind.upper()}"
    note(f"the first column is read as {axis}, and {rest}.", table.where)
    return hertz, dict(zip(places, values.T, strict=True))
