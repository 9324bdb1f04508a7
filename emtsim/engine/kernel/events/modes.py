"""Modes under the exponential rule, across a sub-interval.

That rule follows a pole up to the Nyquist frequency, where the stages' weights would damp it. Nor
can such a mode ring. So it is integrated exactly, for an input that is straight in between.
"""

import cmath

from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import KernelData
from emtsim.engine.kernel.linear import accumulate, clear
from emtsim.support.arrays import RealArray

OF_THE_STAGES, AT_THE_START, AT_THE_END, IN_HAND = range(4)
"""The rows of `Path.mode_inputs`."""


@routine
def note_inputs(data: KernelData, state: RealArray, row: int) -> None:
    program, events = data.program, data.events
    if len(program.histories.exact):
        clear(events.stages.mode_inputs[row])
        accumulate(program.histories.gather, state, events.stages.mode_inputs[row])


@phase
def _phis(z: complex, rise: complex) -> tuple[complex, complex]:
    """Return (eᶻ − 1)/z and (eᶻ − 1 − z)/z²."""
    if abs(z.real) + abs(z.imag) > 0.03:
        first = (rise - 1) / z
        return first, (first - 1) / z
    second = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z / 5040))))
    return 1 + z * second, second


@routine
def integrate_modes(data: KernelData, at: float, end: int, state: RealArray) -> None:
    """Replace the modes of `state`, `at` steps along the stages, for the inputs in row `end`."""
    program, events = data.program, data.events
    inputs, start = events.stages.mode_inputs, events.stages.states[0]
    note_inputs(data, state, IN_HAND)
    for k in range(len(program.histories.exact)):
        mode = program.histories.exact[k]
        z, u = mode.pole * at, inputs[:, mode.input]
        rise = cmath.exp(z)
        first, second = _phis(z, rise)
        x = at * program.step * ((first - second) * u[AT_THE_START] + second * u[end])
        x = mode.column * (x + mode.present * (rise * u[OF_THE_STAGES] - u[IN_HAND]))
        old = start if mode.first else state
        held = complex(old[mode.real_state], old[mode.imag_state] if mode.pair else 0.0)
        x += held * rise if mode.first else held
        state[mode.real_state] = x.real
        if mode.pair:
            state[mode.imag_state] = x.imag
