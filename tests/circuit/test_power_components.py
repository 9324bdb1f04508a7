import numpy as np
import pytest

import emtsim
from tests.netlists import read, run

W = 100 * np.pi
ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
UNTRANSPOSED = {
    "r": np.array([[90, 50, 45], [50, 95, 50], [45, 50, 90]]) * 1e-6,
    "l": np.array([[1.6, 0.75, 0.6], [0.75, 1.55, 0.75], [0.6, 0.75, 1.6]]) * 1e-6,
    "c": np.array([[10.5, -2, -0.7], [-2, 11, -2], [-0.7, -2, 10.5]]) * 1e-12,
}
MATRICES = " ".join(
    f"{k}=({' '.join(map(str, m[np.tril_indices(3)]))})" for k, m in UNTRANSPOSED.items()
)


def phasor(result, name):
    """Return the 50 Hz phasor of a signal that spans whole cycles."""
    return 2 * np.mean((result[name] * np.exp(-1j * W * result.time))[1:])


def telegraph(r, l, c, length, omega):  # noqa: E741
    """Return the exact admittance matrix of a line, from its chain matrix."""
    from scipy.linalg import expm

    zero = np.zeros((3, 3))
    chain = expm(length * np.block([[zero, r + 1j * omega * l], [1j * omega * c, zero]]))
    a, b, inverse = chain[:3, :3], chain[3:, 3:], np.linalg.inv(chain[:3, 3:])
    return np.block([[b @ inverse, -inverse.T], [-inverse, inverse @ a]])


@pytest.mark.parametrize(
    ("keys", "hertz", "tolerance"),
    [
        ("", 0, 1e-10),
        ("", 50, 2e-4),
        ("sections=20", 2000, 3e-4),
        ("method=pi sections=40", 50, 1e-5),
    ],
)
def test_an_untransposed_line_solves_the_telegraph_equations(keys, hertz, tolerance):
    circuit = read(f"x1 a b c d e f line length=100k {MATRICES} {keys}")
    scanned = emtsim.scan(circuit, list("abcdef"), [hertz]).values[0]
    exact = telegraph(**UNTRANSPOSED, length=1e5, omega=2 * np.pi * hertz)
    assert np.abs(scanned - exact).max() < tolerance * np.abs(exact).max()


def test_a_transposed_line_carries_each_sequence_at_its_own_speed():
    result = run(
        """
        v1 a 0 pwl(0 0 1u 3)
        v2 b 0 0
        v3 c 0 0
        x1 a b c d e f line length=100k l1=1u c1=16p l0=4u c0=9p
        .tran 1u 1m
        """
    )
    fast, slow = 2.0 * (result.time > 400.5e-6), 2.0 * (result.time > 600.5e-6)
    np.testing.assert_allclose(result["v(d)"], 2 * fast + slow, atol=1e-8)
    np.testing.assert_allclose(result["v(e)"], slow - fast, atol=1e-8)


def test_a_delay_between_grid_points_is_interpolated():
    result = run("v1 s 0 sin(0 1 1k)\nt1 s 0 b 0 z0=50 td=33.3u\nr1 b 0 50\n.tran 10u 1m")
    expected = np.interp(result.time - 33.3e-6, result.time, result["v(s)"])
    np.testing.assert_allclose(result["v(b)"], expected, atol=1e-12)


@pytest.mark.parametrize("card", ["t1 a 0 b 0 z0=100 td=2u", "x1 a b line length=200 l=1u c=100p"])
def test_a_line_shorter_than_the_step_is_a_pi_section(card, notes):
    rest = "\nv1 s 0 sin(0 1 5k)\nr1 s a 10\nr2 b 0 1k\n.tran 5u 1m\n.save v(b)"
    lumped = run("c1 a 0 10n\nl1 a b 200u\nc2 b 0 10n" + rest)
    assert emtsim.compare(lumped, run(card + rest)).largest < 1e-12
    assert "crossed in 2 µs, under a step, so it is a pi section" in notes()


@pytest.mark.parametrize("delay", ["100u", "103.7u"])
@pytest.mark.parametrize(("load", "final"), [("c1 b 0 0.1n", 1), ("l1 b 0 1u", 0)])
def test_a_wave_front_leaves_no_ringing_in_a_stiff_load(load, final, delay):
    result = run(
        f"v1 s 0 1\nx1 s a breaker close=12u r=300\nt1 a 0 b 0 z0=300 td={delay}\n{load}\n"
        f".tran 10u 1m uic\n.save v(b) i({load[:2]})"
    )
    np.testing.assert_allclose(result["v(b)"][15:], final, atol=1e-5)
    assert np.ptp(result[f"i({load[:2]})"][15:]) < 1e-8


