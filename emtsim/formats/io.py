"""Reading and writing by a file's extension."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emtsim.analysis.equivalent import Equivalent
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.analysis.study import Study
from emtsim.analysis.transient.recording import Recording
from emtsim.formats.arrays.reader import read_arrays
from emtsim.formats.arrays.writer import write_arrays, write_recorded_arrays
from emtsim.formats.models.equivalent_netlist import write_equivalent
from emtsim.formats.models.model_json import read_model_file, write_model
from emtsim.formats.models.subcircuit import write_subcircuit
from emtsim.formats.responses.citifile import is_citifile, read_citifile
from emtsim.formats.responses.pscad import read_phase_form
from emtsim.formats.responses.table import response_from, write_response
from emtsim.formats.responses.touchstone import EXTENSION, read_touchstone
from emtsim.formats.responses.touchstone_writer import write_touchstone
from emtsim.formats.results.comtrade import read_comtrade
from emtsim.formats.results.comtrade_writer import data_file, write_comtrade
from emtsim.formats.results.raw import read_raw, write_raw, write_recorded_raw
from emtsim.formats.results.study_table import write_study
from emtsim.formats.results.table import (
    holds_phasors,
    holds_waveforms,
    result_from,
    write_phasors,
    write_recorded_table,
)
from emtsim.formats.tables.choice import WORKBOOKS, Choice, one_of, read_table
from emtsim.rational.adapt import as_response
from emtsim.rational.kinds import checked_kind
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import frozen
from emtsim.support.capacity import require_disk
from emtsim.support.errors import InputError, Location, listing
from emtsim.support.files import StrPath
from emtsim.support.messages import warn
from emtsim.support.outputs import check_output
from emtsim.support.text import read_text

Content = FrequencyResponse | Model | Waveforms | Phasors

_ARRAYS = (".npz", ".mat")
_RECORDS = (".cfg", ".cff")
_NETLISTS = (".inc", ".cir", ".lib", ".sub", ".sp", ".ckt", ".subckt", ".spice", ".net")
_RECORDED = {
    ".csv": (write_recorded_table, 20),
    ".npz": (write_recorded_arrays, 16),
    ".mat": (write_recorded_arrays, 16),
    ".raw": (write_recorded_raw, 8),
    **dict.fromkeys(_RECORDS, (write_comtrade, 14)),
}
"""The writers of a transient, and the bytes of disk that each needs for a number."""
_EXTENSIONS = {
    Model: (".json", *_NETLISTS),
    Equivalent: _NETLISTS,
    FrequencyResponse: (".sNp", ".yNp", ".zNp", ".ts", ".csv", *_ARRAYS),
    Waveforms: tuple(_RECORDED),
    Study: (".csv",),
    Phasors: (".csv", *_ARRAYS, ".raw"),
}


@contextmanager
def about(path: StrPath) -> Iterator[Path]:
    """Name the file in any error that does not name a place yet."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"a {type(path).__name__} is not the name of a file.")
    try:
        yield Path(path)
    except InputError as error:
        error.where = error.where or Location(path)
        raise


def is_binary(path: Path) -> bool:
    return path.suffix.lower() in (*_ARRAYS, *_RECORDS, *WORKBOOKS, ".raw", ".xls")


def is_netlist(path: Path) -> bool:
    return path.suffix.lower() in _NETLISTS


