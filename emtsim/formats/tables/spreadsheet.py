"""An Excel workbook's table, as text."""

import io
import warnings
from pathlib import Path

from emtsim.support.errors import InputError, Location
from emtsim.support.files import read_archive
from emtsim.support.messages import note

_MOST_CELLS = 20_000_000


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def sheet_text(path: Path) -> str:
    """Return the first sheet that has numbers, with tabs between cells. No formula is run."""
    import openpyxl

    stream, cells = io.BytesIO(read_archive(path)), 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # A file's own claim may be wrong, or huge.
                rows = []
                for row in sheet.iter_rows(values_only=True):
                    if (cells := cells + len(row) + 1) > _MOST_CELLS:
                        raise ValueError(f"it has more than {_MOST_CELLS} cells")
                    rows.append([_cell(value) for value in row])
                if sum(any(cell[-1:].isdigit() for cell in row[1:]) for row in rows) > 1:
                    break
    except Exception as error:  # The library raises all manner of errors for a damaged file.
        raise InputError(
            f"it cannot be read as a workbook ({str(error)[:80]}). Save it again, or as CSV.",
            Location(path),
        ) from error
    if len(book.worksheets) > 1:
        note(f"the sheet '{sheet.title}' is read.", Location(path))
    margin = min((next(k for k, x in enumerate(row) if x) for row in rows if any(row)), default=0)
    return "\n".join("\t".join(row[margin:]) for row in rows)
