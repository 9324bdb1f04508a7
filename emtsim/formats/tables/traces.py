"""Traces whose columns say only "real" and "imaginary", and are named in the file's preamble.

An analyser saves a trace of one quantity, such as |Z|, as a complex number with no imaginary part.
It may also save its data array, the complex measurement from which every trace is computed, and
further arrays for its memory and its calibration. The data array of an Agilent 4294A is R + jX,
whichever parameter is displayed (Operation Manual, chapter 8, "Data contents saved in the trace
data").
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emtsim.formats.tables.headings import read_heading
from emtsim.formats.tables.table import TextTable
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note

_SETTING = re.compile(r"(?i)\W*[\w ]*(?:param|measure|function)[\w ]*[:=,\t]\s*(.+)")
_QUANTITY = re.compile(r"[^\s,/\-\"()]+(?: ?\(\w+\))?")
_SECOND_TRACE = re.compile(r"(?i)\btrace\W*[b2]\b")
_IMPEDANCE_ANALYSER = re.compile(r"(?im)(?<!\d)4294A\b|^\W*MEASURE\s+PARAMETER:")
"""The 4294A, by its name or by the setting that heads its exports."""
_DATA_ARRAY = ("data real", "data imag")
_DATA_TRACE = ("data trace real", "data trace imag")


def _quantities(preamble: Sequence[str]) -> list[str]:
    """Return headings for a setting such as `PARAMETER: IMPEDANCE MAG PHASE (DEG)` or `Ls-Q`."""
    for setting in filter(None, map(_SETTING.fullmatch, preamble)):
        words = [x for x in _QUANTITY.findall(setting[1]) if read_heading(x).part]
        if len(words) == 3:
            return [f"{words[0]} {word}" for word in words[1:]]
        if len(words) == 2:
            return words
    return []


def _is_scalar(table: TextTable) -> bool:
    headings = [read_heading(name) for name in table.header[1:]]
    if [(x.kind, x.part) for x in headings] != [(None, "re"), (None, "im")]:
        return False
    return bool(not table.values[:, 2].any() and np.ptp(table.values[:, 1]))


def _array_in(table: TextTable, headings: tuple[str, str]) -> TextTable | None:
    """Return the frequency and one array, if the table has it among others that name no kind."""
    names = [" ".join(re.findall(r"[a-z]+", name.lower())) for name in table.header]
    if any(names.count(x) != 1 for x in headings) or any(read_heading(x).kind for x in names):
        return None
    columns = [table.axis_at, *map(names.index, headings)]
    header = [table.header[k] for k in columns]
    return replace(table, header=header, values=table.values[:, columns], parts=())


def _arrays(tables: list[TextTable], headings: tuple[str, str]) -> list[TextTable]:
    """Return one array from each table that has it, and name what is left out."""
    arrays = [array for table in tables if (array := _array_in(table, headings))]
    if arrays:
        names = dict.fromkeys(name for table in tables for name in table.header)
        if unused := [name for name in names if all(name not in x.header for x in arrays)]:
            note(f"these columns are not used: {listing(unused)}.", arrays[0].where)
    return arrays


def _as_impedance(array: TextTable) -> TextTable:
    frequency, real, imaginary = array.header
    note(f"a 4294A saves R and X as '{real}' and '{imaginary}', whatever it displays.", array.where)
    return replace(array, header=[frequency, "R", "X"])


def named_traces(tables: list[TextTable], preamble: Sequence[str]) -> list[TextTable]:
    """Return the data array, once if every trace repeats it; or else the traces, by name."""
    if not all(table.has_frequency and not table.is_complex_array for table in tables):
        return tables
    arrays = _arrays(tables, _DATA_ARRAY)
    repeated = len(arrays) > 1 and all(np.array_equal(x.values, arrays[0].values) for x in arrays)
    if repeated or (arrays and not any(map(_is_scalar, arrays))):
        arrays = arrays[:1] if repeated else arrays
        if _IMPEDANCE_ANALYSER.search("\n".join(preamble)):
            return [_as_impedance(array) for array in arrays]
        return arrays
    return _named_by_the_setting(arrays or _arrays(tables, _DATA_TRACE) or tables, preamble)


def _named_by_the_setting(tables: list[TextTable], preamble: Sequence[str]) -> list[TextTable]:
    """Give each trace of one quantity the name that the preamble has for it."""
    if not any(map(_is_scalar, tables)):
        return tables
    names = _quantities(preamble)
    if len(tables) == 1 and any(map(_SECOND_TRACE.search, tables[0].above[-6:])):
        names = names[1:]
    if len(tables) > len(names) or any(table.values[:, 2:].any() for table in tables):
        raise InputError(
            "the imaginary part is zero throughout, so this is a trace of one quantity, and the "
            "file does not say which. Name the columns of both traces with --columns or columns=, "
            "as in frequency,|Z|,-,phase(deg),-.",
            tables[0].where,
        )
    return [
        replace(table, header=[table.header[0], name], values=table.values[:, :2])
        for table, name in zip(tables, names, strict=False)
    ]
