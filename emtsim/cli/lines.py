"""The command that takes a line's geometry."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import emtsim
from emtsim.cli import options
from emtsim.cli.figures import draw
from emtsim.cli.options import Json, Plot, check_outputs
from emtsim.cli.terminal import Terminal, command
from emtsim.support.numbers import with_unit


def _complex(value: complex) -> str:
    return f"{value.real + 0:.5g}{value.imag + 0:+.5g}j"


def _show(terminal: Terminal, found: Any, k: int) -> None:
    numbers = [str(n + 1) for n in range(found.z.shape[1])]
    terminal.lines += [*[""] * bool(k), f"at {with_unit(found.frequency[k], 'Hz')}"]
    for name, matrix in (("Z, Ω/m", found.z[k]), ("Y, S/m", found.y[k])):
        rows = [[n, *map(_complex, row)] for n, row in zip(numbers, matrix, strict=True)]
        terminal.table([name, *numbers], rows)
    if found.circuits:
        rows = [
            [", ".join(map(str, circuit)), *map(_complex, [*z, *y])]
            for circuit, z, y in zip(
                found.circuits, found.sequence_z[k], found.sequence_y[k], strict=True
            )
        ]
        terminal.table(["sequence", "Z0, Ω/m", "Z1, Ω/m", "Y0, S/m", "Y1, S/m"], rows)
    rows = [
        [n, f"{speed / 1e6:.5g}", f"{loss:.4g}"]
        for n, speed, loss in zip(numbers, found.velocity[k], found.attenuation[k], strict=True)
    ]
    terminal.table(["mode", "velocity, m/µs", "attenuation, Np/m"], rows)


def line(
    geometry: Annotated[Path, Argument(metavar="GEOMETRY.toml", help="A tower or a cable system.")],
    at: Annotated[str, Option(metavar="F,F", help="The frequencies, in hertz.")] = "50",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Show a line's Z and Y per metre, its sequence values and its modal velocities."""
    with command(as_json) as terminal:
        section = emtsim.read_geometry(geometry)
        check_outputs(plot=plot)
        found = emtsim.line_constants(section, options.numbers(at, "--at") or ())
        terminal.report.update(vars(found))
        for k in range(len(found.frequency)):
            _show(terminal, found, k)
        if plot:
            draw(terminal, section, plot, title=geometry.name)
