"""Sweeps with the errors of real instruments: none of emtsim's own choices may ruin their fit."""

import numpy as np
import pytest

from emtsim import FrequencyResponse, check_passivity
from tests.fitting.parts import changed, fit_and_warnings, line, scattered, swept
from validation.cases.instrument_errors.sweeps import pair, sweep
from validation.references.dense_sweep import active_frequencies


def white(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def distance(model, data):
    gap = model.response(data.frequency).values - data.values
    return np.linalg.norm(gap) / np.linalg.norm(data.values)


@pytest.mark.parametrize("seed", range(2))
def test_an_offset_at_the_low_end_and_at_0_hz_does_not_ruin_a_cable_pair(seed):
    random = np.random.default_rng(seed)
    response, hertz = pair(random)
    hertz = np.linspace(0, hertz[-1], 121)
    true = FrequencyResponse(hertz, response(hertz), "s")
    fading = np.exp(-((np.arange(len(hertz)) / 2) ** 2))[:, None, None]
    offset = fading * (0.02 * true.values + 0.01 * random.uniform(-1, 1, (4, 4)))
    data = changed(true, true.values + offset + 1e-3 * white(true.values.shape))
    model, warnings = fit_and_warnings(data)
    assert check_passivity(model).passive
    assert distance(model, true) < 0.01
    assert "causal" not in warnings


def test_a_sample_at_0_hz_that_no_good_model_holds_is_given_up_with_a_note():
    true = line(np.linspace(0, 2e6, 101))
    data = changed(true, true.values * np.where(true.frequency, 1, 0.8)[:, None, None])
    model, _ = fit_and_warnings(data, order=10, weights="unit")
    held, _ = fit_and_warnings(data, order=10, weights="unit", dc="sample")
    assert distance(model, data) < distance(held, data)
    assert (model.info["exact_dc"], held.info["exact_dc"]) == (False, True)
    assert "is not held exactly" in " ".join(model.info["notes"])


@pytest.mark.parametrize("noise", [3e-7, 3e-6])
def test_a_weak_transfer_is_fitted_to_its_own_noise_under_that_of_the_reflections(noise):
    hertz = np.geomspace(1e4, 3e8, 801)
    s = 2j * np.pi * hertz
    depth = np.sqrt(s / 1e6)
    through = 2e-5 * depth / np.sinh(depth) + 1.2e-12 * s / (1 + s / 1.5e9)
    back = s * 2e-10 / (1 + s * 2e-10)
    values = np.transpose([[back, through], [through, back]])
    levels = np.where(np.eye(2), 1e-4, noise)
    data = FrequencyResponse(hertz, values + levels * white(values.shape), "s")
    model, warnings = fit_and_warnings(data)
    left = np.abs(model(s)[:, 1, 0] - through)
    assert (left < 0.02 * np.abs(through) + noise / 2).all()
    assert "causal" not in warnings


def winding(s):
    """The impedance of a winding: its main inductance, a resonance, and its capacitance."""
    branches = 3 + 4e-3 * s, 50 + 1.2e-4 * s + 1 / (1e-9 * s), 2 + 2e-7 * s + 1 / (2e-9 * s)
    return 1 / sum(1 / z for z in branches)


@pytest.mark.parametrize(("kind", "skew"), [("y", 4e-9), ("z", -4e-9), ("y", -3e-9)])
def test_a_skew_between_probes_is_taken_out_and_its_cost_is_said(kind, skew):
    true = swept(winding, kind, np.linspace(2.5e4, 1.2e7, 300))
    late = np.exp(-2j * np.pi * true.frequency * skew)[:, None, None]
    model, warnings = fit_and_warnings(scattered(changed(true, true.values * late), 1e-3))
    assert len(active_frequencies(model)) == 0
    assert "clearly active" not in warnings
    low = true.band(3e5, 1e6)
    assert distance(model, low) < 0.05
    if skew > 0 or kind == "z":
        assert "skew between probes" in warnings
        assert f"{100 * model.info['errors']['norm']:.2g} % off the data" in warnings


def test_an_over_corrected_inductor_is_not_called_conjugated():
    true = swept(lambda s: 7e-9 * s, "s", np.linspace(5e4, 2e8, 201))
    gain = 1.006 + 0.17 * (true.frequency / 2e8) ** 2
    data = scattered(changed(true, true.values * gain[:, None, None]), 2e-4)
    model, warnings = fit_and_warnings(data)
    assert "conjugate" not in warnings
    assert "defect" not in model.info
    assert distance(model, true) < 0.02


@pytest.mark.parametrize("seed", [1, 2, 8, 10, 28, 31, 34])
def test_a_seeded_sweep_gets_a_passive_model_about_as_near_to_the_truth_as_its_data(seed):
    found = sweep(seed)
    model, _ = fit_and_warnings(found.data)
    own = np.linalg.norm(found.data.values - found.truth.values) / np.linalg.norm(
        found.truth.values
    )
    assert len(active_frequencies(model)) == 0
    assert distance(model, found.truth) < 2 * own + 1e-3
