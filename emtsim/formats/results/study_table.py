"""A sweep's table: a row for each run."""

import csv
import math
import re
from pathlib import Path

import numpy as np

from emtsim.analysis.study import Study
from emtsim.formats.tables.axes import names_an_axis
from emtsim.formats.tables.writer import text_line
from emtsim.support.errors import InputError
from emtsim.support.outputs import atomic_output
from emtsim.support.text import read_text


def write_study(study: Study, path: Path) -> None:
    """The column `error` is there only if a run failed. A cell with no value is empty."""
    numbers, failed = {**study.parameters, **study.measurements}, any(study.errors)
    with atomic_output(path) as stream:
        stream.write(text_line([*numbers, *["error"] * failed]))
        for error, *row in zip(study.errors, *(x.tolist() for x in numbers.values()), strict=True):
            cells = ",".join("" if math.isnan(value) else repr(value) for value in row).encode()
            stream.write(cells + (b"," + text_line([error]) if error else b"," * failed + b"\n"))


def read_study(path: Path) -> Study | None:
    """Return None unless it is such a table. That does not say which columns were varied.

    The first is taken for the one parameter if it rises. A spreadsheet may have saved the table.
    """
    try:
        lines = read_text(path).strip().splitlines()
        split = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
        header, *rows = (cells for row in split if any(cells := [x.strip() for x in row]))
        header = [name.lower() for name in header if name]
        names = header[:-1] if header[-1] == "error" else header
        numbers = (row[: len(names)] for row in rows)
        table = np.array([[float(x.replace(",", ".") or "nan") for x in row] for row in numbers])
    except (ValueError, IndexError, InputError, csv.Error):
        return None
    if table.shape[1:] != (len(names),) or not all(re.fullmatch(r"[a-z_][\w.]*", x) for x in names):
        return None
    if names_an_axis(names) or np.isinf(table).any():
        return None
    columns = dict(zip(names, table.T, strict=True))
    varied = names[:1] if len(names) > 1 and (np.diff(table[:, 0]) > 0).all() else []
    errors = tuple("".join(row[len(names) :]) for row in rows)
    return Study({name: columns.pop(name) for name in varied}, columns, errors)
