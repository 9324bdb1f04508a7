import numpy as np
import pytest

from emtsim import FrequencyResponse
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.noise import noise_level
from tests.fitting.cases import TWO_PORT, scan
from tests.fitting.parts import HERTZ, S, changed, coil, line, scattered, swept


@pytest.mark.parametrize("kind", "yzs")
def test_it_is_the_deviation_over_the_resistance_in_any_parameters(kind):
    # The scale is Re Z + |Z|/30, which for a resistor is 31/30 of itself.
    data, off = (swept(lambda s, r=r: r + 0 * s, kind) for r in (7.0, 7.007))
    assert load_error(data)(off.values) == pytest.approx(1e-3 * 30 / 31, rel=0.01)


@pytest.mark.parametrize("kind", "yzs")
def test_no_passive_load_of_that_quality_sees_more(kind):
    random = np.random.default_rng(0)
    data = scan(TWO_PORT, 2, np.geomspace(10, 1e5, 400), kind)
    off = changed(data, data.values * (1 + 1e-5 * np.array([[1, 2j], [2j, -1]])))
    error, seen = load_error(data)(off.values), []
    z, wrong = data.to("z").values, off.to("z").values
    for _ in range(200):
        reactance = -z.imag * 10 ** random.uniform(-1, 1) ** 5
        levels, vectors = np.linalg.eigh(reactance)
        load = 1j * reactance + (vectors * np.abs(levels)[:, None] / 30) @ vectors.mT
        change = np.linalg.solve(z + load, wrong - z)
        seen.append(np.abs(np.linalg.eigvals(change)).max())
    assert error / 3 < max(seen) < 2.5 * error


def test_a_weak_transfer_is_judged_beside_itself():
    through = 1 / (1 + S / 1e6) ** 2
    values = np.transpose([[0 * S, through], [through, 0 * S]])
    wrong = values + 2e-6 * (1 - np.eye(2))  # The transfer falls to 2.5e-6.
    assert load_error(FrequencyResponse(HERTZ, values, "s"))(wrong) > 0.1


def test_noise_is_no_error_but_a_bias_beyond_it_is():
    true = swept(coil)
    measure = load_error(scattered(true, 1e-3))
    assert measure(true.values) < 1e-3
    assert measure(true.values * 1.05) > 0.1


@pytest.mark.parametrize(
    "data",
    [swept(coil), line(np.linspace(1e5, 1e8, 400)), line(np.linspace(1e4, 3e6, 400))],
    ids=["resonance", "four samples a turn", "smooth"],
)
def test_the_noise_is_told_from_the_signal(data):
    values = scattered(data, 1e-3).values
    ratio = noise_level(data.frequency, values) / (1e-3 * np.abs(data.values))
    assert 0.7 < np.median(ratio) < 5  # Beside echoes it errs high, by design.
    assert np.median(noise_level(data.frequency, data.values) / np.abs(data.values)) < 1e-5
