from dataclasses import replace

import numpy as np
import pytest

import emtsim
from tests.netlists import read, run

NETWORK = """
    xs a b c source voltage=400k frequency=50 r1=1 l1=30m r0=3 l0=60m
    xb a b c d e f breaker open=1
    xl d e f g h i line length=143k r1=20u l1=0.9u c1=13p r0=0.3m l0=3u c0=8p
    xp g h i j k l line method=pi sections=2 length=20k r=50u l=1.2u c=10p
    xt j k l 0 m n o transformer group=YNd1 power=300meg voltages=(400k 20k) frequency=50
    + x=0.12 r=0.003 knee=1.3
    xm m n o 0 0 0 branch r=2 l=2m
    xa g 0 arrester vref=778k iref=2.5k alpha=40
    ih 0 h sin(0.001 30 250 0 0 40)
    .options init=steady
    .tran 50u 100m
    .save all i(xs,1) i(xt,5) i(xl,4)
    """


@pytest.mark.parametrize("convolution", ["trapezoidal", "exponential"])
def test_a_three_phase_network_with_lines_and_a_block_repeats_from_the_first_cycle(convolution):
    coupling = emtsim.from_sequence(1.0, 0.5)
    poles, residues = [0, -40, -30 + 2e3j], np.multiply.outer([0.1, 0.2, 1 + 0.015j], coupling)
    model = emtsim.PoleResidueModel("y", poles, residues, 1e-4 * coupling, 1e-7 * coupling)
    circuit = read(NETWORK)
    block = emtsim.RationalBlock("x9", "g h i", model, convolution=convolution)
    result = emtsim.simulate(replace(circuit, components=[*circuit.components, block]))
    for name, values in result.items():
        assert np.abs(values[400:] - values[:-400]).max() < 1e-9 * np.abs(values).max(), name


def test_a_sine_on_an_almost_lossless_inductor_is_pure_from_the_first_row():
    result = run(
        "v1 s 0 sin(0 1 50)\nr1 s a 1u\nl1 a 0 1\n.options init=steady\n.tran 50u 1\n.save i(l1)"
    )
    omega = 100 * np.pi
    np.testing.assert_allclose(result["i(l1)"] * omega, -np.cos(omega * result.time), atol=3e-5)
    assert abs(result["i(l1)"][1:].mean()) * omega < 1e-9


@pytest.mark.parametrize("method", ["dommel", "laplace"])
def test_frequencies_and_dc_are_superposed_and_a_later_surge_is_left_for_later(method):
    result = run(
        """
        v1 a 0 sin(2 1 50 0 0 30)
        v2 b a sin(0 0.5 170)
        v3 c b pwl(10m 0 10.1m 1)
        r1 c d 1k
        c1 d 0 10u
        .options init=steady
        .tran 5u 20m
        """,
        method=method,
    )
    time, expected = result.time, 2.0
    for amplitude, hertz in ((np.exp(1j * np.pi / 6), 50), (0.5, 170)):
        s = 2j * np.pi * hertz
        expected += (amplitude * np.exp(s * time) / (1 + s * 0.01)).imag
    for begin, slope in ((10e-3, 1e4), (10.1e-3, -1e4)):
        age = np.maximum(time - begin, 0)
        expected += slope * (age + 0.01 * np.expm1(-age / 0.01))
    np.testing.assert_allclose(result["v(d)"], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("x1 a 0 reactor curve=(1 0.2 100 0.3)", "drives x1 beyond the linear part"),
        ("d1 a 0 d\n.model d d", "drives d1 beyond the linear part"),
        ("i1 a 0 pulse(0 1 0 1m 1m 1m 10m)", "takes i1 at the first value"),
        ("c1 a 0 1u ic=3", "ic= on c1 is not used"),
    ],
)
def test_what_the_steady_state_cannot_hold_is_a_warning(cards, message):
    with pytest.warns(emtsim.EmtsimWarning, match=message):
        run(f"v1 s 0 sin(0 100 50)\nr1 s a 1\n{cards}\n.options init=steady\n.tran 50u 1m")


def test_two_starts_at_once_are_refused():
    with pytest.raises(emtsim.InputError, match="different starts"):
        read("r1 a 0 1\n.options init=steady\n.tran 1 1 uic")
