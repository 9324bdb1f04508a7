"""What we write, read by others; and what others write, read by us."""

import struct
import subprocess

import comtrade
import numpy as np
import openpyxl
import pandas
import pytest
from scipy.io import loadmat
from spicelib import RawRead

import emtsim
from tests.netlists import run

TIME = np.arange(200, 700) * 2e-7
RESULT = emtsim.Waveforms(
    TIME, {"v(a,b)": 3e5 * np.sin(1e5 * TIME), "i(r1)": np.exp(-1e4 * TIME) / 7, "v(z)": 0 * TIME}
)
RC = "v1 a 0 sin(0 1 1k) ac 1\nr1 a b 1k\nc1 b 0 100n\n"


def by_comtrade(path):
    record = comtrade.load(str(path), use_double_precision=True)
    assert (record.rev_year, [x.uu for x in record.cfg.analog_channels]) == (
        "2013",
        ["V", "A", "V"],
    )
    return [np.array(record.time) - record.trigger_time, *record.analog]


READERS = {
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1).T,
    "npz": lambda path: [np.load(path)[name] for name in ("time", *RESULT)],
    "mat": lambda path: np.hstack([loadmat(path)[name] for name in ("time", "values")]).T,
    "raw": lambda path: [RawRead(path, dialect="ngspice").get_trace(k).data for k in range(4)],
    "cfg": by_comtrade,
    "cff": by_comtrade,
}


@pytest.mark.parametrize("kind", READERS)
def test_a_result_is_read_back_by_another_program_and_by_us(tmp_path, kind):
    emtsim.write(RESULT, path := tmp_path / f"é r.{kind}")
    ours = emtsim.read_result(path)
    assert list(ours) == list(RESULT)
    for found in (READERS[kind](path), [ours.time, *ours.values()]):
        for column, true in zip(found, [TIME, *RESULT.values()], strict=True):
            np.testing.assert_allclose(
                column, true, rtol=0, atol=1e-9 * true.max() * (kind[:2] == "cf")
            )


def test_uneven_times_in_comtrade(tmp_path):
    uneven = emtsim.Waveforms(TIME**2 * 1e4 - 1.6e-5, RESULT)
    emtsim.write(uneven, tmp_path / "r.cfg")
    for time in (by_comtrade(tmp_path / "r.cfg")[0], emtsim.read_result(tmp_path / "r.cfg").time):
        np.testing.assert_allclose(time, uneven.time, atol=1e-12)


@pytest.mark.parametrize("form", ["binary", "ascii"])
@pytest.mark.parametrize("analysis", [".tran 1u 2m", ".ac dec 20 10 1meg"])
def test_we_read_ngspices_raw_file_and_it_reads_ours(tmp_path, ngspice, form, analysis):
    (tmp_path / "a.cir").write_text(f"t\n{RC}.op\n{analysis}\n.options filetype={form}\n.end\n")
    subprocess.run(
        [ngspice, "-b", "-r", "a.raw", "a.cir"], cwd=tmp_path, capture_output=True, check=True
    )
    ours = run(f"{RC}{analysis}\n.print v(b) i(v1)\n")
    found = emtsim.compare(ours, emtsim.read_result(tmp_path / "a.raw"))
    assert max(found.deviations[name].relative for name in ("v(b)", "i(v1)")) < 1e-4
    emtsim.write(ours, tmp_path / "ours.raw")
    (tmp_path / "b.cir").write_text(
        "t\n.control\nload ours.raw\nprint vecmax(mag(v(b)))\n.endc\n.end\n"
    )
    printed = subprocess.run(
        [ngspice, "-b", "b.cir"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert float(printed.rpartition("))) =")[2].split()[0]) == pytest.approx(
        np.abs(ours["v(b)"]).max(), rel=1e-5
    )


@pytest.mark.parametrize("flags", ["forward", "forward fastaccess"])
def test_ltspices_raw_file(tmp_path, flags):
    head = f"Title: x\nPlotname: Transient Analysis\nFlags: real {flags}\n"
    head += "No. Variables: 2\nNo. Points:  3\n"
    head += "Offset: 1e-3\nVariables:\n\t0\ttime\ttime\n\t1\tV(out)\tvoltage\nBinary:\n"
    body = (
        struct.pack("<3d3f", 0, -1, 2, 5, 6, 7)
        if "fast" in flags
        else struct.pack("<dfdfdf", 0, 5, -1, 6, 2, 7)
    )
    (tmp_path / "a.raw").write_bytes(head.encode("utf-16-le") + body)
    found = emtsim.read_result(tmp_path / "a.raw")
    assert (found.time.tolist(), found["v(out)"].tolist()) == ([1e-3, 1.001, 2.001], [5, 6, 7])


RECORD = """Station,Relay,1999
3,2A,1D
1,VA,A,,kV,0.5,1,0,-32767,32767,1,1,P
2,I A,A,,A,0.01,0,0,-32767,32767,2000,5,S
1,Trip,,,0
50
2
1000,3
500,4
18/12/2026,10:00:00.000000
18/12/2026,10:00:00.001000
{}
1
"""


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_a_fault_record_is_laid_over_a_result(tmp_path, form, notes):
    rows = [(k + 1, 0, 2 * t, -100 * k, k > 1) for k, t in enumerate([0, 1, 2, 4])]
    data = b"".join(
        struct.pack("<IIhhH", *row) if form == "BINARY" else b"%d,%d,%d,%d,%d\r\n" % row
        for row in rows
    )
    (tmp_path / "F.CFG").write_text(RECORD.format(form))
    (tmp_path / "F.DAT").write_bytes(data)
    record = emtsim.read_result(tmp_path / "F.CFG")
    assert (record["ia"].tolist(), record["trip"].tolist()) == (
        [0, -400, -800, -1200],
        [0, 0, 1, 1],
    )
    ours = run("v1 a 0 pwl(0 0 9m 9k)\n.tran 10u 9m\n")
    assert emtsim.compare(ours, record, pairs={"v(a)": "VA"}, shift=1e-3).largest < 1e-9
    assert "the trigger is at 1 ms" in notes()


@pytest.mark.exact
def test_a_workbook_with_a_cover_sheet_a_title_and_a_margin(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("Sweep")
    for row in (
        [None, "Winding 1"],
        [],
        [None, "f (kHz)", "R (Ohm)", "X (Ohm)"],
        [None, 1, 0.1, 2],
        [],
        [None, 2.5, "0.2", -3e-7],
    ):
        sheet.append(row)
    book.save(tmp_path / "z.xlsx")
    data = emtsim.read_response(tmp_path / "z.xlsx")
    assert (data.kind, data.frequency.tolist(), data.values.ravel().tolist()) == (
        "z",
        [1e3, 2.5e3],
        [0.1 + 2j, 0.2 - 3e-7j],
    )


def test_frames_and_notebooks_keep_text_as_text():
    pandas.testing.assert_frame_equal(
        RESULT.to_frame(), pandas.DataFrame(dict(RESULT), pandas.Index(TIME, name="time"))
    )
    model = emtsim.PoleResidueModel("y", [-1, -2 + 3j], [4, 5j], info={"method": "<script>"})
    assert model.to_frame().to_dict() == {"r11": {-1: 4, -2 + 3j: 5j}}
    assert list(model.response([1, 2]).to_frame()) == ["y11"]
    assert emtsim.compare(RESULT, RESULT).to_frame()["largest"].tolist() == [0, 0, 0]
    for value in (model, emtsim.Waveforms([0], {"<script>": [1]})):
        assert "&lt;script&gt;" in value._repr_html_()
    assert "y11" in model.response([1, 2])._repr_html_()
