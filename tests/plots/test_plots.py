import numpy as np
import pytest

import emtsim
from emtsim.plots.passivity import plot_passivity

TIME = np.linspace(0, 2e-3, 201)
RUN = emtsim.Waveforms(TIME, {"v(a)": 3e5 * np.sin(1e4 * TIME), "i(r$1$)": 0.02 * TIME / 2e-3})
MODEL = emtsim.PoleResidueModel("y", [-10 + 1e3j], [-30], d=1, info={"band": [10, 1e3]})


def labels(figure):
    return [axes.get_ylabel() for axes in figure.axes], figure.axes[-1].get_xlabel()


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_each_unit_has_its_panel_and_a_users_text_stays_text(tmp_path, suffix):
    figure = emtsim.plot(RUN, tmp_path / f"a{suffix}", title=r"$\nonsense{$")
    assert labels(figure) == (["Voltage (kV)", "Current (mA)"], "Time (ms)")
    assert figure.axes[0].lines[0].get_ydata().max() == pytest.approx(300, rel=1e-3)
    assert figure.axes[1].get_legend().texts[0].get_text() == r"i(r\$1\$)"
    assert (tmp_path / f"a{suffix}").stat().st_size > 1000


def test_a_long_run_is_thinned_without_losing_a_peak():
    values = np.zeros(10_000_003)
    values[[123_457, 10_000_001]] = 1.5, -0.7
    (line,) = emtsim.plot(emtsim.Waveforms(np.arange(len(values)), {"v(a)": values})).axes[0].lines
    assert (line.get_ydata().max(), line.get_ydata().min()) == (1.5, -0.7)
    assert len(line.get_ydata()) < 10_000


def test_a_comparison_and_a_fit_have_their_deviation_below():
    shifted = emtsim.Waveforms(TIME, {"v(a)": RUN["v(a)"] + 5e-6})
    figure = emtsim.plot(emtsim.compare(RUN, shifted))
    assert labels(figure)[0] == ["Voltage (kV)", "Deviation (µV)"]
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx(5, rel=1e-3)
    data = MODEL.response(np.geomspace(10, 1e3, 50))
    data = emtsim.FrequencyResponse(data.frequency, data.values + 0.01, "y")
    figure = emtsim.plot(MODEL, data=data)
    assert labels(figure) == (["|Y| (S)", "Phase (°)", "Error"], "Frequency (Hz)")
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx(np.angle(data.values.ravel(), True))


@pytest.mark.parametrize(
    ("measure", "label", "expected"),
    [
        ("rms", "Error (S)", lambda fitted, data: abs(fitted - data)),
        ("mean-relative", "Relative error (%)", lambda fitted, data: 100 * abs(fitted / data - 1)),
    ],
)
def test_a_fit_shows_the_error_in_the_measure_that_was_used(measure, label, expected):
    hertz = np.geomspace(10, 1e4, 60)
    data = emtsim.FrequencyResponse(hertz, 1 / (1 + np.sqrt(1e-2j * hertz)), "y")
    model = emtsim.fit(data, error=measure, tol=0.5 if "%" in label else 1e-3)
    errors = emtsim.plot(model, data=data).axes[2]
    assert errors.get_ylabel() == label
    true = expected(model.response(hertz).values, data.values).ravel()
    assert errors.lines[0].get_ydata() == pytest.approx(true, rel=1e-6)


def test_many_ports_are_drawn_by_a_few_elements_and_the_worst_one():
    hertz = np.geomspace(10, 1e3, 20)
    model = emtsim.PoleResidueModel("y", [-1e3], np.arange(1.0, 145).reshape(1, 12, 12))
    values = model.response(hertz).values.copy()
    values[:, 4, 10] *= 1.1
    figure = emtsim.plot(model, data=emtsim.FrequencyResponse(hertz, values, "y"))
    names = [text.get_text() for text in figure.axes[0].get_legend().texts]
    assert "Y5_11" in names
    assert len(names) < 10


def test_phasors_and_models_are_drawn_with_their_phase():
    phasors = emtsim.Phasors([0, 1e3, 2e3], {"v(a)": [0, 1j, -1], "vdb(a)": [1, 2, 3]})
    assert labels(emtsim.plot(phasors)) == (
        ["Voltage magnitude (V)", "Level (dB)", "Phase (°)"],
        "Frequency (kHz)",
    )
    assert labels(emtsim.plot(MODEL))[0] == ["|Y| (S)", "Phase (°)"]


def test_the_passivity_figure_shows_the_depth_of_a_narrow_violation():
    figure = plot_passivity(MODEL, emtsim.check_passivity(MODEL))
    assert figure.axes[1].lines[0].get_ydata().max() == pytest.approx(2, rel=1e-3)
    assert "not passive" in figure.axes[0].get_title("left")