def test_lines_agree_with_their_laplace_solution_from_every_start():
    for start in ("dc", "uic", "steady"):
        circuit = read(
            f"""
            v1 s 0 sin(1 2 500 0 0 -30)
            v2 t s pwl(0.1m 0 0.2m 1)
            r1 t a 100
            x1 a 0 c d e f line length=50k {MATRICES} g=1n sections=2
            r2 d 0 500
            c2 e 0 0.1u
            .options init={start}
            .tran 0.25u 1m
            .save v(d) v(e) i(x1,2)
            """
        )
        runs = [
            emtsim.simulate(circuit, step=2e-6, method="laplace"),
            emtsim.simulate(circuit, check=False),
        ]
        assert max(found.relative for found in emtsim.compare(*runs).deviations.values()) < 1e-3


def test_a_very_lossy_line_that_the_step_cannot_divide_is_a_warning():
    with pytest.warns(emtsim.EmtsimWarning, match="more resistance than surge impedance"):
        run("x1 a b line length=1k r=1 l=1u c=100p\nr1 a 0 1\n.tran 2u 4u")


@pytest.mark.parametrize(
    "feeder",
    [
        "x1 a b c source voltage=400 frequency=50 phase=20 r1=1 l1=10m r0=4 l0=25m",
        "x1 p q r source voltage=400 frequency=50 phase=20\n"
        "x2 p q r a b c branch r=(2 1 2 1 1 2) l1=10m l0=25m",
    ],
)
def test_a_ground_fault_draws_the_current_of_symmetrical_components(feeder):
    result = run(
        f"{feeder}\nxf a 0 breaker r=2\n.options init=steady\n.tran 10u 20m\n.save i(xf) v(b)"
    )
    emf, z1, z0 = 400 * np.sqrt(2 / 3) * np.exp(1j * np.radians(20)), 1 + 0.01j * W, 4 + 0.025j * W
    current = 3 * emf / (2 * z1 + z0 + 6)
    assert phasor(result, "i(xf)") == pytest.approx(current, rel=1e-5)
    assert phasor(result, "v(b)") == pytest.approx(
        emf * ROTATION[1] - (z0 - z1) / 3 * current, rel=1e-5
    )


@pytest.mark.parametrize(
    "group", ["YNyn0", "Yy6", "YNd1", "YNd11", "Dyn11", "Dyn5", "Dd0", "Dd2", "Yd7"]
)
def test_a_vector_group_has_its_ratio_and_its_phase_shift(group):
    high, low = " 0" * group.startswith("YN"), " 0" * ("yn" in group)
    result = run(
        f"""
        x1 a b c source voltage=110k frequency=50
        x2 a b c{high} d e f{low} transformer group={group} power=40meg voltages=(110k 20k)
        + frequency=50 x=0.12 r=0.005 magnetizing=1e-6
        x3 d e f 0 0 0 branch r=10 l=0
        .options init=steady
        .tran 10u 20m
        .save v(d) v(e) v(f) p(x2) p(x3)
        """
    )
    lag = np.exp(-1j * np.pi / 6 * int(group.lstrip("YNDynd")))
    expected = 20e3 * np.sqrt(2 / 3) * lag * ROTATION / (1.005 + 0.12j)
    np.testing.assert_allclose([phasor(result, f"v({n})") for n in "def"], expected, rtol=1e-5)
    np.testing.assert_allclose(result["p(x2)"], 0.005 * result["p(x3)"], rtol=1e-3)


@pytest.mark.parametrize("reactances", [(0.1, 0.16, 0.12), (0.1, 0.35, 0.22)])
def test_three_windings_pass_their_short_circuit_and_no_load_tests(reactances):
    def transformer(nodes, magnetizing):
        options = {"resistance": (0.004, 0.006, 0.005), "core_loss": magnetizing / 5}
        part = emtsim.Transformer(
            "x1",
            nodes,
            power=1e6,
            voltages=(10e3, 2e3, 1e3),
            frequency=50,
            reactance=reactances,
            magnetizing=magnetizing,
            **options,
        )
        return emtsim.scan(emtsim.Circuit([part]), ["p"], [50], kind="z").values.item()

    tests = {"p 0 0 0 c 0": 100, "p 0 b 0 0 0": 100, "a 0 p 0 0 0": 4}
    for (nodes, base), r, x in zip(tests.items(), (0.004, 0.006, 0.005), reactances, strict=True):
        assert transformer(nodes, 1e-7) == pytest.approx(base * (r + 1j * x), rel=1e-6)
    assert 100 / transformer("p 0 b 0 c 0", 0.005) == pytest.approx(0.001 - 0.005j, rel=1e-3)


