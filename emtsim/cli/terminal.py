"""One command's dealings with the terminal: messages, progress, the report and the exit status."""

import json
import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from emtsim.cli import streams
from emtsim.support.errors import EmtsimError
from emtsim.support.files import protecting_inputs
from emtsim.support.messages import Advance, Listener, listening
from emtsim.support.outputs import noting_moves
from emtsim.support.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PATIENCE = 0.7
"""Seconds of work before a progress bar appears."""
_LOG_INTERVAL = 5.0
"""Seconds between progress lines where standard error is not a terminal."""
_MOST_ALIKE = 50


class Terminal(Listener):
    """Shows messages on standard error as they come, and keeps the report for standard output."""

    def __init__(self) -> None:
        self.report: dict[str, Any] = {}
        """What `--json` prints."""
        self.lines: list[str] = []
        """What is printed otherwise."""
        self.failed = self.interrupted = self.verbose = False
        self.messages: dict[str, list[str]] = {"note": [], "warning": []}
        self.moves: dict[Path, Path] = {}
        self._bars: Progress | None = None
        self._table_end = -1

    def written(self, output: Path) -> Path:
        """Return the name under which an output was kept."""
        return self.moves.get(output, output)

    def say(self, text: str) -> None:
        if self._bars is None:
            print(printable(text), file=sys.stderr, flush=True)
        else:
            self._bars.console.out(printable(text), highlight=False)

    def _message(self, kind: str, text: str) -> None:
        said = self.messages[kind]
        if len(said) <= _MOST_ALIKE and text not in said:
            said.append(text if len(said) < _MOST_ALIKE else f"further {kind}s are not shown.")
            self.say(f"{kind}: {said[-1]}")

    def note(self, text: str) -> None:
        self._message("note", text)

    def detail(self, text: str) -> None:
        if self.verbose:
            self.note(text)

    def warn(self, text: str) -> None:
        self._message("warning", text)

    @contextmanager
    def progress(self, task: str, total: float | None) -> Iterator[Advance]:
        interactive = sys.stderr.isatty()
        due = time.monotonic() + (_PATIENCE if interactive else _LOG_INTERVAL / 2)
        bar: TaskID | None = None
        begun = False

        def advance(done: float) -> None:
            nonlocal due, bar, begun
            if not begun and total:  # The first part may have waited for the compiler.
                due, begun = max(due, time.monotonic() + _PATIENCE), True
            if time.monotonic() < due:
                return
            if interactive:
                bars = self._open_bars()
                bar = bars.add_task(printable(task), total=total) if bar is None else bar
                bars.update(bar, completed=done)
            else:
                self.say(f"{task}: {done / total:.0%}" if total else f"{task}: {done:g}")
                due = time.monotonic() + _LOG_INTERVAL

        try:
            yield advance
        finally:
            if bar is not None and self._bars is not None:
                self._bars.remove_task(bar)
                if not self._bars.tasks:
                    self._bars.stop()
                    self._bars = None

    def _open_bars(self) -> "Progress":
        if self._bars is None:
            from rich.console import Console
            from rich.progress import Progress, TextColumn

            label = TextColumn("{task.description}", markup=False)
            columns = label, *Progress.get_default_columns()[1:]
            console = Console(stderr=True)
            self._bars = Progress(*columns, console=console, transient=True, redirect_stdout=False)
            self._bars.start()
        return self._bars

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], most: int = 60) -> None:
        """Add aligned columns to the report: names to the left, figures to the right."""
        shown = [header, *([printable(cell) for cell in row] for row in rows[:most])]
        widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
        self.lines += [""] * (self._table_end == len(self.lines))
        for name, *cells in shown:
            figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
            self.lines.append("  ".join([name.ljust(widths[0]), *figures]).rstrip())
        if len(rows) > most:
            self.lines.append(f"and {len(rows) - most} more; --json lists them all")
        self._table_end = len(self.lines)


def _plain(value: Any) -> Any:
    """Return a value that strict JSON can hold: infinity is null, and a + bj is [a, b]."""
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def command(as_json: bool) -> Iterator[Terminal]:
    """Run a command's body. Exit with 0, with 1 if a check failed, or with 2 for bad input."""
    streams.escape_the_unprintable()
    terminal, problem, status = Terminal(), None, 2
    try:
        with listening(terminal), protecting_inputs(), noting_moves() as terminal.moves:
            yield terminal
        status = 130 if terminal.interrupted else int(terminal.failed)
    except EmtsimError as error:
        problem = str(error)
    except MemoryError:
        problem = "the job does not fit in memory. Make it smaller."
    except OSError as error:
        problem = f"{error.filename or 'the system'}: {error.strerror or error}."
    except KeyboardInterrupt:
        problem, status = "interrupted.", 130
    for line in problem.split("\n") if problem else ():
        terminal.say(f"error: {line}")
    if as_json:
        report = {"error": problem} if problem else terminal.report
        messages = {f"{kind}s": texts for kind, texts in terminal.messages.items()}
        text = json.dumps(_plain({**report, **messages}))
    else:
        text = printable("\n".join(terminal.lines))
    if (as_json or not problem) and (problem := streams.report(text)):
        terminal.say(f"error: {problem}")
        status = 2
    raise typer.Exit(status)
