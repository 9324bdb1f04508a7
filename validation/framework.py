"""What a validation case is made of.

A case is a folder under `cases/` with its inputs and a `case.py`. That module's docstring says
where the reference comes from, and its `run(out)` yields `Row`s and may draw figures in `out`.
What a test needs too is in `references/`.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import emtsim
from validation.peers import ngspice

ROOT = Path(__file__).resolve().parents[1]
NETLISTS = ROOT / "netlists"
OUTSIDE = Path(os.environ.get("EMTSIM_DATA") or ROOT.parent / "shared" / "data")


@dataclass
class Request:
    """What the command line asks of the cases that can use it."""

    first_seed: int = 0
    against: tuple[str, ...] = ()
    """Earlier commits to compare with."""

    def seeds(self, count: int) -> range:
        return range(self.first_seed, self.first_seed + count)


REQUEST = Request()


class MissingError(Exception):
    """The rest of a case needs something that is not on this machine."""


@dataclass(frozen=True)
class Row:
    """A figure, with the bounds that it must keep; without any, it is only reported."""

    quantity: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def passed(self) -> bool:
        below = self.at_most is None or self.value <= self.at_most
        return bool(below and (self.at_least is None or self.value >= self.at_least))

    @property
    def target(self) -> str:
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)


def case_rows(name: str, out: Path) -> Iterator[Row]:
    """Run a case. It and the references are imported afresh, so their data is made for this run."""
    afresh = ("validation.cases.", "validation.references")
    for module in [module for module in sys.modules if module.startswith(afresh)]:
        del sys.modules[module]
    yield from import_module(f"validation.cases.{name}.case").run(out)


def outside_data(name: str) -> Path:
    if not (path := OUTSIDE / name).exists():
        raise MissingError(f"{name} in the folder that EMTSIM_DATA names")
    return path


def require(peer: str) -> None:
    if not (ngspice.available() if peer == "ngspice" else find_spec(peer)):
        raise MissingError(peer)


def read_text(text: str, parameters: dict[str, float] | None = None) -> emtsim.Circuit:
    """Read a netlist that a case has generated."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.cir")
        path.write_text(text, encoding="utf-8")
        return emtsim.read_netlist(path, parameters)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several timings."""
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        timings.append(time.perf_counter() - began)
    return min(timings)


def step_time(
    simulate: Callable[[float], object], step: float, steps: int, repeats: int = 3
) -> float:
    """Return the time of a step from a long and a short run to a stop time, so no set-up counts."""
    long, short = (seconds(partial(simulate, n * step), repeats) for n in (steps, steps // 10))
    return (long - short) / (steps - steps // 10)
