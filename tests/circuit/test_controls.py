"""The built-in controls, and controllers in Python."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import emtsim
from tests.netlists import read, run

GRID = "xs a b c source voltage=400 frequency={} phase={}\n"


def test_a_linear_loop_agrees_with_scipy():
    result = run(
        "v1 r 0 1\nb1 e 0 v=v(r)-v(y)\nx1 e u pi kp=2 ki=400\nr1 u m 10\nl1 m y 20m\nc1 y 0 100u\n"
        ".tran 5u 40m uic"
    )
    expected = signal.step(([2, 400], [2e-6, 1e-3, 3, 400]), T=result.time)[1]
    np.testing.assert_allclose(result["v(y)"], expected, atol=1e-4)


def test_a_limited_pi_does_not_wind_up():
    result = run("v1 e 0 pwl(0 1 1 1 1 -1)\nx1 e u pi kp=0.5 ki=100 min=-2 max=2\n.tran 0.1m 1.01")
    assert result["v(u)"][[50, 9000, -1]] == pytest.approx([1, 2, 0.5], abs=1e-4)


def test_a_sample_is_taken_at_the_clocks_rising_edge_and_a_latch_remembers():
    result = run(
        "v1 a 0 pwl(0 0 10 10)\nv2 k 0 pulse(0 1 1.234 1n 1n 1 3)\nx1 a k y sample\n"
        "v3 r 0 pulse(0 1 3.33 1n 1n 0.2)\nx2 k r q n latch\n.tran 0.1 9"
    )
    assert result["v(y)"][[10, 20, 40, 50, 80]] == pytest.approx([0, 1.234, 1.234, 4.234, 7.234])
    assert result["v(q)"][[10, 30, 40, 60]].tolist() == [0, 1, 0, 1]
    np.testing.assert_allclose(result["v(n)"], 1 - result["v(q)"], atol=1e-12)


def test_rms_over_a_sliding_cycle():
    result = run("v1 a 0 sin(3 4 50)\nx1 a y rms frequency=50 start=2\n.tran 0.1m 50m")
    assert result["v(y)"][0] == pytest.approx(2)
    np.testing.assert_allclose(result["v(y)"][200:], np.sqrt(17), rtol=1e-4)


def test_park_and_its_inverse():
    result = run(
        f"{GRID.format(50, 30)}bt t 0 v=2*pi*50*time\nx1 a b c t d q park\nx2 d q t u v w ipark\n"
        ".tran 0.1m 20m"
    )
    phasor = 400 * np.sqrt(2 / 3) * np.exp(1j * np.pi / 6)
    np.testing.assert_allclose(result["v(d)"] + 1j * result["v(q)"], phasor, rtol=1e-7)
    np.testing.assert_allclose(result["v(w)"], result["v(c)"], atol=1e-5)


def test_a_pll_locks_to_another_frequency():
    result = run(f"{GRID.format(51, 40)}x1 a b c t f pll frequency=50 voltage=400\n.tran 0.1m 0.3")
    assert result["v(f)"][-1] == pytest.approx(51, abs=1e-4)
    assert result["v(t)"][-1] == pytest.approx(2 * np.pi * 51 * 0.3 + np.radians(40), abs=1e-4)


def test_a_modulator_keeps_its_dead_time_at_five_steps_a_period():
    result = run(
        "v1 r 0 0.3\nx1 r h l pwm frequency=10k deadtime=2u\n.tran 20u 2m\n"
        ".meas tran high avg v(h) from=1m to=2m\n.meas tran low avg v(l) from=1m to=2m\n"
        ".meas tran both max {v(h)*v(l)}"
    )
    assert list(result.measurements.values()) == pytest.approx([0.63, 0.33, 0], abs=1e-5)


def test_a_breaker_follows_a_signal_and_waits_for_the_zero():
    result = run(
        "v1 s 0 sin(0 1 50)\nvc k 0 pulse(1 0 13m 1n 1n 12.05m)\nx1 s a breaker control=k\n"
        "r1 a 0 1\n.tran 0.1m 40m"
    )
    closed = (result.time < 20e-3) | (result.time > 25.05e-3)
    np.testing.assert_allclose(result["v(a)"], result["v(s)"] * closed, atol=1e-6)


def controlled(function, period=0.37e-3):
    circuit = read("r1 u y 1k\nc1 y 0 1u\n.tran 0.1m 10m")
    part = emtsim.Controller("law", function, period, ["v(y)"], ["u"])
    return replace(circuit, components=[*circuit.components, part])


def test_a_python_function_is_called_at_its_own_instants():
    seen = []

    def law(time, y):
        seen.append((time, y))
        return 3 * (1 - y)

    emtsim.run(controlled(law), check=True)
    times, values = np.transpose(seen)
    np.testing.assert_allclose(times, 0.37e-3 * np.arange(28))
    pole = np.exp(-0.37) - 3 * (1 - np.exp(-0.37))
    np.testing.assert_allclose(values, 0.75 * (1 - pole ** np.arange(28)), atol=5e-4)


def test_a_controllers_faults_reach_the_user():
    with pytest.raises(ZeroDivisionError):
        emtsim.simulate(controlled(lambda time, y: 1 / (time < 5e-3)), check=False)
    with pytest.raises(emtsim.SimulationError, match="law returned nan"):
        emtsim.simulate(controlled(lambda time, y: np.nan), check=False)
    with pytest.raises(emtsim.InputError, match="two runs at once"):
        emtsim.check_step(controlled(lambda time, y: 0))
