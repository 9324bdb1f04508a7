from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import emtsim
from tests.netlists import EXAMPLES, read, run

RATING = "power=10meg frequency=50"
OMEGA, TURN = 100 * np.pi, np.exp(2j * np.pi / 3)
POSITIVE = TURN ** -np.arange(3)


def admittance(card, ports):
    return emtsim.scan(read(card), ports.split(), [50]).values[0]


def zero_sequence(card, ports="a b c"):
    return 3 / admittance(card, ports).sum()


@pytest.mark.parametrize(
    ("group", "nodes", "hours"),
    [
        ("Dzn0", "a b c d e f 0", 0),
        ("Dzn10", "a b c d e f 0", 10),
        ("Yzn11", "a b c d e f 0", 11),
        ("Yzn5", "a b c d e f 0", 5),
        ("ZNyn1", "a b c 0 d e f 0", 1),
        ("ZNd6", "a b c 0 d e f", 6),
        ("YNa0", "a b c 0 d e f", 0),
    ],
)
def test_the_ratio_shift_and_impedance_of_a_vector_group(group, nodes, hours):
    card = f"x1 {nodes} transformer group={group} {RATING} voltages=(100k 20k) x=0.1 r=0.01"
    y = admittance(card + " magnetizing=1n", "a b c d e f")
    own, across = (POSITIVE.conj() @ block @ POSITIVE / 3 for block in (y[3:, 3:], y[3:, :3]))
    assert -across / own == pytest.approx(0.2 * np.exp(-1j * np.pi / 6 * hours), rel=1e-6)
    assert 1 / own == pytest.approx(40 * (0.01 + 0.1j), rel=1e-6)


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        ("a b c 0 d e f 0 transformer group=YNyn0 voltages=(100k 20k) x=0.1 limbs=3 x0=0.9", 900),
        ("d e f a b c 0 transformer group=Yyn0 voltages=(100k 20k) x=0.1 limbs=3 x0=0.6", 24),
        ("a b c 0 d e f 0 transformer group=YNyn0 voltages=(100k 20k) x=0.1", 1000 * 200.05),
        ("d e f a b c 0 transformer group=Dzn0 voltages=(100k 20k) x=0.1 x0=0.02", 0.8),
        ("a b c 0 transformer group=ZN voltages=100k x0=0.05", 50),
    ],
)
def test_the_open_circuit_zero_sequence_reactance(card, expected):
    assert zero_sequence(f"x1 {card} {RATING}") == pytest.approx(1j * expected, rel=1e-7)


def test_three_limbs_leave_the_positive_sequence_alone_and_a_zigzag_draws_none():
    card = f"x1 a b c 0 d e f 0 transformer group=YNyn0 {RATING} voltages=(100k 20k) x=0.1"
    zigzag = f"x1 a b c 0 transformer group=ZN {RATING} voltages=100k x0=0.05"
    for text in (card + " limbs=3 x0=0.9", zigzag):
        y = POSITIVE.conj() @ admittance(text, "a b c") @ POSITIVE / 3
        assert y == pytest.approx(1 / (1000j * 200.05), rel=1e-6)


def test_an_autotransformer_is_its_series_and_common_coils():
    """Its coils are coupled inductors, and the neutral is off ground."""
    keys = f"{RATING} voltages=(100k 50k) x=0.1 r=0.01 magnetizing=0.01"
    card = f"x1 a b c n d e f transformer group=YNa0 {keys}\nrn n 0 7"
    core, leak = 1000 / OMEGA * 100, 1000 / OMEGA * 0.05
    common, series = (core + leak) / 4, core / 4 + 1.25 * leak
    mutual = (core - leak) / 4 / np.sqrt(common * series)
    coils = "".join(
        f"ls{h} {h} s{h} {series}\nrs{h} s{h} {x} 7.5\nlc{h} {x} c{h} {common}\nrc{h} c{h} n 2.5\n"
        f"k{h} ls{h} lc{h} {mutual}\n"
        for h, x in ("ad", "be", "cf")
    )
    ours, theirs = (admittance(text, "a b c d e f") for text in (card, coils + "rn n 0 7"))
    np.testing.assert_allclose(ours, theirs, atol=1e-8 * abs(theirs).max())


CORE = f"x1 a 0 b 0 transformer {RATING} voltages=(10k 1k) x=0.1 knee=1.2 "
CREST, RATED_FLUX, RATED_CURRENT = 10e3 * np.sqrt(2), 10e3 * np.sqrt(2) / OMEGA, 1e3 * np.sqrt(2)


def test_the_inrush_follows_from_the_air_core_reactance_at_the_terminals():
    cards = f"v1 a 0 sin(0 {CREST} 50)\n{CORE} air_core=0.25 magnetizing=1u flux=0.5\n"
    result = run(cards + ".tran 20u 12m uic\n.save i(x1) flux(x1)")
    assert result["i(x1)"].max() == pytest.approx((2.5 - 1.2) / 0.25 * RATED_CURRENT, rel=1e-4)
    assert result["flux(x1)"][0] == pytest.approx(0.5 * RATED_FLUX)
    assert result["flux(x1)"].max() == pytest.approx((1.2 + 1.3 * 0.8) * RATED_FLUX, rel=1e-4)


