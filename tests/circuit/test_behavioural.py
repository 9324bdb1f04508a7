"""Expressions of signals, against ngspice, closed forms and their own laws."""

import numpy as np
import pytest
from scipy import optimize, signal, special

import emtsim
from tests.netlists import read, run
from validation.peers import ngspice as peer
from validation.references.behavioural_circuits import random_circuit

RAMP = "v1 a 0 pwl(0 -2 1 2)\n"


def gap(ours, theirs):
    return max(
        np.abs(x - np.interp(ours.time, theirs["time"], theirs[name])).max() / np.abs(x).max()
        for name, x in ours.items()
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits_agree_with_ngspice(ngspice, seed):
    text = random_circuit(seed, smooth=False)
    theirs = peer.run(f"t\n{text}.options reltol=1e-6\n.tran 0.2u 10m 0 0.2u uic\n.end\n")[0]
    assert gap(run(f"{text}.tran 20u 10m uic"), theirs) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_smooth_circuits_converge_at_second_order(seed):
    circuit = read(f"{random_circuit(seed, smooth=True)}.tran 40u 10m uic")
    a, b, c = (
        emtsim.simulate(circuit, step=40e-6 / k, check=False)["v(n1)"][::k] for k in (1, 2, 4)
    )
    assert np.abs(a - b).max() / np.abs(b - c).max() == pytest.approx(4, abs=0.5)


LAWS = {
    "limit(3*v(a), -1, 2) + abs(v(a)) - uramp(v(a))": lambda x: (
        np.clip(3 * x, -1, 2) + np.maximum(-x, 0)
    ),
    "v(a) * table(v(a), -1,0, 0,2, 1,3)": lambda x: x * np.interp(x, [-1, 0, 1], [0, 2, 3]),
    "if(v(a) > 0, ln(v(a)), 7)": lambda x: np.where(x > 0, np.log(np.abs(x)), 7),
    "pwrs(v(a), 0.3) + pow(v(a), 3)": lambda x: np.sign(x) * np.abs(x) ** 0.3 + x**3,
    "asin(v(a)/3) + acos(v(a)/3) * tan(v(a)/3)": lambda x: (
        np.arcsin(x / 3) + np.arccos(x / 3) * np.tan(x / 3)
    ),
    "sinh(v(a)) + cosh(v(a)) * asinh(v(a)) + atanh(v(a)/3)": lambda x: (
        np.sinh(x) + np.cosh(x) * np.arcsinh(x) + np.arctanh(x / 3)
    ),
    "floor(v(a)) + 10*ceil(v(a)) + 100*int(v(a))": lambda x: (
        np.floor(x) + 10 * np.ceil(x) + 100 * np.trunc(x)
    ),
    "(v(a) >= 1 || v(a) <= -1) + 2*!(v(a) < 0.5)": lambda x: (abs(x) >= 1) + 2 * (x >= 0.5),
    "time % 0.3 + 2*time + cos(5*time)": lambda x: (
        (x + 2) / 4 % 0.3 + (x + 2) / 2 + np.cos(1.25 * (x + 2))
    ),
}


@pytest.mark.parametrize("law", LAWS)
def test_functions(law):
    result = run(f"{RAMP}b1 y 0 V = {law}\n.tran 13m 0.98")
    np.testing.assert_allclose(result["v(y)"][1:], LAWS[law](result["v(a)"][1:]), atol=1e-7)


@pytest.mark.parametrize(
    ("card", "law"),
    [
        ("e1 y 0 value = {2*v(a) + 1}", lambda x: 2 * x + 1),
        ("e1 y 0 value {half(v(a))}\n.func half(x) {x/2}", lambda x: x / 2),
        ("e1 y 0 vol='v(a)*v(a)'", lambda x: x * x),
        ("g1 0 y table {v(a)} = (0,1) (1,3)", lambda x: np.interp(x, [0, 1], [1, 3])),
        ("g1 0 y a 0 table=(0,1,1,3)", lambda x: np.interp(x, [0, 1], [1, 3])),
        ("e1 y 0 poly(2) (a,0) (0,a) 1 2 3 4 5", lambda x: 1 - x - x * x),
        ("r2 a 0 1\nh1 y 0 poly(1) r2 0 0 0 2", lambda x: 2 * x**3),
        ("r2 a 0 1\nf1 0 y poly(1) r2 3", lambda x: 3 * x),
        ("r2 a y r={3 + v(a)}", lambda x: x / (4 + x)),
        ("b1 a y R = 3 + v(a)", lambda x: x / (4 + x)),
        ("x1 a y inner\n.subckt inner p q k=2\nb1 q 0 v=k*v(p)\n.ends", lambda x: 2 * x),
    ],
)
def test_the_forms_of_cards(card, law):
    result = run(f"{RAMP}{card}\nr1 y 0 1\n.tran 13m 0.98")
    np.testing.assert_allclose(result["v(y)"], law(result["v(a)"]), atol=1e-7)


def test_derivatives_integrals_resets_and_delays():
    result = run(
        "v1 a 0 sin(0 1 1)\nb1 d 0 v=ddt(v(a))\nb2 i 0 v=idt(v(a), 3)\n"
        "b3 r 0 v=idt(2, 1, time > 0.3005 && time < 0.5005)\nb4 l 0 v=delay(v(a), 0.1)\n"
        "b5 z 0 v=idt(1)\n.tran 1m 1"
    )
    t, w = result.time, 2 * np.pi
    np.testing.assert_allclose(result["v(d)"][1:], w * np.cos(w * t[1:]), atol=1e-3)
    np.testing.assert_allclose(result["v(i)"], 3 + (1 - np.cos(w * t)) / w, atol=1e-5)
    expected = 1 + 2 * np.where(t < 0.3005, t, np.maximum(t - 0.5005, 0))
    np.testing.assert_allclose(result["v(r)"], expected, atol=1e-6)
    np.testing.assert_allclose(result["v(l)"], np.sin(w * np.maximum(t - 0.1, 0)), atol=1e-5)
    np.testing.assert_allclose(result["v(z)"], t, atol=1e-9)


def test_a_hysteretic_regulator_at_twenty_steps_a_period():
    period = 2e-3 * np.log(1.5)
    result = run(
        "b1 u 0 v=10*(v(c) < 4 + 2*v(q))\nb2 q 0 v=v(u) > 5\nr1 u c 1k\nc1 c 0 1u\n"
        f".tran {period / 20} 30m uic\n"
        ".meas tran t trig v(c) val=5 rise=3 targ v(c) val=5 rise=33"
    )
    assert result.measurements["t"] / 30 == pytest.approx(period, rel=1e-3)


MAKERS = {
    "a logarithm of a limited current": (
        "e1 a m value={f(limit(v(s),1e-7,1e9)) - f(-limit(v(s),-1e9,-1e-7))}\nv2 m 0 0\n"
        "h1 s 0 v2 1\nc1 a 0 100p\n"
        ".func f(i) {10**(2.6 + 0.03*log10(i) - 0.002*exp(-log10(i)) + 0.004*exp(log10(i)))}",
        lambda i: (
            10 ** (2.6 + 0.03 * np.log10(i) - 2e-3 * i**-0.434294 + 4e-3 * i**0.434294) - 1.57
        ),
    ),
    "a root of its own current": (
        "b1 a 0 v=500*sgn(i(b1))*abs(i(b1))**0.04",
        lambda i: 500 * i**0.04,
    ),
    "a steep power": ("g1 a 0 value={1m*pwrs(v(a)/400, 50)}", lambda i: 400 * (1e3 * i) ** 0.02),
    "an exponential": ("b1 a 0 i=1f*sinh(v(a)/10)", lambda i: 10 * np.arcsinh(1e15 * i)),
    "a table of ten decades": (
        "g1 a 0 table {v(a)} = (-900,-1e4) (-400,-1u) (400,1u) (900,1e4)",
        lambda i: 400 + i / 20,
    ),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("style", MAKERS)
def test_varistors_in_their_makers_styles(style, sign):
    card, volts = MAKERS[style]
    amperes = optimize.brentq(lambda i: volts(i) + 2 * i - 4000, 1, 2000)
    cards = f"r1 g b 2\nl1 b a 10n\n{card}\n.meas tran x max {{{sign}*v(a)}}\n.tran 50n 60u"
    for source in (f"impulse({sign * 4000} 1.2u 50u)", sign * 4000):
        peak = run(f"v1 g 0 {source}\n{cards}").measurements["x"]
        assert peak == pytest.approx(volts(amperes), rel=1e-3)


def test_flux_charge_and_smooth_switches():
    result = run(
        "v1 a 0 1\nl1 a 0 flux=1m*tanh(x) ic=0.5\ni1 0 b 1m\nc1 b 0 q=1u*sinh(x)\n"
        "v2 c 0 pwl(0 0 0.5m 1)\ni2 0 s 1\ns1 s 0 c 0 soft\n"
        "v3 d 0 pwl(0 0 1 1)\nc2 d 0 c={1 + v(d)}\n"
        ".model soft vswitch(von=1 voff=0 ron=1 roff=100)\n.tran 1u 0.25m uic\n.save all i(*)"
    )
    assert result["i(l1)"][-1] == pytest.approx(np.arctanh(np.tanh(0.5) + 0.25), rel=1e-5)
    assert result["v(b)"][-1] == pytest.approx(np.arcsinh(0.25), rel=1e-5)
    assert result["v(s)"][[0, 125, 250]] == pytest.approx([100, 100 ** (27 / 32), 10], rel=1e-4)
    assert result["i(c2)"][-1] == pytest.approx(1.00025, rel=1e-6)


def test_small_signals_take_the_exact_slopes_at_the_operating_point():
    result = run(
        "v1 a 0 2 ac 1\nv2 b 0 3\nb1 y 0 v=v(a)**2*v(b) + (v(a) > 1 ? 5*v(a) : 0)\n"
        "b2 z 0 v=idt(v(a)) + delay(v(a), 0.25)\n.ac lin 1 1 1"
    )
    assert result["v(y)"][0] == pytest.approx(17)
    assert result["v(z)"][0] == pytest.approx(1 / (2j * np.pi) - 1j)
    circuit = read("b1 a 0 i=2*tanh(v(a)) + 3*ddt(v(a))")
    assert emtsim.scan(circuit, ["a"], [1]).values[0, 0, 0] == pytest.approx(2 + 6j * np.pi)


def test_the_steady_state_of_a_square_law_and_of_a_loop_with_an_integral():
    result = run(
        "b0 a 0 v=sin(2*pi*50*time)\nb1 p 0 v=v(a)*v(a)\nr1 p m 1k\nc1 m 0 1\n"
        "b2 u 0 v=idt(2 - v(y))\nr2 u y 1\nr3 y 0 1\n.options init=steady\n.tran 0.1m 20m"
    )
    np.testing.assert_allclose(result["v(m)"], 0.5, atol=1e-3)
    np.testing.assert_allclose(result["v(u)"], 4, atol=1e-6)


@pytest.mark.parametrize(
    "card",
    [
        "e1 y 0 laplace {v(a)} = {(s + 300)/(s + 100)**2/(1 + s/1k)}",
        "e1 y 0 a 0 laplace=(s + 300) / ((s + 100)*(s + 100)*(1 + 1m*s))",
        "b1 y 0 v=v(a) laplace=1k*(s+300)/(s**3+1200*s**2+210k*s+10meg)",
    ],
)
def test_a_rational_function_of_s_is_exact(card):
    result = run(f"v1 a 0 1\n{card}\n.tran 10u 50m uic")
    expected = signal.step(([1e3, 3e5], [1, 1200, 2.1e5, 1e7]), T=result.time)[1]
    np.testing.assert_allclose(result["v(y)"], expected, atol=1e-7)


def test_other_functions_of_s_and_tables_are_fitted():
    result = run("v1 a 0 pwl(0 0 1u 1)\ne1 y 0 laplace {v(a)} {1/(1 + sqrt(s/1k))}\n.tran 1u 5m")
    t = result.time[20:] - 0.5e-6
    np.testing.assert_allclose(result["v(y)"][20:], 1 - special.erfcx(np.sqrt(1e3 * t)), atol=2e-3)
    hertz = np.geomspace(1, 1e6, 50)
    gain = 1 / (1 + 1j * hertz / 1e3)
    rows = np.c_[hertz, 20 * np.log10(abs(gain)), np.degrees(np.angle(gain))]
    table = " ".join(f"({f},{db},{angle})" for f, db, angle in rows)
    result = run(f"v1 a 0 ac 1\ne1 y 0 freq {{v(a)}} = {table}\n.ac lin 1 2k 2k")
    assert result["v(y)"][0] == pytest.approx(1 / (1 + 2j), rel=1e-4)
    result = run("v1 a 0 ac 1\ne1 y 0 a 0 laplace=exp(-s/4)/(1+s)\n.ac lin 1 1 1")
    assert result["v(y)"][0] == pytest.approx(-1j / (1 + 2j * np.pi))


def test_modulated_waves_and_the_lossy_line_agree_with_ngspice(ngspice):
    text = (
        "v1 a 0 am(2 1.5 100k 1meg 1u)\nv2 b 0 sffm(1 2 1meg 3 100k)\nr1 a c 50\no1 c 0 d 0 cable\n"
        "r2 d 0 100\n.model cable ltra r=0.2 l=250n c=100p len=100\n.save v(a) v(b) v(d)\n"
    )
    theirs = peer.run(f"t\n{text}.tran 2n 6u 0 2n\n.end\n")[0]
    assert gap(run(f"{text}.tran 2n 6u"), theirs) < 1e-2


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("b1 y 0 v=1/(time < 0.35)", "b1 has no finite value at t = [34]"),
        ("b1 y 0 v=ln(-v(a))", "b1 has no finite value at t = [45]"),
        ("b1 y 0 v=1/time", "b1 has no finite value at the start"),
        ("b1 y 0 v=v(nowhere)", "nowhere"),
        ("b1 y 0 v=i(r9)", "r9"),
        ("b1 y 0 v=tnah(v(a))", "Did you mean 'tanh'"),
        ("b1 y 0 v=delay(v(a), v(a))", "constant time"),
        ("b1 y 0 v=v(a)/0", "divides by zero"),
        ("b1 y 0", "V=, I=, R= or P="),
        ("e1 y 0 laplace {v(a)} {exp(s)}", "foretells"),
    ],
)
def test_a_mistake_is_named(card, message):
    with pytest.raises(emtsim.EmtsimError, match=message):
        run(f"{RAMP}{card}\n.tran 0.1 1")


