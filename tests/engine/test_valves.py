"""Valves against the closed forms of converters."""

import numpy as np
import pytest

import emtsim
from tests.netlists import read, run
from validation.references import converters

IDEAL = ".model d d(ron=1u roff=1g)\n"
MAINS = "v1 s 0 sin(0 100 50)\n"


@pytest.mark.parametrize("degrees", [0, 30, 60, 140])
def test_a_thyristor_bridge_gives_the_mean_current_with_overlap(degrees):
    text, amperes = converters.thyristor_bridge(degrees)
    result = run(text)
    assert result.measurements["mean"] == pytest.approx(amperes, rel=3e-3)
    assert np.abs(result["v(p,n)"]).max() < 601


@pytest.mark.parametrize("kind", ["buck", "boost"])
@pytest.mark.parametrize(("duty", "ohms"), [(0.2, 20), (0.35, 50), (0.1, 1000)])
def test_discontinuous_conduction_at_ten_steps_a_period(kind, duty, ohms):
    text, volts = converters.chopper(kind, duty, ohms)
    summary = emtsim.run(read(text), check=False)
    assert summary.measurements["mean"] == pytest.approx(volts, rel=0.01)
    middle, top = summary.extremes["v(m)"], summary.extremes["v(o)"].max
    assert middle.min > -0.2
    assert middle.max < max(100, top) + 0.2


def test_a_current_that_ends_within_a_fraction_of_a_step_is_not_lost():
    result = run(
        "vs s 0 10\nvg g 0 pulse(0 1 15u 1n 1n 20u)\nl1 s m 1m\nx1 m 0 g igbt ron=1u\nd1 m o d\n"
        "vo o 0 1k\n.model d d(ron=1u)\n.tran 10u 100u uic\n.meas tran q integ i(vo)"
    )
    assert result.measurements["q"] == pytest.approx(1e-3 * 0.2**2 / 2 / 990, rel=2e-3)


def test_a_diode_has_its_three_lines():
    result = run(
        "v1 a 0 pwl(0 -20 1 5)\nd1 a 0 z\n.model z d(ron=2 roff=1k vfwd=1 vrev=10 rrev=4)\n"
        ".tran 10m 1\n.save v(a) i(d1)"
    )
    expected = np.interp(result["v(a)"], [-20, -10, 1, 5], [-2.515, -0.01, 1e-3, 2.003])
    np.testing.assert_allclose(result["i(d1)"], expected, atol=1e-7)


def test_an_igbt_and_its_diode_have_their_own_drops():
    result = run(
        "i1 0 a sin(0 10 50)\nvg g 0 1\nx1 a 0 g igbt vfwd=2 ron=0.1 diode_vfwd=1 diode_ron=0.05\n"
        ".tran 0.3m 19m\n.save v(a) i(x1)"
    )
    amperes = 10 * np.sin(100 * np.pi * result.time[1:])
    np.testing.assert_allclose(result["i(x1)"][1:], amperes, atol=1e-7)
    volts = np.where(amperes > 0, 2 + 0.1 * amperes, 0.05 * amperes - 1)
    np.testing.assert_allclose(result["v(a)"][1:], volts, atol=1e-6)


def test_a_thyristor_ends_at_its_holding_current():
    result = run(
        f"{MAINS}vg g 0 pulse(0 1 5.03m 1n 1n 0.2m)\nx1 s a g thyristor holding=5 ron=1u\n"
        "r1 a 0 10\n.tran 0.1m 30m\n.meas tran q integ i(r1)"
    )
    charge = 10 * (np.cos(0.503 * np.pi) + np.cos(np.pi / 6)) / (100 * np.pi)
    assert result.measurements["q"] == pytest.approx(charge, rel=3e-4)


@pytest.mark.parametrize(("recovery", "again"), [(1.9e-3, 0), (2.1e-3, 100)])
def test_a_forward_voltage_within_the_turn_off_time_fires_it_again(recovery, again):
    result = run(
        "v1 s 0 pwl(0 100 1.03m 100 3.03m -100 5.03m 100)\nvg g 0 pulse(1 0 0.5m)\n"
        f"x1 s a g thyristor tq={recovery}\nr1 a 0 10\n.tran 0.25m 8m"
    )
    assert result["v(a)"][-1] == pytest.approx(again, abs=0.02)


def test_leakage_latches_no_thyristor():
    result = run(
        "v1 s 0 100\nva ga 0 pulse(0 1 1m 1n 1n 1m)\nvb gb 0 pulse(0 1 3m 1n 1n 1m)\n"
        "x1 s a ga thyristor\nx2 a b gb thyristor\nr1 b 0 1\n.tran 0.1m 5m"
    )
    assert result["v(b)"].max() < 1e-6


def test_an_initial_current_freewheels_and_an_impulse_charges_a_pump():
    result = run(f"l1 a 0 1m ic=2\nr1 a b 1\nd1 0 b d\n{IDEAL}.tran 5u 1m uic\n.save i(l1)")
    np.testing.assert_allclose(result["i(l1)"], 2 * np.exp(-1e3 * result.time), rtol=1e-4)
    result = run(
        f"v1 s 0 pulse(0 9 13u 1n 1n 50u 100u)\nc1 s a 1u\nd1 0 a d\nd2 a b d\nc2 b 0 2u\n{IDEAL}"
        ".tran 10u 300u uic"
    )
    assert result["v(b)"][[5, 15, 25]] == pytest.approx([3, 5, 19 / 3], rel=1e-4)


def test_dead_time_costs_its_volt_seconds():
    result = run(
        "vp p 0 100\nvh h 0 pulse(0 1 3u 1n 1n 47u 100u)\nvl l 0 pulse(0 1 53u 1n 1n 47u 100u)\n"
        "x1 p m h igbt\nx2 m 0 l igbt\nl1 m o 10m\nr1 o 0 10\n.options init=steady\n"
        ".tran 10u 1m\n.meas tran mean avg i(l1)"
    )
    assert result.measurements["mean"] == pytest.approx(4.7, rel=5e-4)


def test_a_mosfet_is_told_of_the_igbt():
    with pytest.raises(emtsim.InputError, match="igbt"):
        read("m1 d g 0 0 nmos")


def test_the_steady_state_of_a_multiplier_on_a_current_and_of_a_magnet():
    result = run(
        "v1 a0 0 sin(0 100 1k)\nc1 a0 a1 100n\nc2 0 b1 100n\nd1 0 a1 d\nd2 a1 b1 d\nc3 a1 a2 100n\n"
        "c4 b1 b2 100n\nd3 b1 a2 d\nd4 a2 b2 d\ni1 b2 0 10u\n.model d d(ron=1)\n"
        ".options init=steady\n.tran 2u 1m"
    )
    assert result["v(b2)"].max() == pytest.approx(400 - 7 * 0.1, abs=0.1)
    result = run(
        f"{MAINS}d1 s b d\nd2 0 b d\nl1 b c 100\nr1 c 0 1\n{IDEAL}.options init=steady\n"
        ".tran 50u 20m\n.meas tran mean avg i(l1)"
    )
    assert result.measurements["mean"] == pytest.approx(100 / np.pi, rel=1e-4)


def test_a_leakage_under_round_off_is_named_where_it_alone_fixes_a_voltage():
    bridge = "d1 s p d\nd2 n s d\nd3 0 p d\nd4 n 0 d\nr1 p n 100\n.model d d(ron=1m)\n.tran 1m 2m"
    with pytest.warns(emtsim.EmtsimWarning) as caught:
        run(MAINS + bridge)
    assert "common voltage of nodes p, n" in str(caught[0].message)
