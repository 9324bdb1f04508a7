"""The tool that shows how far round-off moves a result."""

import numpy as np
import pytest

import emtsim
from tests.netlists import EXAMPLES
from validation.framework import MissingError, Row
from validation.jitter import jittered, perturbed, repeated, spread


def test_numbers_move_by_a_few_ulps_once_and_keep_their_structure():
    matrix = np.random.default_rng(0).normal(size=(20, 20, 2)) @ [1, 1j]
    matrix -= matrix.T
    moved = perturbed(matrix, 1)
    assert (np.abs(moved.real - matrix.real) <= 3 * np.spacing(np.abs(matrix.real))).all()
    assert np.mean(moved != matrix) > 0.5 < np.mean(moved != perturbed(matrix, 2))
    assert np.array_equal(moved, -moved.T)
    assert np.array_equal(moved, perturbed(moved, 1))
    assert perturbed([0, 1, -1, np.inf], 1).tolist() == [0, 1, -1, np.inf]


@pytest.mark.exact
@pytest.mark.parametrize(
    "make",
    [
        lambda: emtsim.FrequencyResponse(np.arange(20), np.arange(20) / 7, "h").values,
        lambda: emtsim.simulate(emtsim.read_netlist(EXAMPLES / "two_port_lumped.cir"))["v(y2)"],
        lambda: emtsim.read_geometry(EXAMPLES / "tower.toml").impedance(300j),
    ],
)
def test_each_kind_of_input_is_perturbed_and_then_left_alone_again(make):
    plain = make()
    with jittered(1):
        assert 0 < np.abs(make() - plain).max() < 1e-10 * np.abs(plain).max()
    assert np.array_equal(make(), plain)


def test_a_row_gets_its_range_and_its_least_margin():
    values = iter([4.0, 1.0, 2.0])

    def run():
        yield Row("error", next(values), 10, 0.1)
        raise MissingError("a peer")

    rows = next(found := repeated(run, 2))
    assert (rows[0].value, spread(rows)) == (2, ("1 to 4", "2.5"))
    with pytest.raises(MissingError):
        next(found)