def test_a_power_of_a_signal_follows_the_dialect():
    cards = "v1 a 0 -2\nb1 y 0 v=v(a)**3\n.tran 1 1\n"
    assert run(f"{cards}.backanno")["v(y)"][0] == pytest.approx(-8)
    with pytest.warns(emtsim.EmtsimWarning, match="drops the sign"):
        assert run(cards)["v(y)"][0] == pytest.approx(8)


@pytest.mark.parametrize("law", ["limit(x, -12, 12)", "12*tanh(x)", "max(-12, min(12, x))"])
def test_positive_feedback_jumps_to_its_other_state(law):
    result = run(
        f"v1 n 0 sin(0 10 1k)\nb1 o 0 v=f(1e5*v(p,n))\n.func f(x) {{{law}}}\nr1 o q 100\n"
        "c1 q 0 10n\nr2 q p 1meg\nr3 p 0 1meg\n.tran 1u 1m\n.meas tran t when v(o)=0 rise=last"
    )
    assert result.measurements["t"] == pytest.approx(
        0.5e-3 + np.arcsin(0.6) / 2e3 / np.pi, abs=2e-6
    )


def test_operating_points_of_a_diode_on_a_current_and_of_a_constant_power():
    result = run(
        "i1 0 r 1\nd1 r 0 d\n.model d d(is=1e-15 n=0.5)\nv1 s 0 400\nr1 s a 1\nb1 a 0 p=10k\n"
        "e1 y 0 r 0 0 0 1\n.tran 1 1"
    )
    volts = 0.5 * 0.0258649 * np.log(1e15)
    found = [result[name][0] for name in ("v(r)", "v(y)", "v(a)")]
    assert found == pytest.approx([volts, volts**2, 200 + np.sqrt(3e4)], rel=1e-5)


