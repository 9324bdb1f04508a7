"""Data that no passive model follows: the fit must not be ruined, and must say what is wrong."""

import numpy as np
import pytest

import emtsim
from emtsim import FrequencyResponse, check_passivity
from emtsim.fitting.search import contest
from tests.fitting.parts import (
    HERTZ,
    S,
    capacitor,
    changed,
    coil,
    fit_and_warnings,
    line,
    scattered,
    swept,
)

EVERYWHERE = 1j * np.geomspace(1e-3, 1e16, 4000)
SPARSE = np.geomspace(0.02, 2e5, 50)


def cell(s):
    return 30 + 4e3 / (1 + (s / 1e5) ** 0.9) + 2e4 / (1 + (s / 0.3) ** 0.8)


def drifting(data, share):
    factor = 1 + share * np.sin(np.linspace(0, 7, len(data.frequency)))
    return scattered(changed(data, data.values * factor[:, None, None]), 1e-4)


def distance(values, data):
    return np.linalg.norm(values - data.values) / np.linalg.norm(data.values)


@pytest.mark.parametrize(
    "true", [swept(cell, "z", SPARSE), line(np.linspace(5e4, 4e6, 36), 10)], ids=["cell", "cable"]
)
def test_a_drifting_sweep_is_fitted_no_worse_than_by_the_part_behind_it(true):
    data = drifting(true, 0.03)
    model, _ = fit_and_warnings(data)
    assert check_passivity(model).passive
    assert distance(model.response(data.frequency).values, data) < distance(true.values, data)


def test_a_failed_search_is_not_blamed_on_the_data(monkeypatch):
    enforce = contest.made_passive
    monkeypatch.setattr(
        contest, "made_passive", lambda model, *x: enforce(model, *x) if model.order < 2 else None
    )
    model, warnings = fit_and_warnings(scattered(line(np.linspace(1e4, 2e6, 100)), 1e-3))
    assert check_passivity(model).passive
    assert "No closer passive model was found" in warnings
    assert "causal" not in warnings


def inductor_with_gain(gain, henries=2e-8):
    hertz = np.linspace(1e5, 2e8, 201)
    true = swept(lambda s: henries * s, "s", hertz)
    return scattered(changed(true, true.values * gain(hertz / 2e8)[:, None, None]), 3e-4), true


@pytest.mark.parametrize("henries", [3e-9, 2e-8])
def test_a_calibration_gain_is_named_and_taken_out(henries):
    data, true = inductor_with_gain(lambda x: 1.005 + 0.1 * x**2, henries)
    model, warnings = fit_and_warnings(data)
    assert "calibration error" in warnings
    assert "defect" not in model.info
    assert np.abs(model(EVERYWHERE)).max() <= 1 + 1e-9
    assert distance(model.response(true.frequency).values, true) < distance(data.values, true) / 2


def test_an_active_device_is_followed_and_stays_bounded_outside_its_band():
    data, _ = inductor_with_gain(lambda x: 1.3 + 0.5 * x**2)
    model, warnings = fit_and_warnings(data)
    assert "clearly active" in warnings
    assert distance(model.response(data.frequency).values, data) < 5e-3
    assert np.abs(model(EVERYWHERE)).max() < 2.5 * np.abs(data.values).max()


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize(("part", "kind"), [(capacitor, "z"), (coil, "y")])
def test_a_reversed_sign_is_named(part, kind, noise):
    data = scattered(swept(part, kind, HERTZ[::3]), noise)
    model, warnings = fit_and_warnings(changed(data, -data.values))
    assert "sign is reversed" in warnings
    assert "enforce" not in warnings
    assert model.info["defect"] == "reversed"


@pytest.mark.parametrize(
    "data",
    [
        swept(coil, "y", HERTZ[::6]),
        scattered(line(np.linspace(1e4, 2e6, 50)), 1e-3),
        FrequencyResponse(HERTZ[::6], 1 / (1 + S[::6] / 1e5), "h"),
    ],
    ids=["coil", "cable", "filter"],
)
def test_a_conjugated_sweep_is_named(data):
    assert "complex conjugate" in fit_and_warnings(changed(data, data.values.conj()))[1]
    assert "defect" not in fit_and_warnings(data)[0].info


def test_magnitudes_with_no_phase_are_called_not_causal():
    data = swept(coil, "z", HERTZ[::6])
    warnings = fit_and_warnings(changed(data, np.abs(data.values)))[1]
    assert "not causal" in warnings
    assert "wider band" not in warnings


@pytest.mark.parametrize("filler", [0, 1e-5])
def test_a_forward_only_sweep_warns_in_the_fit_and_in_each_run(filler, tmp_path):
    data = line(np.linspace(1e4, 1e6, 60))
    model, warnings = fit_and_warnings(changed(data, np.where([1, 0], data.values, filler)))
    assert "reverse direction was not measured" in warnings
    emtsim.write(model, tmp_path / "model.json")
    block = emtsim.RationalBlock("x1", ["a", "b"], emtsim.read_model(tmp_path / "model.json"))
    with pytest.warns(emtsim.EmtsimWarning, match="in one direction only"):
        emtsim.scan(emtsim.Circuit([block]), ["a", "b"], [1e5], kind="s")


@pytest.mark.parametrize("factor", [1.05, 1 + 0.3j])
def test_a_single_disturbed_sample_is_named_and_makes_no_resonance(factor):
    data = scattered(swept(capacitor), 1e-3)
    values = data.values * np.where(np.arange(len(HERTZ)) == 50, factor, 1)[:, None, None]
    model, warnings = fit_and_warnings(changed(data, values))
    assert "left out: 1 kHz" in warnings
    near = S[50] * np.linspace(0.97, 1.03, 500)
    np.testing.assert_allclose(model(near).ravel(), capacitor(near), rtol=2e-3)


def test_a_sharp_resonance_between_two_samples_is_no_outlier():
    data = scattered(swept(lambda s: 10 + 1 / (1e-6 * s + 1 / (9e-5 * s) + 1e-4)), 1e-3)
    assert "stand apart" not in fit_and_warnings(data)[1]


def converter(s):
    """An inverter's impedance under current control, which is active above 1.7 kHz."""
    return 0.1 + 3e-3 * s + 8 * np.exp(-1.5e-4 * s)


@pytest.mark.parametrize(
    ("top", "words"),
    [(2e3, "set passivity to off"), (3e3, "set passivity to off"), (5e3, "clearly active")],
)
def test_a_converter_is_never_made_passive_in_silence(top, words):
    data = scattered(swept(converter, "y", np.geomspace(10, top, 100)), 1e-3)
    assert words in fit_and_warnings(data)[1]


@pytest.mark.parametrize("seed", range(3))
def test_an_active_admittance_gets_no_needless_negative_constant(seed):
    data = scattered(swept(converter, "y", np.geomspace(5, 5e3, 200)), 3e-3, seed)
    assert fit_and_warnings(data)[0].d.item() >= 0


def test_the_last_digit_of_a_file_is_no_cause_for_alarm():
    through = 100 / (100 + coil(S) / 100)
    values = np.round(np.transpose([[1 - through, through], [through, 1 - through]]), 6)
    model, warnings = fit_and_warnings(FrequencyResponse(HERTZ, values, "s"))
    assert (warnings, model.info["met"]) == ("", True)
