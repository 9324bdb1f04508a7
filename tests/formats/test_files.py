import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

import emtsim
from emtsim.formats.io import read_any

SAMPLES = Path(__file__).with_name("samples")
"""Files as version 1 of each format was released. They must stay as they are, and keep opening."""

THIRD = 1 / 3
VALUES = {
    "waveforms": emtsim.Waveforms([0, 1e-6], {"v(a,b)": [THIRD, -2e-300], "i(x1,2)": [0, 5]}),
    "phasors": emtsim.Phasors(
        [1, 10], {"v(a)": [1j * THIRD, 2], "vdb(a)": [-9.5, 6], "im(r1)": [1, 2]}
    ),
    "response": emtsim.FrequencyResponse(
        [0, 50], np.arange(8).reshape(2, 2, 2) * (THIRD + 1j), "s", [50, 75]
    ),
    "pole_residue": emtsim.PoleResidueModel(
        "s",
        [-1e3, -50 + 6e3j],
        [200, 10 - 3j],
        THIRD,
        z0=75,
        info={"band": [1.0, 2.0], "notes": ["é"]},
    ),
    "state_space": emtsim.StateSpaceModel(
        "h", [[-1, 1], [0, -1]], [[0], [1]], np.eye(2), [[0], [THIRD]], [[1], [0]]
    ),
}
NAMES = [f"{name}.{x}" for name in list(VALUES)[:3] for x in ("csv", "npz", "mat")]
NAMES += ["response.ts", "pole_residue.json", "state_space.json", "waveforms.raw"]


def assert_same(found, expected):
    assert type(found) is type(expected)
    for name, value in vars(expected).items():
        np.testing.assert_equal(getattr(found, name), value)
    if isinstance(expected, emtsim.Waveforms | emtsim.Phasors):
        assert [(n, x.dtype) for n, x in found.items()] == [
            (n, x.dtype) for n, x in expected.items()
        ]


@pytest.mark.parametrize("name", NAMES)
def test_every_value_comes_back_exactly_and_every_released_file_opens_whole(name, tmp_path):
    value = VALUES[Path(name).stem]
    emtsim.write(value, tmp_path / name)
    assert_same(read_any(tmp_path / name), value)
    assert_same(read_any(SAMPLES / "version1" / name), value)


@pytest.mark.parametrize("name", ["waveforms.cfg", "waveforms.cff", "phasors.raw"])
def test_released_files_that_round_or_have_one_type_open_whole(name):
    found, expected = emtsim.read_result(SAMPLES / "version1" / name), VALUES[Path(name).stem]
    assert list(found) == list(expected)
    assert emtsim.compare(expected, found).largest < 1e-8


def test_numpy_and_scipy_read_our_arrays(tmp_path):
    for name in ("a.npz", "a.mat"):
        emtsim.write(VALUES["waveforms"], tmp_path / name)
    assert np.load(tmp_path / "a.npz")["i(x1,2)"].tolist() == [0, 5]
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (matlab["names"][1], matlab["values"][:, 1].tolist()) == ("i(x1,2)", [0, 5])


@pytest.mark.exact
def test_other_peoples_arrays(tmp_path):
    values, hertz = np.arange(12).reshape(3, 2, 2) + 1j, np.array([1.0, 2, 3])
    np.savez(tmp_path / "a.npz", f=hertz, Y=values)
    savemat(tmp_path / "b.mat", {"freq": hertz, "Y": values.transpose(1, 2, 0)})
    savemat(tmp_path / "c.mat", {"s": 2j * np.pi * hertz, "bigY": values.transpose(1, 2, 0)})
    for name in ("a.npz", "b.mat", "c.mat"):
        data = emtsim.read_response(tmp_path / name)
        assert (data.kind, data.values.tolist()) == ("y", values.tolist())
        assert data.frequency == pytest.approx(hertz)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", time=np.array([Trap()], dtype=object))
    (tmp_path / "b.npz").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npz", "b.npz"):
        with pytest.raises(emtsim.InputError, match="plain arrays"):
            emtsim.read_result(tmp_path / name)


MODEL = {
    "format": "emtsim-model",
    "version": 1,
    "kind": "s",
    "z0": [50.0],
    "poles": [[-1000.0, 0.0], [-50.0, 6000.0]],
    "residues": [[[[200.0, 0.0]]], [[[10.0, -3.0]]]],
    "d": [[0.1]],
    "e": [[0.0]],
    "maker": "someone else",
}


def test_a_model_file_means_what_the_manual_says(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(MODEL))
    model, s = emtsim.read_model(tmp_path / "m.json"), 5000j
    expected = 0.1 + 200 / (s + 1000) + (10 - 3j) / (s + 50 - 6000j) + (10 + 3j) / (s + 50 + 6000j)
    assert (model(s).item(), model.order, model.info["maker"]) == (
        pytest.approx(expected),
        3,
        "someone else",
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "Upgrade emtsim"),
        ({"format": "other"}, "not a model file"),
        ({"z0": None}, 'no "z0"'),
        ({"poles": [-1, -2]}, r"each written \[re, im\]"),
        ({"poles": [[-1, 0]]}, "one matrix for each of 1 poles"),
        ({"poles": [[-1, 0], [-1, -5]]}, "negative imaginary part"),
        ({"d": [[1, 2]]}, "d must have shape"),
        ({"d": [[float("nan")]]}, "NaN"),
        ({"kind": "q"}, "y, z, s or h"),
    ],
)
def test_a_broken_model_is_explained(tmp_path, change, message):
    (tmp_path / "m.json").write_text(json.dumps(MODEL | change))
    with pytest.raises(emtsim.InputError, match=f"m.json: .*{message}"):
        emtsim.read_model(tmp_path / "m.json")


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([name for name in NAMES if not name.endswith(".mat")]),  # SciPy parses those.
    st.floats(0, 1),
    st.integers(0, 9),
    st.sampled_from(
        [b"", b"\n", b",", b"-", b"[", b'"', b"1e999", b" 7 ", b"\xff", b"\x00", b"!", b"null"]
    ),
)
def test_a_damaged_file_gives_a_value_or_our_own_error(tmp_path, name, place, length, new):
    content = (SAMPLES / "version1" / name).read_bytes()
    at = int(place * len(content))
    (tmp_path / name).write_bytes(content[:at] + new + content[at + length :])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", emtsim.EmtsimWarning)
        try:
            assert repr(read_any(tmp_path / name)).startswith("<")
        except emtsim.InputError as error:
            assert name in str(error)
