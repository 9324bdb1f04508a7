import numpy as np
import pytest
from scipy.linalg import expm

import emtsim
from tests.netlists import EXAMPLES, read, run

W = 2 * np.pi * 1e3


def _ringing(t):
    decay, omega = 10 / 2e-3, np.sqrt(1e9 - (10 / 2e-3) ** 2)
    return 1 - np.exp(-decay * t) * (np.cos(omega * t) + decay / omega * np.sin(omega * t))


def _driven_rl(t):
    angle = np.arctan2(W * 1e-3, 2)
    return (np.sin(W * t - angle) + np.sin(angle) * np.exp(-2e3 * t)) / np.hypot(2, W * 1e-3)


def _coupled(t):
    a = -np.linalg.solve([[1e-3, 1.2e-3], [1.2e-3, 4e-3]], np.diag([1.0, 8.0]))
    return np.array([expm(a * instant)[1, 0] for instant in t])


def _ramp_into_rc(t):
    def ramp(x):
        return np.maximum(x, 0) + 1e-4 * np.expm1(-np.maximum(x, 0) / 1e-4)

    return (ramp(t - 1e-4) - ramp(t - 3e-4)) / 2e-4


CASES = {
    "rc": ("v1 a 0 1\nr1 a b 100\nc1 b 0 1u", "uic", "v(b)", lambda t: -np.expm1(-t / 1e-4)),
    "discharge": (
        "r1 b 0 100\nc1 b 0 1u ic=5",
        "uic",
        "i(c1)",
        lambda t: -0.05 * np.exp(-t / 1e-4),
    ),
    "held": ("r1 b 0 100\nc1 b 0 1u\n.ic v(b)=5", "", "v(b)", lambda t: 5 * np.exp(-t / 1e-4)),
    "rlc": ("v1 a 0 1\nr1 a b 10\nl1 b c 1m\nc1 c 0 1u", "uic", "v(c)", _ringing),
    "rl": ("v1 a 0 sin(0 1 1k)\nr1 a b 2\nl1 b 0 1m", "", "i(l1)", _driven_rl),
    "coupled": (
        "l1 a 0 1m ic=1\nr1 a 0 1\nl2 b 0 4m\nr2 b 0 8\nk1 l1 l2 0.6",
        "uic",
        "i(l2)",
        _coupled,
    ),
    "ramp": ("v1 a 0 pwl(0.1m 0 0.3m 1)\nr1 a b 100\nc1 b 0 1u", "", "v(b)", _ramp_into_rc),
    "gyrator": (
        "g1 0 a b 0 0.01\ng2 b 0 a 0 0.01\nc1 a 0 1u ic=1\nc2 b 0 1u",
        "uic",
        "v(a)",
        lambda t: np.cos(1e4 * t),
    ),
}


@pytest.mark.parametrize("damping", ["on", "off"])
@pytest.mark.parametrize("case", CASES)
def test_the_error_falls_fourfold_when_the_step_is_halved(case, damping):
    cards, start, signal, exact = CASES[case]
    circuit = read(f"{cards}\n.tran 1u 1m {start}\n.options damping={damping}\n.save {signal}")
    runs = [emtsim.simulate(circuit, step=step, check=False) for step in (1e-6, 5e-7)]
    errors = [np.abs(result[signal] - exact(result.time)).max() for result in runs]
    assert errors[0] < 1e-3 * np.abs(runs[0][signal]).max()
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("case", CASES)
def test_the_laplace_method_gives_the_closed_form_whatever_the_step(case):
    cards, start, signal, exact = CASES[case]
    result = run(f"{cards}\n.tran 20u 1m {start}\n.save {signal}", method="laplace")
    assert np.abs(result[signal] - exact(result.time)).max() < 1e-5 * np.abs(result[signal]).max()


@pytest.mark.parametrize("case", CASES)
def test_the_step_check_estimates_the_true_error(case):
    cards, start, signal, exact = CASES[case]
    estimate = emtsim.check_step(read(f"{cards}\n.tran 2u 1m 0.1m {start}\n.save {signal}"))
    error = np.abs(estimate.first[signal] - exact(estimate.first.time)).max()
    assert estimate.deviations[signal].largest == pytest.approx(error, rel=0.05)


def test_the_two_port_matches_pscad_to_all_digits():
    result = run(
        f"""
        .include "{EXAMPLES / "two_port.inc"}"
        v1 s 0 pwl(0 0 10u 1)
        r1 s 1 5
        x1 1 2 two_port
        .tran 10u 5.01m uic
        .options damping=off
        .print tran v(2) i(x1,1)
        """
    )
    pscad = {
        0: ("198.502753091", "25.2632691996"),
        1: ("494.599318817", "40.8710365144"),
        10: ("530.69969053", "-0.619560831948"),
        100: ("89.8573458026", "3.06226235406"),
        500: ("7.67982484667", "0.0992006809637"),
    }
    for row, printed in pscad.items():
        assert tuple(f"{1e3 * result[name][row + 1]:.12g}" for name in result) == printed


