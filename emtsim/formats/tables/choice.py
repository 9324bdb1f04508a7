"""The one table to read, of those that a file holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emtsim.formats.tables.axes import frequency_unit, names_an_axis
from emtsim.formats.tables.headings import read_heading
from emtsim.formats.tables.layout import TableLines, blocks_of
from emtsim.formats.tables.spreadsheet import sheet_texts
from emtsim.formats.tables.table import TextTable, part_names
from emtsim.formats.tables.traces import named_traces
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.messages import note, warn
from emtsim.support.text import read_text

WORKBOOKS = (".xlsx", ".xlsm")
_LEAST_SWEEP = 3


class Choice(NamedTuple):
    """What a user says of a file: a heading for each column, and which table to take, from 1."""

    columns: str | Sequence[str] | None = None
    table: int | None = None

    @property
    def names(self) -> list[str]:
        if not isinstance(self.columns, str):
            return [str(name) for name in self.columns or ()]
        return [name.strip() for name in re.split(r",(?![^(\[]*[)\]])", self.columns)]


def _worth(block: TableLines) -> int:
    """Rank a table: a sweep, then any over frequency, then one over time, then a long one."""
    names = block.names[block.cells]
    others = [name for name in names if frequency_unit(name) is None]
    if len(others) < len(names):
        return 4 if any(read_heading(name).part for name in others) else 3
    return 2 if names_an_axis(names) else int(len(block.rows) > 1)


def _blocks(path: Path) -> list[TableLines]:
    sheets = sheet_texts(path) if path.suffix.lower() in WORKBOOKS else {"": read_text(path)}
    found = {title: blocks_of(text, path) for title, text in sheets.items()}
    ranks = {title: max(map(_worth, blocks)) for title, blocks in found.items() if blocks}
    if not ranks:
        raise InputError(
            "no rows of numbers were found. Give a table with a header, and no units in its cells; "
            "or check the extension.",
            Location(path),
        )
    title = max(ranks, key=ranks.__getitem__)
    if len(sheets) > 1:
        note(f"the sheet '{title}' is read.", Location(path))
    best = ranks[title]
    kept = [block for block in found[title] if _worth(block) == best]
    if lost := [str(x.line) for x in found[title] if x not in kept and len(x.rows) > 2]:
        note(f"the table at line {listing(lost)} is not read.", Location(path))
    return kept


def _pages_joined(blocks: list[TableLines]) -> list[TextTable]:
    """Join each table to the one before, if it has the same header and goes on from its end."""
    pages: list[list[TextTable]] = []
    for block in blocks:
        table = replace(block.table(), above=[text for _, text in block.above])
        if pages and table.header == pages[-1][-1].header:
            axis = np.concatenate([page.axis() for page in (pages[-1][-1], table)])
            if abs(np.sign(np.diff(axis)).sum()) == len(axis) - 1:
                if block.borrowed:
                    number, text = block.above[0] if block.above else block.rows[0]
                    problem = f"'{text[:40]}' is not a row of numbers. Correct it, or remove it."
                    raise InputError(problem, Location(block.path, number))
                pages[-1].append(table)
                continue
        pages.append([table])
    return [replace(run[0], values=np.vstack([page.values for page in run])) for run in pages]


def _sweeps(table: TextTable) -> list[TextTable]:
    """Part a table where its frequencies begin again."""
    if not table.has_frequency and not table.is_complex_array:
        return [table]
    steps = np.sign(np.diff(table.axis()))
    starts = [0, *(1 + np.flatnonzero(steps == -np.sign(steps.sum()))).tolist(), len(steps) + 1]
    firsts = table.axis()[starts[:-1]]
    if min(np.diff(starts)) < _LEAST_SWEEP or not np.allclose(firsts, firsts[0], rtol=0.01, atol=0):
        return [table]
    return [replace(table, values=table.values[a:b]) for a, b in pairwise(starts)]


def _beside_one_another(tables: list[TextTable]) -> TextTable | None:
    """Join traces over the same frequencies."""
    first = tables[0]
    if not first.has_frequency or not all(
        len(x.values) == len(first.values) and np.allclose(x.axis(), first.axis(), 1e-5, 0)
        for x in tables
    ):
        return None
    header, columns = list(first.header), [first.values]
    for table in tables[1:]:
        own = [k for k, name in enumerate(table.header) if frequency_unit(name) is None]
        header += [table.header[k] for k in own]
        columns.append(table.values[:, own])
    return replace(first, header=header, values=np.hstack(columns), parts=())


def _renamed(table: TextTable, names: list[str]) -> TextTable:
    """A complex column takes one name, or one for each of its two parts."""
    if len(names) == len(table.parts):
        names = part_names([name or "-" for name in names], table.parts)
    elif len(names) == sum(2 if own else 1 for own in table.parts):
        # A complex axis has lost its imaginary part, so that part's name goes too.
        kept = [x for own in table.parts for x in ([True, len(own) == 2] if own else [True])]
        names = list(compress(names, kept))
    if len(names) != table.values.shape[1]:
        count = len(table.parts) or table.values.shape[1]
        raise InputError(
            f"{len(names)} columns are named, but there are {count} of numbers. "
            "Name each one, with - for one that is not to be used.",
            table.where,
        )
    used = [k for k, name in enumerate(names) if name not in ("", "-")]
    return replace(table, header=[names[k] for k in used], values=table.values[:, used], parts=())


def one_of(tables: list[TextTable], choice: Choice) -> TextTable:
    names, several = choice.names, [part for table in tables for part in _sweeps(table)]
    if choice.table is not None:
        if not isinstance(choice.table, Integral) or not 1 <= choice.table <= len(several):
            raise InputError(f"there is no table {choice.table}; the file holds {len(several)}.")
        chosen = several[choice.table - 1]
        return _renamed(chosen, names) if names else named_traces([chosen], tables[0].above)[0]
    traces = tables if names else named_traces(tables, tables[0].above)
    joined = traces[0] if len(traces) == 1 else _beside_one_another(traces)
    if joined is None or (not names and len({tuple(x.header) for x in traces}) < len(traces)):
        raise InputError(
            f"the file holds {len(tables)} tables, at lines "
            f"{listing(str(x.where.line) for x in tables)}. Choose one with --table, or table= in "
            "a netlist or in Python; or if they are traces of one sweep, name all their columns.",
            tables[1].where,
        )
    if len(several) > len(tables):
        warn(
            f"its frequencies begin again, so it holds {len(several)} sweeps, and all are taken "
            "together. Choose one with --table or table=.",
            joined.where,
        )
    return _renamed(joined, names) if names else joined


def read_table(path: Path, choice: Choice = Choice()) -> TextTable:  # noqa: B008
    return one_of(_pages_joined(_blocks(path)), choice)
