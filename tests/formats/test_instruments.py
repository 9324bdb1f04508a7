"""Exports in the layouts that instruments use, each filled with the same computed impedance."""

import csv

import numpy as np
import openpyxl
import pytest

import emtsim
from tests.netlists import run

HERTZ = np.geomspace(1e5, 10, 9)
OMEGA = 2 * np.pi * HERTZ
Z = 20 + 300 / (1 + 3e-4j * OMEGA)
Y, DEGREES, DB = 1 / Z, np.degrees(np.angle(Z)), 20 * np.log10(abs(Z))
COUNT, ONES = np.arange(9), np.ones(9)
CS, CP, D = -1 / (OMEGA * Z.imag), Y.imag / OMEGA, abs(Z.real / Z.imag)


def rows(*columns, between=",", start="", hertz=HERTZ):
    table = np.transpose([hertz, *columns] if hertz is not None else columns)
    return "".join(start + between.join(f"{x:.9g}" for x in row) + "\n" for row in table)


def trace(letter, values):
    head = (
        f'\n"TRACE: {letter}"\n"FORMAT: LOG"\n\n"Frequency"\t"Data Trace Real"\t"Data Trace Imag"\n'
    )
    return head + rows(values, 0 * ONES, between="\t")


def analyser(quantities):
    return f'4294A REV1.11\n"MEASURE PARAMETER: {quantities}"\n"NUMBER of POINTS: 9"\n'


def arrays(named):
    """A table of the analyser, with a real and an imaginary column for each of its arrays."""
    names = [f'"{name} {part}"' for name in named for part in ("Real", "Imag")]
    columns = [part for values in named.values() for part in (values.real, values.imag)]
    return "\t".join(['"Frequency"', *names]) + "\n" + rows(*columns, between="\t")


def traces(first, second):
    return f'\n"TRACE: A"\n"FORMAT: LOG"\n\n{arrays(first)}\n"TRACE: B"\n\n{arrays(second)}'


