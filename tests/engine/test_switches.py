import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import emtsim
from emtsim.engine.stepping import factorisations
from tests.netlists import read, run

W = 100 * np.pi
COSINE = "v1 s 0 sin(0 100 50 0 0 90)\n"


def closing_on(a, b, time, instant):
    """Solve x' = A x + b·100 cos ωt from rest at `instant`, by the phasor and the free response."""
    phasor = np.linalg.solve(1j * W * np.eye(len(a)) - a, 100 * np.array(b))
    forced = (np.exp(1j * W * time)[:, None] * phasor).real
    rates, vectors = np.linalg.eig(a)
    weights = np.linalg.solve(vectors, -(np.exp(1j * W * instant) * phasor).real)
    free = (np.exp(np.maximum(time - instant, 0)[:, None] * rates) * weights) @ vectors.T
    return (forced + free.real)[:, 0] * (time > instant)


LOADS = {
    "rl": ("r1 a b 1\nl1 b 0 10m", [[-100.0]], [100]),
    "rlc": ("r1 a b 1\nl1 b c 10m\nc1 c 0 100u", [[-100.0, -100], [1e4, 0]], [100, 0]),
}


@pytest.mark.parametrize("instant", [2e-3, 2.0137e-3, 2.0449e-3, 3.33333e-3])
@pytest.mark.parametrize("load", LOADS)
def test_closing_between_grid_points_is_second_order(load, instant):
    cards, a, b = LOADS[load]
    circuit = read(f"{COSINE}x1 s a breaker close={instant}\n{cards}\n.tran 50u 20m\n.save i(x1)")
    errors = []
    for step in (50e-6, 25e-6, 12.5e-6):
        result = emtsim.simulate(circuit, step=step, check=False)
        errors.append(
            np.abs(result["i(x1)"] - closing_on(np.array(a), b, result.time, instant)).max()
        )
    assert errors[0] < 3e-3 * np.abs(result["i(x1)"]).max()
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, abs=0.3)


CHOPPING = COSINE + "r1 s a 1\nl1 b 0 10m\n.tran 50u 10m uic\n.save v(b) i(l1)\n"


@pytest.mark.parametrize("instant", [5e-3, 5.013e-3, 5.04e-3])
def test_a_chopped_current_gives_one_spike_and_then_nothing(instant):
    result = run(CHOPPING + f"x1 a b breaker open={instant} chop=1k")
    volts, amps = result["v(b)"], result["i(l1)"]
    assert volts[101] == pytest.approx(-10e-3 * amps[100] / 50e-6, rel=0.01)
    assert np.abs(volts[102:]).max() < 1e-9
    assert np.abs(amps[101:]).max() < 1e-12


def test_without_damping_it_rings_for_ever():
    volts = run(CHOPPING + "x1 a b breaker open=5m chop=1k\n.options damping=off")["v(b)"]
    np.testing.assert_allclose(volts[101:] * (-1) ** np.arange(100), -9288, rtol=2e-3)


@pytest.mark.filterwarnings("ignore:.*too coarse")
@pytest.mark.parametrize("instant", [50e-6, 52e-6, 59.9e-6])
@pytest.mark.parametrize("load", ["c1 b 0 10n", "x2 b rational file=C"])
def test_a_stiff_capacitor_reaches_its_voltage_and_stays(instant, load, tmp_path):
    emtsim.write(emtsim.PoleResidueModel("s", [-2e6], [4e6], d=-1), tmp_path / "c.json")
    load = load.replace("=C", f'="{tmp_path / "c.json"}"')
    volts = run(f"v1 s 0 5\nx1 s b breaker close={instant} r=2\n{load}\n.tran 10u 1m uic")["v(b)"]
    assert not volts[:6].any()
    np.testing.assert_allclose(volts[6:], 5, atol=1e-3)
    np.testing.assert_allclose(volts[7:], 5, atol=1e-8)


