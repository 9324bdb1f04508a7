"""Reading responses and results as named arrays, in NumPy's `.npz` and MATLAB's `.mat`."""

import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

from emtsim.analysis.results import Phasors, Waveforms
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, RealArray
from emtsim.support.errors import InputError, listing
from emtsim.support.files import read_archive

VERSION = 1
_FREQUENCY_NAMES = ("frequency", "frequencies", "freq", "f")


def _from_matlab(content: bytes) -> bytes:
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_child.py"))]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        raise ValueError(["it is damaged", *done.stderr.decode(errors="replace").splitlines()][-1])
    return done.stdout


def _load(path: Path) -> dict[str, AnyArray]:
    content = read_archive(path)
    try:
        content = content if path.suffix.lower() == ".npz" else _from_matlab(content)
        with warnings.catch_warnings(action="error"):
            loaded = dict(np.load(io.BytesIO(content), allow_pickle=False))
        return {key.lower(): np.asarray(array) for key, array in loaded.items()}
    except Exception as error:  # Both libraries raise all manner of errors for a damaged file.
        raise InputError(
            f"it cannot be read as plain arrays ({str(error)[:80]}). Save it without objects."
        ) from error


def _texts(array: AnyArray) -> list[str]:
    return [str(np.ravel(item)[0]).strip() if np.size(item) else "" for item in array.ravel()]


def _result(arrays: dict[str, AnyArray], axis: str) -> Waveforms | Phasors:
    points = arrays.pop(axis).ravel()
    signals = {
        name: values.ravel() for name, values in arrays.items() if values.size == points.size
    }
    if "names" in arrays and "values" in arrays:
        names, table = _texts(arrays["names"]), arrays["values"]
        if table.shape != (len(points), len(names)):
            raise InputError(f"values must have a row for each {axis} and a column for each name.")
        real = np.broadcast_to(np.ravel(arrays.get("real", False)), len(names))
        signals = {
            n: x.real if is_real else x for n, x, is_real in zip(names, table.T, real, strict=True)
        }
    return (Waveforms if axis == "time" else Phasors)(points, signals)


def _response(
    arrays: dict[str, AnyArray], kind: str | None, z0: RealArray | None, matlab: bool
) -> FrequencyResponse:
    named = next((name for name in _FREQUENCY_NAMES if name in arrays), None)
    if named is not None:
        hertz = arrays.pop(named).ravel()
    elif np.iscomplexobj(arrays.get("s", 0)) and not arrays["s"].real.any():  # s = jω
        hertz = arrays.pop("s").imag.ravel() / (2 * np.pi)
    else:
        raise InputError(f"there is no array named frequency or time, only {listing(arrays)}.")
    found = [name for name in arrays if name.removeprefix("big") in ("values", "y", "z", "s", "h")]
    if len(found) > 1 and kind in found:
        found = [str(kind)]
    if len(found) != 1:
        raise InputError(
            f"it needs one array named y, z, s, h or values, but has {listing(arrays)}."
        )
    said = (
        _texts(arrays["kind"])[:1] if "kind" in arrays else [found[0][-1]] * (found[0] != "values")
    )
    if (kind := said[0].lower() if said else kind) is None:
        raise InputError("it does not say whether the values are Y, Z, S or H. Give the kind.")
    values = arrays[found[0]]
    if values.size == hertz.size:
        values = values.ravel()
    elif (
        values.ndim == 3 and values.shape[2] == len(hertz) and (matlab or len(values) != len(hertz))
    ):
        values = np.moveaxis(values, 2, 0)
    ohms = arrays["z0"].ravel() if "z0" in arrays else z0
    return FrequencyResponse(hertz, values, kind, ohms if kind == "s" else None)


def read_arrays(
    path: Path, kind: str | None, z0: RealArray | None
) -> FrequencyResponse | Waveforms | Phasors:
    arrays = _load(path)
    content = "".join(_texts(arrays.pop("format", np.array([]))))
    version = _texts(arrays.pop("version", np.array(VERSION)))
    if content.startswith("emtsim") and version != [str(VERSION)]:
        raise InputError(f"it is of format version {listing(version)}. Upgrade emtsim to read it.")
    arrays.pop("partial", None)
    if "time" in arrays:
        return _result(arrays, "time")
    if content == "emtsim-phasors" and "frequency" in arrays:
        return _result(arrays, "frequency")
    return _response(arrays, kind, z0, path.suffix.lower() == ".mat")
