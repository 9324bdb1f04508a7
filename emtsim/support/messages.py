"""Notes, warnings and progress, sent to whoever is listening.

A library user gets warnings through `warnings` and notes through the `emtsim` logger, at level
INFO; details come at level DEBUG. The command line installs a listener that shows them on standard
error, the details only with --verbose.
"""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from emtsim.support.errors import EmtsimWarning, Location, listing

Advance = Callable[[float], None]


class Listener:
    """Where messages go. This one is the library's default."""

    def note_at(self, text: str, where: Location | None) -> None:
        self.note(text if where is None else f"{where}: {text}")

    def note(self, text: str) -> None:
        logging.getLogger("emtsim").info("%s", text)

    def detail(self, text: str) -> None:
        logging.getLogger("emtsim").debug("%s", text)

    def warn(self, text: str) -> None:
        warnings.warn(text, EmtsimWarning, stacklevel=3)

    def progress(self, task: str, total: float | None) -> AbstractContextManager[Advance]:
        return nullcontext(lambda done: None)


class Silence(Listener):
    """Drops everything, for work that the user did not ask to see."""

    def note(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        pass


class Recorder(Listener):
    """Keeps the notes and warnings of some work to itself, and lets its progress show."""

    def __init__(self) -> None:
        self._outer = _current()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def replay(self) -> None:
        """Say all that was kept, to whoever is listening now."""
        for text in self.notes:
            note(text)
        for text in self.warnings:
            warn(text)

    def progress(self, task: str, total: float | None) -> AbstractContextManager[Advance]:
        return self._outer.progress(task, total)


class _Counter(Listener):
    """Holds notes back, and groups those that differ only in their place and their first word."""

    def __init__(self) -> None:
        self._outer = _current()
        self._alike: dict[str, list[tuple[str, Location | None]]] = {}

    def note_at(self, text: str, where: Location | None) -> None:
        subject, _, rest = text.partition(" ")
        self._alike.setdefault(rest, []).append((subject, where))

    def detail(self, text: str) -> None:
        self._outer.detail(text)

    def warn(self, text: str) -> None:
        self._outer.warn(text)

    def progress(self, task: str, total: float | None) -> AbstractContextManager[Advance]:
        return self._outer.progress(task, total)

    def release(self) -> None:
        for rest, said in self._alike.items():
            (subject, where), names = said[0], {name.rstrip(":"): None for name, _ in said}
            whose = f", for {listing(names)}" * (len(names) > 1)
            count = f" ({len(said)} times{whose})" * (len(said) > 1)
            self._outer.note_at(f"{subject} {rest}{count}", where)


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def _current() -> Listener:
    return _listener.get() or Listener()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the messages of the enclosed code to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def counting_notes() -> Iterator[None]:
    """Give the notes of the enclosed code at its end, and those that are alike once."""
    try:
        with listening(counter := _Counter()):
            yield
    finally:
        counter.release()


def note(text: str, where: Location | None = None) -> None:
    """Tell the user of a choice that was made for them."""
    _current().note_at(text, where)


def detail(text: str, where: Location | None = None) -> None:
    """Tell the user of something that only those who ask for it want to know."""
    _current().detail(text if where is None else f"{where}: {text}")


def warn(text: str, where: Location | None = None) -> None:
    """Tell the user that the result may not be what they meant."""
    _current().warn(text if where is None else f"{where}: {text}")


def progress(task: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Open a progress report. Call the value that it yields with the amount done so far."""
    return _current().progress(task, total)
