"""The outside cases of line constants: their geometries, and our deviations from their figures."""

from collections.abc import Iterator

import numpy as np

import emtsim
from validation.references.real_poles_2022 import loss_admittance

_KEYS = {
    "phase": "phase",
    "x_m": "x",
    "height_m": "height",
    "radius_m": "radius",
    "gmr_m": "gmr",
    "inner_radius_m": "inner_radius",
    "rdc_ohm_per_m": "dc_resistance",
    "r_out_m": "radius",
    "rac_ohm_per_m": "ac_resistance",
    "r_in_m": "inner_radius",
    "rho_ohm_m": "resistivity",
    "ins_r_out_m": "insulation_radius",
    "ins_eps_r": "permittivity",
}


def geometry(case: dict) -> emtsim.Geometry:
    def renamed(entry: dict) -> dict:
        return {_KEYS[key]: value for key, value in entry.items()}

    cables, grounded = [], iter(np.isin(np.arange(99), case.get("grounded", [])).tolist())
    for cable in case.get("cables", []):
        layers = [emtsim.Layer(**renamed(x), grounded=next(grounded)) for x in cable["layers"]]
        cables.append(emtsim.Cable(x=cable["x_m"], depth=cable["depth_m"], layers=layers))
    return emtsim.Geometry(
        resistivity=case["earth_rho_ohm_m"],
        formula=case["earth_formula"],
        wires=[emtsim.Wire(**renamed(wire)) for wire in case.get("wires", [])],
        cables=cables,
    )


def deviations(case: dict) -> Iterator[tuple[str, float, float]]:
    """Yield the name of a quantity, its deviation and its bound, for each expected number."""
    line, reached = geometry(case), case["worst_relative_deviation_reached"]
    functions = {"Z": line.impedance, "Y": line.admittance, "H": lambda s: loss_admittance(line, s)}
    for entry in case["expected"]:
        name, at = entry["quantity"], (entry["i"], entry["j"])
        ours = functions[name](2j * np.pi * entry["f_hz"])[at]
        if name == "H":
            digit = 10 ** (np.floor(np.log10(entry["mag"])) - 2)
            yield "magnitude, in its last digit", abs(abs(ours) - entry["mag"]) / digit, 0.5
            yield "angle, degrees", abs(np.angle(ours, deg=True) - entry["deg"]), 0.05
        for part, value in (("re", ours.real), ("im", ours.imag)):
            if entry.get(part):
                yield f"{part} {name}", abs(value / entry[part] - 1), 2 * reached[f"{name}_{part}"]