def test_a_law_for_each_polarity_takes_a_surge_of_either():
    for sign in (1, -1):
        result = run(
            f"i1 0 a pwl(0 0 8u {sign * 100} 40u 0)\nc1 a 0 80p\nr1 a 0 1g\n"
            "b1 x 0 v=1e-32*abs(v(a))**12\nb2 a 0 i=v(a) > 0 ? v(x) : -v(x)\n.tran 100n 8u"
        )
        assert result["v(a)"][-1] == pytest.approx(sign * 10 ** (34 / 12), rel=1e-4)


def test_what_feeds_forward_is_exact_however_long_the_chain():
    """An iteration would stop at its tolerance, or fail: each stage doubles an angle."""
    stages = "".join(f"b{k} n{k + 1} 0 v=2*v(n{k})*v(n{k})-v(one)\n" for k in range(12))
    result = run(f"v1 n0 0 pwl(0 -0.9 1 0.9)\nv2 one 0 1\n{stages}.tran 10m 1")
    angle = np.arccos(result["v(n0)"])
    assert result["v(n12)"] == pytest.approx(np.cos(2**12 * angle), abs=1e-6)


def test_laws_before_and_after_a_loop_keep_their_order():
    result = run(
        f"{RAMP}b3 d 0 v=v(c)*v(b)\nb2 c 0 v=v(b)-v(c)**2*v(c)\nb1 b 0 v=exp(v(a))\n.tran 10m 1"
    )
    b, c = np.exp(result["v(a)"]), result["v(c)"]
    assert c + c**3 == pytest.approx(b, rel=1e-7)
    assert result["v(d)"] == pytest.approx(b * c, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("v(a) < -1 ? -1 : v(a) > 0.5 ? 0.5 : v(a)", lambda x: np.clip(x, -1, 0.5)),
        ("v(a) >= 1 ? 1 : 0.2 > v(a) ? 0.2 : v(a)", lambda x: np.clip(x, 0.2, 1)),
        ("v(a) < 0.51 ? 0.51 : v(a) > -1 ? -1 : v(a)", lambda x: np.where(x < 0.51, 0.51, -1)),
        ("v(a) > 1 ? v(a) : 1", lambda x: np.maximum(x, 1)),
        ("v(a) > 1.01 ? 1.01 : -v(a)", lambda x: np.where(x > 1.01, 1.01, -x)),
    ],
)
def test_choices_that_limit(text, law):
    result = run(f"{RAMP}b1 y 0 v={text}\n.tran 10m 1")
    assert result["v(y)"] == pytest.approx(law(result["v(a)"]), abs=1e-9)


