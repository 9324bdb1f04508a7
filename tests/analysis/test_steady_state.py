from dataclasses import replace

import numpy as np
import pytest

import emtsim
from tests.netlists import read, run
from validation.references import periodic_circuits

NETWORK = """
    xs a b c source voltage=400k frequency=50 r1=1 l1=30m r0=3 l0=60m
    xb a b c d e f breaker open=1
    xl d e f g h i line length=143k r1=20u l1=0.9u c1=13p r0=0.3m l0=3u c0=8p
    xp g h i j k l line method=pi sections=2 length=20k r=50u l=1.2u c=10p
    xt j k l 0 m n o transformer group=YNd1 power=300meg voltages=(400k 20k) frequency=50
    + x=0.12 r=0.003 knee=1.3
    xm m n o 0 0 0 branch r=2 l=2m
    xa g 0 arrester vref=778k iref=2.5k alpha=40
    ih 0 h sin(0.001 30 250 0 0 40)
    .options init=steady
    .tran 50u 100m
    .save all i(xs,1) i(xt,5) i(xl,4)
    """


@pytest.mark.parametrize("convolution", ["trapezoidal", "exponential"])
def test_a_three_phase_network_with_lines_and_a_block_repeats_from_the_first_cycle(convolution):
    coupling = emtsim.from_sequence(1.0, 0.5)
    poles, residues = [0, -40, -30 + 2e3j], np.multiply.outer([0.1, 0.2, 1 + 0.015j], coupling)
    model = emtsim.PoleResidueModel("y", poles, residues, 1e-4 * coupling, 1e-7 * coupling)
    circuit = read(NETWORK)
    block = emtsim.RationalBlock("x9", "g h i", model, convolution=convolution)
    result = emtsim.simulate(replace(circuit, components=[*circuit.components, block]), check=False)
    for name, values in result.items():
        assert np.abs(values[400:] - values[:-400]).max() < 1e-9 * np.abs(values).max(), name


def test_a_sine_on_an_almost_lossless_inductor_is_pure_from_the_first_row():
    result = run(
        "v1 s 0 sin(0 1 50)\nr1 s a 1u\nl1 a 0 1\n.options init=steady\n.tran 50u 1\n.save i(l1)"
    )
    omega = 100 * np.pi
    np.testing.assert_allclose(result["i(l1)"] * omega, -np.cos(omega * result.time), atol=3e-5)
    assert abs(result["i(l1)"][1:].mean()) * omega < 1e-9


@pytest.mark.parametrize("method", ["dommel", "laplace"])
def test_frequencies_and_dc_are_superposed_and_a_later_surge_is_left_for_later(method):
    result = run(
        """
        v1 a 0 sin(2 1 50 0 0 30)
        v2 b a sin(0 0.5 170)
        v3 c b pwl(10m 0 10.1m 1)
        r1 c d 1k
        c1 d 0 10u
        .options init=steady
        .tran 5u 20m
        """,
        method=method,
    )
    time, expected = result.time, 2.0
    for amplitude, hertz in ((np.exp(1j * np.pi / 6), 50), (0.5, 170)):
        s = 2j * np.pi * hertz
        expected += (amplitude * np.exp(s * time) / (1 + s * 0.01)).imag
    for begin, slope in ((10e-3, 1e4), (10.1e-3, -1e4)):
        age = np.maximum(time - begin, 0)
        expected += slope * (age + 0.01 * np.expm1(-age / 0.01))
    np.testing.assert_allclose(result["v(d)"], expected, atol=1e-5)


LOADED = """
    xs a b c source voltage=110k frequency=50 r=0.5 l=25m
    xl a b c 0 0 0 branch r=2 l=1
    .tran 50u 20m
    .save i(xl,1)
    """
PEAK = 110e3 * np.sqrt(2 / 3)


def test_a_power_source_starts_in_the_steady_state_unless_told_otherwise(notes):
    result = run(LOADED)
    phasor = PEAK / (2.5 + 100j * np.pi * 1.025) * np.exp(100j * np.pi * result.time)
    np.testing.assert_allclose(result["i(xl,1)"], phasor.real, atol=1e-4 * abs(phasor[0]))
    assert "starts in the steady state" in notes()
    assert run(LOADED + ".options init=dc")["i(xl,1)"][0] == pytest.approx(PEAK / 2.5)
    assert run(LOADED.replace("20m", "20m uic"))["i(xl,1)"][0] == pytest.approx(0, abs=1e-6)


def test_a_plain_netlist_keeps_the_start_of_spice_and_says_where_that_misleads():
    cards = "v1 a 0 sin(0 100 50 0 0 {})\nr1 a b {}\nl1 b 0 0.1\n.tran 50u 1m\n.save i(l1)\n"
    with pytest.warns(emtsim.EmtsimWarning, match="v1 for DC. That drives 100 A .* 3.18 A"):
        assert run(cards.format(90, 1))["i(l1)"][0] == pytest.approx(100)
    assert run(cards.format(90, 1) + ".options init=dc")["i(l1)"][0] == pytest.approx(100)
    assert run(cards.format(90, 50))["i(l1)"][0] == pytest.approx(2)
    assert run(cards.format(180, 1))["i(l1)"][0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "hertz", "step"),
    [
        ("six-pulse rectifier", 60, 37e-6),
        ("ferroresonance", 60, 37e-6),
        ("ferroresonance", 50, 50e-6),
        ("over-excited transformer", 60, 70e-6),
        ("chopper on a rectifier", 50, 100e-6),
    ],
)
def test_a_nonlinear_circuit_repeats_and_is_the_end_of_a_long_run(name, hertz, step):
    assert max(periodic_circuits.gaps(name, hertz, step)) < 2e-3


