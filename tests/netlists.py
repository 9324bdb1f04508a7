"""Netlists written in a test."""

import tempfile
from pathlib import Path
from textwrap import dedent

import emtsim

EXAMPLES = Path(__file__).resolve().parents[1] / "netlists"


def read(text, parameters=None, *, title="test\n"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.cir")
        path.write_text(title + dedent(text).lstrip("\n"), encoding="utf-8")
        return emtsim.read_netlist(path, parameters)


def run(text, **options):
    """Most tests take a step that is coarse on purpose, and know the answer themselves."""
    return emtsim.simulate(read(text), **{"check": False, **options})
