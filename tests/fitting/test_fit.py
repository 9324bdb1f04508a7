import numpy as np
import pytest

import emtsim
from emtsim import FrequencyResponse, fit
from tests.fitting.cases import TWO_PORT, noisy, random_circuit, scan
from tests.fitting.parts import ROUGH
from validation.references.random_models import random_model, shifted

HERTZ = np.geomspace(300, 3e6, 400)


def error(model, data):
    return np.linalg.norm(model.response(data.frequency).values - data.values) / np.linalg.norm(
        data.values
    )


def passive_model(seed, kind="s", ports=2, pairs=5, **options):
    return shifted(random_model(np.random.default_rng(seed), kind, ports, pairs, **options), -0.05)


@pytest.mark.parametrize(("rate", "size"), [(1, 1), (1e-9, 1e12), (1e7, 1e-15)])
@pytest.mark.parametrize("seed", range(4))
def test_a_rational_matrix_is_recovered_at_any_scale_and_its_order_found(seed, rate, size):
    true = random_model(np.random.default_rng(seed), "h", 3, 4 + seed, symmetric=False)
    model = fit(FrequencyResponse(HERTZ * rate, true.response(HERTZ).values * size, "h"), tol=1e-9)
    np.testing.assert_allclose(np.sort(model.poles / rate), np.sort(true.poles), rtol=1e-9)
    np.testing.assert_allclose(model.d / size, true.d, atol=1e-9)
    assert not model.e.any()


def test_the_two_ports_structure_comes_back():
    y, z = (fit(scan(TWO_PORT, 2, np.geomspace(10, 1e5, 501), kind), order=10) for kind in "yz")
    assert np.abs(y.poles).min() == pytest.approx(0.476, abs=5e-4)
    assert np.abs(z.poles).min() == 0
    np.testing.assert_allclose(y.e, np.diag([0, 0.2e-6]), rtol=1e-9, atol=0)
    np.testing.assert_allclose(z.e, np.diag([0.1e-3, 0]), rtol=1e-9, atol=0)
    assert np.array_equal(y.residues, y.residues.mT)


@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_circuit_is_fitted_exactly_and_left_passive(seed, lossless, kind):
    data = scan(
        random_circuit(np.random.default_rng(seed), 5, lossless=lossless), 2, HERTZ / 10, kind
    )
    model = fit(data, tol=1e-8)
    assert error(model, data) < 1e-8
    assert model.info["passive"]


def test_plain_elements_need_no_poles_and_spare_poles_do_no_harm():
    s = 2j * np.pi * HERTZ
    model = fit(FrequencyResponse(HERTZ, 0.5 + 1e-6 * s, "y"))
    assert (model.order, model.d.item(), model.e.item()) == pytest.approx((0, 0.5, 1e-6))
    model = fit(data := FrequencyResponse(HERTZ, 1 / (5 + 1e-3 * s), "y"), order=9)
    assert model.order == 9
    assert error(model, data) < 1e-14


def test_the_search_stops_at_the_noise_and_says_so(notes):
    true = passive_model(1)
    model = fit(noisy(true.response(HERTZ), 2e-3, np.random.default_rng(0)), tol=1e-6)
    assert abs(model.order - true.order) <= 1
    assert error(model, true.response(HERTZ)) < model.info["errors"]["norm"] / 3
    assert (model.info["met"], np.array_equal(model.d, model.d.T)) == (False, True)
    assert "noise floor" in notes()
    assert "within its noise" in notes()


def test_an_asymmetry_above_the_noise_is_kept(notes):
    true = passive_model(2)
    values = true.response(HERTZ).values * [[1, 0.98], [1, 1]]
    model = fit(noisy(FrequencyResponse(HERTZ, values, "s"), 1e-4, np.random.default_rng(0)))
    assert model.d[0, 1] / model.d[1, 0] == pytest.approx(0.98, abs=3e-3)
    assert "not reciprocal" in notes()