@pytest.fixture
def read(tmp_path):
    def reader(text, name="a.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return emtsim.read_response(tmp_path / name, **options)

    return reader


LAYOUTS = {
    "signs": "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\n" + rows(Z.real, -Z.imag, between="\t"),
    "negative phase": "frequency,|Z|,-phase\n" + rows(abs(Z), -DEGREES),
    "primes": "f,Z',Z''\n" + rows(Z.real, Z.imag),
    "glued": "Frequency\t Zre\t Zimg\n" + rows(Z.real, Z.imag, between="\t "),
    "settings, and a double prime": "Feb. 20, 2020   15:55:08\nHigh Frequency (Hz) = 2e+6\n\n"
    + "Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    + rows(Z.real, Z.imag, abs(Z), DEGREES.round(1), between=", "),
    "numbers in the preamble": '"Data File"\n""\n0,2,0,1,0.1,10000\n9\n'
    + "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err\"\n"
    + rows(ONES, ONES, COUNT, Z.real, Z.imag, ONES, ONES),
    "text under the header": "  Null Configuration:  0,3,0,1,300000,1\n  Data Points:  9\n"
    + "  Freq(Hz)\tAmpl\tTime(Sec)\tZ'(a)\tZ''(b)\nEnd Comments\n"
    + rows(ONES, COUNT, Z.real, Z.imag, between="\t"),
    "a count under the header": "t =  736.4 s\n"
    + " f/Hz  \t Z'/Ohm \t -Z''/Ohm \t time/s \t Edc/V \t\n 9 \n"
    + rows(Z.real, -Z.imag, COUNT, ONES, between="\t "),
    "other quantities, and a footer": "<Segment1>\nLimits2,Value=0\nDefinition=Segment #, E(V), "
    + "Elapsed Time(s), Frequency(Hz), E Real, E Imag, Z Real, Z Imag, "
    + "Z2 Real, Z2 Imag, AC Amplitude, 0\n"
    + rows(ONES, ONES, COUNT, HERTZ, ONES, COUNT, Z.real, Z.imag, ONES, ONES, ONES, hertz=None)
    + "\n</Segment1>\nXAxisName=Frequency (Hz)\nHeight=500\n",
    "an earlier table over time": "TIME\tLABEL\t12:00:00\tTime\n"
    + "DELAY\tTWOPARAM\tT\t1,2E+002\t1,0E-001\n"
    + "OCVCURVE\tTABLE\t3\n\tPt\tT\tVf\tOver\n\t#\ts\tV vs. Ref.\tbits\n"
    + "".join(f"\t{k}\t{k},25\t3,6E-001\t.....\n" for k in range(3))
    + "EOC\tQUANT\t0,369159\tOpen Circuit (V)\nZCURVE\tTABLE\n"
    + "\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\tZmodDrCor\tZphzDrCor\tVdc\n"
    + "\t#\ts\tHz\tohm\tohm\tV\tohm\t°\tohm\t°\tV\n"
    + rows(
        *(COUNT, COUNT, HERTZ, Z.real, Z.imag, ONES, abs(Z), DEGREES, 2 * abs(Z), DEGREES, ONES),
        between="\t",
        start="\t",
        hertz=None,
    ).replace(".", ","),
    "every form at once": "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\tPhase(Z)/deg\ttime/s\t<Ewe>/V\t"
    + "Cs/µF\tCp/µF\t|Ewe|/V\t|I|/A\tRe(Y)/Ohm-1\tIm(Y)/Ohm-1\t|Y|/Ohm-1\tPhase(Y)/deg\tRe(C)/nF\n"
    + rows(
        *(Z.real, -Z.imag, abs(Z), DEGREES, COUNT, ONES, 1e6 * CS, 1e6 * CP, ONES, COUNT),
        *(Y.real, Y.imag, abs(Y), -DEGREES, ONES),
        between="\t",
    ),
    "the angle first": "Freq (Hz),Trace θ (deg),Trace |Z| (Ohm),Trace Rs (Ohm),Trace Xs (Ohm)\n"
    + rows(DEGREES, abs(Z), Z.real, Z.imag),
    "small angles that others explain": "f;|Z|;angle;R;X\n"
    + rows(abs(Z), np.angle(Z), Z.real, Z.imag, between=";"),
    "Cs and Rs": "f,Cs (uF),Rs (Ohm)\n" + rows(1e6 * CS, Z.real),
    "Cp and Rp": "f,Cp[nF],Rp[kOhm]\n" + rows(1e9 * CP, 1e-3 / Y.real),
    "Cp and G": "f,Cp (F),G (mS)\n" + rows(CP, 1e3 * Y.real),
    "Cs and D": "f,Cs,D\n" + rows(CS, D),
    "Cp and Q": "f,Parallel capacitance (F),Quality factor\n" + rows(CP, 1 / D),
    "Lp and Q": "f,Lp (mH),Q\n" + rows(-1e3 / (OMEGA * Y.imag), -1 / D),
    "R and L": "f,R (Ohm),L (H)\n" + rows(Z.real, Z.imag / OMEGA),
    "C and ESR": "f,Capacitance (F),ESR (Ohm)\n" + rows(CS, Z.real),
    "C and D with |Z|": "f,C (F),D,|Z|\n" + rows(CP, D, abs(Z)),
    "two traces": analyser("IMPEDANCE MAG PHASE (DEG)") + trace("A", abs(Z)) + trace("B", DEGREES),
    "two traces of a meter": analyser("Cp-D") + trace("A", CP) + trace("B", D),
    "two tables": "# Freq, |Z| (Ohm)\n" + rows(abs(Z)) + "# Freq, Phase (deg)\n" + rows(DEGREES),
    "side by side": "f,|Z|,,f,phase (deg)\n"
    + "".join(f"{f},{abs(z)},,{f},{a}\n" for f, z, a in zip(HERTZ, Z, DEGREES, strict=True)),
    "pages": "".join(
        "Index frequency real(z) imag(z)\n-----\n"
        + rows(COUNT[k], HERTZ[k], Z.real[k], Z.imag[k], between=" ", hertz=None)
        for k in (slice(5), slice(5, None))
    ),
    "CITIfile": "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 9\nDATA Z[1,1] DBANGLE\nVAR_LIST_BEGIN\n"
    + f"{rows()}VAR_LIST_END\nBEGIN\n{rows(DB, DEGREES, hertz=None)}END\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_impedance_and_says_from_which_columns(layout, read, notes):
    data = read(LAYOUTS[layout])
    assert data.kind == "z"
    np.testing.assert_allclose(data.frequency, HERTZ[::-1], rtol=1e-8)
    np.testing.assert_allclose(data.values.ravel(), Z[::-1], rtol=1e-6)
    assert " are read as " in notes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (analyser("IMPEDANCE MAG PHASE (DEG)") + trace("A", abs(Z)), "there is no phase"),
        (trace("A", abs(Z)) + trace("B", DEGREES), "does not say which"),
        ("f,Re Z,Im Z,|Z|,deg\n" + rows(Z.real, -Z.imag, abs(Z), DEGREES), "sign .* is reversed"),
        ("f,Re Z,Im Z,|Z| (kOhm)\n" + rows(Z.real, Z.imag, abs(Z)), r"contradict '\|Z\| \(kOhm\)'"),
        ("f,C (F),D\n" + rows(CS, D), "in series or in parallel"),
        ("f,C (F),R (Ohm)\n" + rows(CS, Z.real), "in series or in parallel"),
        ("f,Re Z left,Im Z left,Re Z right,Im Z right\n" + rows(*[ONES] * 4), "several responses"),
        (2 * ("f,Z',Z''\n" + rows(Z.real, Z.imag)), "holds 2 tables, at lines 1, 11"),
        ("f,Z',Z''\n1,2,3\noverload\n4,5,6\n", "a.txt:3: 'overload' is not a row"),
        ("f,Z',Z''\n1,2,3\n#N/A,5,6\n7,8,9\n", "a.txt:3: '#N/A'"),
        ("Time (s),f,Vdc\n0,1,2\n1,2,3\n", "do not say what the columns"),
        (rows(Z.real, Z.imag), "name the columns with --columns"),
        (LAYOUTS["CITIfile"].removesuffix("END\n"), "cut off"),
        (LAYOUTS["CITIfile"].replace("VAR FREQ", "VAR BIAS MAG 2\nVAR FREQ"), "sweeps bias, freq"),
    ],
    ids=lambda value: value[:24],
)
def test_what_has_two_readings_or_none_is_refused_with_its_cause(text, message, read):
    with pytest.raises(emtsim.InputError, match=message):
        read(text, kind="z")


