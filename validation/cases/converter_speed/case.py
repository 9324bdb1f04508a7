"""A six-pulse rectifier and a PWM bridge, beside ngspice and pulsim at equal accuracy.

The reference is ngspice at a very short step. Each program gets the longest step of a 1-2-5 series
at which its RMS error over the first 40 ms is under 0.1 % of each signal's peak. The whole run is
then timed, with its set-up. The rectifier is judged twice: by its currents, and by its node
voltages as well, which jump at each commutation and so favour a variable step.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import emtsim
from validation.framework import Row, read_text, require, seconds
from validation.peers import ngspice

CIRCUITS = {
    "rectifier, currents": ("rectifier", "i(ld) i(la)", 10.0, 2e-7),
    "rectifier, voltages too": ("rectifier", "v(q) i(ld) i(la)", 10.0, 2e-7),
    "inverter": ("inverter", "i(la) i(lb)", 0.2, 2e-8),
}
"""The netlist, its signals, the length of the timed run, and the reference's step."""
STEPS = [digit * 10.0**power for power in range(-4, -9, -1) for digit in (5, 2, 1)]
Simulate = Callable[[float, float], emtsim.Waveforms]


def ours(text: str) -> Simulate:
    signals = text.rpartition(".save")[2].split()
    circuit = read_text(text)
    return lambda step, stop: emtsim.simulate(
        circuit, emtsim.Transient(step, stop, init="uic", signals=signals), check=False
    )


def with_ngspice(text: str) -> Simulate:
    def simulate(step: float, stop: float) -> emtsim.Waveforms:
        found = ngspice.run(f"{text}.tran {step} {stop} 0 {step} uic\n.end\n")[0]
        return emtsim.Waveforms(found.pop("time"), found)

    return simulate


def with_pulsim(text: str) -> Simulate:
    import pulsim

    builder, options = pulsim.CircuitBuilder(), {}
    for part in read_text(text).components:
        ends = part.name, *(node.replace("0", "gnd") for node in (part.a, part.b))
        if isinstance(part, emtsim.VoltageSwitch):
            builder.add_switch(*ends, 1 / part.on_resistance, 1 / part.off_resistance)
        elif isinstance(part, emtsim.Diode):
            builder.add_shockley_diode(*ends, part.saturation_current, part.emission)
        elif not isinstance(part, emtsim.VoltageSource):
            quantity = next(key for key in vars(part) if key.endswith("ance"))
            getattr(builder, f"add_{type(part).__name__.lower()}")(*ends, vars(part)[quantity])
        elif isinstance(wave := part.value, float):
            builder.add_voltage_source(*ends, wave)
        elif "saw" not in text:  # pulsim has a modulator of its own.
            builder.add_sine_voltage_source(
                *ends, 0, wave.amplitude, wave.frequency, np.radians(wave.phase)
            )
    if "saw" in text:
        legs = pulsim.ThreePhaseLegIndices(*range(6))
        options["switch_fn"] = pulsim.make_three_phase_spwm_fn(5e3, 50, 0.8, legs, 6, 0)

    def simulate(step: float, stop: float) -> emtsim.Waveforms:
        result = pulsim.simulate(
            builder, t_end=stop, dt=step, store_every=max(1, int(1e-5 / step)), **options
        )
        names = text.rpartition(".save")[2].split()
        return emtsim.Waveforms(result.times, {x: getattr(result, x[0])(x[2:-1]) for x in names})

    return simulate


def rms_error(reference: emtsim.Waveforms, result: emtsim.Waveforms) -> float:
    found = emtsim.compare(reference, result).deviations
    return max(x.rms / np.abs(reference[name]).max() for name, x in found.items())


def run(out: Path) -> Iterator[Row]:
    require("ngspice")
    for name, (stem, signals, stop, fine) in CIRCUITS.items():
        text = Path(__file__).with_name(f"{stem}.cir").read_text() + f".save {signals}\n"
        reference, own = with_ngspice(text)(fine, 0.04), None
        for program, make in (("emtsim", ours), ("ngspice", with_ngspice), ("pulsim", with_pulsim)):
            require(program)
            simulate, error = make(text), np.inf
            for step in (step for step in STEPS if step > fine):
                try:
                    if (error := rms_error(reference, simulate(step, 0.04))) < 1e-3:
                        break
                except (RuntimeError, emtsim.EmtsimError):
                    continue
            yield Row(f"{name}, {program}: error at a step of {step * 1e6:g} µs", error, 1e-3)
            took = seconds(lambda f=simulate, h=step, end=stop: f(h, end), 1 if own else 3)
            if own is None:
                yield Row(f"{name}: our time for {stop:g} s, s", own := took)
            else:
                yield Row(
                    f"{name}: {program}'s time over ours",
                    took / own,
                    at_least={"ngspice": 30 if stem == "inverter" else 10}.get(program),
                )
