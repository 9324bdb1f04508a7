"""Machines, against a separate integration in Park's frame and against closed forms."""

import numpy as np
import pytest
from scipy import signal

import emtsim
from tests.netlists import read, run
from validation.references import machines as reference
from validation.references.machines import (
    OHMS,
    OMEGA,
    POWER,
    ROUND,
    SALIENT,
    UNDAMPED,
    VOLTS,
    deviation,
    generator_card,
    motor_netlist,
    motor_start,
    on_a_bus,
)

CREST = VOLTS * np.sqrt(2 / 3)
OF_A_GENERATOR = ".print tran i(xg,1) torque(xg) ifd(xg) angle(xg) v(a)\n"
OF_A_MOTOR = ".print tran i(xm,1) torque(xm) speed(xm)\n"
BUS = f"xs a b c source voltage={VOLTS} frequency=60 l={0.3 * OHMS / OMEGA}"
S10, S12 = 0.1, 0.4


def saturation(flux):
    knee = 1 - 0.2 / (np.sqrt(1.2 * S12 / S10) - 1)
    return S10 * (max(flux - knee, 0) / (1 - knee)) ** 2 / flux


def terminals(p, v):
    """Return the voltage and the current that send p over 0.3 per unit to a bus at 1."""
    volts = v * np.exp(1j * np.arcsin(0.3 * p / v))
    return volts, (volts - 1) / 0.3j


@pytest.mark.parametrize("unit", [ROUND, SALIENT, UNDAMPED])
def test_a_terminal_short_circuit_converges_at_second_order(unit):
    text = generator_card(unit, "slack=on") + "xf a b c 0 0 0 breaker close=0\n" + OF_A_GENERATOR
    circuit, time = read(f"{text}.tran 50u 0.1"), np.arange(2001) * 50e-6
    theirs = on_a_bus(unit, time, 0, 1, 0, 0)
    coarse, fine = (
        emtsim.simulate(circuit, check=False),
        emtsim.simulate(circuit, step=25e-6, check=False),
    )
    errors = deviation(coarse, theirs), deviation({k: x[::2] for k, x in fine.items()}, theirs)
    assert errors[0] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize(
    ("unit", "curve"), [(ROUND, saturation), (SALIENT, saturation), (UNDAMPED, None)]
)
def test_a_loaded_machine_behind_a_pure_inductance_loses_its_bus(unit, curve):
    keys = f"p={0.8 * POWER} v=1.05" + f" s10={S10} s12={S12}" * bool(curve)
    result = run(f"{generator_card(unit, keys)}{BUS} stop=1n\n{OF_A_GENERATOR}.tran 50u 50m")
    theirs = on_a_bus(unit, result.time, 0.3, *terminals(0.8, 1.05), 0, curve)
    assert deviation(result, theirs) < 1e-3
    ringing = np.abs(np.diff(result["v(a)"][5:], 6)).max() / 2**6
    assert ringing < 3e-4 * CREST


def test_the_field_follows_a_signal():
    card = generator_card(ROUND, f"p={0.8 * POWER} v=1.05 field=f s10={S10} s12={S12}")
    result = run(f"{card}{BUS}\nvf f 0 pwl(0 0 0.1 5)\n{OF_A_GENERATOR}.tran 50u 0.1")
    theirs = on_a_bus(
        ROUND, result.time, 0.3, *terminals(0.8, 1.05), 1, saturation, lambda t: 50 * t
    )
    rise = theirs["ifd(xg)"] - theirs["ifd(xg)"][0]
    assert result["ifd(xg)"] - result["ifd(xg)"][0] == pytest.approx(rise, abs=1e-3 * rise.max())


@pytest.mark.parametrize(("v", "factor"), [(0.5, 0), (1, S10), (1.2, S12)])
def test_the_open_circuit_characteristic(v, factor):
    card = generator_card(ROUND, f"slack=on v={v} s10={S10} s12={S12}")
    result = run(f"{card}.print tran v(a) efd(xg)\n.tran 50u 20m")
    assert result["efd(xg)"] == pytest.approx(v * (1 + factor), rel=1e-6)
    assert result["v(a)"] == pytest.approx(
        v * CREST * np.cos(OMEGA * result.time), abs=1e-6 * CREST
    )


