"""Models with delays, against the exact equations of lines."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from emtsim.fitting.delays.advice import long_delays
from tests.netlists import read, run
from validation.peers import ngspice as peer
from validation.references.long_cable import LongCable

SAMPLE = Path(__file__).parents[1] / "formats" / "samples" / "version2" / "delays.json"
THROUGH = np.array([[0.0, 1], [1, 0]])


def matched(s):
    return np.exp(-s * 50e-9 - np.sqrt(s * 30e-12))[:, None, None] * THROUGH


def sampled(law, points, top=8e9, kind="s"):
    hertz = np.linspace(1e6, top, points)
    return emtsim.FrequencyResponse(hertz, law(2j * np.pi * hertz), kind)


def line(s, ohms=30.0, delay=40e-9):
    """Return Y."""
    loss = 1 + np.sqrt(2e4 * (s + 1e4)) / s
    wave = np.exp(-s * delay * np.sqrt(loss))[:, None, None]
    return (
        ((1 + wave**2) * np.eye(2) - 2 * wave * THROUGH)
        / (1 - wave**2)
        / (ohms * np.sqrt(loss))[:, None, None]
    )


@cache
def mismatched():
    hertz = np.linspace(1e5, 2e9, 1200)
    data = emtsim.FrequencyResponse(hertz, line(2j * np.pi * hertz), "y").to("s")
    return data, emtsim.fit(data, delays=True)


def between(model, load="50", source="pwl(0 0 2n 1)"):
    circuit = read(
        f"v1 s 0 {source}\nr1 s a 20\nr2 b 0 {load}\nr3 a b 1e15\n.print tran v(b)\n.tran 0.1n 300n"
    )
    return replace(
        circuit, components=[*circuit.components, emtsim.RationalBlock("x1", ["a", "b"], model)]
    )


def largest_singular_value(model, top):
    hertz = np.r_[np.linspace(0, 3 * top, 40_000), np.geomspace(1, 300 * top, 20_000)]
    return np.linalg.svd(model(2j * np.pi * hertz), compute_uv=False).max()


def test_a_matched_line_needs_few_poles_and_holds_between_the_samples():
    model = emtsim.fit(sampled(matched, 1601), delays=True)
    s = 2j * np.pi * np.linspace(3e6, 7.9e9, 7777)
    assert np.linalg.norm(model(s) - matched(s)) < 2e-3 * np.linalg.norm(matched(s))
    assert model.order <= 20
    assert model.info["passive"]
    assert largest_singular_value(model, 8e9) <= 1


def test_a_delay_that_the_samples_do_not_show_can_be_given():
    model = emtsim.fit(sampled(matched, 201), delays=[50e-9])
    s = 2j * np.pi * np.linspace(1e8, 7.9e9, 7777)
    assert np.abs(model(s) - matched(s)).max() < 5e-3
    with pytest.warns(emtsim.EmtsimWarning, match="too far apart"):
        emtsim.fit(sampled(matched, 641), delays=True)


def test_a_transfer_function_with_two_echoes():
    def law(s):
        first, second = 3e3 * np.exp(-s * 7e-9) / (1 + s / 9e9), 900 * np.exp(-s * 31e-9)
        return np.stack([first - second / (1 + s / 4e9), second / (1 + s / 2e9)], axis=1)[
            :, :, None
        ]

    model = emtsim.fit(sampled(law, 801, kind="h"), delays=True)
    s = 2j * np.pi * np.linspace(1e7, 7.9e9, 3333)
    assert np.abs(model(s) - law(s)).max() < 3e3 * 3e-3


def test_admittances_go_through_s_and_a_value_at_dc_with_them():
    hertz, dc = np.linspace(1e5, 4e9, 1601), line(np.full(1, 1e-3))[0].real
    model = emtsim.fit(
        emtsim.FrequencyResponse(hertz, line(2j * np.pi * hertz), "y"), delays=True, dc=dc
    )
    assert model.z0 == pytest.approx(30, rel=0.1)
    wanted = emtsim.FrequencyResponse([0.0], dc[None], "y").to("s", model.z0).values[0]
    assert model(0.0) == pytest.approx(wanted, abs=1e-4)


def test_a_three_core_cable_with_a_joint_from_one_line(tmp_path):
    cable = LongCable(length=1500, joint=550)
    emtsim.write(cable.sweep(np.linspace(5e3, 25e6, 2500)), tmp_path / "cable.s6p")
    ohms = [50, 50, 50, 1e6, 1e6, 20]
    loads = "".join(f"r{k} n{k} {'0' if k else 's'} {x}\n" for k, x in enumerate(ohms))
    card = f'x1 n0 n1 n2 n3 n4 n5 rational file="{tmp_path / "cable.s6p"}"'
    circuit = read(f"v1 s 0 pwl(0 0 100n 1)\n{loads}{card}\n.tran 10n 40u")
    assert isinstance(circuit.components[-1].model, emtsim.DelayedModel)
    result, exact = emtsim.simulate(circuit), cable.step_response(ohms, 100e-9, 10e-9, 4000)
    assert np.transpose([result[f"v(n{k})"] for k in range(6)]) == pytest.approx(exact, abs=5e-3)


@pytest.mark.parametrize("count", [401, 2001])
def test_the_echoes_of_a_logarithmic_grid_are_not_taken_for_waves(count):
    hertz = np.geomspace(10, 1e5, count)
    assert not long_delays(emtsim.FrequencyResponse(hertz, 0.5 + 1 / (2 + 1e-3j * hertz), "h"))
    wave = 0.9 * np.exp(-2j * np.pi * hertz * 0.6e-3)
    assert long_delays(emtsim.FrequencyResponse(hertz, wave, "h")) >= 59


def low_loss(s):
    """2 km of a cable with no leakage."""
    series, shunt = 1e-4 + 1.67e-7 * s + 5e-8 * np.sqrt(s), 1.85e-10 * s
    angle = 2000 * np.sqrt(series) * np.sqrt(shunt)
    spread = 2000 * np.sinc(1j * angle / np.pi)
    b, c = series * spread / 50, shunt * spread * 50
    sums = (2 * np.cosh(angle) + b + c)[:, None, None]
    return ((b - c)[:, None, None] * np.eye(2) + 2 * THROUGH) / sums


def test_a_low_loss_cable_stays_close_when_made_passive_and_holds_its_charge():
    hertz = np.linspace(0, 2e6, 401)
    data = emtsim.FrequencyResponse(hertz, low_loss(2j * np.pi * hertz), "s")
    model = emtsim.fit(data, delays=True, dc="sample")
    assert largest_singular_value(model, 1e8) < 1 + 1e-9
    assert model.info["errors"]["norm"] < 3e-3
    block = emtsim.RationalBlock("x1", ["a", "b"], model)
    charge = emtsim.CurrentSource(
        "i1", 0, "a", emtsim.Pulse(0, 1e-3, rise=1e-4, fall=1e-4, width=2.7e-4)
    )
    result = emtsim.simulate(emtsim.Circuit([block, charge]), emtsim.Transient(1e-5, 1, init="uic"))
    assert result["v(b)"][-1] == pytest.approx(1, abs=0.02)  # 0.37 µC on 0.37 µF.
    with pytest.raises(emtsim.InputError, match="suffix"):
        emtsim.fit(data, delays=[11])


def test_a_plain_fit_stays_plain_and_says_what_would_help():
    with pytest.warns(emtsim.EmtsimWarning, match="off its data"):
        model = emtsim.fit(sampled(matched, 401, 1.2e9), order=8, passivity="off", error="norm")
    assert isinstance(model, emtsim.PoleResidueModel)
    assert any("--delays" in text for text in model.info["notes"])


def test_every_analysis_takes_it():
    data, model = mismatched()
    circuit = between(model, "1k")
    exact = emtsim.simulate(circuit, method="laplace")["v(b)"]
    coarse, fine = (emtsim.simulate(circuit, step=1e-10 / k)["v(b)"][::k] for k in (1, 2))
    assert np.abs(fine - exact).max() < np.abs(coarse - exact).max() / 2 < 5e-3
    scanned = emtsim.scan(
        emtsim.Circuit(circuit.components[-1:]), ["a", "b"], data.frequency[::97], kind="s"
    )
    assert scanned.values == pytest.approx(data.values[::97], abs=5e-3)
    steady = between(model, "1k", "sin(0 1 50meg 0 0 30)\n.options init=steady")
    phasor = np.linalg.solve(
        line(np.array([1e8j * np.pi]))[0] + np.diag([1 / 20, 1e-3]), [1 / 20, 0]
    )[1]
    result = emtsim.simulate(steady)
    wave = (phasor * np.exp(1j * (1e8 * np.pi * result.time + np.pi / 6))).imag
    assert result["v(b)"] == pytest.approx(wave, abs=3e-3)
    level = emtsim.simulate(between(model, "80", "2"))["v(b)"]
    true = np.linalg.solve(line(np.array([1j]))[0] + np.diag([1 / 20, 1 / 80]), [0.1, 0])[1]
    assert level == pytest.approx(true.real, rel=0.02)  # It gave no warning, so it must be right.
    y = (np.eye(2) - model(0.0).real) @ np.linalg.inv(np.eye(2) + model(0.0).real) / 50
    assert level == pytest.approx(np.linalg.solve(y + np.diag([1 / 20, 1 / 80]), [0.1, 0])[1])


@pytest.mark.parametrize("step", [0.37e-9, 27e-9, 300e-9])
@pytest.mark.parametrize("ohms", [1e-6, 1e12])
def test_it_does_not_grow_at_any_step_even_over_its_delay(step, ohms):
    parts = [
        emtsim.CurrentSource("i1", "0", "a", emtsim.Pulse(0, 1, rise=step, width=step, fall=step)),
        emtsim.Resistor("r1", "b", "0", ohms),
        emtsim.RationalBlock("x1", ["a", "b"], mismatched()[1]),
    ]
    volts = emtsim.simulate(emtsim.Circuit(parts), step=step, stop=1e5 * step, check=False)["v(a)"]
    assert np.abs(volts[-1000:]).max() < 0.9 * np.abs(volts[:1000]).max()


def test_a_delay_under_the_step_is_still_a_delay():
    model = emtsim.DelayedModel("h", [0.3e-6], [], [], [[[2.0]]])
    parts = [
        emtsim.VoltageSource("v1", "a", "0", emtsim.PiecewiseLinear([(0, 0), (1, 1e6)])),
        emtsim.RationalBlock("x1", ["a", "b"], model),
    ]
    result = emtsim.simulate(emtsim.Circuit(parts), step=1e-6, stop=20e-6)
    assert result["v(b)"][2:] == pytest.approx(2 * (1e6 * result.time[2:] - 0.3))


@pytest.mark.parametrize("gain", [0.999, 1.001])
def test_a_ripple_far_above_the_poles_of_any_band_is_assessed(gain):
    """Two band-pass terms reach their sum only where their phases meet, 5000 turns out."""
    pole = -1e8 + 1e10j * np.pi
    residues = np.full((2, 1, 1, 1), gain / 2 * (1e8 + 1j * 1e8**2 / pole.imag))
    report = emtsim.check_passivity(emtsim.DelayedModel("s", [0, 1.00003e-6], [pole], residues))
    assert report.passive == (gain < 1)
    if gain > 1:
        assert max(x.value for x in report.violations) == pytest.approx(gain, abs=3e-4)


def test_constants_are_assessed_up_to_infinity():
    assert emtsim.check_passivity(emtsim.DelayedModel("s", [1e-6], [], [], [THROUGH])).passive
    echoing = emtsim.DelayedModel("s", [1e-6, 2.1e-6], [], [], [[[0.6]], [[-0.5]]])
    assert emtsim.check_passivity(echoing).violations[-1].stop == np.inf


def test_a_ripple_that_outlasts_any_sampling_is_not_called_passive():
    """|1 + exp(−sτ)/(s + 2)| exceeds 1 in every turn of the delay, by ever less."""
    model = emtsim.DelayedModel("s", [0, 1], [-2], [[[[0.0]]], [[[1.0]]]], [[[1.0]], [[0.0]]])
    with pytest.raises(emtsim.SimulationError, match="too many wavelengths"):
        emtsim.check_passivity(model)


def test_a_given_model_is_made_passive_with_little_change():
    data, model = mismatched()
    active = replace(model, residues=1.01 * model.residues)
    assert not emtsim.check_passivity(active).passive
    passive, s = emtsim.enforce_passivity(active), 2j * np.pi * data.frequency
    assert largest_singular_value(passive, 4e9) <= 1
    assert np.linalg.norm(passive(s) - active(s)) < 0.004 * np.linalg.norm(active(s))


def test_the_commands_and_the_file(tmp_path):
    emtsim.write(sampled(matched, 1601), data := tmp_path / "line.s2p")
    saved, runner = str(tmp_path / "line.json"), CliRunner()
    fitted = runner.invoke(app, ["fit", str(data), "--delays", "-o", saved, "--json"])
    assert pytest.approx(50e-9, rel=0.01) in json.loads(fitted.stdout)["delays"]
    assert json.loads(Path(saved).read_text())["version"] == 2
    assert (
        runner.invoke(app, ["check", saved, "--plot", str(tmp_path / "check.png")]).exit_code == 0
    )
    assert emtsim.read_model(saved)(np.array([1e9j])) == pytest.approx(
        matched(np.array([1e9j])), abs=2e-3
    )
    with pytest.raises(emtsim.InputError, match="delays= cannot change"):
        run(f'x1 a b rational file="{saved}" delays=off\nr1 a b 1\n.tran 1n 2n')


def test_the_saved_sample_of_version_2_opens():
    s = np.array([2e8j])
    expected = 0.2 * np.eye(2) + np.exp(-s * 5e-8) * 7e8 / (s + 1e9) * THROUGH
    assert emtsim.read_model(SAMPLE)(s)[0] == pytest.approx(expected)


def test_ngspice_runs_the_exported_subcircuit(ngspice, tmp_path):
    model = emtsim.read_model(SAMPLE)
    emtsim.write(model, path := tmp_path / "cable.sub")
    text = f"t\n{path.read_text()}v1 s 0 pwl(0 0 2n 1)\nr1 s a 20\nr2 b 0 1k\nx1 a b cable\n"
    theirs = peer.run(f"{text}.tran 0.05n 300n 0 0.05n\n.end\n")[0]
    ours = emtsim.simulate(between(model, "1k"))
    assert ours["v(b)"] == pytest.approx(
        np.interp(ours.time, theirs["time"], theirs["v(b)"]), abs=2e-3
    )


def test_options_of_a_plain_fit_are_refused():
    with pytest.raises(emtsim.InputError, match="takes no method"):
        emtsim.fit(sampled(matched, 101), delays=True, method="loewner")
