import numpy as np
import pytest

import emtsim
from emtsim import Circuit, PoleResidueModel, Pulse, RationalBlock, Resistor, Sine, VoltageSource

OMEGA = 2 * np.pi * 1e6
RESONANT = PoleResidueModel(
    "y", [OMEGA * (-0.02 + 1j)], [1e3 + 20j], d=1e-3, info={"band": [1e3, 1e7]}
)


def simulate(model, wave, step, stop, method="dommel", **options):
    parts = [VoltageSource("v1", "s", 0, wave), Resistor("r1", "s", "a", 1)]
    circuit = Circuit([*parts, RationalBlock("x1", "a", model, **options)])
    settings = emtsim.Transient(step, stop, damping=False, signals=["i(x1)"])
    return emtsim.simulate(circuit, settings, method=method, check=False)


def test_the_coarse_step_warning_comes_when_the_error_is_large_and_names_the_cure():
    edge = Pulse(0, 1, rise=1e-7)
    exact = simulate(RESONANT, edge, 1e-7, 1e-5, "laplace")
    with pytest.warns(
        emtsim.EmtsimWarning, match="too coarse.*x1 near 1 MHz.*convolution=exponential"
    ):
        coarse = simulate(RESONANT, edge, 1e-7, 1e-5)
    assert emtsim.compare(exact, coarse).deviations["i(x1)"].relative > 0.05
    for quiet in (
        simulate(RESONANT, edge, 1e-7, 1e-5, convolution="exponential"),
        simulate(RESONANT, edge, 2e-9, 1e-5),
    ):
        assert emtsim.compare(exact, quiet).deviations["i(x1)"].relative < 0.02


def test_a_smooth_source_needs_no_fine_step():
    result = simulate(RESONANT, Sine(1, 2e3), 1e-6, 2e-3)
    assert result["i(x1)"].max() == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(
    ("wave", "step", "stop"),
    [(Sine(1, 50), 1e-5, 0.1), (Sine(1, 1e8), 1e-10, 1e-6), (Pulse(0, 1, rise=1e-3), 1e-5, 0.1)],
)
def test_a_source_outside_the_fitted_band_is_a_warning(wave, step, stop):
    with pytest.warns(emtsim.EmtsimWarning, match="energy of v1 lies outside.*1 kHz to 10 MHz"):
        simulate(RESONANT, wave, step, stop)


def test_a_model_that_is_not_passive_is_a_warning_and_is_blamed_for_divergence():
    active = PoleResidueModel("y", [], [], d=-2.0, e=1e-6)
    with (
        pytest.warns(emtsim.EmtsimWarning, match="x1 is not passive"),
        pytest.raises(emtsim.SimulationError, match="through x1"),
    ):
        simulate(active, Sine(1, 1e3), 1e-7, 1e-3)
