"""A run knows its error, and finds a step for a tolerance."""

from dataclasses import replace

import numpy as np
import pytest

import emtsim
from tests.netlists import EXAMPLES, read

RINGING = "v1 s 0 1\nr1 s m 2\nl1 m a 1m\nc1 a 0 1u\n.save v(a)\n.meas tran peak max v(a)\n"
DECAY, OMEGA = 1e3, np.sqrt(1e9 - 1e6)
PEAK = 1 + np.exp(-DECAY * np.pi / OMEGA)


def ringing(time):
    return 1 - np.exp(-DECAY * time) * (np.cos(OMEGA * time) + DECAY / OMEGA * np.sin(OMEGA * time))


def test_the_estimate_is_the_true_error():
    circuit = read(RINGING + ".tran 2u 3m uic")
    result = emtsim.simulate(circuit)
    error = np.abs(result["v(a)"] - ringing(result.time)).max() / PEAK
    assert emtsim.run(circuit).error == pytest.approx(error, rel=0.05)
    assert emtsim.run(circuit, check=False).error is None


def test_a_print_interval_that_is_taken_for_the_step_is_named():
    with pytest.warns(emtsim.EmtsimWarning, match=r"500 µs is too long.*measurement peak.*5 kHz"):
        emtsim.run(read(RINGING + ".tran 0.5m 10m uic"), check=True)


@pytest.mark.parametrize("check", [emtsim.check_step, lambda x: emtsim.run(x, check=True)])
def test_a_mode_that_the_finer_run_misses_too_is_found(check):
    circuit = read(
        "v1 s 0 sin(0 1k 50 0 0 90)\nl1 s a 1m\nc1 a 0 1p\nx1 a 0 breaker open=5m\n"
        ".options init=steady\n.tran 50u 1\n.save v(a)"
    )
    with pytest.warns(emtsim.EmtsimWarning, match=r"v\(a\) near (4\.9|5|5\.[12]) MHz"):
        check(circuit)


@pytest.mark.parametrize(
    "cards",
    [
        "v1 a 0 pulse(0 1 3.4u 1n 1n 20.3u 50u)\nr1 a b 1\nc1 b 0 1n",
        "v1 s 0 pulse(0 1 3u 0.6u 0.6u 40u 99u)\nr1 s a 50\nt1 a 0 b 0 z0=50 td=7.5u\nr2 b 0 50",
        "v1 a 0 sin(0 1k 1k)\nv2 b 0 sin(0 1k 1k 0 0 180)\nr1 a n 3\nr2 b n 3\nc1 n 0 1u",
    ],
    ids=["stiff edge", "smeared front", "round-off"],
)
def test_a_right_result_gets_no_warning(cards):
    assert emtsim.run(read(cards + "\n.tran 1u 1m"), check=True).error < 0.005


def test_the_rms_value_of_a_pulsed_current_is_judged_by_itself():
    cards = "v1 a 0 pwl(5u 0 5u 1)\nr1 a b 1\nc1 b 0 2u\n.tran 1u 1m\n.save v(a)\n"
    circuit = read(cards + ".meas tran heat rms i(r1)")
    with pytest.warns(emtsim.EmtsimWarning, match="measurement heat"):
        emtsim.run(circuit, check=True)
    assert emtsim.run(circuit, tol=1e-3).measurements["heat"] == pytest.approx(1e-3**0.5, 2e-3)


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_a_tolerance_is_met_on_the_rows_that_were_asked_for(tol):
    circuit = read(RINGING + ".tran 0.3m 3m 0.5m uic\n.options every=2")
    result = emtsim.simulate(circuit, tol=tol)
    assert result.time.tolist() == [0.6e-3, 1.2e-3, 1.8e-3, 2.4e-3, 3e-3]
    assert np.abs(result["v(a)"] - ringing(result.time)).max() < tol * PEAK
    dense = ringing(np.linspace(0.6e-3, 3e-3, 1_000_000)).max()
    assert result.measurements["peak"] == pytest.approx(dense, rel=tol)


def test_steptol_and_a_tran_with_no_step_find_one():
    for cards in (".tran 1m 5m uic\n.options steptol=1m", ".tran 0 0.5 uic"):
        assert emtsim.run(read(RINGING + cards)).measurements["peak"] == pytest.approx(PEAK, 2e-3)
    assert emtsim.run(read(RINGING + ".tran 0 0.5 uic"), step=1e-4, check=False).step == 1e-4


@pytest.mark.parametrize("tol", [0, -1, 5, float("nan"), "1%"])
def test_a_tolerance_must_be_a_share(tol):
    with pytest.raises(emtsim.InputError, match="share of each signal's peak"):
        emtsim.simulate(read(RINGING + ".tran 1u 1m uic"), tol=tol)


def test_a_block_chooses_its_rule_and_an_explicit_choice_wins():
    circuit = emtsim.read_netlist(EXAMPLES / "cable_step.cir")
    settings = emtsim.Transient(10e-9, 3e-6, signals=["v(f1)"])
    exact = emtsim.simulate(circuit, settings, method="laplace")
    assert emtsim.compare(exact, emtsim.simulate(circuit, settings)).largest < 0.01
    with pytest.warns(emtsim.EmtsimWarning, match="too long"):
        warped = emtsim.simulate(circuit, replace(settings, convolution="trapezoidal"))
    assert emtsim.compare(exact, warped).largest > 0.1


def test_the_round_off_at_a_balanced_star_point_is_no_error():
    bank = "xb a b c d e f breaker close=5m\nc1 d n 50u\nc2 e n 50u\nc3 f n 50u\n.tran 5u 20m"
    source = "xs a b c source voltage=20k frequency=50 ssc=500meg xr=10\n"
    assert emtsim.run(read(source + bank), check=True).error < 0.02
