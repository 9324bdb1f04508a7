import numpy as np
import pytest

import emtsim


def test_the_figures_of_a_known_deviation(notes):
    first = emtsim.Waveforms([0, 1, 2, 3], {"v(a)": [0, 8, 0, 0], "v(b)": [1, 1, 1, 1]})
    second = emtsim.Waveforms([0, 1, 2, 3], {"v(a)": [0, 8, -4, 0]})
    assert emtsim.compare(first, second).deviations == {"v(a)": emtsim.Deviation(4, 2, 0.5, 2)}
    assert "only one of the results has v(b)" in notes()


def test_a_coarser_grid_is_no_deviation_in_itself():
    runs = [
        emtsim.Waveforms(t, {"v(a)": np.sin(t)})
        for t in (np.arange(10.0), np.arange(40, 2000) / 100)
    ]
    assert emtsim.compare(*runs).largest == emtsim.compare(*runs[::-1]).largest < 1e-15


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (emtsim.Waveforms([0, 1], {"v(b)": [0, 0]}), "share no signal"),
        (emtsim.Waveforms([2, 3], {"v(a)": [0, 0]}), "do not overlap"),
        (emtsim.Waveforms([0, 1], {"v(a)": [0, np.nan]}), "NaN"),
        (emtsim.Phasors([0, 1], {"v(a)": [0, 0]}), "cannot be compared"),
    ],
)
def test_what_cannot_be_compared(other, message):
    with pytest.raises(emtsim.InputError, match=message):
        emtsim.compare(emtsim.Waveforms([0, 1], {"v(a)": [0, 1]}), other)
