"""The `rational` card: a saved model, or one fitted on loading to a file or a subcircuit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from emtsim.analysis.phasor import frequencies, scan
from emtsim.circuit.circuit import Circuit
from emtsim.circuit.component import GROUND, Component
from emtsim.circuit.components.block import RationalBlock
from emtsim.netlist.cards.fit_cache import fit_cached
from emtsim.netlist.definitions import Definition
from emtsim.netlist.element import Element
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.kept_data import with_data_beyond
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import InputError, listing, suggestion
from emtsim.support.files import beside
from emtsim.support.messages import warn

Expand = Callable[[Definition, Element], list[Component]]
"""Gives the components of a subcircuit on its own, taking its parameters from an element."""

_SCAN_POINTS = 501
_CHOICES = (
    *("error", "method", "weights", "poles", "passivity", "reduce"),
    *("start", "spacing", "unstable", "partition", "tangential"),
)


def _dc(element: Element) -> bool | list[float] | None:
    if element.keys.get("dc", ("",))[0].lower() in ("sample", "off"):
        return element.choice("dc") == "sample"
    return element.numbers("dc")


def _delays(element: Element) -> bool | list[float] | None:
    """None leaves the choice to the data."""
    word = element.keys.get("delays", ("",))[0].lower()
    if word in ("auto", "on", "off"):
        return {"on": True, "off": False}.get(element.choice("delays") or "")
    return element.numbers("delays")


def _fit_options(element: Element) -> dict[str, Any]:
    if "tol" in element.keys and element.keys.get("error", ("",))[0].lower() == "mean-relative":
        text, where = element.keys["tol"]  # That measure is in percent already.
        element.keys["tol"] = text.removesuffix("%"), where
    options = {
        **{key: element.whole(key) for key in ("order", "max_order", "iterations")},
        **{key: element.number(key) for key in ("tol", "alpha")},
        **{key: element.flag(key) for key in ("constant", "proportional", "symmetric")},
        **{key: element.choice(key) for key in _CHOICES},
        "dc": _dc(element),
        "delays": _delays(element),
    }
    return {key: value for key, value in options.items() if value is not None}


class RationalCards:
    """Reads the cards of one netlist. Each model is loaded or fitted once."""

    def __init__(self, expand: Expand) -> None:
        self._expand = expand

    def __call__(self, element: Element) -> list[Component]:
        file, subcircuit = element.text("file"), element.choice("subckt")
        convolution, options = element.choice("convolution"), _fit_options(element)
        try:
            if file is not None and subcircuit is None:
                model = self._from_file(element, beside(file[1], file[0]), options)
            elif subcircuit is not None and file is None:
                model = self._from_subcircuit(element, subcircuit, options)
            else:
                element.finish()
                raise InputError("it needs either file= or subckt=.")
        except InputError as error:
            if error.where == element.where or error.message.startswith(element.name):
                raise
            raise element.error(str(error)) from error
        nodes = element.nodes(element.words)
        return [
            RationalBlock(element.name, nodes, model, convolution=convolution, where=element.where)
        ]

    def _from_file(self, element: Element, path: Path, options: dict[str, Any]) -> Model:
        from emtsim.formats.io import read_any

        kind, z0 = element.choice("kind"), element.numbers("z0")
        band = element.number("from"), element.number("to")
        named, table = element.text("columns"), element.whole("table")
        columns = named and named[0]
        element.finish()
        key = repr((path.resolve(), kind, z0, columns, table, band, options))
        if key not in element.scope.loaded:
            content = read_any(path, kind=kind, z0=z0, columns=columns, table=table)
            if isinstance(content, FrequencyResponse):
                data = content.band(*band).to(kind or content.kind, z0)
                content = fit_cached(data, options, element.name, element.where)
            elif not isinstance(content, Model):
                raise InputError(f"{path.name} holds results. Name a model or frequency data.")
            elif (
                options.keys() - {"delays"}
                or z0
                or band != (None, None)
                or kind not in (None, content.kind)
            ):
                raise InputError(
                    f"{path.name} is a finished model of kind {content.kind}. Remove the keys that "
                    "steer a fit, or name the data file."
                )
            elif options and bool(options["delays"]) != isinstance(content, DelayedModel):
                raise InputError(
                    f"{path.name} is a finished model, which delays= cannot change. Remove it."
                )
            element.scope.loaded[key] = content
        model: Model = element.scope.loaded[key]
        return model

    def _from_subcircuit(self, element: Element, name: str, options: dict[str, Any]) -> Model:
        definition = element.scope.definition.find(name)
        if not isinstance(definition, Definition):
            hint = suggestion(name, element.scope.definition.names())
            raise InputError(f"there is no subcircuit {name}.{hint}")
        kind, z0, inputs = element.choice("kind"), element.numbers("z0"), element.whole("inputs")
        points, linear = element.whole("points"), bool(element.flag("linear"))
        band = element.required("from"), element.required("to")
        hertz = frequencies(*band, _SCAN_POINTS if points is None else points, linear=linear)
        components = self._expand(definition, element)
        element.finish()
        key = (
            tuple(components),
            repr((definition.pins, kind, z0, inputs, points, linear, band, options)),
        )
        if key not in element.scope.loaded:
            if lost := [part.name for part in components if part._is_driven()]:
                warn(
                    f"{element.name}: the fitted model of {name} leaves out the sources and "
                    f"initial conditions of {listing(lost)}. Put those outside it.",
                    element.where,
                )
            if varying := [part.name for part in components if not part._is_linear()]:
                warn(
                    f"{element.name}: the fitted model of {name} is linear, so in it "
                    f"{listing(varying)} stay as they start. Put those outside it.",
                    element.where,
                )
            ports = [pin for pin in definition.pins if pin != GROUND]
            circuit = Circuit(components, where=definition.where)
            scanned = partial(scan, circuit, ports, kind=kind or "y", z0=z0, inputs=inputs)
            fitted = fit_cached(data := scanned(hertz), options, element.name, element.where)
            element.scope.loaded[key] = with_data_beyond(fitted, data, scanned)
        model: Model = element.scope.loaded[key]
        return model