def test_a_delta_winding_gives_the_zero_sequence_a_path():
    circuit = read(
        "x1 a a a 0 d e f transformer group=YNd1 power=1meg voltages=(10k 1k) "
        "frequency=50 x=0.1 magnetizing=1e-7"
    )
    assert emtsim.scan(circuit, ["a"], [50], kind="z").values.item() == pytest.approx(
        10j / 3, rel=1e-6
    )


@pytest.mark.parametrize("knee", ["knee=1.2", "knee=1.2 saturated=0.3"])
def test_a_knee_beside_a_curve_is_not_dropped_in_silence(knee):
    card = "x1 a 0 b 0 transformer power=1 voltages=1,1 frequency=50 x=.1 curve=(.01 1 1 1.3)"
    with pytest.warns(emtsim.EmtsimWarning, match="case.cir:2: x1 .* knee is not used"):
        read(f"{card} {knee}")


def test_inrush_has_the_textbook_peak():
    result = run(
        """
        v1 s 0 sin(0 {10k*sqrt(2)} 50)
        x1 s a breaker close=20m
        x2 a 0 b 0 transformer power=1meg voltages=(10k 1k) frequency=50 x=0.1
        + magnetizing=1e-6 knee=1.2 saturated=0.25 flux=0.7
        .tran 10u 40m
        .save i(x1)
        """
    )
    assert result["i(x1)"].max() == pytest.approx(100 * np.sqrt(2) * (2.7 - 1.2) / 0.3, rel=1e-4)


@pytest.mark.parametrize(
    ("card", "low", "front", "tail"),
    [
        ("v1 a 0 impulse(-3 1.2u 50u 2u)", 0.3, 1.2e-6, 50e-6),
        ("i1 0 a impulse(-3 10u 350u)", 0.1, 10e-6, 350e-6),
    ],
)
def test_an_impulse_has_its_peak_front_and_tail(card, low, front, tail):
    result = run(f"{card}\nr1 a 0 1\n.tran {front / 500} {1.2 * tail}")
    shape, time = result["v(a)"] / -3, result.time
    top = shape.argmax()
    first, second = np.interp([low, 0.9], shape[:top], time[:top])
    origin = first - low * (second - first) / (0.9 - low)
    half = np.interp(-0.5, -shape[top:], time[top:])
    assert (shape[top], (second - first) / (0.9 - low), half - origin) == pytest.approx(
        (1, front, tail), rel=1e-4
    )


@pytest.mark.parametrize("method", ["dommel", "laplace"])
def test_heidlers_function_is_the_first_stroke_of_iec_62305(method):
    result = run("i1 0 a heidler(200k 19u 485u)\nr1 a 0 1\n.tran 1u 400u", method=method)
    x = (result.time / 19e-6) ** 10
    shape = x / (1 + x) * np.exp(-result.time / 485e-6)
    np.testing.assert_allclose(result["v(a)"], 200e3 * shape / shape.max(), atol=20)
    assert shape.max() == pytest.approx(0.93, abs=0.002)


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("x1 a b c line length=1 l=1u c=1p", "3 nodes"),
        ("x1 a b line l=1u c=1p", "needs length="),
        ("x1 a b line lenght=1 l=1u c=1p", "Did you mean 'length'"),
        ("x1 a b c d line length=1 l1=1u c=1p", "both l1= and l0="),
        ("x1 a b c d line length=1 l=(1u 2u) c=1p", "has 2 values"),
        ("x1 a b c d line length=1 l=(1u 2u 1u) c=1p", "inductance must be positive definite"),
        ("x1 a b c d branch l=(2 1 0 2)", "not symmetric"),
        ("t1 a 0 b 0 z0=50", "needs Z0= and TD="),
        ("i1 a 0 impulse(1 8u 10u)", "no impulse has"),
        (
            "x1 a b c d e f transformer group=Yd0 power=1 voltages=1,1 frequency=50 x=.1",
            "cannot lag by 0",
        ),
        ("x1 a b c d e f transformer group=YNd1 power=1 voltages=1,1 frequency=50 x=.1", "takes 7"),
        (
            "x1 a b c d e f transformer group=Yx1 power=1 voltages=1,1 frequency=50 x=.1",
            "no vector group",
        ),
        (
            "x1 a 0 b 0 c 0 transformer power=1 voltages=1,1,1 frequency=50 x=.1,.9,.1",
            "no transformer has",
        ),
    ],
)
def test_a_mistake_is_named(card, message):
    with pytest.raises(emtsim.InputError, match=f"case.cir:2: .*{message}"):
        read(card)
