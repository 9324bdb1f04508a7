"""Tables of complex numbers, as NumPy writes them."""

import io

import numpy as np
import pytest

import emtsim
from tests.netlists import run

HERTZ = np.array([1.0, 10, 100, 1000])
Y = np.array([[4, -1], [-2, 3]]) / (1 + 0.01j * HERTZ[:, None, None])
FLAT = Y.reshape(-1, 4)


def saved(first=HERTZ, values=FLAT, **options):
    np.savetxt(stream := io.StringIO(), np.column_stack([first, values]), **options)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return emtsim.read_response(tmp_path / "a.txt", **options)

    return reader


def assert_is_y(data):
    assert data.kind == "y"
    np.testing.assert_allclose(data.frequency, HERTZ)
    np.testing.assert_allclose(data.values, Y, atol=1e-9)


@pytest.mark.parametrize("delimiter", [" ", "", "\t", ",", ", ", ";", "|"])
@pytest.mark.parametrize("comments", ["# ", ""])
@pytest.mark.parametrize(
    "header", ["", "f bus_d bus_q", "f a b c d", "f Ydd Ydq Yqd Yqq", "the matrix over frequency"]
)
def test_a_matrix_is_taken_row_by_row_given_its_kind(read, notes, delimiter, comments, header):
    text = saved(
        delimiter=delimiter, comments=comments, header=header.replace(" ", delimiter or " ")
    )
    with pytest.raises(emtsim.InputError, match="Give the kind"):
        read(text)
    assert_is_y(read(text, kind="y"))
    assert "frequency in hertz, and the others as a 2 by 2 matrix, row by row" in notes()


@pytest.mark.parametrize(
    "text",
    [
        saved(fmt=" (%.12e+%.12ej)" * 5),
        saved(fmt="%18.12f"),
        saved(fmt="%s"),
        saved().upper(),
        saved(fmt="%.12g%+.12gj " * 5),
        saved(fmt="%.12e").replace("-", "+-").replace("e+-", "e-").replace("(+-", "(-"),
        "".join(f"{f} {' '.join(map(str, row))}\n" for f, row in zip(HERTZ, FLAT, strict=True)),
        saved(HERTZ / 1e3, header="f (kHz)\tbus_d\tbus_q"),
        saved(2 * np.pi * HERTZ, header="omega Y"),
        saved(header="Swept to 1 kHz\nf_Hz Y", footer="done"),
        saved(values=FLAT[:, [0, 2, 1, 3]], header="f Y11 Y21 Y12 Y22"),
        saved(values=FLAT[:, [0, 3, 1, 2]], header="f Y_dd Y_qq Y_dq Y_qd"),
        saved(values=1e3 * FLAT, header="f,Y11 (mS),Y12 (mS),Y21 (mS),Y22 (mS)"),
    ],
    ids=range(13),
)
def test_number_formats_and_what_a_header_says(read, text):
    assert_is_y(read(text, kind="y"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (saved(values=FLAT[:, :3]), "a.txt:1: 3 complex columns .* no square matrix"),
        (saved(2j * np.pi * HERTZ), "none is a frequency"),
        (saved(header="Admittance over rad/s"), "may not be in hertz"),
        (saved(header="frequency in kHz"), "may not be in hertz"),
        (saved(header="time y"), "is a time"),
        (saved(header="f Z"), "may not be plain Y"),
        (saved(header="f Zdd Zdq Zqd Zqq"), "may not be plain Y"),
        (saved(header="f Y (mS)"), "may not be plain Y"),
        (saved(header="f then Y11 Y21 Y12 Y22"), "do not run row by row"),
        (saved([np.nan, 10, 100, 1000]), "a.txt:1: 'nan' is not a finite number"),
        (saved().replace("e+00", "e+0x", 1), "a.txt:1: .* is not a finite number"),
        (saved().replace(")", "]", 5), "a.txt:1: .* is not a finite number"),
        (saved()[:-60], "a.txt:4: "),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_ambiguous_or_damaged_is_refused(read, text, message):
    with pytest.raises(emtsim.InputError, match=message):
        read(text, kind="y")


def test_a_complex_column_takes_one_name_or_two(read):
    text = saved(HERTZ / 1e3, np.column_stack([FLAT[:, [0, 2, 1, 3]], 1j * HERTZ]))
    assert_is_y(read(text, columns="f (kHz),y11,y21,y12,y22,-"))
    for first, names in ((HERTZ, "f,-"), (2j * np.pi * HERTZ, "-,omega")):
        data = read(saved(first, FLAT[:, 0]), columns=f"{names},re(y),im(y)")
        np.testing.assert_allclose(data.frequency, HERTZ)
        np.testing.assert_allclose(data.values.ravel(), FLAT[:, 0])


def test_one_of_several_sweeps_and_a_column_with_no_imaginary_part(read):
    assert_is_y(read(saved(values=2 * FLAT) + saved(), kind="y", table=2))
    real = read(saved(values=HERTZ + 0j, header="f value"), kind="z")
    assert real.values.ravel().tolist() == HERTZ.tolist()


def test_a_card_gives_the_kind(tmp_path):
    (path := tmp_path / "a.txt").write_text(saved(values=FLAT[:, 0]))
    card = f"x1 a 0 rational file={path} kind=z order=1\n"
    assert run(card + "i1 0 a 0 ac 1\n.ac lin 1 10 10")["v(a)"] == pytest.approx(FLAT[1, 0])


def test_a_real_converters_admittance(shared_data):
    path = shared_data / "sweeps" / "converter.txt"
    data, cells = emtsim.read_response(path, kind="y"), np.loadtxt(path, complex, skiprows=1)
    np.testing.assert_array_equal(data.frequency, cells[:, 0].real)
    np.testing.assert_array_equal(data.values, cells[:, 1:].reshape(-1, 2, 2))
