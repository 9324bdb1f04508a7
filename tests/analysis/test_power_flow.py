"""The power flow and loads, against closed forms, a plain Gauss iteration, and the run itself."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from tests.netlists import read, run
from validation.references.machines import ROUND, SALIENT, generator_card, motor_netlist

FEEDER = "xs a b c source voltage=20k frequency=50 l={10/(100*pi)}\n"
CASE = """function mpc = small  % it's a comment; mpc.bus = [
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 1 3 0   0  0 0   1 1 5 20  1 1.1 0.9;
 2 1 90  30 2 15  1 1 0 220 1 1.1 0.9;
 3 2 20 -10 0 0   1 1 0 220 1 1.1 0.9;
 4 1 -15 5  0 -10 1 1 0 110 ...
   1 1.1 0.9;
 5 4 99  0  0 0   1 1 0 110 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.03 100 1 300 0; 3 40 0 50 -50 1.01 100 1 60 0
 3 10 0 50 -50 1.01 100 1 60 0; 2 70 0 0 0 1 100 0 90 0];
mpc.branch = [
 1, 2, 0.002, 0.06, 0.02, 0 0 0 0.97 0 1
 2  3  0.02   0.10  0.15  0 0 0 0    0 1
 3  4  0.01   0.08  0     0 0 0 1.02 4 1
 2  4  0.01   0.20  0     0 0 0 0    0 1
 2  3  0.01  -0.50  0     0 0 0 0    0 1
 4  5  0.01   0.20  0     0 0 0 0    0 1
];
"""


def gauss_seidel():
    """Solve that case's positive sequence."""
    y = np.diag([0, 0.02 + 0.15j, 0, -0.1j])
    for a, b, z, charging, tap in [
        (0, 1, 0.002 + 0.06j, 0.02, 0.97),
        (1, 2, 0.02 + 0.1j, 0.15, 1),
        (2, 3, 0.01 + 0.08j, 0, 1.02 * np.exp(1j * np.radians(4))),
        (1, 3, 0.01 + 0.2j, 0, 1),
        (1, 2, 0.01 - 0.5j, 0, 1),
    ]:
        own = 1 / z + 0.5j * charging
        y[np.ix_([a, b], [a, b])] += [
            [own / abs(tap) ** 2, -1 / z / np.conj(tap)],
            [-1 / z / tap, own],
        ]
    v, s = (
        np.full(4, 1.03 * np.exp(1j * np.radians(5))),
        np.array([0, -0.9 - 0.3j, 0.3, 0.15 - 0.05j]),
    )
    for _ in range(500):
        s[2] = 0.3 + 1j * (v[2] * np.conj(y[2] @ v)).imag
        for k in (1, 2, 3):
            v[k] += (np.conj(s[k] / v[k]) - y[k] @ v) / y[k, k]
        v[2] *= 1.01 / abs(v[2])
    return v


def test_a_matpower_case_keeps_its_flow_and_stays_there(tmp_path):
    (tmp_path / "small.m").write_text(CASE)
    paths = [str(tmp_path / name) for name in ("small.m", "grid.cir")]
    assert "series capacitor" in CliRunner().invoke(app, ["convert", *paths]).stdout
    report = json.loads(CliRunner().invoke(app, ["flow", paths[1], "--json"]).stdout)
    volts = np.array([complex(*report["voltages"][f"{k}a"]) for k in (1, 2, 3, 4)])
    assert volts * np.sqrt(3) / [20e3, 220e3, 220e3, 110e3] == pytest.approx(
        gauss_seidel(), abs=1e-6
    )
    assert report["flow"]["xg3"]["q"] == pytest.approx(report["flow"]["xg3_2"]["q"], rel=1e-4)
    result = emtsim.simulate(emtsim.read_netlist(paths[1]), signals=["v(4a)"], check=False)
    wave = (np.sqrt(2) * volts[3] * np.exp(120j * np.pi * result.time)).real
    assert result["v(4a)"] == pytest.approx(wave, abs=1e-4 * abs(volts[3]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.97", "1/3", r"small.m:15: '1/3' is not a number"),
        ("mpc.branch =", "mpc.bus(2, 3) = 5;\nmpc.branch =", r"small.m:14: bus is computed"),
        (" 4  5  0.01", " 4  6  0.01", r"small.m:20: there is no bus 6"),
        (" 1 1.1 0.9;\n 3 2", ";\n 3 2", r"small.m:6: this row of bus has 10 values"),
        ("mpc.gen", "gens", "no table gen"),
    ],
)
def test_a_case_is_data(tmp_path, old, new, message):
    (tmp_path / "small.m").write_text(CASE.replace(old, new))
    with pytest.raises(emtsim.InputError, match=message):
        emtsim.convert_matpower(tmp_path / "small.m", tmp_path / "grid.cir")
    assert not (tmp_path / "grid.cir").exists()


