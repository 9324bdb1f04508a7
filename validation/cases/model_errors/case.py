"""Whether a run knows its model's error: every passive outside sweep, as a netlist would fit it.

Port 1 is driven through a resistance, and the others are loaded: all at their own level, or with a
stiff source and light loads. The source is a pulse, a burst or a steady sinusoid, at three
frequencies across the band. The reference is the Fourier integral of the samples themselves, by the
trapezoidal rule and with no fit. A run is kept short enough for the samples' spacing, and is left
out if the same integral of the model's own values does not give its waveform. Its error is
that of the worst port voltage, over that voltage's peak.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import emtsim
from emtsim.netlist.cards.fit_cache import fit_cached
from emtsim.support.errors import Location
from emtsim.support.messages import Recorder, listening
from validation.capped import on_all_cores
from validation.cases.instrument_errors.case import ACTIVE, outside_sweeps
from validation.estimates import judged
from validation.framework import Row, read_text

STEPS_A_PERIOD, MOST_CYCLES = 200, 60
CONVERGED = 0.005
LOADS = {"matched": (1.0, 1.0), "mismatched": (0.2, 10.0)}
WIDTHS = {"pulse": 0.25, "burst": 1.2}
"""In periods: the deviation of the Gaussian that is multiplied by a sine."""


def gains(data: emtsim.FrequencyResponse, ohms: np.ndarray) -> np.ndarray:
    """Return the recorded voltages over the source's, by sample."""
    if data.kind == "h":
        return data.values[:, :, 0]
    waves = data.to("s", ohms).values[:, :, 0] + np.eye(len(ohms))[0]
    return waves * np.sqrt(ohms / ohms[0]) / 2


def wavelet(hertz: float, width: float):
    """Return the source in time and in frequency, and when it has passed."""
    sigma = width / hertz
    middle = 5 * sigma

    def in_time(time):
        age = time - middle
        return np.exp(-((age / sigma) ** 2) / 2) * np.sin(2 * np.pi * hertz * age)

    def spectrum(f):
        near, far = (np.exp(-2 * (np.pi * sigma * (f + x)) ** 2) for x in (-hertz, hertz))
        return sigma * np.sqrt(2 * np.pi) * (near - far) / 2j * np.exp(-2j * np.pi * f * middle)

    return in_time, spectrum, 2 * middle


def bench(data, model, ohms, source: str, settings: str) -> emtsim.Circuit:
    ports = [f"p{k}" for k in range(len(ohms))]
    cards = [f"r{k} {port} {'0' if k else 'e'} {ohms[k]}" for k, port in enumerate(ports)]
    saved = " ".join(f"v({port})" for port in (ports[1:] if data.kind == "h" else ports))
    circuit = read_text(
        "\n".join(["bench", f"v1 e 0 {source}", *cards, settings, f".save {saved}"])
    )
    return replace(
        circuit, components=[*circuit.components, emtsim.RationalBlock("x1", ports, model)]
    )


def one_run(data, model, k: int, load: str, shape: str) -> tuple[float, float] | None:
    f, hertz = data.frequency, data.frequency[k]
    count = sum(data.shape) if data.kind == "h" else data.shape[0]
    level = np.abs(data.to("z").values[k].diagonal()) if data.kind in "yz" else data.z0
    ohms = (1.0 if level is None else level) * np.array([LOADS[load][n > 0] for n in range(count)])
    step = 1 / (STEPS_A_PERIOD * hertz)
    if shape == "sinusoid":
        source, settings = f"sin(0 1 {hertz})", f".options init=steady\n.tran {step} {3 / hertz}"
    else:
        in_time, spectrum, end = wavelet(hertz, WIDTHS[shape])
        reach = np.abs(spectrum(f)) > 1e-3 * np.abs(spectrum(f)).max()
        stop = min(MOST_CYCLES / hertz, 0.5 / np.gradient(f)[reach].max())
        if stop < end or reach[-1] or np.abs(spectrum(f[0])) * f[0] > 2e-3:
            return None  # The samples do not give this run.
        times = np.arange(0, end, step)
        points = " ".join(f"{t} {v}" for t, v in zip(times, in_time(times), strict=True))
        source, settings = f"pwl({points})", f".tran {step} {stop} uic"
    summary = emtsim.run(bench(data, model, ohms, source, settings), outline=10**7)
    time, ours = summary.outline.time[::5], np.transpose(list(summary.outline.values()))[::5]

    def error(samples: emtsim.FrequencyResponse) -> float:
        transfer = gains(samples, ohms)
        if shape == "sinusoid":
            exact = np.outer(np.exp(2j * np.pi * hertz * time), transfer[k]).imag
        else:
            weights = (2 * spectrum(f) * np.gradient(f))[reach, None] * transfer[reach]
            exact = (np.exp(2j * np.pi * np.outer(time, f[reach])) @ weights).real
        peaks = np.abs(exact).max(axis=0)
        return (np.abs(ours - exact).max(axis=0) / np.maximum(peaks, 1e-6 * peaks.max())).max()

    if error(model.response(np.maximum(f, 1e-9 * hertz))) > CONVERGED + 2 * summary.error:
        return None
    return error(data), max(summary.model_errors["x1"], summary.error)


def study(label: str, data: emtsim.FrequencyResponse) -> list[tuple[str, float, float]]:
    positive, found = data.frequency[data.frequency > 0], []
    low, high = positive[0], positive[-1]
    spread = (
        np.geomspace(20 * low, high / 4, 3) if high > 200 * low else np.linspace(low, high, 5)[1:4]
    )
    with listening(Recorder()):
        model = fit_cached(data, {}, "x1", Location(label))
        for hertz, load, shape in product(spread, LOADS, (*WIDTHS, "sinusoid")):
            k = int(np.abs(data.frequency - hertz).argmin())
            if run := one_run(data, model, k, load, shape):
                found.append((f"{label}, {load}, {shape} at {data.frequency[k]:.3g} Hz", *run))
    return found


def run(out: Path) -> Iterator[Row]:
    sweeps = [(x.label, x.data) for x in outside_sweeps() if x.label not in ACTIVE]
    runs = [run for own in on_all_cores(study, sweeps) for run in own]
    lines = [f"{name}: {error:.3g}, estimated {estimate:.3g}\n" for name, error, estimate in runs]
    (out / "model_errors.txt").write_text("".join(lines), encoding="utf-8")
    yield from judged(f"{len(sweeps)} sweeps, {len(runs)} runs", [run[1:] for run in runs])
