import warnings

import numpy as np
import pytest
import skrf

import emtsim


@pytest.fixture
def read(tmp_path):
    def reader(text, name="a.s2p"):
        (tmp_path / name).write_text(text)
        return emtsim.read_response(tmp_path / name)

    return reader


@pytest.mark.parametrize(
    ("options", "hertz", "value", "z0"),
    [
        ("#MHz S MA", 2e6, 0.5j, 50),
        ("# MHz MA S R 75", 2e6, 0.5j, 75),
        ("# RI", 2e9, 0.5 + 90j, 50),
        ("#", 2e9, 0.5j, 50),
        ("  #  r60 db khz\n# Hz RI", 2e3, 10**0.025 * 1j, 60),
    ],
)
def test_options_come_in_any_order_with_the_standards_defaults(read, options, hertz, value, z0):
    data = read(f"{options}\n2 0.5 90", "a.s1p")
    assert (data.frequency[0], data.values.item(), data.z0[0]) == pytest.approx((hertz, value, z0))


HEAD = "[Version] 2.0\n# Hz {} RI R 50\n[Number of Ports] 2\n"
ROW = "1 1 0 2 0 3 0 4 0\n"


@pytest.mark.parametrize(
    ("text", "kind", "matrix"),
    [
        ("# Hz S RI\n" + ROW, "s", [[1, 3], [2, 4]]),
        ("# Hz Y RI R 50\n" + ROW, "y", [[0.02, 0.06], [0.04, 0.08]]),
        ("# Hz Z RI R 4 9\n" + ROW, "z", [[4, 18], [12, 36]]),
        (HEAD.format("Y") + "[Two-Port Data Order] 12_21\n" + ROW, "y", [[1, 2], [3, 4]]),
        (HEAD.format("Z") + "[Matrix Format] Upper\n1 1 0 2 0\n3 0", "z", [[1, 2], [2, 3]]),
        # 10 Ω in series and then 0.1 S to ground, as H and as G, normalised to 5 Ω.
        ("# Hz H RI R 5\n1 2 0 -1 0 1 0 0.5 0", "y", [[0.1, -0.1], [-0.1, 0.2]]),
        ("# Hz G RI R 5\n1 0.25 0 0.5 0 -0.5 0 1 0", "y", [[0.1, -0.1], [-0.1, 0.2]]),
        # 2 S across the pair, and 1 S from each side to ground.
        (
            HEAD.format("Y") + "[Mixed-Mode Order] D1,2 C1,2\n1 2.5 0 0 0 0 0 2 0",
            "y",
            [[3, -2], [-2, 3]],
        ),
        (
            HEAD.format("Z") + "[Mixed-Mode Order] C1,2 D1,2\n1 .5 0 0 0 0 0 .4 0",
            "z",
            [[0.6, 0.4], [0.4, 0.6]],
        ),
        (
            HEAD.format("S") + "[Mixed-Mode Order] D1,2 C1,2\n1 -1 0 0 0 0 0 1 0",
            "s",
            [[0, 1], [1, 0]],
        ),
        ("A title\n# Hz S RI\n1,0 1,0 0 2,0D0 0 3 0 0,4E1 0", "s", [[1, 3], [2, 4]]),
        ("# Hz S RI\n" + ROW + "1 1 0.5 20 0.3\n", "s", [[1, 3], [2, 4]]),
    ],
)
def test_order_normalisation_and_conversion(read, text, kind, matrix):
    data = read(text)
    assert data.kind == kind
    np.testing.assert_allclose(data.values, [matrix], atol=1e-15)


@pytest.mark.exact
def test_frequencies_may_descend_repeat_and_start_at_zero(read):
    rows = "".join(f"{f} {f} 0 0 0 0 0 0 0\n" for f in (3, 2, 2, 0))
    assert read("# Hz S RI\n" + rows).values[:, 0, 0].tolist() == [0, 2, 2, 3]


