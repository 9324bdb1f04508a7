import csv

import numpy as np
import pytest

import emtsim


@pytest.fixture
def read(tmp_path):
    def reader(text, name="a.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return emtsim.read_response(tmp_path / name, **options)

    return reader


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("frequency,re(y11),im(y11)\n2000,0,10", "y"),
        ("Freq (kHz);Re Z (kOhm);Im Z (kOhm)\n2,0;0;0,01", "z"),
        ("f [MHz]\tG [mS]\tB [mS]\n0.002\t0\t1e4", "y"),
        ("Frequency/Hz,R/Ω,X/Ω,Note\n2.0D+03,0,10,7", "z"),
        ("My sweep\nDate,2026-01-02\n\nfreq,|Z|,Phase\n\n2000,10,90\n,,\n", "z"),
        ("!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG)\n2000,20,90\nEND", "s"),
        ("freq[Hz];re:Trc1_S11;im:Trc1_S11;\n2000;0;10;", "s"),
        (
            "Frequency (Hz);Trace 1: Impedance: Magnitude (Ω);"
            "Trace 1: Impedance: Phase (°)\n2.000,0;10;90",
            "z",
        ),
        ("Frequency (Hz),Trace 1: Gain: Magnitude (dB),Trace 2: Gain: Phase (°)\n2000,20,90", "h"),
        ("# omega(rad/s) mag(Y) angle(rad)\n12566.370614359172 10 1.5707963267948966", "y"),
        ("Freq,Impedance,Phase\nkHz,mOhm,deg\n2,10000,90", "z"),
        ('"Frequency","Z(1,1)"\n"2,000.0",(0+10j)', "z"),
        ("F (K Hz),Y (mS)\n2,(0+1e4j)", "y"),
        ("Freq,ReS11,ImS11\n2000,0,10", "s"),
        ("freq_hz,z_real_ohm,z_imag_ohm\n2000,0,10", "z"),
        ("freq_khz,mag_y,phase_deg\n2,10,90", "y"),
    ],
)
def test_headers_and_dialects(read, text, kind):
    data = read(text)
    assert data.kind == kind
    assert (data.frequency.item(), data.values.item()) == pytest.approx((2000, 10j))


@pytest.mark.parametrize(
    "text",
    [
        "f,real,imag\n2000,0,10",
        "Freq.\tV(n001)\n2.0e+03\t(2.0e+01dB,9.0e+01°)",
        "frequency,re(v(a)),im(v(a))\n2e3,0,10",
    ],
)
def test_a_table_that_names_no_kind_has_to_be_told(read, text):
    with pytest.raises(emtsim.InputError, match="kind"):
        read(text)
    assert read(text, kind="z").values.item() == pytest.approx(10j)