@pytest.mark.parametrize("chop", [0, 8])
def test_a_breaker_waits_for_the_current_zero_or_the_chopping_level(chop, notes):
    result = run(
        f"{COSINE}x1 s a breaker open=2m chop={chop}\nr1 a b 1\nl1 b 0 10m\n"
        ".options init=steady\n.tran 50u 20m\n.save i(x1) v(a)"
    )
    current = 100 / (1 + 1j * W * 10e-3)
    zero = (np.arccos(chop / abs(current)) - np.angle(current)) / W
    expected = (current * np.exp(1j * W * result.time)).real * (result.time < zero)
    np.testing.assert_allclose(result["i(x1)"], expected, atol=2e-3)
    assert float(notes().split("x1 opened at ")[1].split()[0]) == pytest.approx(
        1e3 * zero, abs=2e-4
    )
    assert np.abs(result["v(a)"][result.time > zero + 50e-6 * bool(chop)]).max() < 1e-6


def test_several_operations_reuse_their_factorisations(monkeypatch):
    made, original = [], factorisations.factorise
    monkeypatch.setattr(
        factorisations, "factorise", lambda *given: made.append(1) or original(*given)
    )
    result = run(
        f"{COSINE}x1 s a breaker close=(1.01m 21.01m 41.01m) open=(7m, 27m)\n"
        "r1 a 0 1\n.tran 0.1m 60m"
    )
    time = result.time * 1e3
    on = ((time % 20 > 1.01) & (time % 20 < 15)) | (time > 41.01)
    np.testing.assert_allclose(result["v(a)"], result["v(s)"] * on, atol=1e-9)
    assert len(made) == 2


def test_a_full_bank_is_emptied_without_harm(monkeypatch):
    text = f"{COSINE}x1 s a breaker close=(1m 21m) open=7m\nx2 a b breaker close=3m open=8m\n"
    text += "r1 a 0 1\nr2 b 0 1\n.tran 0.1m 40m\n.save i(v1)"
    expected = run(text)["i(v1)"]
    monkeypatch.setattr(factorisations, "_MOST_TERMS", 1)
    np.testing.assert_array_equal(run(text)["i(v1)"], expected)


def test_a_breaker_that_finds_no_zero_says_so():
    with pytest.warns(emtsim.EmtsimWarning, match="x1 was told to open at 1 ms.*chop="):
        result = run("v1 s 0 1\nx1 s a breaker open=1m\nr1 a 0 1\n.tran 0.1m 5m")
    assert result["v(a)"][-1] == 1


def test_floating_parts_keep_their_trapped_charge():
    result = run(
        f"""
        {COSINE}
        x1 s a breaker open=3m
        c1 a 0 1u
        x2 s 0 b c breaker open=3m
        r2 b m 1m
        c2 m c 1u
        x3 s d breaker open=2m chop=1
        x4 d 0 breaker close=1
        .options init=steady
        .tran 50u 50m
        """
    )
    late = result.time > 10.1e-3
    np.testing.assert_allclose(result["v(a)"][late], -100, atol=0.01)
    np.testing.assert_allclose((result["v(b)"] - result["v(c)"])[late], -100, atol=0.01)
    np.testing.assert_allclose(result["v(d)"][41:], 100 * np.cos(W * 2e-3), rtol=1e-9)
    assert all(np.ptp(result[f"v({node})"][late]) < 1e-6 for node in "abc")


