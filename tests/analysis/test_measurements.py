import re
from dataclasses import replace

import numpy as np
import pytest

import emtsim
from emtsim import Crossing, Measurement
from tests.netlists import read, run
from validation.peers import ngspice as peer

SINE = "v1 a 0 sin(1 2 50)\nv2 b 0 pwl(0 0 0.1 1)\nr1 a 0 4\n.tran 1u 0.1\n"
RINGING = """v1 a 0 pwl(0 0 10u 1)
r1 a b 10
l1 b c 1m
c1 c 0 1u
.tran 0.1u 1m
.meas tran m1 max v(c)
.meas tran m2 min v(c) from=0.15m to=0.5m
.meas tran m3 pp i(v1) from=0.2m
.meas tran m4 avg v(c) from=0.1m to=0.7m
.meas tran m5 rms i(v1) from=0 to=1m
.meas tran m6 integ i(v1) from=0 to=0.3m
.meas tran m7 find v(c) at=0.123m
.meas tran m8 when v(c)=1 fall=2
.meas tran m9 find i(v1) when v(c)=1.1 cross=last
.meas tran m10 trig v(c) val=0.1 rise=1 targ v(c) val=0.9 rise=1
.meas tran m11 when v(c)=v(b) rise=1 td=0.1m
"""


@pytest.mark.parametrize(
    ("card", "value"),
    [
        ("tran x max v(a)", 3),
        ("x MIN V(a) FROM 1m TO 5.0005m", 1 + 2 * np.sin(np.pi / 10)),
        ("tran x pp i(r1)", 1),
        ("tran x avg v(a) from=0 to=10m", 1 + 4 / np.pi),
        ("tran x rms v(a) from={20m} to = 80m", np.sqrt(3)),
        ("tran x integ {v(a)*i(r1)}", 0.075),
        ("tran x max_at v(a) to=10m", 5e-3),
        ("tran x max abs(1-v(a))", 2),
        ("tran x find v(b) at=33.3333m", 0.333333),
        ("tran x deriv v(b) at=0.05", 10),
        ("tran x when v(a)=2", 1 / 600),
        ("tran x when v(a)=0 rise=3", 0.06 - 1 / 600),
        ("tran x when v(a)=0 fall=last", 0.09 + 1 / 600),
        ("tran x find v(b) when v(a)=2 cross=2 td=50m", 0.6 + 5 / 60),
        ("tran x trig at=1m targ v(a)=1 fall=1", 9e-3),
        ("tran y max v(a)\n.meas tran x param='2*y+1'", 7),
    ],
)
def test_each_function_against_its_closed_form(card, value):
    assert run(f"{SINE}.meas {card}\n").measurements["x"] == pytest.approx(value, rel=1e-7)


def test_the_same_as_ngspice(ngspice, tmp_path):
    printed = peer.printed(f"t\n{RINGING}.end\n")
    theirs = {name: float(x) for name, x in re.findall(r"^(m\d+) += +(\S+)", printed, re.M)}
    assert run(RINGING).measurements == pytest.approx(theirs, rel=1e-3)


def test_keeping_every_nth_row_hides_no_peak(tmp_path):
    circuit = read(
        "v1 a 0 pwl(0 0 1.1m 0 1.101m 7 1.102m 0)\n.tran 1u 90m\n"
        ".options every=1000\n.meas tran x max v(a)\n"
    )
    summary = emtsim.run(circuit, tmp_path / "a.csv", outline=True, check=False)
    kept = emtsim.read_result(tmp_path / "a.csv")
    assert (kept.time.tolist(), kept["v(a)"].max()) == ((np.arange(91) / 1000).tolist(), 0)
    peaks = summary.extremes["v(a)"].max, summary.measurements["x"], summary.outline["v(a)"].max()
    assert peaks == pytest.approx([7] * 3)
    assert (summary.rows, summary.extremes["v(a)"].max_at) == (91, 1.101e-3)
    assert emtsim.simulate(circuit, check=False).measurements == summary.measurements


def test_an_ac_measurement_and_one_from_python():
    text = "v1 a 0 1 ac 1\nr1 a b 1k\nc1 b 0 1u\n.ac dec 400 1 10k\n"
    text += ".meas ac corner when vdb(b)=-3.0103\n"
    assert run(text).measurements["corner"] == pytest.approx(1e3 / (2 * np.pi), rel=1e-4)
    half = Measurement("Half", "when", at=Crossing("v(b)", 0.5))
    settings = emtsim.Transient(1e-6, 2e-3, init="uic", measurements=[half])
    result = emtsim.simulate(replace(read(text), transient=settings), check=False)
    assert result.measurements["half"] == pytest.approx(1e-3 * np.log(2), rel=1e-5)


def test_what_is_not_found_has_no_value_and_a_cut_window_warns():
    with pytest.warns(emtsim.EmtsimWarning, match="x has no value"):
        assert np.isnan(run(f"{SINE}.meas tran x when v(a)=9\n").measurements["x"])
    with pytest.warns(emtsim.EmtsimWarning, match="window of x is cut"):
        run(f"{SINE}.meas tran x avg v(a) to=1\n")


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("tran x maxx v(a)", "Did you mean 'max'"),
        ("tran x max v(z)", "no node z"),
        ("tran x max v(a) form=1m", "Did you mean 'from'"),
        ("tran x max v(a) from=2m to=1m", "ends before it starts"),
        ("tran x find v(a)", "at= or a crossing"),
        ("tran x when v(a)", "signal=level"),
        ("tran x when v(a)=1 rise=0", "counted from 1"),
        ("tran x param='y'", "no earlier measurement"),
        ("tran x max v(a)\n.meas tran x min v(a)", "measured twice"),
    ],
)
def test_a_mistake_is_named_with_its_line(card, message):
    with pytest.raises(emtsim.InputError, match=message) as caught:
        run(f"{SINE}.meas {card}\n")
    assert caught.value.where.line >= 6