@pytest.mark.exact
def test_a_triangle_is_a_symmetric_matrix_and_one_element_a_transfer_function(read):
    data = read("f,Re(Z11),Im(Z11),Re(Z21),Im(Z21),Re(Z22),Im(Z22)\n1,1,0,2,0,3,0")
    assert data.values.tolist() == [[[1, 2], [2, 3]]]
    assert read("f,S21 (dB),Phase (deg)\n1,0,180", kind="h").values.item() == -1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6", "no column is headed as a frequency"),
        ("f,|Z|,angle\n1,2,0.3", "degrees or radians"),
        ("f,|Z|\n1,2", "magnitude and an angle"),
        ("f,|Z|,deg\n1,-2,30", "If it is in dB"),
        ("f,S21 (dB),Phase (deg)\n1,0,180", "only part of a 2 by 2"),
        ("f,re(y11),im(y11)\n1,2,3\n4,5", "a.csv:3: .*has 2 cells"),
        ("f,re(y11),im(y11)\n1,2,3\n4,NaN,6", "a.csv:3: 'NaN' is not a finite number"),
        ("f;re(y11);im(y11)\n1,5;2.5;3", "'1,5' is not a finite number"),
        ("f,re(y11),im(y11)\n1,NaN,3\n4,5,6", "a.csv:2: 'NaN' is not a finite number"),
        ("f,re(y11),im(y11)\n1,2\n4,5,6", "a.csv:2: .*has 2 cells"),
        ("f,re(y11),im(y11)\nabout 1,2,3\n4,5,6", "a.csv:2: 'about 1'"),
        ("time,v(a)\n0,1", "holds waveforms"),
        ("", "no rows of numbers"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(read, text, message):
    with pytest.raises(emtsim.InputError, match=message):
        read(text)


def test_pscads_sequence_form_acts_on_each_sequence_with_its_own_impedance(read):
    header = "F(Hz) |Z0|(ohms) PHASE(Z0)(Deg) |Z+|(ohms) PHASE(Z+)(Deg) |Z-|(ohms) PHASE(Z-)(Deg)"
    (matrix,) = read(f"  {header}\n  5.0E+01 3 0 2 90 1 -90\n", "harm.out").values
    for order, impedance in enumerate((3, 2j, -1j)):
        currents = np.exp(-2j * np.pi / 3 * order * np.arange(3))
        np.testing.assert_allclose(matrix @ currents, impedance * currents, atol=1e-14)


@pytest.mark.exact
def test_pscads_phase_form_is_a_lower_triangle(read):
    block = "{} 1 0\n 2 90 3 0\n 4 0 5 180 6 0\n"
    text = "F(Hz) |Z|(ohms) PHASE(Deg)\n" + block.format(50) + block.format(60)
    data = read(text, "harm.out")
    assert data.frequency.tolist() == [50, 60]
    assert data.values[1].tolist() == [[1, 2j, 4], [2j, 3, -5], [4, -5, 6]]
    with pytest.raises(emtsim.InputError, match="cut off"):
        read(text.rpartition(" 4 0")[0], "harm.out")


def test_the_headers_that_we_write(tmp_path):
    def header(value):
        emtsim.write(value, tmp_path / "a.csv")
        return next(csv.reader((tmp_path / "a.csv").read_text().splitlines()))

    assert header(emtsim.FrequencyResponse([1], np.ones((1, 2, 2)), "s"))[:4] == [
        "frequency",
        "re(s11)",
        "im(s11)",
        "re(s12)",
    ]
    assert header(emtsim.FrequencyResponse([1], np.ones((1, 12, 12)), "y"))[23] == "re(y1_12)"
    assert header(emtsim.Waveforms([0], {"V(a,B)": [1], "=cmd()": [2]})) == [
        "time",
        "v(a,b)",
        "'=cmd()",
    ]
    assert list(emtsim.read_result(tmp_path / "a.csv")) == ["v(a,b)", "=cmd()"]


@pytest.mark.parametrize(
    "text",
    [
        "Time;CH1\n(ms);(mV)\n\n0;500\n1,5;-250",
        "Model,X 200\ntime [ms],ch1 [kV],remark\n0,0.0005,ok\n1.5,-0.00025,clipped",
        "time,ch1,remark\n0,0.5,first\n0.0015,-0.25,",
        "time,ch1,remark\n0,0.5,\n0.0015,-0.25,last",
        "date,time,ch1\nMonday,0,0.5\nMonday,0.0015,-0.25",
        "time,ch1\n-,V\n0,0.5\n0.0015,-0.25",
    ],
)
def test_an_oscilloscopes_units_and_columns_of_text(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    found = emtsim.read_result(tmp_path / "a.csv")
    assert (found.time.tolist(), list(found)) == ([0, 0.0015], ["ch1"])
    assert found["ch1"].tolist() == [0.5, -0.25]


@pytest.mark.parametrize("name", ["Channel 1 Magnitude ({})", "Output [{}]", "mag_{}", "S21 {}"])
@pytest.mark.parametrize(
    "unit", ["dBm", "DBM", "dBV", "dBµV", "dBmV", "dBu", "dBW", "dBFS", "dB(µV)", "dB re 1 V"]
)
def test_a_level_of_either_sign_is_no_ratio(read, name, unit):
    for level in (-7, 7):
        with pytest.raises(emtsim.InputError, match=r"a.csv:1: .*a level is no ratio.* Subtract"):
            read(f"f,{name.format(unit)},Phase (deg)\n1,{level},90", kind="h")


def test_the_remedies_for_a_level_give_the_gain(read):
    text = "Frequency (Hz),Channel 1 Magnitude (dBm),Channel 1 Phase (deg)\n1,-20,90"
    with pytest.raises(emtsim.InputError) as refusal:
        read(text)
    renamed = read(text, columns=str(refusal.value).split('"')[1])
    for data in (renamed, read(text.replace("Channel 1 Magnitude (dBm)", "Gain (dB)"))):
        assert (data.kind, data.values.item()) == ("h", pytest.approx(0.1j))


@pytest.mark.parametrize(
    "text",
    [
        "f,Gain (dB),Phase (deg),Source amplitude (dBµV)\n1,-20,90,-3",
        "f,Amplitude (dBm),Gain (dB),Phase (deg)\n1,-3,-20,90",
        "f,Gain (dB),Phase (deg),CH1 Magnitude (dBm),CH1 Phase (deg)\n1,-20,90,-3,45",
        "f,Gain (dB V/V),Phase (deg)\n1,-20,90",
        "f,dB(V(out)),phase(V(out))\n1,-20,90",
    ],
)
def test_a_ratio_is_read_whatever_levels_are_beside_it(read, text):
    assert read(text, kind="h").values.item() == pytest.approx(0.1j)
