"""Options that several commands share, and their values."""

import re
from pathlib import Path
from typing import Annotated, overload

from typer import Option

from emtsim.support.errors import InputError
from emtsim.support.numbers import parse_number

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the report.")]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw a figure: .html, .png, .svg or .pdf.")
]
Kind = Annotated[
    str | None,
    Option(metavar="y|z|s|h", help="Convert to this kind; or name it, if the file does not."),
]
References = Annotated[
    str | None,
    Option("--z0", metavar="R,R", help="Reference resistances for S: one, or one for each port."),
]
Columns = Annotated[
    str | None,
    Option(metavar="A,B,C", help="A heading for each column of a table, or - to leave it out."),
]
Which = Annotated[
    int | None, Option("--table", metavar="N", help="Which of a file's tables or sweeps, from 1.")
]
Dialect = Annotated[
    str | None,
    Option(metavar="ngspice|ltspice|pspice|xyce", help="The program that the netlist is for."),
]
Checks = Annotated[
    bool,
    Option("--check/--no-check", help="Estimate the errors from the step and the fitted models."),
]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show all that the fits have to say.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Replace a .param value. May be repeated."),
]


@overload
def number(text: str, flag: str) -> float: ...
@overload
def number(text: str | None, flag: str) -> float | None: ...
def number(text: str | None, flag: str) -> float | None:
    try:
        return None if text is None else parse_number(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def share(text: str | None, flag: str) -> float | None:
    """Read a fraction, or a percentage."""
    if text is None:
        return None
    return number(text, flag) / (100 if text.strip().endswith("%") else 1)


def whole(text: str | None, flag: str) -> int | None:
    if (value := number(text, flag)) is not None and value != int(value):
        raise InputError(f"{flag} must be a whole number, not {text}.")
    return None if value is None else int(value)


def numbers(text: str | None, flag: str) -> list[float] | None:
    return None if text is None else [number(part, flag) for part in text.split(",")]


def names(text: str | None) -> list[str]:
    """Split a list, but not within brackets."""
    return [name.strip() for name in re.split(r",(?![^()]*\))", text)] if text else []


def assignments(settings: list[str] | None, flag: str) -> dict[str, str]:
    values = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or name.lower() in values:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name; not '{setting}'.")
        values[name.lower()] = value
    return values


def parameters(settings: list[str] | None) -> dict[str, float]:
    return {name: number(x, f"--set {name}") for name, x in assignments(settings, "--set").items()}


def check_outputs(
    kind: type | None = None, output: Path | None = None, plot: Path | None = None
) -> None:
    """Refuse outputs that could not be written, before the work is done."""
    if kind is not None and output is not None:
        from emtsim.formats.io import check_writable

        check_writable(kind, output)
    if plot is not None:
        from emtsim.plots.canvas import check_plot_path

        check_plot_path(plot)


def kind_of_extension(path: Path) -> str | None:
    """Return the kind of parameters that a Touchstone name such as `.s2p` or `.y3p` promises."""
    match = re.fullmatch(r"\.([syz])\d+p", path.suffix.lower())
    return match[1] if match else None
