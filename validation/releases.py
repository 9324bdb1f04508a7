"""Default fits by the emtsim of any commit, each in a process that imports that commit's package.

Run as a script, this file fits one sweep after another for the emtsim that Python finds first. It
uses only what every release has.
"""

import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import emtsim

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Fitted:
    """A model, or None if the fit was refused; its processor time; and its warnings."""

    model: emtsim.Model | None
    seconds: float
    warnings: list[str]


def default_fits(
    sweeps: Sequence[emtsim.FrequencyResponse], commit: str | None, store: Path
) -> list[Fitted]:
    """Fit with the package at `commit`, or with the working tree's if that is None.

    A commit's fits never change, so they are kept under `store` for the next run.
    """
    with tempfile.TemporaryDirectory() as scratch:
        package, folder = ROOT, Path(scratch, "fits")
        if commit is not None:
            name = _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}")
            package, folder = Path(scratch), store / name.decode().strip()
            with tarfile.open(fileobj=io.BytesIO(_git("archive", folder.name, "emtsim"))) as files:
                files.extractall(package, filter="data")
        folder.mkdir(parents=True, exist_ok=True)
        stems = [_saved(data, folder) for data in sweeps]
        missing = [str(stem) for stem in stems if not stem.with_suffix(".done").exists()]
        cores = min(os.cpu_count() or 1, len(missing))
        environment = os.environ | {"PYTHONPATH": str(package)}
        workers = [
            subprocess.Popen([sys.executable, "-P", __file__, *missing[k::cores]], env=environment)
            for k in range(cores)
        ]
        if any([worker.wait() for worker in workers]):  # noqa: C419, to wait for them all
            raise RuntimeError(f"a fit by {commit or 'the working tree'} crashed")
        return [_loaded(stem) for stem in stems]


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout


def _saved(data: emtsim.FrequencyResponse, folder: Path) -> Path:
    arrays = {"frequency": data.frequency, "values": data.values, "kind": np.array(data.kind)}
    arrays |= {} if data.z0 is None else {"z0": data.z0}
    stem = folder / hashlib.sha256(b"".join(x.tobytes() for x in arrays.values())).hexdigest()[:16]
    np.savez(stem.with_suffix(".npz"), **arrays)
    return stem


def _loaded(stem: Path) -> Fitted:
    file, report = stem.with_suffix(".json"), json.loads(stem.with_suffix(".done").read_text())
    return Fitted(emtsim.read_model(file) if file.exists() else None, **report)


def _fit(stem: Path) -> None:
    with np.load(stem.with_suffix(".npz")) as x:
        data = emtsim.FrequencyResponse(x["frequency"], x["values"], str(x["kind"]), x.get("z0"))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        began = time.process_time()
        try:
            model = emtsim.fit(data)
        except emtsim.EmtsimError:
            model = None
        report = {"seconds": time.process_time() - began}
    if model is not None:
        emtsim.write(model, stem.with_suffix(".json"))
    report["warnings"] = [str(warning.message) for warning in said]
    stem.with_suffix(".done").write_text(json.dumps(report))


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        _fit(Path(argument))