DATA = {"Data": Z}
EXPORTS = {
    "the data array alone": analyser("IMPEDANCE MAG PHASE (DEG)") + traces(DATA, DATA),
    "admittance on the screen": analyser("ADMITTANCE MAG PHASE (DEG)")
    + traces(DATA | {"Data Trace": abs(Y)}, DATA | {"Data Trace": -DEGREES}),
    "a circuit on the screen": analyser("Cp-D") + traces({"Trace": CP} | DATA, {"Trace": D} | DATA),
    "complex traces": analyser("COMPLEX Z-Y")
    + traces(DATA | {"Data Trace": Z}, DATA | {"Data Trace": Y}),
    "memory and compensation": analyser("Ls-Rs")
    + arrays({"Comp[open]": 1e-9 * Y})
    + traces(DATA | {"Memory": 2 * Z}, DATA | {"Memory": 3 * Z}),
    "one trace": analyser("G-B") + '"TRACE: A"\n' + arrays(DATA | {"Data Trace": Y.real}),
    "no data array": analyser("Cp-D")
    + traces({"Data Trace": CP, "Memory Trace": 2 * CP}, {"Data Trace": D, "Memory Trace": 2 * D}),
    "traces headed as data": analyser("Cp-D") + traces({"Data": CP}, {"Data": D}),
}


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONE])
def test_a_4294a_gives_the_impedance_whatever_it_displays(export, quoting, read, tmp_path):
    book = openpyxl.Workbook()
    for row in csv.reader(EXPORTS[export].splitlines(), delimiter="\t", quoting=quoting):
        book.active.append([float(x) for x in row] if len(row) > 1 and row[0][0].isdigit() else row)
    book.save(path := tmp_path / "a.xlsx")
    for data in (
        read(EXPORTS[export]),
        read(EXPORTS[export], kind="y"),
        emtsim.read_response(path),
    ):
        assert data.kind == "z"
        np.testing.assert_allclose(data.frequency, HERTZ[::-1], rtol=1e-8)
        np.testing.assert_allclose(data.values.ravel(), Z[::-1], rtol=1e-6)


