import numpy as np
import pytest

import emtsim
from tests.netlists import run


@pytest.mark.parametrize("corner", [10, 10.3, 10.8])
def test_a_ramp_across_a_capacitor_rings_only_without_damping(corner):
    text = f"v1 a 0 pwl(0 0 {corner}u {corner})\nc1 a 0 1u\n.tran 1u 30u\n.save i(c1)\n"
    current = run(text)["i(c1)"]
    np.testing.assert_allclose(current[1:11], 1, atol=1e-12)
    np.testing.assert_allclose(current[12:], 0, atol=1e-12)
    assert np.abs(run(text + ".options damping=off")["i(c1)"][1:10] - 1).min() > 0.99


def test_every_edge_of_a_long_pulse_train_is_damped():
    result = run("i1 0 a pulse(0 1 7u 5u 5u 40u 100u)\nl1 a 0 1u\n.tran 1u 0.2")
    row = (np.arange(len(result.time)) - 8) % 100
    expected = 0.2 * (row < 5) - 0.2 * ((row >= 45) & (row < 50))
    np.testing.assert_allclose(result["v(a)"], expected, atol=1e-9)


@pytest.mark.parametrize("source", ["sin(0 1 1k 10u)", "exp(0 1 10u 100u 60u 100u)"])
def test_delayed_sources_are_damped(source):
    current = run(f"v1 a 0 {source}\nc1 a 0 1u\n.tran 1u 100u\n.save i(c1)")["i(c1)"]
    for part in (current[12:59], current[62:]):
        assert np.abs(np.diff(part, 2)).max() < 0.02 * np.abs(current).max()


def test_a_step_onto_a_stiff_capacitor_does_not_ring():
    volts = run("v1 a 0 pwl(10u 0 10u 5)\nr1 a b 2\nc1 b 0 1n\n.tran 10u 1m")["v(b)"]
    assert volts[:2].tolist() == [0, 0]
    np.testing.assert_allclose(volts[2:], 5, atol=1e-5)


def test_a_finely_sampled_source_is_not_damped_at_every_sample():
    time = np.arange(2001) * 1e-6
    wave = emtsim.PiecewiseLinear(np.c_[time, np.sin(3e4 * time)])
    parts = [emtsim.Inductor("l1", "a", "b", 1e-3), emtsim.Capacitor("c1", "b", 0, 1e-6)]
    sampled, smooth = (
        emtsim.simulate(
            emtsim.Circuit([emtsim.VoltageSource("v1", "a", 0, value), *parts]),
            step=1e-6,
            stop=2e-3,
            check=False,
        )["v(b)"]
        for value in (wave, emtsim.Sine(1, 3e4 / (2 * np.pi)))
    )
    assert np.abs(sampled - smooth).max() < 1e-5 * np.abs(smooth).max()


@pytest.mark.parametrize(
    "source", ["pulse(0 1 2.2u 10n 10n 100n)", "pwl(2u 0 2.1u 1 2.2u 0)", "exp(0 1 2u 1n 2.1u 9n)"]
)
def test_a_pulse_narrower_than_the_step_is_named(source):
    with pytest.warns(
        emtsim.EmtsimWarning, match=r"case.cir:2: vp has a pulse.*step of 10 ns resolves"
    ):
        run(f"vp a 0 {source}\nr1 a 0 1\n.tran 1u 10u")
