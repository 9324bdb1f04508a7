"""How far a line model is from the exact solution, in a transient and at DC."""

from dataclasses import replace

import numpy as np

import emtsim


def with_method(circuit: emtsim.Circuit, method: str) -> emtsim.Circuit:
    parts = [
        replace(x, method=method) if isinstance(x, emtsim.Line) else x for x in circuit.components
    ]
    return replace(circuit, components=parts)


def worst_error(comparison: emtsim.Comparison) -> float:
    sizes = {name: np.sqrt(np.mean(values**2)) for name, values in comparison.first.items()}
    return max(found.rms / sizes[name] for name, found in comparison.deviations.items())


def dc_error(geometry: emtsim.Geometry, length: float, method: str) -> float:
    """Drive the first conductor, with all else grounded; its resistance has a closed form."""
    first = geometry.wires[0] if geometry.wires else geometry.cables[0].layers[0]
    area = np.pi * (first.radius**2 - first.inner_radius**2)
    ohms = length * (first.dc_resistance or first.resistivity / area) / getattr(first, "bundle", 1)
    count = geometry.conductors
    ends = ["a", *"0" * (count - 1)], ["0"] * count
    line = emtsim.Line("x", *ends, length=length, geometry=geometry, method=method)
    circuit = emtsim.Circuit([emtsim.VoltageSource("v", "a", "0", 1.0), line])
    result = emtsim.simulate(
        circuit, step=length / 3e9, stop=length / 3e6, signals=["i(x,1)"], check=False
    )
    return np.abs(result["i(x,1)"] * ohms - 1).max()
