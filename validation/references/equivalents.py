"""A network with its equivalent in place, and how far that is from it around a fault at 0.1 s."""

from dataclasses import replace

import numpy as np

import emtsim


def reduced(full: emtsim.Circuit, found: emtsim.Equivalent) -> emtsim.Circuit:
    kept = [part for part in full.components if part.name not in found.replaced]
    return replace(full, components=[*kept, *found.components()])


def before_the_fault(full: emtsim.Waveforms, short: emtsim.Waveforms) -> float:
    early, voltages = full.time < 0.1, [name for name in full if name[0] == "v"]
    return 100 * max(
        np.abs(short[n] - full[n])[early].max() / full[n][early].max() for n in voltages
    )


def after_it(full: emtsim.Waveforms, short: emtsim.Waveforms, quantity: str) -> float:
    """Return the worst signal's RMS deviation over its own RMS value, in percent."""
    late, names = full.time >= 0.1, [name for name in full if name[0] == quantity]
    return 100 * max(
        np.linalg.norm((short[n] - full[n])[late]) / np.linalg.norm(full[n][late]) for n in names
    )