def test_a_solvers_port_impedances_are_the_references(read):
    # A 100 Ω load, seen against 100 Ω and then against 300 Ω.
    data = read(
        "# Hz S RI\n1 0 0\n! Port Impedance100 0\n2 -0.5 0\n! Port Impedance 300 0", "a.s1p"
    )
    assert data.to("z").values.ravel() == pytest.approx(100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Hz S RI\n" + ROW + "2 1 0 2 0", r"a.s2p:3: .*9 numbers of a 2-port"),
        ("# Hz S RI\n1 1 0\n2 1 0\n3 1 0\n", "numbers of a 2-port"),
        ("# Hz S RI\n1 1 0 nan 0 3 0 4 0", r"a.s2p:2: .*finite numbers"),
        (ROW, "no option line"),
        ("# Hz S XY\n" + ROW, "'xy' is not an option"),
        ("# Hz S RI R (5+1j)\n" + ROW, "complex"),
        (HEAD.format("S") + "[Number of Frequencies] 2\n" + ROW, "is 2, but there are 1"),
        (HEAD.format("S") + "[Reference] 50 0\n" + ROW, "positive reference"),
        (HEAD.format("S") + "[Sparse Matrix Mapping]\n" + ROW, "sparse matrix mapping"),
        (HEAD.format("S") + "[Mixed-Mode Order] D1,2 D1,2\n1" + " 0" * 8, "one role"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(emtsim.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "kind", "z0"),
    [
        ("a.s1p", "s", 75),
        ("a.s2p", "s", (50, 75)),
        ("a.ts", "y", None),
        ("a.z2p", "z", None),
        ("a.s5p", "s", 50),
    ],
)
@pytest.mark.exact
def test_scikit_rf_reads_what_we_write(tmp_path, name, kind, z0):
    ports = int(name[3]) if name[3].isdigit() else 3
    values = np.random.default_rng(1).normal(size=(4, ports, ports, 2)) @ [1, 1j]
    data = emtsim.FrequencyResponse([0, 0.1, 1e3, 1e9], values, kind, z0)
    emtsim.write(data, tmp_path / name)
    theirs = skrf.Network(str(tmp_path / name))
    np.testing.assert_allclose(getattr(theirs, kind), values, atol=1e-10)
    assert z0 is None or (theirs.z0 == z0).all()
    np.testing.assert_array_equal(emtsim.read_response(tmp_path / name).values, values)


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_a_network_with_complex_references_keeps_its_impedance(waves):
    random = np.random.default_rng(2)
    z = random.normal(size=(3, 2, 2, 2)) @ [30, 30j]
    z0 = 50 + random.normal(size=(3, 2, 2)) @ [5, 20j]
    network = skrf.Network(
        f=[1, 2, 3], f_unit="Hz", s=skrf.network.z2s(z, z0, waves), z0=z0, s_def=waves
    )
    from emtsim.rational.adapt import as_response

    np.testing.assert_allclose(as_response(network).to("z").values, z, rtol=1e-9)


REFUSED = {
    "no network data": "Example1.ts Example2.ts Example3.ts Example5.s4p ex_1.ts comments.s3p",
    "is not a row": "Example4.ts",
    "complex": "double_option_line.s2p simple_touchstone.s2p hfss_oneport_powerwave.s1p",
    "contradict": "ansys_modal_data.s2p ansys_terminal_data.s4p",
    "below cut-off": "test_multiport.s5p test_multiport.s12p",
}


def test_every_outside_file_agrees_with_scikit_rf_or_is_refused_by_name(shared_data):
    causes = {name: cause for cause, names in REFUSED.items() for name in names.split()}
    files = [*shared_data.glob("touchstone/*/*"), *shared_data.glob("measured/*")]
    assert len(files) > 55
    for path in files:
        if path.name in causes:
            with pytest.raises(emtsim.InputError, match=causes[path.name]):
                emtsim.read_response(path)
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ours = emtsim.read_response(path)
            if "Mixed-Mode" in path.read_text("latin-1"):  # scikit-rf leaves these as they are.
                assert ours.shape == (6, 6)
                continue
            theirs = skrf.Network(str(path))
            if ours.z0 is not None:
                theirs.renormalize(ours.z0)
        np.testing.assert_allclose(ours.frequency, theirs.f, rtol=1e-14, err_msg=path.name)
        np.testing.assert_allclose(
            ours.values, getattr(theirs, ours.kind), rtol=1e-6, atol=1e-9, err_msg=path.name
        )