def steady(cards, step="50u", stop="20m"):
    return run(f"{cards}\n.options init=steady\n.tran {step} {stop}")


def test_a_capacitor_that_takes_hours_to_discharge_starts_at_the_crest():
    cards = "v1 s 0 sin(0 100 50)\nl1 s a 1m\nd1 a b d\n.model d d\nc1 b 0 1m\nr1 b 0 10meg"
    assert steady(cards)["v(b)"][0] == pytest.approx(99.4, abs=0.2)  # From rest it would overshoot.


@pytest.mark.parametrize("extra", ["", "v2 x 0 1\nr2 x 0 1"], ids=["alternating", "with DC"])
@pytest.mark.parametrize("degrees", [0, 45])
def test_a_saturated_core_without_losses_starts_without_an_offset(degrees, extra):
    core = "l1 s a 0.1\nx1 a 0 reactor curve=(1 1 101 2)\n.save i(l1)"
    current = steady(f"v1 s 0 sin(0 {{500*pi/2}} 50 0 0 {degrees})\n{core}\n{extra}", "100u")[
        "i(l1)"
    ]
    crest = 1 + (2.5 - 1.1) / 0.11
    assert (current.max(), -current.min()) == pytest.approx((crest, crest), rel=1e-3)


@pytest.mark.parametrize(("delay", "row"), [("0", 0), ("1.5m", 75)])
def test_a_pulse_train_is_in_its_steady_state_even_if_a_pulse_spans_the_start(delay, row):
    result = steady(f"v1 a 0 pulse(0 1 {delay} 1n 1n 1m 2m)\nr1 a b 1k\nc1 b 0 100u", "20u", "4m")
    lowest = result["v(b)"][[row, row + 100]]
    assert lowest == pytest.approx([1 / (1 + np.exp(0.01))] * 2, rel=1e-4)


def test_a_pulse_whose_period_is_longer_than_the_run_is_a_single_one():
    result = steady("v1 a 0 pulse(0 1 1m 1n 1n 1 2)\nr1 a b 1k\nc1 b 0 1m", "20u", "2m")
    assert result["v(b)"][0] == 0


def test_a_search_at_a_longer_step_than_a_cable_takes_serves_a_run_at_nanoseconds():
    cards = """
        v1 s 0 sin(0 400 50)
        r1 s a 5
        t1 a 0 b 0 z0=30 td=10n
        x1 b 0 reactor curve=(0.1 1 30 2)
        .save i(r1)
        """
    fine, lumped = (
        steady(cards, "5n", "0.2m"),
        steady(cards.replace("t1 a 0 b 0 z0=30 td=10n", "r2 a b 0")),
    )
    assert fine["i(r1)"][[0, -1]] == pytest.approx(lumped["i(r1)"][[0, 4]], rel=1e-3)


def test_without_a_common_period_the_circuit_has_run_up_and_a_warning_says_so():
    cards = "v1 a 0 sin(0 10 50)\nv2 m a sin(0 1 71.3)\nd1 m b d\n.model d d\nc1 b 0 1m\nr1 b 0 1k"
    with pytest.warns(emtsim.EmtsimWarning, match="no common period"):
        assert 9 < steady(cards)["v(b)"][0] < 10.5


def test_an_oscillator_has_no_steady_state_at_the_period_of_the_source():
    cards = """
        v1 a 0 sin(10 0.01 50)
        r1 a b 1k
        c1 b 0 7u
        s1 b 0 b 0 sw
        .model sw sw(vt=5 vh=2 ron=100)
        """
    with pytest.warns(emtsim.EmtsimWarning, match="no stable state was found"):
        result = steady(cards, "200u")
    assert 2.9 < result["v(b)"].min() < result["v(b)"].max() < 7.1


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("c1 a 0 1u ic=3", "ic= on c1 is not used"),
        ("c1 a 0 1u\n.ic v(a)=3", ".ic for node a is not used"),
        ("x1 a 0 reactor curve=(1 1 9 2) flux=0.3", "x1 has a voltage in the steady state"),
        ("x1 a 0 gap curve=(1u 400 5u 200)", "across x1 reaches 100 V"),
        ("i1 a 0 sin(0 1 50 6.667m)", "leaves out i1, which starts only after a delay"),
    ],
)
def test_what_the_steady_state_cannot_hold_is_a_warning(cards, message):
    with pytest.warns(emtsim.EmtsimWarning, match=message):
        steady(f"v1 s 0 sin(0 100 50)\nr1 s a 1\n{cards}")


def test_two_starts_at_once_are_refused():
    with pytest.raises(emtsim.InputError, match="different starts"):
        read("r1 a 0 1\n.options init=steady\n.tran 1 1 uic")
