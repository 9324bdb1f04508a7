"""`emtsim plot`, by the figures that it hands to be saved."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from emtsim.plots import canvas
from emtsim.plots.studies import study_figure

TIME = np.linspace(0, 0.1, 2001)
WAVE = 3 + 100 * np.sin(100 * np.pi * TIME) + 20 * np.cos(500 * np.pi * TIME) * (TIME > 0.05)


@pytest.fixture
def plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    emtsim.write(emtsim.Waveforms(TIME, {"v(a,b)": WAVE, "i(r1)": WAVE / 10}), "a.csv")
    figures, finish = [], canvas.finish
    monkeypatch.setattr(canvas, "finish", lambda *given: figures.append(finish(*given)))

    def run(line, status=0):
        result = CliRunner().invoke(app, ["plot", *line.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status else figures[-1].axes

    return run


def test_signals_and_a_window_are_chosen(plot):
    (axes,) = plot("a.csv --signals V(a,b) --from 20m --to 40m -o a.png")
    assert axes.get_xlim() == pytest.approx((20, 40))
    assert axes.lines[0].get_ydata() == pytest.approx(WAVE[400:801])
    assert Path("a.png").read_bytes()[1:4] == b"PNG"


def test_files_are_laid_over_one_another(plot):
    emtsim.write(emtsim.Waveforms(TIME[::2], {"v(a,b)": -WAVE[::2]}), "b.raw")
    volts, amperes = plot("a.csv b.raw -o a.svg")
    assert [line.get_label() for line in volts.lines] == ["v(a,b), a.csv", "v(a,b), b.raw"]
    assert len(amperes.lines) == 1


def test_a_spectrum_has_the_peak_amplitudes_of_the_window(plot):
    (axes,) = plot("a.csv --signals v(a,b) --from 60m --spectrum -o a.png")
    expected = np.zeros(20)
    expected[[0, 2, 10]] = 3, 100, 20
    assert axes.lines[0].get_xdata()[:20] == pytest.approx(25 * np.arange(20))
    assert axes.lines[0].get_ydata()[:20] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "window"), [(400, {}), (401, {}), (400, {"start": 13.02e-3, "stop": 53.02e-3})]
)
@pytest.mark.parametrize("angle", [0, 1, np.pi / 2])
def test_whole_cycles_give_one_line_with_or_without_the_closing_row(rows, window, angle):
    time = np.arange(rows) / 2000
    record = emtsim.Waveforms(time, {"v(a)": np.cos(100 * np.pi * time + angle)})
    hertz, sizes = emtsim.plot(record, spectrum=True, **window).axes[0].lines[0].get_data()
    assert hertz[sizes > 1e-4] == pytest.approx([50])


def test_a_long_spectrum_keeps_its_low_harmonics_apart():
    time = np.arange(100_001) * 1e-6
    wave = sum(x * np.sin(100 * np.pi * k * time) for k, x in {1: 100, 3: 30, 5: 20, 7: 14}.items())
    figure = emtsim.plot(emtsim.Waveforms(time, {"v(a)": wave}), spectrum=True)
    hertz, sizes = figure.axes[0].lines[0].get_data()
    assert hertz[:40] == pytest.approx(10 * np.arange(40))
    assert sizes[sizes > 1] == pytest.approx([100, 30, 20, 14])


def test_a_tables_units_choose_the_panels(plot):
    Path("t.csv").write_text("time,Phase A (kV),B [mA],other\n0,1,2,3\n1,3,4,5\n")
    assert [x.get_ylabel() for x in plot("t.csv -o t.png")] == [
        "Voltage (kV)",
        "Current (mA)",
        "Value",
    ]


def test_a_recorders_channels_have_the_units_that_it_states(plot):
    channels = (
        "1,UL1,,,kV,1,0,0,-99,99,1,1,P\n2,IL1,,,Amps,1,0,0,-99,99,1,1,P\n1,TRIP,,,0\n2,OPEN,,,0"
    )
    stamps = "01/01/2020,00:00:00.000000\n" * 2
    Path("r.cfg").write_text(f"s,r,1999\n4,2A,2D\n{channels}\n50\n1\n1000,2\n{stamps}ASCII\n1\n")
    Path("r.dat").write_text("1,0,10,3,0,0\n2,1000,20,4,1,0\n")
    volts, amperes, lanes = plot("r.cfg -o r.html")
    assert [x.get_text() for x in lanes.get_yticklabels()] == ["trip", "open"]
    assert (volts.get_ylabel(), amperes.get_ylabel()) == ("Voltage (kV)", "Current (A)")
    assert volts.lines[0].get_ydata() == pytest.approx([10, 20])


def test_a_model_is_drawn_over_its_data_in_either_order(plot):
    model = emtsim.PoleResidueModel("y", [-1e3], [50], d=1)
    emtsim.write(model, "m.json")
    emtsim.write(model.response(np.geomspace(1, 1e4, 30)), "m.y1p")
    for files in ("m.json m.y1p", "m.y1p m.json"):
        assert [x.get_ylabel() for x in plot(f"{files} -o m.png")][1:] == ["Phase (°)", "Error"]
    (line,) = plot("m.y1p --kind z -o m.png")[0].lines
    assert line.get_ydata()[0] == pytest.approx(1 / 1.05, rel=1e-4)


def test_a_sweep_has_units_and_its_table_can_be_drawn_again(plot):
    Path("s.cir").write_text(
        "t\n.param r=1\nv1 a 0 pwl(0 0 1n 5k)\nr1 a b {r}\nc1 b 0 1u\n.tran 0.1u 20u\n"
        ".meas tran half when v(b)=2.5k\n"
    )
    study = emtsim.sweep("s.cir", {"r": [4, 8, 16]}, workers=1)
    course, histogram = study_figure(study, None).axes
    assert course.get_ylabel() == histogram.get_xlabel() == "half (µs)"
    emtsim.write(study, "s.csv")
    course, histogram = plot("s.csv -o s.png")
    halves = np.log(2) * np.array([4, 8, 16])
    assert course.lines[0].get_ydata() == pytest.approx(halves, rel=1e-2)
    assert [line.get_label()[:13] for line in histogram.lines[1:]] == [
        "2 % are below",
        "2 % are above",
    ]
    assert sum(bar.get_height() for bar in histogram.patches) == 3
    Path("saved.csv").write_text("R; Half\r\n4;2,5\r\n;\r\n8;5,5\r\n\r\n")
    assert plot("saved.csv -o s.png")[0].lines[0].get_ydata() == pytest.approx([2.5, 5.5])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.csv --signals i(r2) -o a.png", "Did you mean 'i(r1)'"),
        ("a.csv --from 1 -o a.png", "from 0 s to 100 ms"),
        ("a.csv --from 20m --to 10m -o a.png", "Swap"),
        ("a.csv -o a.jpeg", ".html, .png"),
        ("a.csv --from 50m --to 50m --spectrum -o a.png", "four rows"),
    ],
)
def test_bad_choices_are_explained(plot, line, message):
    assert message in plot(line, 2)


def in_a_process(*before):
    """The window is closed as soon as it is up, after a zoom."""
    script = (
        "from matplotlib import pyplot; from emtsim.cli import main\n"
        "show = pyplot.show\n"
        "def look():\n"
        "    show(block=False); axes = pyplot.gcf().axes[0]\n"
        "    axes.set_xlim(10, 11); print('rows in view', len(axes.lines[0].get_xdata()))\n"
        "pyplot.show = look; main()"
    )
    bare = {k: x for k, x in os.environ.items() if "DISPLAY" not in k and k != "MPLBACKEND"}
    words = [*before, sys.executable, "-c", script, "plot", "a.csv"]
    return subprocess.run(words, env=bare, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_it_asks_for_a_file(plot):
    result = in_a_process()
    assert (result.returncode, "-o figure.html" in result.stderr) == (2, True)


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="there is no virtual display")
def test_a_window_shows_every_row_once_it_is_zoomed(plot):
    pytest.importorskip("tkinter")
    time = np.arange(100_000) * 1e-6 + 5e-7
    emtsim.write(emtsim.Waveforms(time, {"v(a)": np.sin(1e3 * time)}), "a.csv")
    assert "rows in view 1002" in in_a_process("xvfb-run", "-a").stdout
