"""With no options, a model is right for the circuit that it goes into."""

import numpy as np
import pytest

import emtsim
from emtsim import FrequencyResponse, fit
from tests.fitting.parts import (
    HERTZ,
    S,
    capacitor,
    changed,
    coil,
    fit_and_warnings,
    impedance_of,
    line,
    scattered,
    swept,
)
from tests.netlists import read

TRANSFORMER = """
    .subckt tx h l
    lh h x 20m
    rh x c 0.5
    rp h x 50k
    lm c 0 80
    rm c 0 200k
    el y 0 c 0 0.04
    fl c 0 el -0.04
    ll y z 8u
    rl z l 2m
    ch h 0 700p
    cl l 0 3n
    chl h l 300p
    .ends
    """


@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize("part", [capacitor, coil])
def test_the_losses_are_right_at_every_frequency(part, kind):
    model = fit(swept(part, kind))
    between = S[:-1] * 1.02
    ours, true = impedance_of(model, between), part(between)
    assert (model.info["error"], model.info["met"], model.info["passive"]) == ("load", True, True)
    np.testing.assert_allclose(ours.real, true.real, rtol=0.05)
    np.testing.assert_allclose(ours, true, rtol=0.01)


@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize(
    "study",
    [
        "v1 s 0 pwl(0 0 200n 1k)\n.tran 10n 20u\n.save v(l)",
        "v1 s 0 sin(0 9k 50 0 0 90)\n.options init=steady\n.tran 50u 20m\n.save i(r1)",
    ],
    ids=["surge", "no load"],
)
def test_a_transformer_passes_its_surge_and_draws_its_no_load_current(study, kind):
    lumped, fitted = (
        emtsim.simulate(read(f"{TRANSFORMER}\n{study}\nr1 s h 30\nx1 h l {card}"))
        for card in ("tx", f"rational subckt=tx from=10 to=2meg kind={kind}")
    )
    assert max(x.relative for x in emtsim.compare(lumped, fitted).deviations.values()) < 1e-4


def test_a_small_sequence_impedance_survives_beside_a_large_resonance():
    hertz = np.arange(5.0, 3000, 5)
    s = 2j * np.pi * hertz
    zero = 1 / (1 / (0.03 * np.sqrt(1 + s / 2e3) + 7e-4 * s) + 2e-5 * s)
    positive = 1 / (1 / (0.05 + 3e-3 * s) + 4.7e-6 * s)
    z = positive[:, None, None] * np.eye(3) + ((zero - positive) / 3)[:, None, None]
    ours = fit(FrequencyResponse(hertz, z, "z"))(s[11]).sum() / 3
    assert (ours.real, ours.imag) == pytest.approx((zero[11].real, zero[11].imag), rel=0.005)


def test_a_transfer_function_is_followed_down_to_its_noise():
    true = 1 / (1 + S / 1e4) ** 1.5 / (1 + S / 1e7)
    np.testing.assert_allclose(fit(FrequencyResponse(HERTZ, true, "h"))(S).ravel(), true, rtol=4e-3)
    noise = 1e-6 * np.random.default_rng(0).normal(size=(len(S), 2)) @ [1, 1j]
    model = fit(FrequencyResponse(HERTZ, true + noise, "h"))
    assert model.order < 16
    assert (np.abs(model(S).ravel() - true) < 0.01 * np.abs(true) + 3e-6).all()


def test_tol_alone_bounds_the_norm_and_the_warning_names_a_cure_that_works():
    data = swept(capacitor)
    model, warnings = fit_and_warnings(data, tol=0.02)
    assert (model.info["error"], model.info["met"]) == ("norm", True)
    assert abs(impedance_of(model, S).real / capacitor(S).real - 1).max() > 0.1
    assert "leave out tol." in warnings
    assert fit_and_warnings(data)[1] == ""


@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize("noise", [0, 1e-4, 1e-3])
def test_below_the_band_a_capacitor_does_not_leak_and_a_coil_keeps_its_resistance(kind, noise):
    blocking, conducting = (
        fit_and_warnings(scattered(swept(part, kind), noise))[0] for part in (capacitor, coil)
    )
    assert abs(impedance_of(blocking, 1e-5)) > 1e10  # 1 µF alone has 1e11 Ω there.
    assert impedance_of(conducting, 0).real == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("kind", "yzs")
def test_a_leak_that_the_data_shows_is_kept(kind):
    data = scattered(swept(lambda s: 0.02 + 1 / (1e-6 * s + 1e-4), kind), 1e-4)
    assert impedance_of(fit_and_warnings(data)[0], 0).real == pytest.approx(1e4, rel=0.02)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("shunt", [False, True])
def test_a_capacitor_in_a_two_port_fixture_blocks_dc(shunt, noise):
    z = capacitor(S)
    through = 2 * z / (50 + 2 * z) if shunt else 100 / (100 + z)
    back = through - 1 if shunt else 1 - through
    data = FrequencyResponse(HERTZ, np.transpose([[back, through], [through, back]]), "s")
    at_dc = fit_and_warnings(scattered(data, noise))[0](0).real
    assert np.linalg.eigvalsh(at_dc) == pytest.approx([-1, 1] if shunt else [1, 1], abs=2e-3)
    assert np.linalg.eigvalsh(at_dc)[-1 if shunt else 0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("ohms", [0, 2])
def test_a_sample_at_0_hz_is_held_unless_that_is_turned_off(ohms):
    data = line(np.linspace(0, 2e6, 201), ohms)
    model = fit(data)
    assert (model.info["exact_dc"], model.info["passive"]) == (True, True)
    np.testing.assert_allclose(model(0), data.values[0], atol=1e-11)
    assert not fit(data, dc=False).info["exact_dc"]


def test_noise_that_hides_the_losses_is_a_warning():
    data = swept(capacitor, "s")
    noise = 1e-3 * np.random.default_rng(0).normal(size=(*data.values.shape, 2)) @ [1, 1j]
    assert (
        "as large as the part's losses" in fit_and_warnings(changed(data, data.values + noise))[1]
    )


@pytest.mark.parametrize("analysis", [".tran 1n 1u", ".ac dec 2 1k 1meg"])
def test_a_poor_model_warns_in_every_run_also_from_its_file(analysis, tmp_path):
    emtsim.write(fit_and_warnings(swept(capacitor), order=1)[0], tmp_path / "poor.json")
    circuit = read(
        f'v1 s 0 ac 1 pwl(0 0 100n 1)\nr1 s a 1\nx1 a rational file="{tmp_path / "poor.json"}"\n'
        + analysis
    )
    for _ in range(2):
        with pytest.warns(emtsim.EmtsimWarning, match="the model of x1 may .* misses its data"):
            emtsim.simulate(circuit)


def test_a_capacitor_takes_no_current_at_dc_outside_its_band():
    block = emtsim.RationalBlock("x1", ["a"], fit(swept(capacitor, "s")))
    circuit = emtsim.Circuit([emtsim.VoltageSource("v1", "a", "0", 12.0), block])
    result = emtsim.simulate(circuit, step=1e-6, stop=1e-5, signals=["i(x1)"])
    assert np.abs(result["i(x1)"]).max() < 1e-9