@pytest.mark.parametrize("p", [8e6, 19.9e6, -8e6])
def test_a_load_is_on_the_upper_branch_of_its_nose_curve(p):
    flow = emtsim.power_flow(read(f"{FEEDER}xl a b c load p={p} voltage=17k"))
    assert flow.buses["xl"].voltage ** 2 == pytest.approx(2e8 + np.sqrt(4e16 - 100 * p**2))
    assert flow.buses["xs"].p == pytest.approx(-p)


def test_beyond_the_nose_the_worst_bus_is_named():
    text = f"""{FEEDER}xnear a b c load p=1 voltage=20k
        xb a b c x y z branch l={{10/(100*pi)}}
        xfar x y z load p=20meg voltage=20k"""
    with pytest.raises(emtsim.InputError, match=r"cir:5: xfar: .* beyond 50 % .* node x"):
        emtsim.power_flow(read(text))


def test_a_motor_that_stalls_is_named():
    with pytest.raises(emtsim.InputError, match=r"xm: .*stalls"):
        run(f"{motor_netlist('3 hp', 'load=100')}.tran 50u 1m")


@pytest.mark.parametrize(("model", "q"), [("impedance", 3e6), ("power", 3e6), ("power", -2e6)])
def test_a_load_after_a_dip(model, q):
    result = run(f"""
        {FEEDER}xl a b c load p=8meg q={q} voltage=20k model={model}
        xf a b c 0 0 0 breaker close=40m r=30
        .tran 50u 0.4
        .meas tran before avg p(xl) to=40m
        .meas tran after avg p(xl) from=0.38
        .meas tran high rms v(a) to=40m
        .meas tran low rms v(a) from=0.38
    """).measurements
    share = (result["low"] / result["high"]) ** 2
    assert share < 0.9
    assert result["before"] == pytest.approx(8e6, rel=1e-6)
    assert result["after"] == pytest.approx(8e6 * (share if model == "impedance" else 1), rel=1e-3)


def test_a_load_behind_an_open_breaker_is_its_rated_impedance():
    result = run("""
        xs a b c source voltage=18k frequency=50
        xb a b c x y z breaker close=10m
        xl x y z load p=8meg q=3meg voltage=20k
        .tran 50u 60m
        .meas tran taken avg p(xl) from=40m
    """)
    assert result.measurements["taken"] == pytest.approx(8e6 * 0.81, rel=1e-4)


GRID = """
    xt d e f 0 a b c transformer group=YNd1 power=600meg voltages=(345k 24k) frequency=60
    + x=0.12 r=3m
    xline d e f g h i line length=90k r1=20u l1=0.9u c1=13p r0=0.3m l0=3u c0=8p
    xs g h i source voltage=345k frequency=60 ssc=6g xr=12
    xl g h i load p=200meg q=50meg voltage=345k
"""


def test_an_unbalanced_flow_through_a_transformer_and_a_line_is_steady():
    result = run(f"""
        {generator_card(ROUND, "p=400meg v=1.02")}{GRID}
        xone d 0 load p=60meg voltage=200k
        .print tran speed(xg)
        .tran 50u 1
        .meas tran first avg p(xg) to=50m
        .meas tran last avg p(xg) from=0.95
        .meas tran one avg p(xone) from=0.95
    """)
    assert result.measurements == pytest.approx({"first": -4e8, "last": -4e8, "one": 6e7}, rel=2e-4)
    mean = np.convolve(result["speed(xg)"], np.full(1000, 1e-3), "valid")
    assert mean == pytest.approx(120 * np.pi, rel=1e-6)


