"""An event takes nothing from the circuit, and adds nothing to it."""

import numpy as np
import pytest
from scipy.integrate import quad

import emtsim
from tests.netlists import read, run
from validation.references.event_circuits import STOP, imbalance, seeded

TANK = "l1 a 0 2m\nc1 a 0 2u ic=50\n.tran 10u 40m uic\n.save v(a) i(l1)\n"
GATE = "vg g 0 pulse(0 1 3u 0.2u 0.2u 31u 77u)\n"


@pytest.mark.parametrize(
    "neighbour",
    [
        "rg g 0 1",
        "rg g a 1g",
        "v2 s 0 9\ns1 s x g 0 sw\n.model sw sw(vt=0.5 ron=1)\nl2 x 0 1m\nd1 0 x d\n.model d d",
    ],
)
def test_a_lossless_tank_keeps_its_energy_through_a_thousand_events(neighbour):
    result = run(TANK + GATE + neighbour)
    amplitude = np.hypot(result["v(a)"], result["i(l1)"] * np.sqrt(1000))
    assert 49.5 < amplitude.min() <= amplitude.max() < 50.05


@pytest.mark.parametrize("delay", [0, 0.13, 0.5, 0.97])
@pytest.mark.parametrize("edge", [1e-4, 0.2, 0.7])
def test_a_pulse_train_has_its_mean_wherever_the_edges_fall(delay, edge):
    result = run(
        f"""
        v1 s 0 pulse(0 1 {delay}u {edge}u {edge}u 1.3u 10u)
        r1 s a 1k
        c1 a 0 20n
        .tran 1u 1m
        .meas tran source avg v(s) from=0.5m
        .meas tran filtered avg v(a) from=0.5m
        """
    )
    for mean in result.measurements.values():
        assert mean == pytest.approx((1.3 + edge) / 10, rel=1e-3)


@pytest.mark.parametrize("duty", [0.002, 0.03, 0.5, 0.93, 0.998])
def test_a_sawtooth_modulator_drops_no_pulse_that_is_shorter_than_the_step(duty):
    result = run(
        f"""
        vs saw 0 pulse(0 1 0 99.998u 1n 1n 100u)
        vd d 0 {duty}
        v1 p 0 1
        s1 p a d saw sw
        .model sw sw(ron=1u roff=1g)
        r1 a 0 1
        .tran 20u 2m
        .meas tran mean avg v(a) from=1m
        """
    )
    assert result.measurements["mean"] == pytest.approx(duty, abs=1e-4)


def test_the_error_across_jumps_between_the_rows_is_of_second_order():
    def error(step):
        result = run(f"v1 s 0 pwl(0.31371 0 0.31371 1)\nl1 s a 1\nc1 a 0 0.01\n.tran {step} 2")
        exact = 1 - np.cos(10 * np.maximum(result.time - 0.31371, 0))
        return np.abs(result["v(a)"] - exact).max()

    assert error(0.01) / error(0.0025) == pytest.approx(16, rel=0.1)


def test_a_saturating_core_on_an_ideal_source_does_not_drift():
    result = run(
        "v1 a 0 sin(0 377 60 0 0 90)\nx1 a 0 reactor curve=(0.1 0.9 50 1.4)\n"
        ".tran 100u 3 uic\n.save i(x1)"
    )
    crest = 0.1 + (377 / (120 * np.pi) - 0.9) * 49.9 / 0.5
    late = result["i(x1)"][-1000:]
    np.testing.assert_allclose([late.max(), -late.min()], crest, rtol=0.005)


def test_a_curve_of_many_small_bends_does_not_chatter():
    flux = np.linspace(0.2, 1.3, 12)
    curve = " ".join(f"{x + 30 * x**7} {x}" for x in flux)
    result = run(
        f"v1 s 0 sin(0 377 60 0 0 90)\nl1 s a 1m\nx1 a 0 reactor curve=({curve})\n.tran 50u 50m uic"
    )
    assert np.all(np.abs(result["v(a)"]) <= np.abs(result["v(s)"]) + 0.2)  # An inductive divider.


def test_an_arrester_takes_the_energy_of_a_chopped_inductor():
    result = run(
        "l1 a 0 10m ic=-500\nx1 a 0 arrester vref=20k iref=100 alpha=20\n"
        ".tran 10u 1m uic\n.save e(x1) e(l1)"
    )
    assert result["e(x1)"][-1] == pytest.approx(0.01 * 500**2 / 2, rel=0.005)
    assert result["e(l1)"][-1] == pytest.approx(-0.01 * 500**2 / 2, rel=0.005)


@pytest.mark.parametrize("step", ["1u", "25n", "15.625n", "10n", "1.1n", "0.3n"])
def test_an_arrester_stops_conducting_without_chatter_at_any_step(step):
    result = run(
        f"l1 0 a 1m ic=1k\nx1 a 0 arrester vref=10k iref=1k alpha=25\n.tran {step} 120u 110u uic"
    )
    assert np.abs(result["v(a)"]).max() < 10


@pytest.mark.parametrize("farads", [0.5, 0.25, 0.12])
def test_a_steep_ramp_leaves_no_false_extreme(farads):
    cards = f"v1 a 0 pwl(3.2 0 3.5 1)\nr1 a b 1\nc1 b 0 {farads}\n.tran 1 20"
    found = emtsim.run(read(cards), check=False).extremes["v(b)"]
    assert -0.02 < found.min < found.max < 1.02


def test_integrals_and_extremes_see_the_events_between_the_rows():
    circuit = read(
        """
        v1 a 0 pwl(0 0 10.4 3 10.4 -1 20.7 0)
        r1 a 0 2
        .tran 1 30
        .save v(a) e(r1)
        .meas tran area integ v(a)
        .meas tran root rms v(a)
        """
    )
    summary = emtsim.run(circuit, check=False)
    squares = quad(lambda t: (3 * t / 10.4) ** 2, 0, 10.4)[0] + 10.3 / 3
    assert summary.measurements["area"] == pytest.approx(3 * 10.4 / 2 - 10.3 / 2, rel=1e-6)
    assert summary.measurements["root"] == pytest.approx(np.sqrt(squares / 30), rel=0.005)
    assert summary.extremes["e(r1)"].final == pytest.approx(squares / 2, rel=0.01)
    found = summary.extremes["v(a)"]
    np.testing.assert_allclose([found.max, found.min, found.max_at], [3, -1, 10.4], rtol=1e-6)


@pytest.mark.parametrize("damping", ["on", "off"])
def test_the_row_after_a_closing_solves_the_equations(damping):
    result = run(
        "v1 s 0 100\nr1 s a 1\nx1 a 0 breaker close=10.5u\n.tran 1u 20u\n"
        f".options damping={damping}"
    )
    np.testing.assert_allclose(result["v(a)"], 100.0 * (np.arange(21) < 11), atol=1e-9)


def test_a_jump_stays_sharp_through_many_crossings_of_a_line():
    result = run("v1 a 0 pwl(0.3u 0 0.3u 1)\nt1 a 0 b 0 z0=50 td=3.37u\n.tran 1u 90u\n.save v(b)")
    crossings = np.floor((result.time - 0.3e-6 + 3.37e-6) / 6.74e-6)
    np.testing.assert_allclose(result["v(b)"], 2 * (crossings % 2), atol=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 2, 6])
def test_the_energy_balance_closes_at_second_order(seed):
    rough, fine = (imbalance(seeded(seed).case, STOP / steps) for steps in (4000, 16_000))
    assert fine < rough / 10 < 1e-3
