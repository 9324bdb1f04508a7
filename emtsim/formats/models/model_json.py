"""The model file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model, PoleResidueModel, StateSpaceModel
from emtsim.support.arrays import AnyArray, ComplexArray, frozen
from emtsim.support.errors import InputError, Location, suggestion
from emtsim.support.files import StrPath
from emtsim.support.messages import warn
from emtsim.support.outputs import atomic_output
from emtsim.support.text import read_text

FORMAT, VERSION, WITH_DELAYS = "emtsim-model", 1, 2
"""Only a model with delays has the later version, which an older release refuses."""
_DELAYED_KEYS = (
    "format",
    "version",
    "kind",
    "z0",
    "delays",
    "poles",
    "residues",
    "constants",
    "fit",
)
_KEYS = ("format", "version", "kind", "z0", "poles", "residues", "a", "b", "c", "d", "e", "fit")


def _complex(content: dict[str, Any], key: str, dimensions: int) -> ComplexArray:
    pairs = frozen(content[key], np.float64, key)
    if not pairs.size:
        return np.empty(0, dtype=np.complex128)
    if pairs.ndim != dimensions + 1 or pairs.shape[-1] != 2:
        layout = {1: "a list", 3: "a list of matrices", 4: "lists of matrices"}[dimensions]
        raise InputError(f"{key} must be {layout} of complex numbers, each written [re, im].")
    return np.asarray(pairs[..., 0] + 1j * pairs[..., 1])


def _parse(text: str, path: StrPath) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not a model file: {error.msg}. 'emtsim fit' makes one.",
            Location(path, error.lineno),
        ) from None
    except RecursionError:
        raise InputError("this is not a model file: it is nested too deeply.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f'this is not a model file: it lacks "format": "{FORMAT}".')
    if content.get("version") not in (VERSION, WITH_DELAYS):
        raise InputError(
            f"its version is {content.get('version')!r}, but this release reads {VERSION} and "
            f"{WITH_DELAYS}. "
            "Upgrade emtsim."
        )
    return content


def read_model_file(path: Path) -> Model:
    return model_from(read_text(path), path)


def model_from(text: str, path: StrPath) -> Model:
    content = _parse(text, path)
    delayed = content["version"] == WITH_DELAYS
    keys = _DELAYED_KEYS if delayed else _KEYS
    further = {key: value for key, value in content.items() if key not in keys}
    if delayed and further.keys() & {"d", "e", "a"}:
        raise InputError('a model with delays has "constants", and no "d", "e" or "a".')
    for key in further:
        if hint := suggestion(key.lower(), keys, cutoff=0.8):
            warn(f"the key '{key}' is not used.{hint}", Location(path))
    in_states = "a" in content and "poles" not in content
    needed = ["kind", *(("a", "b", "c") if in_states else ("poles", "residues"))]
    if not delayed and "delays" in further:
        warn(
            f'"delays" is not used in version {VERSION}. Set the version to {WITH_DELAYS}.',
            Location(path),
        )
    for key in needed + ["delays"] * delayed + ["z0"] * (content.get("kind") == "s"):
        if content.get(key) is None:
            raise InputError(f'the model has no "{key}". Add it.')
    record = content.get("fit", {})
    info = further | (record if isinstance(record, dict) else {"fit": record})
    if delayed:
        terms = content["delays"], _complex(content, "poles", 1), _complex(content, "residues", 4)
        return DelayedModel(
            content["kind"], *terms, content.get("constants"), content.get("z0"), info
        )
    rest = content.get("d"), content.get("e"), content.get("z0"), info
    if in_states:
        return StateSpaceModel(content["kind"], content["a"], content["b"], content["c"], *rest)
    poles, residues = _complex(content, "poles", 1), _complex(content, "residues", 3)
    return PoleResidueModel(content["kind"], poles, residues, *rest)


def _pairs(values: AnyArray) -> Any:
    return (np.stack([values.real, values.imag], axis=-1) + 0.0).tolist()


def write_model(model: Model, path: Path) -> None:
    with atomic_output(path) as stream:
        stream.write(model_text(model).encode())


def model_text(model: Model) -> str:
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "kind": model.kind}
    if model.z0 is not None:
        content["z0"] = model.z0.tolist()
    if isinstance(model, StateSpaceModel):
        content |= {"a": model.a.tolist(), "b": model.b.tolist(), "c": model.c.tolist()}
    elif isinstance(model, PoleResidueModel):
        content |= {"poles": _pairs(model.poles), "residues": _pairs(model.residues)}
    if isinstance(model, DelayedModel):
        content |= {"version": WITH_DELAYS, "delays": model.delays.tolist()}
        content |= {"poles": _pairs(model.poles), "residues": _pairs(model.residues)}
        content |= {"constants": model.constants.tolist()}
    else:
        content |= {"d": model.d.tolist(), "e": model.e.tolist()}
    content |= {"fit": dict(model.info)} if model.info else {}
    try:
        entries = [
            f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items()
        ]
    except (TypeError, ValueError) as error:
        raise InputError(f"the model's info must be plain JSON data: {error}.") from error
    return "{" + ",\n ".join(entries) + "}\n"