def test_a_machine_that_loses_its_load_speeds_up_and_does_not_ring():
    result = run(f"""
        {generator_card(SALIENT, f"p={0.5 * POWER} v=1")}
        xb a b c x y z breaker open=10m
        {BUS.replace("a b c", "x y z")}
        .print tran v(a) speed(xg)
        .tran 50u 0.1
    """)
    assert np.diff(result["speed(xg)"][600:]) / 50e-6 == pytest.approx(OMEGA * 0.5 / 7, rel=2e-3)
    assert np.abs(np.diff(result["v(a)"][600:], 6)).max() / 2**6 < 3e-4 * CREST


def test_an_undisturbed_island_keeps_its_speed():
    result = run(f"""
        {generator_card(SALIENT, f"slack=on v=1.03 s10={S10} s12={S12}")}
        xl a b c load p=300meg q=100meg voltage=24k
        xm a b c motor rs=1 rr=0.8 lls=20m llr=20m lm=1 inertia=2000 load=speed**2
        .print tran speed(xg)
        .tran 50u 10
    """)
    assert result["speed(xg)"] == pytest.approx(OMEGA, rel=1e-6)


def test_the_zero_and_negative_sequences_of_an_earth_fault():
    """With windings that hardly lose their flux, the fault sees x″ + x″ + x₀."""
    result = run("""
        xg a b c n generator power=100meg voltage=20k frequency=50 h=1e6 ra=0.02 xd=2 xdp=0.2
        + tdop=1e5 xq=2 xqp=0.2 tqop=1e5 x0=0.08 slack=on
        rn n 0 0.4
        xf a 0 breaker close=1m
        .tran 50u 0.2
        .meas tran fault rms i(xf) from=0.18 to=0.2
    """)
    impedance = 4 * complex(0.06, 0.48) + 3 * 0.4
    assert result.measurements["fault"] == pytest.approx(
        np.sqrt(3) * 20e3 / abs(impedance), rel=1e-3
    )


def test_regulators_start_steady_and_follow_their_transfer_functions():
    result = run(f"""
        {generator_card(ROUND, f"p={0.5 * POWER} v=1")}
        {BUS}
        xe xg exciter ka=40 ta=20m tc=0.1 tb=0.4 tr=10m reference=r
        xp xg governor droop=4% t1=0.2 t2=0.1 t3=0.3 reference=r
        vr r 0 pwl(0 0 0.1 0 0.15 0.05)
        .print tran v(r) voltage(xg) efd(xg) speed(xg) torque(xg)
        .tran 100u 1
    """)

    def through(top, bottom, x):
        return signal.lsim((top, bottom), x, result.time)[1]

    error = result["v(r)"] + through(1, [0.01, 1], 1 - result["voltage(xg)"])
    field = through([4, 40], np.polymul([0.02, 1], [0.4, 1]), error)
    assert result["efd(xg)"] - result["efd(xg)"][0] == pytest.approx(field, abs=1e-4)
    speed, gap = result["speed(xg)"] / OMEGA, result["torque(xg)"] * OMEGA / POWER
    turbine = through([0.1, 1], [0.06, 0.5, 1], result["v(r)"] + (1 - speed) / 0.04)
    assert (7 * np.gradient(speed, result.time) + gap - gap[0])[1:-1] == pytest.approx(
        turbine[1:-1], abs=1e-4
    )


def test_an_exciter_leaves_its_ceiling_as_soon_as_it_is_asked_to():
    result = run(f"""
        {generator_card(ROUND, "slack=on")}
        xe xg exciter ka=100 ta=50m max=3 reference=r
        vr r 0 pwl(0 0 1m 0.5 0.1 0.5 0.1001 0)
        .print tran efd(xg)
        .tran 50u 0.11
    """)
    assert result["efd(xg)"].max() == pytest.approx(3)
    assert result["efd(xg)"][-1] < 2.6


def test_a_shaft_starts_twisted_and_rings_at_its_own_frequency():
    card = generator_card(ROUND, f"p={0.6 * POWER} v=1 stiffness=30 torque=t")
    result = run(f"""
        {card.replace("h=3.5", "h=(1 1e5)")}
        {BUS}
        vt t 0 pwl(0 0 10m 0 10.001m 0.1)
        .print tran torque(xg,1) torque(xg)
        .tran 50u 0.1
    """)
    swing = 0.1 * (1 - np.cos(np.sqrt(30 * OMEGA / 2) * np.maximum(result.time - 0.01, 0)))
    twist = (result["torque(xg,1)"] - result["torque(xg)"][0]) * OMEGA / POWER
    assert twist == pytest.approx(swing, abs=1e-4)


