"""Many switches and nonlinear elements: converter legs beside ngspice, and the growth of a step.

A leg's reference is our own run at 1 µs, which ngspice must reach too. Each program gets the
longest step of a 1-2-5 series at which its RMS error is under 0.1 % of each current's peak. Set-up
is taken off for both: for ngspice, that is the time of a run of two steps.
"""

import subprocess
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

import emtsim
from emtsim.analysis.simulate import chosen_analysis, recorded
from validation.cases.converter_speed.case import STEPS, ours, rms_error, with_ngspice
from validation.framework import Row, read_text, require, seconds
from validation.references.converters import converter_leg, feeder

STOP = 0.04


def _stepping(circuit: emtsim.Circuit, settings: emtsim.Transient) -> float:
    """Return the least time that the steps take, once they are set up."""
    timings = []
    for _ in range(3):
        with recorded(circuit, settings, "dommel", check=False) as recording:
            timings.append(seconds(recording.collect, 1))
    return min(timings)


def _step(text: str) -> float:
    circuit = read_text(f"feeder\n{text}")
    return _stepping(circuit, chosen_analysis(circuit))


def _legs() -> Iterator[Row]:
    for switches in (160, 400):
        text, took = f"leg\n{converter_leg(switches)}", []
        reference = ours(text)(1e-6, STOP)
        for program, make in (("emtsim", ours), ("ngspice", with_ngspice)):
            simulate = make(text)
            for step in STEPS:
                with suppress(subprocess.CalledProcessError):  # ngspice gives up at some steps.
                    if (error := rms_error(reference, simulate(step, STOP))) < 1e-3:
                        break
            yield Row(f"{switches} switches, {program}: error at {step * 1e6:g} µs", error, 1e-3)
            start = seconds(partial(simulate, step, 2 * step), 5)
            if program == "ngspice":
                took.append(seconds(partial(simulate, step, STOP), 5) - start)
                continue
            settings = emtsim.Transient(step, STOP, init="uic", signals=list(reference))
            took.append(_stepping(read_text(text), settings))
            reading = seconds(partial(read_text, text))
            yield Row(f"{switches} switches: set-up, with reading, s", start + reading, 2)
        yield Row(f"{switches} switches: ngspice's time over ours", took[1] / took[0], at_least=4)


def run(out: Path) -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore", category=emtsim.EmtsimWarning):
        ratio = _step(feeder(300, "limbs")) / _step(feeder(300, "linear"))
        yield Row("a step with 300 limbs over the linear one", ratio, 5)
        for name, kind, acting in (
            ("limbs", "limbs", 0),
            ("arresters", "arresters", 0),
            ("breakers, of which 10 open", "breakers", 10),
            ("breakers, which all open", "breakers", 3000),
        ):
            times = {count: _step(feeder(count, kind, acting)) for count in (30, 300, 3000)}
            for few, many in pairwise(times):
                yield Row(f"{many} over {few} {name}", times[many] / times[few], 15)
        require("ngspice")
        yield from _legs()
