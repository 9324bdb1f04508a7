import numpy as np
import pytest
from scipy.constants import Boltzmann, elementary_charge
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import emtsim
from tests.netlists import read, run

W = 100 * np.pi


def test_an_arrester_is_on_its_curve_and_its_load_line_in_every_row():
    result = run(
        """
        v1 s 0 pulse(0 3meg 5u 1u 30u 10u)
        v2 t s sin(0 1.5meg 20k)
        r1 t a 300
        x1 a 0 arrester vref=778k iref=2.5k alpha=26
        .tran 1u 100u
        .save v(t) v(a) i(x1) p(x1) e(x1)
        """
    )
    expected = [
        brentq(lambda v, e=e: v + 300 * 2.5e3 * np.sign(v) * abs(v / 778e3) ** 26 - e, -2e6, 2e6)
        for e in result["v(t)"]
    ]
    assert result["v(a)"].min() < -7e5 < 8e5 < result["v(a)"].max()
    np.testing.assert_allclose(result["v(a)"], expected, atol=0.01)
    power = result["v(a)"] * result["i(x1)"]
    np.testing.assert_allclose(result["p(x1)"], power, rtol=1e-12)
    # The energy sees the corners between the rows too.
    assert result["e(x1)"][-1] == pytest.approx(np.trapezoid(power, result.time), rel=5e-3)


@pytest.mark.parametrize("law", ["vref=100 iref=10 alpha=30", "curve=(1m 80 1 95 10 100 1k 120)"])
def test_arresters_in_series_take_a_forced_current(law):
    result = run(
        f"i1 0 a sin(0 5k 50)\nx1 a b arrester {law}\nx2 b 0 arrester {law}\n.tran 0.3m 20m"
    )
    amps = 5e3 * np.sin(W * result.time)
    expected = np.interp(abs(amps), [0, 1e-3, 1, 10, 1e3, 1e3 + 9900], [0, 80, 95, 100, 120, 320])
    if "alpha" in law:
        expected = 100 * abs(amps / 10) ** (1 / 30)
    for name, count in (("v(b)", 1), ("v(a)", 2)):
        np.testing.assert_allclose(result[name], count * np.sign(amps) * expected, atol=1e-5)


@pytest.mark.parametrize("remanent", [0.0, 0.2, -0.25])
def test_inrush_follows_the_flux_from_its_remanent_value(remanent):
    result = run(
        f"""
        v1 s 0 sin(0 100 50)
        x1 s a breaker close=20.01m
        r1 a b 0.2
        x2 b 0 reactor curve=(0.1 0.35 20 0.45 100 0.6) flux={remanent}
        .tran 10u 60m
        .save i(x2) v(b)
        """
    )
    flux, amps = [-2.1, -0.45, -0.35, remanent, 0.35, 0.45, 2.1], [-900, -20, -0.1, 0, 0.1, 20, 900]
    on = result.time > 20.01e-3
    exact = solve_ivp(
        lambda t, x: 100 * np.sin(W * t) - 0.2 * np.interp(x, flux, amps),
        (20.01e-3, 60e-3),
        [remanent],
        t_eval=result.time[on],
        max_step=2e-5,
    )
    expected = np.interp(exact.y[0], flux, amps)
    assert np.abs(result["i(x2)"][on] - expected).max() < 2e-4 * expected.max()
    assert np.abs(result["i(x2)"][~on]).max() < 1e-9


def test_the_operating_point_of_a_diode_is_shockleys():
    result = run(
        "v1 s 0 1k\nr1 s a 10\nd1 a 0 d 2\n.model d d(is=1n n=1.5 rs=0.2)\n.tran 1u 5u\n.save i(d1)"
    )
    amps = brentq(
        lambda i: (
            10.1 * i + 1.5 * Boltzmann * 300.15 / elementary_charge * np.log1p(i / 2e-9) - 1e3
        ),
        0,
        100,
    )
    np.testing.assert_allclose(result["i(d1)"], amps, rtol=1e-9)


def test_a_diode_that_cuts_off_an_inductor_leaves_no_ringing():
    result = run(
        "v1 s 0 sin(0 100 50)\nl1 s a 10m\nd1 a b d\nr1 b 0 10\n"
        ".model d d\n.tran 50u 40m\n.save v(s,a) i(d1)"
    )
    off = np.convolve(result["i(d1)"] < 1e-9, np.ones(3))[:-2] == 3
    assert off.mean() > 0.4
    assert np.abs(result["v(s,a)"][off]).max() < 1e-3
    assert np.abs(result["v(s,a)"]).max() < 100 * np.sin(np.arctan(W * 1e-3)) * 1.05


def test_failure_to_converge_names_the_element():
    text = (
        "v1 s 0 pwl(0 0 1m 5)\nr1 s a -10\nd7 a 0 d\nd8 s c d\nr2 c 0 1k\n.model d d\n.tran 10u 1m"
    )
    with pytest.raises(
        emtsim.SimulationError, match=r"case.cir:4: d7 does not converge at t = 1\d\d µs"
    ):
        run(text)


def test_power_balances_and_a_subcircuit_sums_its_parts():
    result = run(
        """
        .subckt load p
        l1 p m 1m
        c1 m 0 10u
        r1 m 0 50
        .ends
        v1 s 0 sin(0 10 1k)
        d1 s a d
        x1 a load
        .model d d(rs=1)
        .tran 0.5u 3m 1m
        .save p(v1) p(d1) p(x1) e(x1.c1) v(x1.m)
        """
    )
    assert result["p(x1)"].max() > 1
    np.testing.assert_allclose(result["p(v1)"] + result["p(d1)"] + result["p(x1)"], 0, atol=1e-9)
    np.testing.assert_allclose(result["e(x1.c1)"], 5e-6 * result["v(x1.m)"] ** 2, rtol=1e-3)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("x1 a 0 arrester vref=1k iref=1", "give vref, iref and alpha"),
        ("x1 a 0 arrester vref=1k iref=1 alpha=0.5", "at least 1"),
        ("x1 a 0 arrester curve=(1 100 2 90)", "both must rise"),
        ("x1 a 0 reactor curve=(1 2 3)", "pairs of a current and a flux"),
        ("x1 a 0 reactor curve=(1 2 30 3) flux=2.5", "in saturation"),
        ("d1 a 0 d\n.model d d(ron=1 ilimit=2)", "ilimit= is not supported"),
        ("d1 a 0 d\n.model d d(trs=1m)\n.temp 80", "trs= is not supported"),
        ("d1 a 0 d\n.model d sw", r"write its model as .model d d\("),
    ],
)
def test_a_mistake_is_named(cards, message):
    with pytest.raises(emtsim.InputError, match=message):
        emtsim.simulate(read(cards), step=1, stop=1, check=False)
