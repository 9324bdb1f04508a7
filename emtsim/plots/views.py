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
    if start is not None and stop is not None and start > stop:
        raise InputError(f"the window ends at {stop:g}, before its start at {start:g}. Swap them.")
    found = []
    for result in results:
        axis = axis_of(result)
        first = np.searchsorted(axis, -np.inf if start is None else start - 1e-12 * abs(start))
        end = np.searchsorted(axis, np.inf if stop is None else stop + 1e-12 * abs(stop), "right")
        if first >= end:
            ends = (
                with_unit(x, "s" if isinstance(result, Waveforms) else "Hz") for x in axis[[0, -1]]
            )
            raise InputError(
                f"no row is in that window. They run from {' to '.join(ends)}."
                + " A spectrum's window is one of time too." * isinstance(result, Waveforms)
            )
        signals = {x: result[x][first:end] for x in names or result if x in result}
        found.append(type(result)(axis[first:end], signals, result.measurements)._like(result))
    return found


def _lacks_its_closing_row(result: Result) -> bool:
    """A recorder writes N rows for whole cycles, and a run N + 1. The smoother joint decides."""
    closed = unclosed = 0.0
    for x in result.values():
        size = np.ptp(x) or 1.0
        closed += np.abs(np.diff(np.r_[x[-5:-1], x[:4]], 4)).sum() / size
        unclosed += np.abs(np.diff(np.r_[x[-4:], x[:4]], 4)).sum() / size
    return bool(unclosed < closed / 2)


def spectrum_of(result: Result, start: float | None, stop: float | None) -> Phasors:
    """Return the peak amplitudes of the Fourier series whose period is the window."""
    inside = axis_of(chosen([result], (), start, stop)[0])
    if not isinstance(result, Waveforms) or np.ptp(inside) == 0 or len(inside) < 4:
        raise InputError("a spectrum is taken of a transient, over four rows or more.")
    time, steps = result.time, np.diff(inside)
    step = np.quantile(steps[steps > 0], 0.1)
    start = time[0] if start is None else max(start, time[0])
    if stop is None or stop > time[-1] + 1.001 * step:
        stop = time[-1] + step * _lacks_its_closing_row(chosen([result], (), start, None)[0])
    count = int(min(round((stop - start) / step), _MOST_SAMPLES))
    even, signals = np.linspace(start, stop, count + 1), {}
    for name, values in result.items():
        values = np.interp(even, time, values)
        if stop < time[-1] + step / 2:
            values[0] = (values[0] + values[-1]) / 2
        signals[name] = np.abs(np.fft.rfft(values[:-1])) * (2 / count) + 0j
        signals[name][0] /= 2
    return Phasors(np.fft.rfftfreq(count, (stop - start) / count), signals)._like(result)
