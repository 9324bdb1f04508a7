"""A window of a run again, on the run's own network, at its step or at a fraction of it."""

import copy
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from emtsim.analysis.checks.refinement import divided
from emtsim.analysis.checks.windows import Window
from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.analysis.transient.recording import Recording
from emtsim.circuit.settings import Transient
from emtsim.circuit.signals.measurement import OVER_A_WINDOW, Measurement
from emtsim.circuit.signals.readout import Readout
from emtsim.support.expressions import SIGNAL


def with_settings(setup: TransientSetup, settings: Transient) -> TransientSetup:
    """Return the same network and start, for another step or other signals."""
    other = copy.copy(setup)
    other.settings = settings
    other.steps = round(setup.steps * setup.settings.step / settings.step)
    other.readout = Readout(settings, setup.network, setup.assembly.where)
    return other


def for_windows(setup: TransientSetup, parts: int = 1) -> TransientSetup:
    """Return the setup in which windows are compared.

    What a measurement reads is recorded there, since a window cannot find a time or a harmonic.
    """
    settings = setup.settings
    read = [name for asked in settings.measurements for name in asked._signals()]
    signals = [*(settings.signals or ["all"]), *(x for x in read if re.search(SIGNAL, x.lower()))]
    return with_settings(setup, replace(divided(settings, parts), signals=signals))


def window_setup(setup: TransientSetup, window: Window, parts: int = 1) -> TransientSetup:
    """Cut a setup `for_windows` down to one of them. Its step is `parts` times the shorter."""
    other, step = copy.copy(setup), setup.settings.step
    other.origin, other.steps = parts * window.start.point, parts * window.end
    other.initial = replace(setup.initial, shown=window.start.unknowns)
    start, stop = other.origin * step, other.steps * step
    asked = tuple(_within(setup.settings.measurements, start, stop))
    other.settings = replace(setup.settings, start=start, stop=stop, measurements=asked)
    other.readout = setup.readout.measuring(asked)
    return other


def _within(asked: Iterable[Measurement], start: float, stop: float) -> Iterator[Measurement]:
    """Yield the measurements over a span of time that has a part in a window, cut to that part."""
    for measurement in asked:
        first = max(start, measurement.start or 0)
        last = stop if measurement.stop is None else min(stop, measurement.stop)
        if measurement.function in OVER_A_WINDOW and first < last:
            yield replace(measurement, start=first, stop=last)


def least_results(whole: TransientSetup, recording: Recording, share: float) -> dict[str, float]:
    """Return the whole run's results, which size the errors in a window that is a `share` of it."""
    results, scales = recording.measurements(), recording.scales()
    return {
        asked.name: max(scales[asked.name], abs(results[asked.name]))
        * (share if asked.function == "integ" else 1)
        for asked in whole.settings.measurements
    }


def peaks_of(setup: TransientSetup, probes: Iterable[float]) -> dict[str, float]:
    """Name the peaks of those probes that are signals."""
    peaks = list(probes)
    return {name: peaks[row] for name, row in setup.readout.linear_probes().items()}