def test_isspices_parameters_are_refused_with_the_meaning_of_its_logarithm():
    with pytest.raises(emtsim.InputError, match=r"IsSpice.*log10"):
        read(".subckt s a {r=1}\nr1 a 0 {r}\n.ends\nx1 n s\nv1 n 0 1")


def test_a_knee_within_the_first_step_leaves_no_false_extreme():
    result = run("""
        i1 0 a pwl(0 0 8u 100)
        c1 a 0 80p
        b1 n 0 v=12+0*v(a)+time
        b2 a 0 i=1e-32*pwrs(0.65*v(a), v(n))
        .tran 100n 2u
        .meas tran least min v(a)
    """)
    assert result.measurements["least"] == pytest.approx(0, abs=1)


def test_a_small_result_of_a_large_input_keeps_its_digits():
    result = run("v1 a 0 sin(400k 1k 50)\nb1 s 0 v=v(a)**2\nb2 g 0 v=1/v(s)\n.tran 1m 20m")
    assert result["v(g)"] == pytest.approx(result["v(a)"] ** -2.0, rel=1e-10, abs=0)


def test_a_steady_start_is_blinded_neither_by_a_square_nor_by_a_reciprocal():
    result = run("""
        xs a b c source voltage=20k frequency=50 r=0.01
        b1 s 0 v=v(a)**2+v(b)**2+v(c)**2
        b2 g 0 v=1/v(s)
        ba a 0 i=3meg*v(a)*v(g)
        bb b 0 i=3meg*v(b)*v(g)
        bc c 0 i=3meg*v(c)*v(g)
        b3 u 0 v=v(s)*v(s)
        b4 w 0 v=(v(a)/10k)**2
        r1 w o 1k
        c1 o 0 1m
        .tran 50u 20m
        .meas tran power avg p(ba)
        .meas tran mean avg v(o)
    """)
    assert result.measurements == pytest.approx({"power": 1e6, "mean": 4 / 3}, rel=1e-3)
