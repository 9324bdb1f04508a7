"""Waveforms in Python, in the kernel and in the Laplace domain, against plain formulas."""

import numpy as np
import pytest

import emtsim
from emtsim import Exponential, PiecewiseLinear, Pulse, Sine


def trapezoids(t, cycles=np.inf):
    local = np.where((t > 0.5) & (t < 0.5 + 2 * cycles), (t - 0.5) % 2, 0)
    return np.interp(local, [0, 0.2, 0.9, 1.2], [-1, 3, 3, -1])


def rise(t, delay, constant):
    return -np.expm1(-np.maximum(t - delay, 0) / constant)


EDGES = {"rise": 0.2, "fall": 0.3, "width": 0.7, "period": 2}
CASES = [
    (Pulse(-1, 3, delay=0.5, **EDGES), trapezoids),
    (Pulse(-1, 3, delay=0.5, cycles=3, **EDGES), lambda t: trapezoids(t, 3)),
    (Pulse(-1, 3, delay=-6.5, **EDGES), lambda t: trapezoids(t + 7)),
    (Pulse(0, 1, rise=4, period=2.0005), lambda t: t % 2.0005 / 4),
    (
        Sine(2, 0.7, offset=1, phase=30, delay=1.5, damping=0.2),
        lambda t: (
            1 + 2 * (1 - rise(t, 1.5, 5)) * np.sin(1.4 * np.pi * np.maximum(t - 1.5, 0) + np.pi / 6)
        ),
    ),
    (
        Sine(1, 0.5, cycles=1.25, damping=0.1),
        lambda t: np.exp(-0.1 * np.minimum(t, 2.5)) * np.sin(np.pi * np.minimum(t, 2.5)),
    ),
    (Sine(1, 0.5, delay=-0.5), lambda t: np.cos(np.pi * t)),
    (
        Exponential(1, 4, delay=1, rise_constant=0.5, fall_delay=3, fall_constant=2),
        lambda t: 1 + 3 * rise(t, 1, 0.5) - 3 * rise(t, 3, 2),
    ),
    (PiecewiseLinear([(-1, 0), (1, 2), (3, -1)]), lambda t: np.interp(t, [-1, 1, 3], [0, 2, -1])),
    (
        PiecewiseLinear([(0, 5), (1, 0), (2, 1), (3, 0)], repeat_from=1, delay=0.5),
        lambda t: np.where(
            t < 1.5, np.interp(t, [0.5, 1.5], [5, 0]), 1 - np.abs((t - 1.5) % 2 - 1)
        ),
    ),
]


@pytest.mark.parametrize(("wave", "formula"), CASES)
def test_a_waveform_is_its_formula(wave, formula):
    parts = [emtsim.VoltageSource("v1", "a", 0, wave), emtsim.Resistor("r1", "a", 0, 1)]
    result = emtsim.simulate(emtsim.Circuit(parts), step=0.01, stop=20, check=False)
    np.testing.assert_allclose(result["v(a)"], formula(result.time), atol=1e-12)
    np.testing.assert_allclose(wave(result.time), formula(result.time), atol=1e-12)


@pytest.mark.parametrize(("wave", "formula"), CASES)
def test_its_laplace_transform_is_the_integral(wave, formula):
    s, time = np.array([0.5 + 0j, 0.7 + 3j]), (np.arange(500_000) + 0.5) * 1e-4
    integral = np.exp(-s[:, None] * time) @ formula(time) * 1e-4
    np.testing.assert_allclose(sum(x.laplace(s) for x in wave._shapes()), integral, atol=1e-7)