def test_data_arrays_that_differ_have_to_be_chosen(read, notes):
    text = analyser("G-B") + traces({"Data": 2 * Z}, DATA | {"Memory": Y})
    with pytest.raises(emtsim.InputError, match=r"a.txt:21: .*Choose one with --table"):
        read(text)
    data = read(text, table=2)
    assert data.kind == "z"
    np.testing.assert_allclose(data.values.ravel(), Z[::-1], rtol=1e-6)
    assert "not used: Memory Real, Memory Imag" in notes()


def test_the_data_array_of_another_instrument_needs_its_kind(read):
    text = '"4395A REV1.04"\n"MEASURE TYPE: A/R"\n' + traces(DATA, DATA)
    with pytest.raises(emtsim.InputError, match="Give the kind"):
        read(text)
    assert read(text, kind="h").kind == "h"


def test_the_columns_and_the_table_can_be_named(read, tmp_path):
    bare = read(rows(COUNT, Z.real, -Z.imag), columns="f, -, re(z), -im(z)")
    twice = "f,Z',Z''\n" + rows(ONES, ONES) + rows(Z.real, Z.imag)
    both = read(trace("A", abs(Z)) + trace("B", DEGREES), columns="f,|Z|,-,phase(deg),-")
    for data in (bare, both, read(twice, table=2)):
        np.testing.assert_allclose(data.values.ravel(), Z[::-1], rtol=1e-6)
    with pytest.warns(emtsim.EmtsimWarning, match="holds 2 sweeps"):
        read(twice)
    (path := tmp_path / "bare.csv").write_text(rows(Z.real, Z.imag))
    card = f'x1 a 0 rational file={path} columns="f,re(z),im(z)" order=1\n'
    assert run(card + "i1 0 a 0 ac 1\n.ac lin 1 10 10")["v(a)"] == pytest.approx(Z[-1], rel=1e-6)


def test_channels_are_outputs_and_a_drive_is_no_gain(read):
    head = "Number of Points,9\nFrequency(Hz),CH1 Amplitude(dB),CH1 Phase(Deg),"
    head += "CH2 Amplitude(dB),CH2 Phase(Deg)\n"
    both = read(head + rows(DB, DEGREES, -DB, -DEGREES))
    np.testing.assert_allclose(both.values[::-1, :, 0].T, [Z, Y], rtol=1e-6)
    head = (
        "Frequency (Hz),Channel 1 Magnitude (dB),Channel 2 Magnitude (dB),Channel 2 Phase (deg)\n"
    )
    second = read(head + rows(0 * ONES, DB, DEGREES))
    gain = read("in Sa,Frequency in Hz,Gain in dB,Phase in °,Amplitude in Vpp\n"
                + rows(COUNT, HERTZ, DB, DEGREES, ONES, hertz=None))  # fmt: skip
    for data in (second, gain):
        assert data.kind == "h"
        np.testing.assert_allclose(data.values.ravel(), Z[::-1], rtol=1e-6)


