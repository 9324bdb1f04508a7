import numpy as np
import pytest

import emtsim
from tests.netlists import run


def test_the_operating_point_is_at_rest():
    result = run(
        """
        v1 a 0 10
        r1 a b 1k
        l1 b c 1m
        r2 c 0 3k
        c1 c 0 1u
        i1 0 c 1m
        .tran 1u 1m
        .save v(c) i(l1) i(v1)
        """
    )
    for name, value in zip(result, (8.25, 1.75e-3, -1.75e-3), strict=True):
        np.testing.assert_allclose(result[name], value, rtol=1e-11)


@pytest.mark.parametrize("link", ["1m", "1", "1g"])
def test_a_node_between_capacitors_starts_without_charge(link, notes):
    result = run(f"v1 a 0 12\nc1 a b 1p\nr1 b c {link}\nc2 c 0 3p\n.tran 1n 10n")
    np.testing.assert_allclose(result["v(c)"], 3, rtol=1e-8)
    assert "case.cir:3: no DC path leads from nodes b, c" in notes()


def test_a_very_weak_leak_still_sets_the_operating_point():
    assert run("v1 a 0 12\nc1 a b 1\nr1 b 0 1e13\n.tran 1 2")["v(b)"][0] == 0


def test_parallel_inductors_share_a_current_without_flux_in_their_loop(notes):
    result = run("i1 0 a 4\nl1 a 0 1m\nl2 a 0 3m\n.tran 1u 10u\n.save i(l1) i(l2)")
    assert [result[name][-1] for name in result] == pytest.approx([3, 1])
    assert "loop through l2" in notes()


@pytest.mark.parametrize(
    ("cards", "culprit", "signal"),
    [("i1 0 a 1m\nc1 a 0 1m", "node a", "v(a)"), ("v1 a 0 1m\nl1 a 0 1m", "l1", "i(l1)")],
)
def test_what_grows_at_dc_needs_uic(cards, culprit, signal):
    with pytest.raises(emtsim.InputError, match=f"no DC operating point.*{culprit}.*uic"):
        run(cards + "\n.tran 1u 1m")
    result = run(cards + f"\n.tran 1u 1m uic\n.save {signal}")
    np.testing.assert_allclose(result[signal], result.time, atol=1e-15)


def test_a_sine_straight_across_an_inductor_runs():
    result = run("v1 a 0 sin(0 1 50)\nl1 a 0 1\nv2 b 0 5\nr1 b 0 1\n.tran 10u 20m\n.save i(l1)")
    omega = 100 * np.pi
    np.testing.assert_allclose(
        result["i(l1)"], (1 - np.cos(omega * result.time)) / omega, atol=1e-7
    )


def test_the_first_row_of_uic_is_the_whole_consistent_state():
    result = run(
        """
        v1 a 0 10
        r1 a b 2
        c1 b 0 1u ic=4
        l1 b c 1m ic=0.5
        l2 c 0 3m ic=0.5
        .tran 1u 2u uic
        .save v(a) v(b) v(c) i(c1) i(l2)
        """
    )
    # The limit t → 0 magnifies round-off, to between 1e-10 and 6e-9 of a value.
    assert [result[name][0] for name in result] == pytest.approx([10, 4, 3, 2.5, 0.5], rel=1e-7)


@pytest.mark.parametrize("damping", ["on", "off"])
def test_contradicting_initial_conditions_keep_charge_and_flux(damping):
    result = run(
        f"""
        c1 a 0 1u ic=8
        c2 a 0 3u
        l1 b 0 1m ic=4
        l2 0 b 3m
        .tran 1u 10u uic
        .options damping={damping}
        .save v(a) i(l1) i(c1) v(b)
        """
    )
    # Taking off the impulse leaves its round-off, 2e-7 to 4e-7, in v(b).
    for name, value, bound in zip(result, (2, 1, 0, 0), (1e-6, 1e-6, 1e-6, 5e-6), strict=True):
        np.testing.assert_allclose(result[name], value, atol=bound)


def test_ic_lines_charge_capacitors_under_uic_unless_they_have_their_own():
    result = run("c1 a b 1u\nc2 b 0 1u ic=1\nr1 a 0 1k\n.ic v(a)=5 v(b)=3\n.tran 1u 2u uic")
    assert (result["v(a)"][0], result["v(b)"][0]) == pytest.approx((3, 1))


@pytest.mark.parametrize(
    ("cards", "message"),
    [("c1 b 0 1u ic=3", "ic= on c1 is not used"), (".ic v(a)=3", ".ic for node a is not used")],
)
def test_an_unused_initial_condition_is_a_warning(cards, message):
    with pytest.warns(emtsim.EmtsimWarning, match=message):
        result = run(f"v1 a 0 1\nr1 a b 1\nr2 b 0 1\n{cards}\n.tran 1u 2u")
    assert result["v(b)"][0] == pytest.approx(0.5)
