"""Frequency responses as tables: our own CSV, and the exports of instruments and programs."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from emtsim.formats.tables.cells import from_pairs, scaled
from emtsim.formats.tables.headings import Heading, frequency_unit, is_angular, read_heading
from emtsim.formats.tables.table import Table
from emtsim.formats.tables.writer import write_table
from emtsim.rational.kinds import DEFAULT_REFERENCE, MAX_PORTS
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.display import named_elements
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note

Element = tuple[int, int] | str | None
Parts = dict[str, tuple[Heading, RealArray]]

_EXAMPLE = "frequency,re(y11),im(y11)"


def frequency_column(table: Table) -> tuple[int, RealArray]:
    """Return which column holds the frequency, and that in hertz."""
    for k, name in enumerate(table.header):
        if (exponent := frequency_unit(name)) is not None:
            values = scaled(table.values[:, k], exponent)
            return k, values / (2 * np.pi) if is_angular(name) else values
    raise InputError(
        f"no column is headed as a frequency. Give a header like {_EXAMPLE}.", table.where
    )


def _join(parts: Parts, name: str, table: Table) -> ComplexArray:
    def column(part: str) -> RealArray:
        return scaled(parts[part][1], parts[part][0].exponent)

    if {"re", "im"} <= parts.keys():
        return from_pairs(column("re"), column("im"), "ri")
    if "angle" not in parts or not parts.keys() & {"db", "magnitude"}:
        raise InputError(
            f"{name} needs a real and an imaginary part, or a magnitude and an angle.", table.where
        )
    heading, angle = parts["angle"]
    if heading.radians is None and 0 < np.abs(angle).max() <= 2 * np.pi:
        raise InputError(
            f"the angle of {name} may be in degrees or radians. Add (deg) or (rad) to its heading.",
            table.where,
        )
    degrees = np.degrees(angle) if heading.radians else angle
    if "magnitude" not in parts:
        return np.asarray(
            from_pairs(parts["db"][1], degrees, "db") * 10.0 ** parts["db"][0].exponent
        )
    if (parts["magnitude"][1] < 0).any():
        raise InputError(
            f"the magnitude of {name} is negative. If it is in dB, say so.", table.where
        )
    return from_pairs(column("magnitude"), degrees, "ma")


def _elements(table: Table, skipped: set[int]) -> tuple[str | None, dict[Element, ComplexArray]]:
    """Group the columns. One that names no element belongs to the one before it."""
    groups: dict[tuple[str | None, Element], Parts] = defaultdict(dict)
    key: tuple[str | None, Element] = None, None
    unused = []
    for k, name in enumerate(table.header):
        if k in skipped:
            continue
        if (heading := read_heading(name)).part is None:
            unused.append(name)
            continue
        if heading.element is not None or heading.kind not in (None, key[0]):
            key = heading.kind, heading.element
        if heading.part in groups[key]:
            raise InputError(
                f"'{name}' repeats an earlier column. Name each one's element, as in {_EXAMPLE}.",
                table.where,
            )
        groups[key][heading.part] = heading, table.values[:, k]
    kinds = {kind for kind, _ in groups}
    if len(kinds) != 1:
        problem = "mix several kinds of parameter" if kinds else "do not say what the columns hold"
        raise InputError(f"the headings {problem}. Write them like {_EXAMPLE}.", table.where)
    if unused:
        note(f"these columns are not used: {listing(unused)}.", table.where)
    return kinds.pop(), {
        element: _join(parts, kind.upper() + _label(element) if kind else "the data", table)
        for (kind, element), parts in groups.items()
    }


def _label(element: Element) -> str:
    if isinstance(element, tuple):
        return f"{element[0]}{'_' * (max(element) > 9)}{element[1]}"
    return element or ""


def _from_sequences(elements: dict[Element, ComplexArray], table: Table) -> ComplexArray:
    """Return the phase matrix A diag(zero, positive, negative) A⁻¹ of a balanced network."""
    named = {{"1": "+", "2": "-"}.get(str(key), key): value for key, value in elements.items()}
    if not {"0", "+"} <= named.keys() <= {"0", "+", "-"}:
        raise InputError("sequence data needs the zero and the positive sequence.", table.where)
    zero, positive = named["0"][:, None, None], named["+"][:, None, None]
    turn = np.exp(2j * np.pi / 3 * (np.arange(3)[:, None] - np.arange(3)))
    negative = named.get("-", named["+"])[:, None, None]
    return np.asarray(positive * np.eye(3) + (zero - positive + (negative - positive) * turn) / 3)


def _matrix(elements: dict[Element, ComplexArray], kind: str, table: Table) -> ComplexArray:
    indexed = {key: value for key, value in elements.items() if isinstance(key, tuple)}
    if len(elements) == 1 and (kind == "h" or all(row == column for row, column in indexed)):
        return next(iter(elements.values()))
    if not indexed:
        return _from_sequences(elements, table)
    rows, columns = (max(key[k] for key in indexed) for k in (0, 1))
    if max(rows, columns) > MAX_PORTS:
        raise InputError(
            f"it has {max(rows, columns)} ports; the limit is {MAX_PORTS}.", table.where
        )
    if kind != "h":
        rows = columns = max(rows, columns)
        indexed = {(column, row): value for (row, column), value in indexed.items()} | indexed
    if len(indexed) != rows * columns or min(map(min, indexed)) < 1:
        raise InputError(
            f"the table has only part of a {rows} by {columns} matrix. Give all of it or a "
            "triangle, or read one element as a transfer function, with kind h.",
            table.where,
        )
    return np.stack([indexed[key] for key in sorted(indexed)], axis=1).reshape(-1, rows, columns)


def response_from(table: Table, kind: str | None, z0: RealArray | None) -> FrequencyResponse:
    """`kind` and `z0` stand in for what the table does not say."""
    at, hertz = frequency_column(table)
    references = [k for k, name in enumerate(table.header) if re.fullmatch(r"z0_\d+", name.lower())]
    said, elements = _elements(table, {at, *references})
    if kind == "h" and len(elements) == 1:
        said = kind
    if (said := said or kind) is None:
        raise InputError(
            "the header does not say whether this is Y, Z, S or a transfer function. Give the "
            "kind: --kind on the command line, or kind= in a netlist or in Python.",
            table.where,
        )
    if references:
        z0 = table.values[0, references]
        if (table.values[:, references] != z0).any():
            raise InputError("a z0 column changes from row to row. Keep it constant.", table.where)
    elif said == "s" and z0 is None:
        note("the table gives no reference, so it is 50 Ω.", table.where)
    return FrequencyResponse(
        hertz, _matrix(elements, said, table), said, z0 if said == "s" else None
    )


def write_response(data: FrequencyResponse, path: Path) -> None:
    header, columns = ["frequency"], [data.frequency]
    for name, values in named_elements(data.kind, data.values).items():
        header += [f"re({name})", f"im({name})"]
        columns += [values.real, values.imag]
    if data.z0 is not None and (data.z0 != DEFAULT_REFERENCE).any():
        header += [f"z0_{k + 1}" for k in range(len(data.z0))]
        columns += [np.full(len(data.frequency), ohms) for ohms in data.z0]
    write_table(path, header, columns)