def test_a_workbook_with_a_hidden_sheet_a_cover_and_tables_of_unlike_length(tmp_path):
    book = openpyxl.Workbook()
    book.active.sheet_state, cover, sheet = "hidden", book.create_sheet(), book.create_sheet()
    for row in (["f", "Z'", "Z''"], [1, 99, 99]):
        book.worksheets[0].append(row)
    for row in ([1, 2], [3, 4]):
        cover.append(row)
    sheet.append(["f", "Z'", 'Z"', None, "f", "Z'", 'Z"'])
    for k, (f, z) in enumerate(zip(HERTZ, Z, strict=True)):
        sheet.append([*([f, 1, 2] if k < 4 else [None] * 3), None, f, z.real, z.imag])
    book.active = 1
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(emtsim.InputError, match="holds 2 tables"):
        emtsim.read_response(path)
    np.testing.assert_allclose(emtsim.read_response(path, table=2).values.ravel(), Z[::-1])


@pytest.mark.parametrize(
    ("text", "time", "values"),
    [
        ("Time (min),v\n0,1\n2,3\n", 120, 3),
        ("Time (ms),v (kV)\nms,kV\n0,1\n2,3\n", 2e-3, 3e3),
        ("x-axis,v\nsecond,Volt\n0,1\n2,3\n", 2, 3),
        ("Source,v\nSecond,Volt\n0,1\n2,3\n", 2, 3),
        ("time/s\tv/mV\n0\t1\n2\t3\n", 2, 3e-3),
        ("time,v,f\n0,1,50\n2,3,49\n", 2, 3),
    ],
)
def test_the_times_of_waveforms(text, time, values, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    found = emtsim.read_result(path)
    assert (found.time[-1], found["v"][-1]) == pytest.approx((time, values))


def test_the_real_exports(shared_data):
    coil = emtsim.read_response(shared_data / "instruments" / "4294A.txt")
    assert coil.values[0, 0, 0] == pytest.approx(1.324238 * np.exp(1j * np.radians(75.85065)))
    skrf = pytest.importorskip("skrf")
    path = shared_data / "instruments" / "two_port.cti"
    ours, theirs = emtsim.read_response(path), skrf.io.Citi(str(path)).networks[0]
    np.testing.assert_allclose(ours.values, theirs.s)
    np.testing.assert_allclose(ours.frequency, theirs.f)


def test_a_logarithm_of_frequency_a_log_before_the_sweep_and_a_reference_in_decibels(tmp_path):
    def impedance(text):
        (path := tmp_path / "a.txt").write_text(text)
        found = emtsim.read_response(path).to("z")
        return [*found.frequency, *found.values.ravel()]

    right = pytest.approx([*HERTZ[::-1], *Z[::-1]], rel=1e-6)
    for name, hertz in (("Frequency Log(Hz)", np.log10(HERTZ)), ("Log frequency (Hz)", HERTZ)):
        assert impedance(f"{name},Zre,Zim\n{rows(Z.real, Z.imag, hertz=hertz)}") == right
    assert impedance(f"f,log|Z|,Phase (deg)\n{rows(DB / 20, DEGREES)}") == right
    assert impedance(f"f,Zre,Zim\n0,0,0\n0,0,0\n{rows(Z.real, Z.imag)}") == right
    with pytest.raises(emtsim.InputError, match="decibels or a logarithm"):
        impedance(f"f,S11 Log Mag,Phase (deg)\n{rows(DB / 20, DEGREES)}")
    with pytest.raises(emtsim.InputError, match="counts 29 rows, but 9 follow"):
        impedance(f"f,Zre,Zim\n29\n{rows(Z.real, Z.imag)}")
    assert impedance(
        "CITIFILE A.01.00\nVAR freq MAG 1\nDATA S[1,1] DBANGLE\nDATA PortZ[1] DBANGLE\n"
        "VAR_LIST_BEGIN\n5\nVAR_LIST_END\nBEGIN\n-20,0\nEND\nBEGIN\n40,0\nEND\n"
    ) == pytest.approx([5, 110 / 0.9])
