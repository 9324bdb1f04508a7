"""Many switches and nonlinear elements, against the same circuit with few."""

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

from emtsim.engine import compensation, layout
from emtsim.engine.kernel.homotopy import solve_ports_alone
from emtsim.engine.primitives import curves
from emtsim.engine.stepping import factorisations
from tests.netlists import run
from validation.peers import ngspice as peer
from validation.references import converters


def test_the_kernels_factors_solve_what_needs_pivots_off_the_diagonal():
    random = np.random.default_rng(0)
    for size in (1, 5, 60):
        matrix = random_array((size, size), density=0.1, random_state=random).toarray()
        matrix = random.permutation(matrix + np.eye(size)) * 10 ** random.uniform(-6, 6, (size, 1))
        x, right = np.zeros(size), matrix @ (exact := random.normal(size=size))
        factors = layout.factors(csr_array(matrix), csr_array((size, size)), np.full(size, 0.1))
        newton = compensation.workspace(np.zeros(0), csr_array((0, size)), right)
        assert solve_ports_alone(curves.flatten([]), newton, factors, x) == -1
        np.testing.assert_allclose(x, exact, atol=1e-9)


def test_a_converter_leg_is_checked_once_and_agrees_with_ngspice(ngspice, monkeypatch):
    checks, factorise = [], factorisations.factorise
    monkeypatch.setattr(factorisations, "factorise", lambda *x: checks.append(1) or factorise(*x))
    text = converters.converter_leg(40, 0.02)
    ours, theirs = run(f"{text}.tran 50u 20m uic"), peer.run(f"t\n{text}.tran 1u 20m uic\n.end")[0]
    for name in ("i(lo)", "i(lu)"):
        np.testing.assert_allclose(
            ours[name], np.interp(ours.time, theirs["time"], theirs[name]), atol=0.5
        )
    assert len(checks) < 3


def test_a_pulse_narrower_than_the_step_at_a_carriers_peak_is_kept():
    result = run(
        "vc c 0 pulse(0 1 3u 50u 50u 0 100u)\nvr r 0 0.99\nv1 s 0 1\ns1 s a c r sw\nr1 a 0 1\n"
        ".model sw sw(ron=1u)\n.tran 10u 1m\n.save v(a)\n.meas tran mean avg v(a)"
    )
    assert result.measurements["mean"] == pytest.approx(0.01, rel=1e-4)


@pytest.mark.parametrize(
    "part", ["reactor curve=(1 1 100 1.3)", "arrester vref=300 iref=10 alpha=20"]
)
def test_a_crowd_of_bends_is_as_right_as_each_alone(part):
    def currents(members):
        cards = "".join(
            f"v{k} s{k} 0 sin(0 {330 + k} 50 0 0 {7 * k})\nr{k} s{k} m{k} 1\nl{k} m{k} a{k} 5m\n"
            f"x{k} a{k} 0 {part}\n"
            for k in members
        )
        return run(f"{cards}.tran 50u 60m uic\n.save i(*)")

    together = currents(range(150))
    for k in (0, 77, 149):
        alone = currents([k])[f"i(l{k})"]
        np.testing.assert_allclose(together[f"i(l{k})"], alone, atol=0.01 * np.abs(alone).max())


def test_many_breakers_act_in_the_kernel_and_one_that_cuts_off_a_part_is_noticed():
    cards = "".join(f"x{k} s a{k} breaker close={k + 0.5}m\nr{k} a{k} 0 1\n" for k in range(30))
    result = run(
        f"v1 s 0 2\n{cards}xa s b breaker open=3.2m chop=1\nc1 b c 1u\nxb c 0 breaker open=4.2m\n"
        ".tran 1m 30m\n.save i(v1) v(b) v(c)"
    )
    np.testing.assert_allclose(result["i(v1)"], -2 * np.arange(31), atol=1e-9)
    assert (result["v(b)"][-1], result["v(c)"][-1]) == pytest.approx((2, 0), abs=1e-9)
