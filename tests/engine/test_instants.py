"""One instant may hold many events. Only its consistent state may be seen or remembered."""

import numpy as np
import pytest

import emtsim
from tests.netlists import read, run


def measured(text):
    return emtsim.run(read(text), check=False).measurements


WINDOWS = {
    "comparisons": "v(r) > {low} && v(r) < {high}",
    "abs": "abs(v(r) - ({low} + {high})/2) < ({high} - {low})/2",
    "product": "(v(r) - {low}) * ({high} - v(r)) > 0",
    "mod": "mod(v(r) - {low} + 360, 360) < {high} - {low}",
    "table": "table(v(r), {low} - 1, -1, {low} + 1, 1, {high} - 1, 1, {high} + 1, -1) > 0",
    "steps": "u(v(r) - {low}) - u(v(r) - {high})",
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("window", WINDOWS)
def test_a_thyristor_fires_in_its_window_however_that_is_written(window, seed):
    """The ramp wraps while the anode is positive, and that jump passes through the window."""
    wrap, low, width = np.random.default_rng(seed).uniform((5, 40, 10), (30, 110, 35)).round(2)
    found = measured(f"""
        V1 a 0 SIN(0 100 50)
        BR r 0 V=mod(time*18000 + 360 - {wrap}, 360)
        BG g 0 V={WINDOWS[window].format(low=low, high=low + width)}
        XT a k g thyristor
        R1 k 0 10
        .tran 50u 60m
        .meas tran mean avg i(r1) from=20m to=60m
    """)
    exact = 10 / (2 * np.pi) * (1 + np.cos(np.radians(wrap + low)))
    assert found["mean"] == pytest.approx(exact, rel=2e-3)


def test_nothing_remembers_a_value_that_a_jump_passes_over():
    rows = run("""
        B1 x 0 V=time < 3.33m ? -4 : 3
        B2 near 0 V=abs(v(x)) < 1
        XL near 0 q latch
        V1 s 0 5
        XB s l breaker control=near
        R1 l 0 1
        .tran 100u 6m
        .print tran v(q) i(r1)
    """)
    assert np.abs([rows["v(q)"], rows["i(r1)"]]).max() < 1e-6


REGULATORS = {
    "hysteresis": "BE e 0 V=3 - i(vs)\nS1 x 0 e 0 sw\n.model sw SW(VT=0 VH=0.25 RON=1m ROFF=1e8)",
    "latch": "BS s 0 V=i(vs) < 2.75\nBR r 0 V=i(vs) > 3.25\nXL s r g latch\nX1 x 0 g igbt",
}


@pytest.mark.parametrize("regulator", REGULATORS)
def test_a_regulator_keeps_its_band_though_its_diode_has_yet_to_take_the_current(regulator):
    found = measured(
        f"V1 in 0 48\nVS in m 0\nL1 m x 2m\nD1 x o d\nVO o 0 120\n{REGULATORS[regulator]}\n"
        ".model d D(RON=1m)\n.tran 1u 1m uic\n"
        ".meas tran top max i(l1)\n.meas tran bottom min i(l1) from=0.3m\n"
    )
    assert (found["bottom"], found["top"]) == pytest.approx((2.75, 3.25), rel=1e-3)


@pytest.mark.parametrize("threshold", [0, 5])
def test_a_control_that_comes_to_rest_at_the_threshold_has_crossed_it(threshold):
    rows = run(f"""
        V1 in 0 2
        VG g 0 PULSE(0 5 2m 10u 10u 2m 9m)
        S1 in a g 0 sw
        R1 a 0 1k
        .model sw SW(VT={threshold} RON=1m ROFF=1e9)
        .tran 20u 6m
        .print tran v(a)
    """)
    assert np.interp([1e-3, 3e-3, 5e-3], rows.time, rows["v(a)"]) == pytest.approx(
        [0, 2, 0], abs=1e-4
    )


def test_a_floor_of_a_signal_steps_at_its_true_instant():
    """In its positive half cycle, floor(2.5 sin θ) gains 1 on the arc above each of 1 and 2."""
    found = measured("""
        V1 a 0 SIN(0 2.5 50)
        B1 o 0 V=floor(v(a))
        R1 o 0 1
        .tran 300u 21m
        .meas tran mean avg v(o) from=0 to=10m
    """)
    exact = sum(1 - 2 * np.arcsin(level / 2.5) / np.pi for level in (1, 2))
    assert found["mean"] == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("phase", ["mod(time, 70u)", "time % 70u", "time - 70u*floor(time/70u)"])
def test_a_clock_pulse_at_the_wrap_is_kept_though_shorter_than_the_step(phase):
    rows = run(f"B1 o 0 V=idt({phase} < 2u)\nR1 o 0 1\n.tran 10u 7m uic\n.print tran v(o)")
    assert rows["v(o)"][-1] == pytest.approx(100 * 2e-6, rel=1e-3)
