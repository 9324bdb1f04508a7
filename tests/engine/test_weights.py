"""The restart's weights, on the scalar equation x' = λx. Here z = λh, for the half step h."""

import numpy as np
import pytest

from emtsim.engine.kernel.events import weights

INSTANTS = np.linspace(0.01, 1, 34)


def gain(write, z):
    """Return what the weighted stages make of x = 1."""
    write(found := np.zeros(weights.STAGES + 1))
    return np.polyval(found[::-1], 1 / (1 - z))


def order_of(write, at):
    z = np.array([0.01, 0.005]) * (-0.6 + 0.8j)
    errors = np.abs(gain(write, z) - np.exp(2 * at * z))
    return np.log2(errors[0] / errors[1]) - 1


def sets(at):
    return {
        "propagation": (lambda x: weights.propagation(at, False, x), 2, 0),
        "after a jump": (lambda x: weights.propagation(at, True, x), 2, 0),
        "dense output": (lambda x: weights.dense_output(at, x), 3, 2),
        "after a corner": (lambda x: weights.dense_output_after_corner(at, x), 4, 1),
    }


@pytest.mark.parametrize("name", sets(0))
@pytest.mark.parametrize("at", [0.1, 0.3, 0.8])
def test_the_order_and_the_zero_for_stiff_components(name, at):
    write, order, zeros = sets(at)[name]
    assert order_of(write, at) > order - 0.1
    assert abs(gain(write, -1e4)) < 10 * 1e-4**zeros


def test_a_whole_step_is_of_second_order_and_leaves_nothing_stiff():
    assert order_of(weights.whole_step, 1) > 1.9
    assert abs(gain(weights.whole_step, -1e4)) < 2e-12
    assert 1 - abs(gain(weights.whole_step, 1j * np.pi / 20)) == pytest.approx(1.2e-4, rel=0.1)


def test_what_is_propagated_lets_no_mode_grow():
    z = 1j * np.geomspace(1e-3, 1e4, 3000)
    writers = [sets(at)[name][0] for at in INSTANTS for name in ("propagation", "after a jump")]
    assert max(np.abs(gain(x, z)).max() for x in (weights.whole_step, *writers)) < 1 + 1e-9


def test_integrating_weights_give_the_area():
    def write(x):
        weights.dense_output(0.7, x)
        weights.integrating(x)

    z = -0.02 + 0.03j
    assert gain(write, z) == pytest.approx(np.expm1(1.4 * z) / (2 * z), rel=1e-3)