@pytest.mark.parametrize("keys", ["hysteresis=on", "hysteresis=0.4", "hysteresis=1 remanence=0.85"])
@pytest.mark.parametrize("hertz", [50, 5])
def test_the_area_of_the_loop_is_the_core_loss(keys, hertz):
    """The loop takes the same energy at any frequency, and eddy currents less at a lower one."""
    source = f"v1 a 0 sin(0 {CREST * hertz / 50} {hertz})\n.options init=steady\n"
    cards = f"{source}{CORE} core_loss=2m {keys}\n.tran {1e-3 / hertz} {1 / hertz}\n"
    result = run(cards + ".save i(x1) flux(x1)")
    share = 0.4 if "0.4" in keys else 1
    expected = 2e-3 * 10e6 / 50 * (share + (1 - share) * hertz / 50)
    assert np.trapezoid(result["i(x1)"], result["flux(x1)"]) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("keys", "remanence"), [("", 0.7), ("remanence=0.5", 0.5)])
@pytest.mark.parametrize(("opening", "sign"), [("1m", -1), ("11m", 1)])
def test_a_core_keeps_its_remanence_after_opening(keys, remanence, opening, sign):
    source = f"v1 s 0 sin(0 {CREST} 50)\nxb s a breaker open={opening}\n.options init=steady\n"
    result = run(f"{source}{CORE} core_loss=1m hysteresis=on {keys}\n.tran 50u 0.2\n.save flux(x1)")
    held = result["flux(x1)"][result.time > 0.02] / RATED_FLUX
    np.testing.assert_allclose(held, sign * remanence, atol=2e-3)


def test_a_reactor_with_a_loop_against_a_separate_integration():
    """The stop operator is a ramp that halts at its bounds, here with no stiff term."""

    def current(flux, stop):
        return np.interp(abs(flux), [0, 1, 3], [0, 2, 202]) * np.sign(flux) + 1.5 * stop / 0.1

    def slopes(time, y):
        voltage = 400 * np.sin(OMEGA * time) - 5 * current(*y)
        return [voltage, 0.0 if abs(y[1]) >= 0.1 and voltage * y[1] > 0 else voltage]

    cards = (
        "v1 s 0 sin(0 400 50)\nr1 s a 5\nx1 a 0 reactor curve=(2 1 202 3) coercive=1.5 flux=-0.3"
    )
    result = run(cards + "\n.tran 20u 60m uic\n.save i(x1) flux(x1)")
    exact = solve_ivp(slopes, (0, 0.06), [-0.3, 0.04], t_eval=result.time, rtol=1e-7, atol=1e-9).y
    np.testing.assert_allclose(result["flux(x1)"], exact[0], atol=2e-4)
    np.testing.assert_allclose(result["i(x1)"], current(*exact), atol=0.03)


def test_the_flux_of_coupled_inductors_is_the_integral_of_their_voltage():
    cards = "v1 a 0 sin(0 1 50)\nl1 a 0 1\nl2 b 0 4\nk1 l1 l2 0.9\nr1 b 0 300\n.tran 10u 20m\n"
    result = run(cards + ".save flux(l1)")
    np.testing.assert_allclose(
        OMEGA * result["flux(l1)"], 1 - np.cos(OMEGA * result.time), atol=1e-5
    )


def test_a_function_of_the_netlist_named_flux_wins():
    cards = (
        ".func flux(x) {3*x}\nv1 a 0 2\nr1 a 0 1\n.tran 1 2\n.print tran {flux(time)} y=flux(v(a))"
    )
    assert [list(x) for x in run(cards).values()] == [[0, 3, 6], [6, 6, 6]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("air_core=0.04", "above the first winding's leakage"),
        ("air_core=0.3 saturated=0.2", "the same thing"),
        ("hysteresis=on", "share of the core_loss"),
        ("core_loss=1m remanence=0.6", "needs hysteresis"),
        ("core_loss=1m hysteresis=on remanence=0.5 flux=0.7", "more than its loop can hold"),
        ("limbs=3", "needs a vector group"),
        ("x0=0.9", "x0 belongs to"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(emtsim.InputError, match=f"case.cir:2: x1: .*{message}"):
        run(f"{CORE}{keys}\n.tran 1m 2m")


def test_the_fitted_transformer_behind_a_vacuum_breaker_is_the_lumped_one():
    fitted = emtsim.read_netlist(EXAMPLES / "vacuum_breaker.cir")
    winding = read(f".include {EXAMPLES / 'transformer.inc'}\nxt h l dry_type").components
    parts = [part for part in fitted.components if part.name != "xt"]
    lumped = emtsim.simulate(replace(fitted, components=[*parts, *winding]), check=False)
    gaps = emtsim.compare(lumped, emtsim.simulate(fitted, check=False)).deviations
    assert max(gap.relative for gap in gaps.values()) < 0.02
    assert lumped.measurements["overvoltage"] > 2 * 8.98e3


def test_a_nameplate_may_be_in_percent_and_mva():
    plate = "x1 a 0 b 0 transformer voltages=(10k 1k) frequency=50 "
    assert read(plate + "power=10MVA x=6% r=0.5%") == read(plate + "power=10meg x=0.06 r=0.005")
    with pytest.warns(emtsim.EmtsimWarning, match="is per unit"):
        read(plate + "power=10meg x=6")