def test_closed_switches_in_parallel_or_in_a_ring_share_the_current():
    result = run(
        """
        v1 s 0 6
        x1 s a breaker
        x2 a s breaker close=1.5m
        x3 s b breaker close=2.5m
        x4 b a breaker close=2.5m
        r1 a 0 1
        .tran 1m 3m
        .save i(x1) i(x2) i(x3)
        """
    )
    expected = [[6, 6, 3, 2.4], [0, 0, -3, -2.4], [0, 0, 0, 1.2]]
    np.testing.assert_allclose(list(result.values()), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (
            "v1 a 0 1\nx1 a b breaker\nx2 b 0 breaker close=2m",
            "at t = 2 ms, x1, v1, x2 form a loop",
        ),
        ("v1 a 0 1\nx1 a 0 breaker", "v1, x1 form a loop"),
        ("i1 0 a 1\nx1 a 0 breaker open=1m chop=2", "at t = 1 ms, i1: .*no way back from node a"),
        ("r1 a 0 1\nx1 a 0 breaker close=(1m 2m)", "do not alternate"),
        ("r1 a 0 1\nx1 a 0 breaker clsoe=1m", "Did you mean 'close'"),
        ("r1 a 0 1\nx1 a 0 gap", "needs flashover="),
        ("r1 a 0 1\ns1 a 0 a 0 sw", "no .model sw"),
        ("v1 s 0 5\nr1 s a 1k\ns1 a 0 a 0 m\n.model m sw vt=1", "no state of s1 is steady"),
    ],
)
def test_a_fault_is_named(cards, message):
    with pytest.raises(emtsim.InputError, match=message):
        run(cards + "\n.tran 1m 5m")


def test_the_laplace_method_takes_only_breakers_that_stay_as_they_are():
    text = "v1 s 0 sin(0 1 50)\nx1 s a breaker close={}\nr1 a 0 1\n.tran 1m 5m"
    assert run(text.format(-1), method="laplace")["v(a)"][-1] == pytest.approx(1, abs=1e-6)
    with pytest.raises(emtsim.InputError, match="rules out x1"):
        run(text.format("2m"), method="laplace")


def test_a_gap_fires_at_its_voltage_and_clears_at_the_current_zero():
    result = run(
        "v1 s 0 sin(0 100 50)\nr1 s a 1\nl1 a b 1m\nx1 b 0 gap flashover=80\n"
        ".tran 20u 22m\n.save i(x1)"
    )

    def current(time, fired):  # The sine is the cosine of `closing_on`, 5 ms later.
        return closing_on(np.array([[-1e3]]), [1e3], np.atleast_1d(time) - 5e-3, fired - 5e-3)

    fired = np.arcsin(0.8) / W
    cleared = brentq(lambda time: current(time, fired)[0], 8e-3, 12e-3)
    half = [
        current(result.time - k * 10e-3, fired) * (result.time < cleared + k * 10e-3)
        for k in (0, 1)
    ]
    np.testing.assert_allclose(result["i(x1)"], half[0] - half[1], atol=0.01)


def test_a_gate_edge_far_shorter_than_the_step_acts_at_its_own_instant():
    """A synchronous buck converter against its exact piecewise solution."""
    result = run(
        """
        v1 s 0 10
        vg g 0 pulse(0 1 0.3u 1n 1n 37.299u 100.4u)
        s1 s a g 0 high
        s2 a 0 0 g low
        .model high sw vt=0.5 ron=0.1
        .model low sw vt=-0.5 ron=0.1
        l1 a b 1m
        c1 b 0 10u
        r1 b 0 10
        .tran 2u 2m uic
        .save v(b)
        """
    )
    edges = (0.3005e-6 + 100.4e-6 * np.arange(20)[:, None] + [0, 37.3e-6]).ravel()
    state = np.array([0.0, 0.0, 1.0])
    for k, span in enumerate(np.diff([*edges, 2e-3])):
        state = (
            expm(span * np.array([[-100, -1e3, 1e4 * (1 - k % 2)], [1e5, -1e4, 0], [0, 0, 0]]))
            @ state
        )
    assert result["v(b)"][-1] == pytest.approx(state[1], rel=5e-4)


def test_a_switch_that_undoes_itself_is_a_warning_and_no_hang():
    with pytest.warns(emtsim.EmtsimWarning, match="s1 kept switching"):
        run("v1 s 0 pwl(0 0 1m 5)\nr1 s a 1k\ns1 a 0 a 0 m\n.model m sw vt=1\n.tran 10u 1m")


def test_switches_stand_in_scans_as_they_start(notes):
    circuit = read("x1 a 0 breaker r=4 open=1\nx2 a 0 breaker close=1 r=1\nr1 a 0 4")
    assert emtsim.scan(circuit, ["a"], [0, 50], kind="z").values.ravel() == pytest.approx(2)
    assert "as they start" in notes()
