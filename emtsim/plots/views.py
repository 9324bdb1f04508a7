"""The part of a result that is to be drawn, and its spectrum."""

from collections.abc import Sequence

import numpy as np

from emtsim.analysis.compare import axis_of
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.support.errors import InputError, suggestion
from emtsim.support.numbers import with_unit

Result = Waveforms | Phasors

_MOST_SAMPLES = 1 << 24


def chosen(
    results: Sequence[Result], names: Sequence[str], start: float | None, stop: float | None
) -> list[Result]:
    """Cut results to a window and to some signals. Each signal must be in one of them at least."""
    for name in (x for x in names if not any(x in result for result in results)):
        known = [x for result in results for x in result]
        hint = suggestion(name.lower(), known) or f" There are {', '.join(known[:8])}."
        raise InputError(f"there is no signal '{name}'.{hint}")
    found = []
    for result in results:
        axis = axis_of(result)
        first = np.searchsorted(axis, -np.inf if start is None else start - 1e-12 * abs(start))
        end = np.searchsorted(axis, np.inf if stop is None else stop + 1e-12 * abs(stop), "right")
        if first >= end:
            ends = (
                with_unit(x, "s" if isinstance(result, Waveforms) else "Hz") for x in axis[[0, -1]]
            )
            raise InputError(f"no row is in that window. They run from {' to '.join(ends)}.")
        signals = {x: result[x][first:end] for x in names or result if x in result}
        found.append(type(result)(axis[first:end], signals, result.measurements)._like(result))
    return found


def spectrum_of(result: Result) -> Phasors:
    """Return the peak amplitudes of the Fourier series whose period is the result's span."""
    if not isinstance(result, Waveforms) or np.ptp(result.time) == 0 or len(result.time) < 4:
        raise InputError("a spectrum is taken of a transient, over four rows or more.")
    span, steps = np.ptp(result.time), np.diff(result.time)
    count = int(min(round(span / np.quantile(steps[steps > 0], 0.1)), _MOST_SAMPLES))
    even, signals = np.linspace(result.time[0], result.time[-1], count + 1), {}
    for name, values in result.items():
        values = np.interp(even, result.time, values)
        values[0] = (values[0] + values[-1]) / 2
        signals[name] = np.abs(np.fft.rfft(values[:-1])) * (2 / count) + 0j
        signals[name][0] /= 2
    return Phasors(np.fft.rfftfreq(count, span / count), signals)._like(result)