SKIN = FrequencyResponse(HERTZ, 1 / np.sqrt(1 + 1j * HERTZ / 100), "y")


@pytest.mark.parametrize(
    ("measure", "tol"), [("norm", 1e-4), ("rms", 1e-6), ("mean-relative", 0.05)]
)
def test_each_measure_is_met_at_the_lowest_order_and_reported_truly(measure, tol):
    model = fit(SKIN, tol=tol, error=measure)
    gap = np.abs(model.response(HERTZ).values - SKIN.values)
    true = {
        "norm": error(model, SKIN),
        "rms": np.sqrt(np.mean(gap**2)),
        "mean-relative": 100 * np.mean(gap / np.abs(SKIN.values)),
    }
    assert model.info["errors"] == pytest.approx(true)
    assert model.info["worst_frequency"] == HERTZ[gap.argmax()]
    assert (
        true[measure]
        <= tol
        < fit(SKIN, order=model.order - 1, error=measure).info["errors"][measure]
    )


@pytest.mark.parametrize("weights", ["element", "norm", 1 / np.abs(SKIN.values[:, 0, 0])])
@ROUGH
def test_relative_weights_serve_the_small_values(weights):
    plain, weighted = (fit(SKIN, order=4, weights=w, passivity="off") for w in ("unit", weights))
    top = SKIN.band(1e6)
    assert error(weighted, top) < error(plain, top) / 2
    assert error(plain, SKIN) < error(weighted, SKIN)


@ROUGH
def test_d_e_and_the_dc_value_can_be_prescribed():
    model = fit(SKIN, order=5, constant=False, proportional=False, dc=1.0)
    assert (model.d.item(), model.e.item(), model(0).item()) == (0, 0, pytest.approx(1, abs=1e-13))
    assert fit(SKIN, order=2, proportional=True, passivity="off").e.item() != 0


def test_each_column_can_have_poles_of_its_own():
    s = 2j * np.pi * HERTZ[:, None, None]
    model = fit(
        FrequencyResponse(HERTZ, [[1, 2], [3, 4], [5, 6]] / (s + np.array([1e4, 1e6])), "h"),
        order=1,
        poles="column",
    )
    assert model.poles == pytest.approx([-1e4, -1e6])
    np.testing.assert_allclose(model.residues, [[[1, 0], [3, 0], [5, 0]], [[0, 2], [0, 4], [0, 6]]])


@ROUGH
def test_unstable_data_still_gets_stable_poles():
    assert fit(FrequencyResponse(HERTZ, 1e5 / (2j * np.pi * HERTZ - 1e5), "h"), order=2).stable


def test_zero_repeated_and_descending_frequencies_are_fitted():
    true, hertz = passive_model(3), np.r_[HERTZ[::-1], HERTZ[:9], 0]
    assert (
        error(
            fit(FrequencyResponse(hertz, true(2j * np.pi * hertz), "s"), order=11),
            true.response(HERTZ),
        )
        < 1e-12
    )


def test_few_samples_are_fitted_or_called_too_few():
    true = passive_model(4, ports=1, pairs=10, reals=0)
    with pytest.raises(emtsim.InputError, match="too few samples for order 20"):
        fit(true.response(HERTZ[::40]), order=20)
    data = true.response(np.geomspace(1e3, 1e6, 21))
    assert error(fit(data, order=20, passivity="off"), data) < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": -1}, "whole number"),
        ({"tol": 0}, "positive number"),
        ({"method": "vectr"}, "Did you mean 'vector'"),
        ({"weights": [1, 2]}, "must have shape"),
        ({"band": (1, 2)}, "no sample lies in that band"),
        ({"dc": True}, "no sample at 0 Hz"),
        ({"kind": "h"}, "cannot become"),
    ],
)
def test_a_mistaken_option_is_named(options, message):
    with pytest.raises(emtsim.InputError, match=message):
        fit(SKIN, **options)
