"""The default fit on every outside sweep, and on seeded sweeps with the errors of instruments.

A seeded sweep is judged against its part's true response, and an outside file against its own
samples. With `--against COMMIT`, earlier releases fit the same data, and each error is divided by
the lowest of theirs. A release's model that is not passive where ours is sets no standard.

The ratios are given twice. As they are, they also compare errors that do not matter: those under
the default tolerance, and those over 100 %, where the data says nothing of a load. So they are
also given with each error clipped to that range.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emtsim
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.support.messages import Recorder, listening
from validation.cases.instrument_errors.sweeps import Sweep, sweep
from validation.framework import REQUEST, Row, outside_data
from validation.releases import Fitted, default_fits

SWEEPS = 200
TOLERANCES = 1e-3, 3e-3
"""The default tolerances of the norm error and of the load error."""
FOLDERS = "sweeps", "measured", "instruments", "computed", "touchstone/vendor"
HOW_TO_READ = {"cell.csv": {"columns": "f,re(Z),im(Z)"}, "converter.txt": {"kind": "y"}}
ACTIVE = "190ghz_tx_measured.S2P", "BFU520_05V0_010mA_NF_SP.s2p", "converter.txt", "ntwk_noise.s2p"
FEWEST_SAMPLES = 10
"""A file with fewer is an example of a format, and no sweep."""


def outside_sweeps() -> Iterator[Sweep]:
    for path in sorted(path for folder in FOLDERS for path in outside_data(folder).iterdir()):
        try:
            with listening(Recorder()):
                data = emtsim.read_response(path, **HOW_TO_READ.get(path.name, {}))
        except emtsim.InputError:
            if path.parent.name != "vendor":  # Some of those are there to be refused.
                raise
            continue
        if len(data.frequency) >= FEWEST_SAMPLES:
            yield Sweep(path.name, data, data)


def errors(fitted: Fitted, truth: emtsim.FrequencyResponse) -> list[float]:
    """Return the norm error and the load error."""
    if fitted.model is None:
        return [np.inf, np.inf]
    values = fitted.model.response(truth.frequency).values
    gap = np.linalg.norm(values - truth.values) / np.linalg.norm(truth.values)
    return [gap, load_error(truth)(values)]


def is_passive(fitted: Fitted) -> bool:
    model = fitted.model
    return model is not None and (model.kind == "h" or emtsim.check_passivity(model).passive)


def compared(name: str, sweeps: list[Sweep], out: Path) -> Iterator[Row]:
    commits = [None, *REQUEST.against]
    fits = [default_fits([x.data for x in sweeps], commit, out / "releases") for commit in commits]
    found = np.array([[errors(y, x.truth) for x, y in zip(sweeps, z, strict=True)] for z in fits])
    passive = np.array([[is_passive(fitted) for fitted in own] for own in fits])
    wanted = np.array([x.label not in ACTIVE for x in sweeps])
    for commit, own, good in zip(commits, fits, passive, strict=True):
        label, bound = f"{len(sweeps)} {name}, {commit or 'now'}", None if commit else 0
        yield Row(f"{label}: passive parts with no passive model", (wanted & ~good).sum(), bound)
        yield Row(f"{label}: seconds", sum(fitted.seconds for fitted in own))
    lines = [
        f"{x.label}: "
        + "; ".join(
            f"{commit or 'now'} order {own[k].model and own[k].model.order}, norm {y[k, 0]:.2g}, "
            f"load {y[k, 1]:.2g}, {own[k].seconds:.1f} s{'' if good[k] else ', not passive'}"
            for commit, own, y, good in zip(commits, fits, found, passive, strict=True)
        )
        for k, x in enumerate(sweeps)
    ]
    if REQUEST.against:
        best = np.where((passive[1:] | ~passive[0])[..., None], found[1:], np.inf).min(axis=0)
        clipped = found[0].clip(TOLERANCES, 1) / best.clip(TOLERANCES, 1)
        for j, measure in enumerate(("norm", "load")):
            label = f"{name}: {measure} error over the best earlier one"
            yield Row(f"{label}, how many over 2", (found[0, :, j] > 2 * best[:, j]).sum(), 0)
            yield Row(f"{label}, clipped, how many over 2", (clipped[:, j] > 2).sum(), 0)
            yield Row(f"{label}, clipped, under 1/2", (clipped[:, j] < 0.5).sum())
            yield Row(f"{label}, clipped, geometric mean", np.exp(np.log(clipped[:, j]).mean()))
        lines = [x + " WORSE" * int(y.max() > 2) for x, y in zip(lines, clipped, strict=True)]
    file = out / f"instrument_errors_{name.split()[0]}.txt"
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def run(out: Path) -> Iterator[Row]:
    yield from compared("seeded sweeps", [sweep(seed) for seed in REQUEST.seeds(SWEEPS)], out)
    yield from compared("outside sweeps", list(outside_sweeps()), out)
