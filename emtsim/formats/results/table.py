"""Waveforms and phasors as tables."""

import re
from pathlib import Path

import numpy as np

from emtsim.analysis.results import Phasors, Waveforms, signal_unit
from emtsim.analysis.transient.recording import Recording
from emtsim.formats.responses.table import frequency_column
from emtsim.formats.tables.axes import time_unit, without_unit
from emtsim.formats.tables.cells import scaled
from emtsim.formats.tables.headings import read_heading
from emtsim.formats.tables.table import TextTable
from emtsim.formats.tables.writer import rows_text, text_line, write_table
from emtsim.support.arrays import AnyArray
from emtsim.support.errors import InputError
from emtsim.support.outputs import atomic_output

_PART = re.compile(r"(re|im)\((.+)\)")


def holds_waveforms(table: TextTable) -> bool:
    """A sweep may have a column of times. Only a transient's own signal may be a frequency."""
    if not table.has_frequency:
        return any(time_unit(name) is not None for name in table.header)
    signals = [name for name in table.header[1:] if signal_unit(name)]
    swept = any(read_heading(name).part for name in table.header[1:] if name not in signals)
    return table.header[0] == "time" and not swept


def holds_phasors(table: TextTable) -> bool:
    names = [name.lower() for name in table.header[1:]]
    signals = [
        match[2] if (match := _PART.fullmatch(name)) and "(" in match[2] else name for name in names
    ]
    return bool(names) and all(signal_unit(name) and not _is_parameter(name) for name in signals)


def _is_parameter(name: str) -> bool:
    """Tell the `im(y11)` of a response from the `im(r1)` that is a current's magnitude."""
    return re.fullmatch(r"im\([syzh][\d_]*\)", name) is not None


def result_from(table: TextTable) -> Waveforms | Phasors:
    headings = [without_unit(name) for name in table.header]
    names = [name.lower() for name, *_ in headings]
    if not names or len(set(names)) < len(names):
        raise InputError("each column needs a name of its own, as in time,v(out).", table.where)
    columns: dict[str, AnyArray] = {
        name.lower(): scaled(column, exponent)
        for (name, exponent, _), column in zip(headings, table.values.T, strict=True)
    }
    if names[0] == "index" and len(names) > 2:  # ngspice and Xyce number their rows.
        del columns[names[0]]
    for name in names if holds_waveforms(table) else ():
        if (unit := time_unit(name)) is not None:
            result = Waveforms(scaled(columns.pop(name), unit[0]) * unit[1], columns)
            return result._with_units({name: base for name, _, base in headings})
    at, hertz = frequency_column(table)
    signals: dict[str, AnyArray] = {}
    for name in (name for name in columns if name != names[at]):
        inner = match[2] if (match := _PART.fullmatch(name)) else ""
        paired = {f"re({inner})", f"im({inner})"} <= columns.keys()
        signals[inner if paired else name] = (
            columns[f"re({inner})"] + 1j * columns[f"im({inner})"] if paired else columns[name]
        )
    return Phasors(hertz, signals)


def write_recorded_table(recording: Recording, path: Path) -> None:
    with atomic_output(path, recording.destination) as stream:
        stream.write(text_line(["time", *recording.names]))
        stream.writelines(map(rows_text, recording.blocks))


def write_phasors(result: Phasors, path: Path) -> None:
    header, columns = ["frequency"], [result.frequency]
    for name, values in result.items():
        is_complex = np.iscomplexobj(values)
        header += [f"re({name})", f"im({name})"] if is_complex else [name]
        columns += [values.real, values.imag] if is_complex else [values]
    write_table(path, header, columns)