def is_result_file(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv", ".dat", ".prn", ".txt") or is_binary(path)


def _is_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in WORKBOOKS or not (
        is_binary(path) or suffix == ".json" or EXTENSION.fullmatch(suffix)
    )


def read_any(
    path: StrPath,
    *,
    kind: str | None = None,
    z0: ArrayLike | None = None,
    columns: str | Sequence[str] | None = None,
    table: int | None = None,
) -> Content:
    """Return whatever a file holds. Any unknown extension is taken for a table."""
    kind = None if kind is None else checked_kind(kind)
    ohms = None if z0 is None else frozen(z0, np.float64, "z0")
    with about(path) as file:
        suffix, choice = file.suffix.lower(), Choice(columns, table)
        if choice != Choice() and not _is_table(file):
            raise InputError("columns and table are for files that are tables. Leave them out.")
        if suffix == ".json":
            return read_model_file(file)
        if suffix in _ARRAYS:
            return read_arrays(file, kind, ohms)
        if suffix == ".raw" or suffix in _RECORDS:
            return (read_raw if suffix == ".raw" else read_comtrade)(file)
        if suffix == ".xls":
            raise InputError("this is Excel's old format. Save it as .xlsx or .csv.")
        if EXTENSION.fullmatch(suffix):
            return read_touchstone(file)
        if suffix not in (".csv", *WORKBOOKS):
            if is_citifile(text := read_text(file)):
                return response_from(one_of(read_citifile(text, file), choice), kind, ohms)
            if choice == Choice() and (phase_form := read_phase_form(file)) is not None:
                return phase_form
        found = read_table(file, choice)
        if holds_waveforms(found) or (kind is None and holds_phasors(found)):
            return result_from(found)
        return response_from(found, kind, ohms)


def _unexpected(content: Content, wanted: str, path: StrPath) -> InputError:
    found = type(content).__name__.lower()
    if isinstance(content, FrequencyResponse | Model):
        found = "a model" if isinstance(content, Model) else "frequency data"
    return InputError(f"the file holds {found}, where {wanted}", Location(path))


def read_response(
    path: StrPath,
    *,
    kind: str | None = None,
    z0: ArrayLike | None = None,
    columns: str | Sequence[str] | None = None,
    table: int | None = None,
) -> FrequencyResponse:
    """Read Touchstone, CITIfile, a table, `.npz` or `.mat`, in the file's kind of parameters.

    `kind` and `z0` say what it holds only where it does not say so itself. `columns` replaces a
    table's header, with `-` for a column to leave out. `table` chooses one of several, from 1.
    """
    content = read_any(path, kind=kind, z0=z0, columns=columns, table=table)
    if not isinstance(content, FrequencyResponse):
        hint = " Give a kind to take its signal as that." * isinstance(content, Phasors)
        raise _unexpected(content, f"frequency data is needed.{hint}", path)
    return content


def read_model(path: StrPath) -> Model:
    """Read a model file."""
    with about(path) as file:
        return read_model_file(file)


def read_result(
    path: StrPath, *, columns: str | Sequence[str] | None = None, table: int | None = None
) -> Waveforms | Phasors:
    """Read a transient or an AC analysis from a table, arrays, SPICE raw or COMTRADE.

    `columns` and `table` are as for `read_response`.
    """
    content: Content
    with about(path) as file:
        if _is_table(file) and not is_binary(file):
            content = result_from(read_table(file, Choice(columns, table)))
        else:
            content = read_any(file, columns=columns, table=table)
    if not isinstance(content, Waveforms | Phasors):
        raise _unexpected(content, "a result is needed.", path)
    for name in (name for name, values in content.items() if not np.isfinite(values).all()):
        raise InputError(f"{name} holds NaN or infinity. Export it again.", Location(path))
    if file.stem.endswith(".partial"):
        warn("this is the part of a run before it was interrupted.", Location(path))
    return content


def check_writable(kind: type, path: StrPath) -> None:
    """Refuse a path that a value of that type could not be written to."""
    with about(path) as file:
        extensions = next(known for base, known in _EXTENSIONS.items() if issubclass(kind, base))
        suffix = file.suffix.lower()
        if suffix not in extensions and not (".ts" in extensions and EXTENSION.fullmatch(suffix)):
            raise InputError(f"the extension chooses the format. Use {listing(extensions, 12)}.")
        check_output(file)
        if kind is Equivalent:
            check_output(file.with_suffix(".json"))
        if suffix == ".cfg":
            check_output(data_file(file))


def write_recording(recording: Recording, path: StrPath) -> None:
    check_writable(Waveforms, path)
    with about(path) as file:
        writer, each = _RECORDED[file.suffix.lower()]
        what = f"{recording.rows} rows of {len(recording.names)} signals"
        needed = each * recording.rows * (len(recording.names) + 1)
        require_disk(needed, file, what, "Record fewer signals, or keep every n-th row.")
        writer(recording, file)


def write(value: Any, path: StrPath) -> None:
    """Write a response, a model, a result, a study or an equivalent, as the extension says.

    The file appears whole or not at all.
    """
    if not isinstance(value, tuple(_EXTENSIONS)):
        value = as_response(value)
    check_writable(type(value), path)
    with about(path) as file:
        suffix = file.suffix.lower()
        if isinstance(value, Model):
            (write_model if suffix == ".json" else write_subcircuit)(value, file)
        elif isinstance(value, Equivalent):
            write_equivalent(value, file)
        elif isinstance(value, Study):
            write_study(value, file)
        elif isinstance(value, Waveforms):
            write_recording(Recording.of(value), file)
        elif suffix in _ARRAYS:
            write_arrays(value, file)
        elif isinstance(value, Phasors):
            (write_raw if suffix == ".raw" else write_phasors)(value, file)
        else:
            (write_response if suffix == ".csv" else write_touchstone)(value, file)