def test_an_equivalent_keeps_the_flow_and_the_answer_to_a_fault():
    fault = "xf d 0 breaker close=20m open=70m r=5\n.print tran i(xg,1) torque(xg) angle(xg)\n"
    full = read(f"{generator_card(SALIENT, 'p=400meg v=1.02')}{GRID}{fault}.tran 20u 0.3")
    found = emtsim.equivalent(full, ["d", "e", "f"], (1, 3e3), external=["xs"], points=200)
    kept = [part for part in full.components if part.name not in found.replaced]
    reduced = emtsim.Circuit([*kept, *found.components()], transient=full.transient)
    a, b = (emtsim.power_flow(x).buses["xg"] for x in (full, reduced))
    assert (b.q, b.angle, b.field) == pytest.approx((a.q, a.angle, a.field), rel=1e-5)
    gaps = emtsim.compare(
        emtsim.simulate(full, check=False), emtsim.simulate(reduced, check=False)
    ).deviations
    assert max(gap.relative for gap in gaps.values()) < 0.02


def test_a_generator_alone_becomes_the_slack_and_says_so():
    text = f"{generator_card(ROUND, 'p=100meg v=1')}xl a b c load p=300meg voltage=24k"
    with pytest.warns(emtsim.EmtsimWarning, match="xg gives 300 MW, and not its p="):
        emtsim.power_flow(read(text))


def test_what_the_flow_leaves_out_is_told():
    valves = "".join(f"d{x} {x} p ideal\ndn{x} n {x} ideal\n" for x in "abc")
    text = f"{generator_card(ROUND, 'slack=on')}{valves}r1 p n 10\n.model ideal d(ron=1m roff=1meg)"
    with pytest.warns(emtsim.EmtsimWarning, match="xg will swing at first"):
        run(f"{text}\n.tran 50u 20m")


@pytest.mark.parametrize("keys", ["p=1meg model=power", "p=-1meg"])
def test_a_load_that_is_cut_off_goes_dead(keys):
    text = f"{FEEDER}xb a b c x y z breaker open=20m\nxl x y z load {keys} q=300k voltage=20k"
    assert np.abs(run(f"{text}\n.tran 50u 1")["v(x)"][-2000:]).max() < 1e-3


def test_loads_and_motors_take_the_frequency_of_their_own_supply():
    result = run(f"""
        xother p q r source voltage=400 frequency=50
        {generator_card(ROUND, "slack=on")}
        xlive a b c load p=100meg q=50meg voltage=24k
        xs d e f source voltage=20k frequency=60 start=10m
        xlate d e f load p=1meg q=1meg voltage=20k model=power
        .tran 50u 0.1
        .meas tran live avg p(xlive)
        .meas tran late avg p(xlate) from=50m
        .meas tran most max p(xlate) from=30m
    """)
    assert result.measurements == pytest.approx({"live": 1e8, "late": 1e6, "most": 1e6}, rel=2e-3)


@pytest.mark.parametrize("law", ["b1 u 0 v=10*idt(v(w))", "x1 w u pi kp=5 ki=20 min=-5 max=5"])
def test_an_integrating_regulator_starts_at_rest(law):
    card = generator_card(ROUND, "p=400meg v=1.02 field=u")
    control = f"bw w 0 v=1.02-voltage(xg)\n{law}"
    result = run(f"{card}{GRID}{control}\n.print tran v(u)\n.tran 50u 50m")
    assert np.abs(result["v(u)"]).max() < 1e-4


def test_two_voltages_on_one_bus_are_refused():
    second = generator_card(ROUND, "p=1meg v=1.05").replace("xg", "xh")
    with pytest.raises(emtsim.InputError, match="xg: it holds another voltage than xh"):
        emtsim.power_flow(read(generator_card(ROUND, "slack=on") + second))
