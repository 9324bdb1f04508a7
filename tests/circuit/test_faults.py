import numpy as np
import pytest

import emtsim
from tests.netlists import run


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("v1 a b 1\nr1 a b 1", "nothing connects nodes a, b to ground"),
        ("v1 a 0 1\nv2 a b 1\nr0 a c 1\nr1 b 0 0", r":5: v2, v1, r1 form a loop"),
        ("v1 a 0 1\ne1 a 0 a 0 2", "v1, e1 form a loop"),
        ("v1 a a 1\nr1 a 0 1", "v1: both its ends are at node a"),
        ("i1 0 a 1\nr1 a b 1\nr2 c 0 1", "i1: its current has no way back from nodes a, b"),
        ("v1 in 0 1\ne1 b 0 inn 0 2", "e1: it reads node inn"),
        ("v1 a 0 1\nf1 a 0 v2 1", "f1: there is no element v2"),
        ("l1 a 0 1\nr1 a 0 1\nk1 l1 r1 0.5", "k1: r1 is not an inductor"),
        ("l1 a 0 1\nl2 a 0 1\nk1 l1 l2 1.5", "from -1 to 1"),
        ("l1 a 0 1\nl2 b 0 1\nl3 c 0 1\nk1 l1 l2 .9\nk2 l1 l3 .9", "k1, k2 cannot hold together"),
        ("r1 a 0 1\nr1 a 0 2", r":3: r1: the name is already in use, at .*:2"),
        ("i1 0 a sin(0 1 1)\nr1 a 0 1\nr2 a 0 -1", "nothing fixes .* node a"),
        ("i1 0 a 1\nr1 a 0 1\nr2 a 0 -1", "no DC operating point.* node a"),
        ("r1 out 0 1\n.save v(otu)", r":3: v\(otu\): there is no node otu. Did you mean 'out'"),
        ("r1 out 0 1\n.save i(r2)", "no element r2"),
        ("r1 out 0 1\n.ic v(b)=1", ":3: .ic names b"),
    ],
)
def test_a_fault_is_named(cards, message):
    with pytest.raises(emtsim.InputError, match=message):
        run(cards + "\n.tran 1m 10m")


def test_perfect_coupling_is_an_ideal_ratio_with_a_floating_secondary(notes):
    result = run(
        """
        v1 s 0 sin(0 1 1k)
        r0 s a 0
        l1 a 0 1m
        l2 b c 4m
        k1 l1 l2 1
        r2 b c 10
        .tran 1u 1m
        .save v(a) v(b,c) i(r0) i(l1)
        """
    )
    # Round-off in the inductances leaves a leakage, which shows as up to 1.6e-11.
    np.testing.assert_allclose(result["v(b,c)"], 2 * result["v(a)"], atol=2e-10)
    np.testing.assert_allclose(result["i(r0)"], result["i(l1)"], atol=1e-13)
    assert "nothing ties nodes b, c to ground" in notes()


def test_values_twenty_decades_apart_keep_their_accuracy():
    result = run(
        """
        v1 a 0 sin(0 1 1k)
        r1 a b 1g
        r2 b c 1p
        c1 c d 10
        r3 d 0 3g
        .tran 1u 1m
        """
    )
    np.testing.assert_allclose(result["v(d)"], 0.75 * result["v(a)"], atol=1e-10)


def test_divergence_gives_the_time_and_the_element():
    text = """
        v1 a 0 1
        e1 q 0 a 0 2
        rq q 0 1
        r1 a b 1k
        c1 b 0 1u
        rneg b 0 -100
        .tran 1u 1 uic
        """
    with pytest.raises(emtsim.SimulationError, match=r":7: .*t = 4\.\d+ ms.*through rneg"):
        run(text)
    with pytest.raises(emtsim.SimulationError, match="unstable"):
        run(text, method="laplace", stop=0.01, step=1e-5)


def test_a_result_too_large_for_memory_is_refused_at_once():
    with pytest.raises(emtsim.InputError, match="TB, more than the memory"):
        run("v1 a 0 1\nr1 a 0 1\n.tran 1n 1000")


@pytest.mark.parametrize(
    "make",
    [
        lambda: emtsim.Resistor("r1", "a", "b", "1k"),
        lambda: emtsim.Capacitor("c1", "a", "b", float("nan")),
        lambda: emtsim.Transient(1e-3, 1e-6),
        lambda: emtsim.Transient(1e-6, 1e-3, init="warm"),
        lambda: emtsim.Transient(1e-6, 1e-3, damping="of"),
        lambda: emtsim.Pulse(0, 1, rise=-1),
        lambda: emtsim.PiecewiseLinear([(1, 0), (0, 1)]),
        lambda: emtsim.Circuit(["r1 a 0 1"]),
        lambda: emtsim.simulate("circuit.cir", check=False),
        lambda: emtsim.simulate(emtsim.Circuit([emtsim.Resistor("r1", "a", 0, 1)]), check=False),
    ],
)
def test_mistakes_in_python_are_input_errors(make):
    with pytest.raises(emtsim.InputError):
        make()


@pytest.mark.parametrize(("word", "meant"), [("off", False), ("ON", True)])
def test_damping_may_be_written_as_in_a_netlist(word, meant):
    assert emtsim.Transient(1e-6, 1e-3, damping=word).damping is meant
