"""The transient by the numerical Laplace transform: a check that shares nothing with the stepper.

The circuit is solved at s = c + jω from each component's exact response, and transformed back:

    x(t) = x(0⁺) + e^(ct)/π · Re ∫ W(ω) [X(s) − x(0⁺)/s] e^(jωt) dω.

Samples of ω a distance 2π/T apart make the result periodic in T, and c suppresses the other
periods. The window W is flat to half the bandwidth and then falls smoothly. The bandwidth is
doubled, keeping all earlier samples, until the waveforms stop changing. At a corner the error
falls only as 1/bandwidth, so the last two results are extrapolated.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy.fft import ifft, next_fast_len
from scipy.special import erfc

from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.stepping.job import Chunk
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError, SimulationError, listing
from emtsim.support.messages import progress, warn

_SUPPRESSION = 19.0
"""cT: the next period enters with the weight e^(−cT), and round-off grows by less than e^(cT)."""
_TOLERANCE = 1e-5
_WORK = 3e7
"""The bandwidth is no longer doubled once samples times matrix entries would pass this."""
_LEAST_SAMPLES = 2048


def _spectrum(setup: TransientSetup, system: FrequencySystem, s: ComplexArray) -> ComplexArray:
    """Return X(s) − x(0⁺)/s for each signal, indexed by s and signal."""
    network, state = setup.network, setup.initial.state
    right = state.drive(network, s)
    for source in network.excitations:
        right[:, source.unknown] += source.laplace(s)
    unknowns = system.solve(s, right[:, :, None])[:, :, 0] - state.unknowns / s[:, None]
    return np.asarray(setup.readout.probes @ unknowns.T).T


def _widening(
    setup: TransientSetup, system: FrequencySystem, length: int
) -> Iterator[tuple[int, RealArray]]:
    """Yield the number of samples and e^(−ct) [x(t) − x(0⁺)] over a period, at doubling bandwidths.

    Only every step's value is wanted, so the spectrum is folded onto `length` bins.
    """
    period = length * setup.settings.step
    flat = np.zeros((length, setup.readout.probes.shape[0]), dtype=np.complex128)
    shift = np.exp(1j * np.pi * np.arange(length) / length)[:, None] * (2 * length / period)
    done, end = 0, max(length // 2, _LEAST_SAMPLES // 4)
    while True:
        tapered = flat.copy()
        with progress(f"transforming, {end} frequencies", end - done) as advance:
            for batch in system.batches(end - done):
                k = np.arange(done + batch.start, done + batch.stop)
                s = laplace_points(_SUPPRESSION / period, 2 * np.pi * (k + 0.5) / period)
                values = _spectrum(setup, system, s)
                np.add.at(flat, k % length, values)
                np.add.at(tapered, k % length, values * erfc(16 * (k / end - 0.75))[:, None] / 2)
                advance(batch.stop)
        yield end, (ifft(tapered, axis=0) * shift).real
        done, end = end, 2 * end


def invert(setup: TransientSetup) -> Generator[Chunk, None, None]:
    """Yield the probes of a linear circuit on the setup's grid, after t = 0."""
    _require_linear(setup)
    system = FrequencySystem(setup.network, setup.initial.arrangement)
    rows, columns = setup.steps + 1, setup.readout.probes.shape[0]
    length = next_fast_len(math.ceil(1.6 * rows) + 8)
    if length * columns > 1e8:
        raise InputError(
            f"{rows} rows of {columns} signals are too many for the Laplace method. "
            "Record fewer signals with .print, or lengthen the step."
        )
    growth = np.exp(_SUPPRESSION * np.arange(rows) / length)[:, None]
    initial = setup.readout.probes @ setup.initial.state.unknowns
    enough = max(2 * length, _LEAST_SAMPLES)
    levels = _widening(setup, system, length)
    previous = best = initial + growth * next(levels)[1][:rows]
    while True:
        samples, damped = next(levels)
        result = initial + growth * damped[:rows]
        before, best, previous = best, 2 * result - previous, result
        peak = np.abs(best[1:]).max(axis=0)
        peak = np.maximum(peak, 1e-6 * peak.max()) + 1e-300
        change = np.abs(best - before)[1:].max(axis=0) / peak
        costly = 2 * samples * system.entries > _WORK
        if samples >= enough and (change.max() < _TOLERANCE or costly):
            break
    _check_decay(setup, damped, samples)
    if change.max() > 5e-3:
        warn(
            f"the Laplace solution is uncertain by "
            f"{change.max():.1%} of a signal's peak, near a jump or a very short edge. "
            "Shorten the step, or give the sources longer edges."
        )
    yield Chunk(best[1:])


def _require_linear(setup: TransientSetup) -> None:
    network, stop = setup.network, setup.settings.stop
    acting = [s for s in network.switches if s.acts_before(stop)]
    if names := [
        *(port.name for port in network.ports),
        *(follower.name for follower in network.followers),
        *(switch.name.strip() for switch in acting),
    ]:
        raise InputError(
            "the Laplace method takes linear circuits in which nothing switches, which rules out "
            f"{listing(dict.fromkeys(names))}. Check this one with --check-step."
        )


def _check_decay(setup: TransientSetup, damped: RealArray, samples: int) -> None:
    """Require that e^(−ct) has worn the response down by the end of the period.

    If it has not, the next period spoils this one; and a response that grows faster than e^(ct)
    comes out before t = 0, which is the period's end too. A source that begins late leaves less
    time for the decay.
    """
    shapes = [shape for source in setup.network.excitations for shape in source.shapes]
    period = len(damped) * setup.settings.step
    latest = max([0.0, *(shape.onset / period for shape in shapes if shape.onset < period)])
    share = min(1e-3 + 10 * math.exp(-_SUPPRESSION * (0.9 - latest)), 0.5)
    drive = max([np.abs(setup.initial.state.unknowns).max(), *(shape.peak for shape in shapes)])
    smear = math.ceil(20 * len(damped) / samples)  # How far the window spreads a jump at t = 0.
    left = np.abs(damped[int(0.9 * len(damped)) - smear : len(damped) - smear + 1]).max(axis=0)
    if (left > share * np.abs(damped).max(axis=0) + 1e-7 * drive).any():
        raise SimulationError(
            "the response grows too fast for the Laplace method, so the circuit is unstable. "
            "The default method shows where."
        )