def test_in_a_scan_machines_are_their_subtransient_impedances():
    hertz = np.array([10.0, 1e3])
    card = "xg a b c generator power=1meg voltage=1k frequency=50 h=1 ra=0.01 xd=2 xdp=0.3 tdop=5"
    circuit = read(f"{card} xdpp=0.2 tdopp=30m xq=1 xqpp=0.24 tqopp=50m x0=0.1 slack=on")
    z = emtsim.scan(circuit, ["a", "b", "c"], hertz, kind="z").values
    assert z[:, 0, 0] - z[:, 0, 1] == pytest.approx(0.01 + 0.22j * hertz / 50)
    assert z[:, 0].sum(axis=1) == pytest.approx(0.01 + 0.1j * hertz / 50)


def test_a_motor_start_converges_at_second_order():
    circuit = read(f"{motor_netlist('3 hp')}{OF_A_MOTOR}.tran 50u 0.5 uic")
    coarse, fine = (
        emtsim.simulate(circuit, check=False),
        emtsim.simulate(circuit, step=25e-6, check=False),
    )
    theirs = motor_start("3 hp", coarse.time)
    errors = deviation(coarse, theirs), deviation({k: x[::2] for k, x in fine.items()}, theirs)
    assert errors[0] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.6)


def test_a_double_cage_starts_a_fan():
    text = motor_netlist("50 hp", "rr2=0.9 llr2=0.2m load={5m*speed**2}")
    result = run(f"{text}{OF_A_MOTOR}.tran 50u 0.8 uic")
    theirs = motor_start("50 hp", result.time, lambda speed: 5e-3 * speed**2, (0.9, 0.2e-3))
    assert deviation(result, theirs) < 1e-3


@pytest.mark.parametrize(
    ("load", "law"),
    [
        ("load={150*sgn(speed)}", lambda speed: 150),
        ("load=-100", lambda speed: -100),
        ("load={v(t)}\nb1 t 0 v=5m*speed(xm)**2", lambda speed: 5e-3 * speed**2),
    ],
)
def test_a_motor_starts_at_the_slip_of_its_load(load, law):
    result = run(f"{motor_netlist('50 hp', load)}{OF_A_MOTOR}.tran 50u 0.2")
    speed = result["speed(xm)"][0]
    volts, rs, xls, xm, xlr, rr, *_ = reference.MOTORS["50 hp"]
    gap = 1 / (1 / (1j * xm) + 1 / (rr / (1 - 2 * speed / OMEGA) + 1j * xlr))
    torque = volts**2 * gap.real / abs(rs + 1j * xls + gap) ** 2 / (OMEGA / 2)
    assert torque == pytest.approx(law(speed), rel=1e-4)
    assert result["speed(xm)"] == pytest.approx(speed, rel=1e-6)


def test_an_opened_motors_voltage_decays_with_its_rotors_time_constant():
    text = motor_netlist("50 hp").replace("xs a b c", "xb a b c x y z breaker open=5m\nxs x y z")
    result = run(f"{text}.print tran voltage(xm)\n.tran 50u 0.2")
    decay = np.polyfit(result.time[600:], np.log(result["voltage(xm)"][600:]), 1)[0]
    assert -decay == pytest.approx(0.228 * OMEGA / (13.08 + 0.302), rel=1e-3)


def test_a_netlists_own_function_wins_over_a_machines_signal():
    result = run(".func speed(x) {2*x}\nv1 a 0 3\nr1 a 0 {speed(2)}\nb1 b 0 v=speed(5)\n.tran 1 2")
    assert result["v(b)"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("xdp=", "xdp=2 ;"), "xdp must not be above xd"),
        (("tdopp=", "tdopp=7 ;"), "no windings have these constants"),
        (("tdop=", ";"), "xdp needs one of tdop= and tdp="),
        (("slack=on", "p=1 v=24k"), "Give it per unit"),
        (("slack=on", ""), "give p= in watts, or slack=on"),
        (("h=", "h=(1 2) ;"), "stiffness needs 1 values"),
        (("slack=on", "slack=on\nxe xg exciter max=0.5"), "needs a field voltage of 1 per unit"),
        (("slack=on", "slack=on\n.options init=dc"), "no DC operating point"),
        (("slack=on", "slack=on\n.print tran speed(xg,2)"), r"xg has only torque\(xg\)"),
    ],
)
def test_a_mistake_is_named(change, message):
    card = "\n+ ".join(generator_card(ROUND, "slack=on").split())
    with pytest.raises(emtsim.InputError, match=message):
        run(f"{card.replace(*change)}\n.tran 50u 1m")
