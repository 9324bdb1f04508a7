"""The command line: arguments, progress and messages.

The commands reach the library through the lazy `emtsim` namespace, or import it when they run,
so that `--help` loads no numerical code.
"""

import gc

import typer

import emtsim
from emtsim.cli import circuits, figures, lines, models, streams, studies

app = typer.Typer(
    help="Transients of circuits that hold models fitted to frequency data.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    circuits.run,
    figures.plot,
    circuits.flow,
    circuits.scan,
    models.fit,
    models.check,
    circuits.compare,
    models.convert,
    circuits.equivalent,
    lines.line,
    studies.sweep,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"emtsim {emtsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", help="Show the version.", callback=_show_version, is_eager=True
    ),
) -> None:
    """Hold the options that come before a command."""


def main() -> None:
    # Imports and large netlists make many objects and little garbage. Searching them for cycles,
    # as they are made and again at exit, would take a fifth of a short run.
    gc.set_threshold(500_000)
    streams.prepare()
    try:
        app(prog_name="emtsim")
    finally:
        gc.freeze()