@pytest.mark.parametrize(
    ("sections", "far_end"), [(10, 0.9423904), (100, 0.8870443), (1000, 0.0852664)]
)
def test_the_ladder(sections, far_end):
    parts = [
        emtsim.VoltageSource("v1", "s", 0, emtsim.Sine(1, 60)),
        emtsim.Resistor("rs", "s", "n0", 1),
        emtsim.Resistor("rl", f"n{sections}", 0, 300),
    ]
    for k in range(sections):
        parts += [
            emtsim.Resistor(f"r{k}", f"n{k}", f"m{k}", 0.05),
            emtsim.Inductor(f"l{k}", f"m{k}", f"n{k + 1}", 1e-3),
            emtsim.Capacitor(f"c{k}", f"n{k + 1}", 0, 10e-9),
        ]
    name = f"v(n{sections})"
    settings = emtsim.Transient(1e-6, 20e-3, init="uic", signals=[name])
    assert emtsim.simulate(emtsim.Circuit(parts), settings, check=False)[name][-1] == pytest.approx(
        far_end, abs=1e-7
    )


def test_every_current_obeys_its_elements_law():
    result = run(
        """
        v1 a b sin(0 1 1k)
        r0 b 0 3
        r1 m a 2
        l1 c m 1m
        c1 0 n 5u
        r2 n c 7
        i1 c 0 sin(0 0.1 2k)
        g1 d 0 c 0 0.5
        f1 0 d r2 3
        rd d 0 1
        .options damping=off
        .tran 1u 1m
        .save all i(v1) i(r0) i(r1) i(l1) i(c1) i(r2) i(i1) i(g1) i(f1) i(rd) v(c,m)
        """
    )
    v, i = (lambda n: result[f"v({n})"]), (lambda n: result[f"i({n})"])

    def mean(x):
        return (x[1:] + x[:-1]) / 2

    for left, right in [
        (v("a") - v("b"), np.sin(W * result.time)),
        (v("m") - v("a"), 2 * i("r1")),
        (v("n") - v("c"), 7 * i("r2")),
        (i("v1"), i("r1")),
        (i("v1"), v("b") / 3),
        (mean(v("c,m")), 1e-3 * np.diff(i("l1")) / 1e-6),
        (mean(i("c1")), -5e-6 * np.diff(v("n")) / 1e-6),
        (i("r2"), i("l1") + i("i1")),
        (i("g1"), 0.5 * v("c")),
        (i("f1"), 3 * i("r2")),
        (i("rd"), i("f1") - i("g1")),
    ]:
        assert np.abs(right).max() > 1e-3
        np.testing.assert_allclose(left, right, atol=1e-11)


def test_rows_are_at_round_times_from_the_start_to_past_the_stop():
    cards = "v1 a 0 pwl(0 0 1 1)\nr1 a 0 1\n"
    result = run(cards + ".tran 1m 0.1m 0.03m 10u")
    assert result.time.tolist() == [3e-5, 4e-5, 5e-5, 6e-5, 7e-5, 8e-5, 9e-5, 1e-4]
    np.testing.assert_allclose(result["v(a)"], result.time, rtol=1e-14)
    assert run(cards + ".tran 3u 10u").time.tolist() == [0, 3e-6, 6e-6, 9e-6, 12e-6]


def test_ac_parts_of_a_low_pass():
    result = run(
        """
        v1 a 0 ac 2 90
        r1 a b 1k
        c1 b 0 1u
        .ac lin 5 0 400
        .print ac v(b) vdb(b) vp(b) im(r1) vr(a,b)
        """
    )
    out = 2j / (1 + 2j * np.pi * result.frequency * 1e-3)
    expected = [out, 20 * np.log10(abs(out)), np.angle(out), abs(2j - out) / 1e3, (2j - out).real]
    for name, values in zip(result, expected, strict=True):
        np.testing.assert_allclose(result[name], values, atol=1e-13)


def test_a_long_scan_through_many_resonances_is_the_chain_of_its_sections():
    """So many frequencies are solved with kept pivots, which must change on the way."""
    cards = "".join(f"l{k} n{k} n{k + 1} 1m\nc{k} n{k + 1} 0 1u\n" for k in range(40))
    hertz = np.geomspace(1e-2, 1e7, 12_000)
    found = emtsim.scan(read(f"{cards}r1 n40 0 1k"), ["n0"], hertz, kind="z").values[:, 0, 0]
    s, z = 2j * np.pi * hertz, 1e3
    for _ in range(40):
        z = s * 1e-3 + 1 / (s * 1e-6 + 1 / z)
    np.testing.assert_allclose(found, z, rtol=1e-9)
