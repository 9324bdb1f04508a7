"""The step of a long run is checked in windows, and a failure is tried at a shorter step."""

import tracemalloc

import numpy as np
import pytest

import emtsim
from emtsim.analysis.checks.rerun import for_windows
from emtsim.analysis.transient.dommel import stepper_for
from emtsim.analysis.transient.preparation import TransientSetup
from tests.netlists import read

BUSY = (
    "v9 z 0 pulse(0 1 0 20u 20u 1m 2m)\ns9 z y z 0 sw\nr9 y x 1k\nc9 x 0 1u\nr8 y 0 1k\n"
    ".model sw sw(vt=0.5 ron=1 roff=1meg)\n"
)


@pytest.mark.parametrize("when", [0.0003, 0.4137, 1.3, 1.9995])
def test_one_event_is_found_among_many_of_another_kind(when):
    cards = f"v1 s 0 pwl({when} 0 {when} 1)\nr1 s m 20\nl1 m a 1m\nc1 a 0 5n\n"
    with pytest.warns(emtsim.EmtsimWarning, match=r"1 µs is too long.*v\(a\)"):
        summary = emtsim.run(read(f"{BUSY}{cards}.tran 1u 2\n.save v(a) v(x)"))
    decay, omega, time = 1e4, np.sqrt(2e11 - 1e8), np.arange(500) * 1e-6
    warped = 2e6 * np.arctan(omega / 2e6)  # What the trapezoidal rule makes of the frequency.
    gap = np.exp(-decay * time) * (np.cos(omega * time) - np.cos(warped * time))
    assert summary.error == pytest.approx(np.abs(gap).max() / 1.93, rel=0.5)


def test_a_long_run_that_is_right_is_silent():
    assert emtsim.run(read(f"{BUSY}.tran 1u 2\n.save v(x)")).error < 1e-3


def test_a_slow_drift_is_continued_to_the_end():
    circuit = read("l1 a 0 1\nc1 a 0 1u ic=1\n.tran 10u 100 uic")
    with pytest.warns(emtsim.EmtsimWarning, match=r"slow drift of v\(a\)"):
        summary = emtsim.run(circuit)
    phase = 1e3 * 100 * (1e3 * 1e-5) ** 2 / 12
    assert 0.3 < summary.error / (2 * np.sin(phase / 2)) < 2


@pytest.mark.parametrize("parts", [1, 4])
@pytest.mark.parametrize(
    "cards",
    [
        "v1 s 0 pulse(0 1 3u 0 0 90u)\nr1 s a 10\nt1 a 0 b 0 z0=50 td=77.7u\nr2 b c 99\nc1 c 0 1u",
        "v1 s 0 sin(0 9 3k)\nr1 s a 1\nx1 a b breaker close=20u open=150u\nl1 b c 1m\nr2 c 0 9",
        "v1 s 0 sin(0 9 3k)\nd1 s c d\n.model d d(rs=5)\nc1 c 0 9u\nr1 c 0 99",
    ],
    ids=["line", "breaker", "diode"],
)
def test_a_run_goes_on_from_a_snapshot(cards, parts):
    circuit = read(f"{cards}\n.tran 0.2u 1m uic\n.save v(c)")
    setup = TransientSetup(circuit, circuit.transient, stepped=True)
    first, second = stepper_for(setup), stepper_for(for_windows(setup, parts))
    first.skip(800)
    second.restore(first.snapshot())
    ours = np.concatenate([chunk.rows for chunk in second.run(4200 * parts)])[parts - 1 :: parts, 0]
    exact = emtsim.simulate(circuit, step=1e-8, check=False)["v(c)"][801 * 20 :: 20]
    assert np.abs(ours - exact).max() < 1e-3 * np.abs(exact).max()


def test_the_checks_take_no_more_memory_in_a_longer_run():
    peaks = []
    for stop in (1, 1, 8):
        circuit = read(f"v1 a 0 sin(0 1 50)\nr1 a b 1\nl1 b 0 1m\n.tran 0.5u {stop}")
        tracemalloc.start()
        emtsim.run(circuit)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


def test_a_failure_names_a_step_that_runs():
    cards = (
        "v1 s 0 12\nr1 s e 68k\nc1 e 0 47n\nd1 e k d\nvm k m 0\nr2 s m 6k\nc2 m b 50p\nr3 b 0 3k\n"
        "b1 m b i=v(m,b)*(0.25m+5*i(vm))\n.model d d(is=10p n=1.7)\n.tran 2u 4m uic\n.save v(e)\n"
    )
    with pytest.raises(emtsim.SimulationError, match=r"2 µs is too long.*shorter step of"):
        emtsim.run(read(cards))
    peak = emtsim.run(read(cards), step=2e-8, check=False).extremes["v(e)"].max
    assert peak == pytest.approx(6.94, rel=0.005)  # By ngspice.


def test_an_unstable_circuit_is_still_blamed():
    with pytest.raises(emtsim.SimulationError, match=r"diverges.*r1.*fails at a step of .* too"):
        emtsim.simulate(read("r1 a 0 -1k\nc1 a 0 1u ic=1\n.tran 10u 0.1 uic"))


def test_no_extreme_of_a_source_is_beyond_its_amplitude():
    with pytest.warns(emtsim.EmtsimWarning) as said:
        summary = emtsim.run(read("v1 a 0 sin(0 5 50)\nr1 a 0 1k\n.tran 10m 100m"))
    assert summary.extremes["v(a)"].max <= 5
    assert "v(a) reaches 5 V" in str(said[-1].message).replace("-5", "5")


def test_a_small_signal_of_an_expression_in_time_is_judged_by_itself():
    cards = "b1 s 0 v=1u*sin(2e5*time)\nr1 s m 2\nl1 m a 25u\nc1 a 0 1u\n.tran 2u 1m"
    with pytest.warns(emtsim.EmtsimWarning, match="too long"):
        emtsim.simulate(read(cards))


def test_a_sweep_checks_the_run_that_gives_an_extreme(tmp_path):
    (netlist := tmp_path / "a.cir").write_text(
        "a\n.param c=1u\nv1 s 0 1\nr1 s m 20\nl1 m a 1m\nc1 a 0 {c}\n.tran 1u 1m uic\n"
        ".meas tran peak max v(a)\n"
    )
    with pytest.warns(emtsim.EmtsimWarning, match=r"peak \(c=2e-10\).*too long") as said:
        emtsim.sweep(netlist, {"c": [2e-6, 2e-10, 5e-7]}, workers=1)
    assert len(said) == 1
    emtsim.sweep(netlist, {"c": [2e-6, 2e-10]}, workers=1, check=False)


def test_a_hidden_mode_is_found_after_many_harmless_corners():
    cards = (
        "v9 z 0 pulse(0 1 0 0.1m 0.1m 1m 2m)\nr9 z 0 1\ni1 0 a pwl(0.1 0 0.1 1m)\n"
        "l1 a 0 1m\nc1 a 0 1p\nr1 a 0 1meg\nv3 a b 50\nr3 b 0 1g\n.tran 20u 0.2\n.save v(b)"
    )
    with pytest.warns(emtsim.EmtsimWarning, match=r"v\(b\) near (4\.9|5|5\.[12]) MHz"):
        emtsim.simulate(read(cards))
