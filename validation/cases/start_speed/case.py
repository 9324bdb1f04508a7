"""The time from the command to the answer for a small netlist, beside importing numba and SciPy."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from validation.framework import NETLISTS, Row, seconds


def run(out: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "EMTSIM_CACHE": cache}
        environment.pop("NUMBA_CACHE_DIR", None)
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.

        def timed(*arguments: str, repeats: int = 7) -> float:
            command = [sys.executable, *arguments]
            return seconds(
                lambda: subprocess.run(command, env=environment, capture_output=True, check=True),
                repeats,
            )

        lumped, fitted = (
            ("-m", "emtsim", "run", str(NETLISTS / f"two_port_{name}.cir"), "--no-check")
            for name in ("lumped", "fitted")
        )
        yield Row("first run of a linear circuit, compiling, s", timed(*lumped, repeats=1), 10)
        with tempfile.TemporaryDirectory() as environment["EMTSIM_CACHE"]:
            rectifier = "-m", "emtsim", "run", str(NETLISTS / "rectifier_harmonics.cir")
            yield Row("first run of a rectifier, s", timed(*rectifier, repeats=1), 30)
        environment["EMTSIM_CACHE"] = cache
        imports = timed("-c", "import numba, scipy.sparse.linalg")
        yield Row("importing numba and scipy.sparse.linalg, s", imports)
        yield Row("a lumped netlist over that", timed(*lumped) / imports, 2.5)
        yield Row("a netlist with four cached fits over that", timed(*fitted) / imports, 2.5)
        yield Row("--help over that", timed("-m", "emtsim", "--help") / imports)
