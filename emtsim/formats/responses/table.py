"""Frequency responses as tables: our own CSV, and the exports of instruments and programs."""

import re
from pathlib import Path

import numpy as np

from emtsim.formats.responses.columns import EXAMPLE, GIVE_THE_KIND, NAME_THEM, Element, elements_of
from emtsim.formats.responses.complex_array import elements_by_position, is_read_by_position
from emtsim.formats.tables.axes import frequency_unit
from emtsim.formats.tables.table import TextTable
from emtsim.formats.tables.writer import write_table
from emtsim.rational.kinds import DEFAULT_REFERENCE, MAX_PORTS
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.display import named_elements
from emtsim.support.errors import InputError
from emtsim.support.messages import note


def frequency_column(table: TextTable) -> tuple[int, RealArray]:
    """Return which column holds the frequency, and that in hertz."""
    if table.parts and all(len(parts) == 2 for parts in table.parts):
        raise InputError(
            "every column has an imaginary part, so none is a frequency. Correct the first; or if "
            f'it is s = jω, name both parts with {NAME_THEM}, as in "-,omega,re(y),im(y)".',
            table.where,
        )
    if not table.has_frequency:
        raise InputError(
            f"no column is headed as a frequency or a time. Give a header like {EXAMPLE}, or name "
            f"the columns with {NAME_THEM}.",
            table.where,
        )
    if table.axis_base:
        note(f"'{table.header[table.axis_at]}' is read as a logarithm.", table.where)
    return table.axis_at, table.axis()


def _from_sequences(elements: dict[Element, ComplexArray], table: TextTable) -> ComplexArray:
    """Return the phase matrix A diag(zero, positive, negative) A⁻¹ of a balanced network."""
    named = {{"1": "+", "2": "-"}.get(str(key), key): value for key, value in elements.items()}
    if not {"0", "+"} <= named.keys() <= {"0", "+", "-"}:
        raise InputError("sequence data needs the zero and the positive sequence.", table.where)
    zero, positive = named["0"][:, None, None], named["+"][:, None, None]
    turn = np.exp(2j * np.pi / 3 * (np.arange(3)[:, None] - np.arange(3)))
    negative = named.get("-", named["+"])[:, None, None]
    return np.asarray(positive * np.eye(3) + (zero - positive + (negative - positive) * turn) / 3)


def _matrix(elements: dict[Element, ComplexArray], kind: str, table: TextTable) -> ComplexArray:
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


def response_from(table: TextTable, kind: str | None, z0: RealArray | None) -> FrequencyResponse:
    """`kind` and `z0` stand in for what the table does not say."""
    references = [k for k, name in enumerate(table.header) if re.fullmatch(r"z0_\d+", name.lower())]
    try:
        if is_read_by_position(table):
            said, (hertz, elements) = kind, elements_by_position(table, kind)
        else:
            hertz = frequency_column(table)[1]
            axes = [k for k, name in enumerate(table.header) if frequency_unit(name) is not None]
            said, elements = elements_of(table, {*axes, *references}, hertz, kind)
    except InputError as error:
        raise InputError(error.message, table.where) from None
    if kind == "h" and len(elements) == 1:
        said = kind
    if (said := said or kind) is None:
        raise InputError(GIVE_THE_KIND, table.where)
    if references:
        z0 = table.values[0, references]
        if (table.values[:, references] != z0).any():
            raise InputError("a z0 column changes from row to row. Keep it constant.", table.where)
    elif said == "s" and z0 is None:
        note("the table gives no reference, so it is 50 Ω.", table.where)
    values = _matrix(elements, said, table)
    idle = (hertz == 0) & ~values.reshape(len(hertz), -1).any(axis=1)
    if 1 < idle.sum() < len(hertz):  # An instrument's log from before its sweep.
        note(f"{idle.sum()} rows of zeros at 0 Hz are left out.", table.where)
        hertz, values = hertz[~idle], values[~idle]
    return FrequencyResponse(hertz, values, said, z0 if said == "s" else None)


def write_response(data: FrequencyResponse, path: Path) -> None:
    header, columns = ["frequency"], [data.frequency]
    for name, values in named_elements(data.kind, data.values).items():
        header += [f"re({name})", f"im({name})"]
        columns += [values.real, values.imag]
    if data.z0 is not None and (data.z0 != DEFAULT_REFERENCE).any():
        header += [f"z0_{k + 1}" for k in range(len(data.z0))]
        columns += [np.full(len(data.frequency), ohms) for ohms in data.z0]
    write_table(path, header, columns)
