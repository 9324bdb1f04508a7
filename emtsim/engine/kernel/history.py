"""What each dynamic element carries from one step to the next."""

from emtsim.engine.kernel.arrays import FULL_STEP, Branches, Histories
from emtsim.engine.kernel.compiled import phase, summing_phase
from emtsim.engine.kernel.linear import accumulate, clear
from emtsim.support.arrays import RealArray

_FLOOR = 1e-200
"""Keeps a dying mode from becoming denormal, at no cost. It is flushed out of the outputs."""


@phase
def _flushed(value: float, more: float) -> float:
    """Add, and round a dying sum to zero before it becomes denormal, and slow."""
    return value + 1e-140 + more - 1e-140


@phase
def advance_branches(branches: Branches, rule: int, state: RealArray, right: RealArray) -> None:
    """Update the companions' history currents, and inject them at their nodes."""
    history = state[branches.first_history :]
    keep, gain, split = branches.keep[rule], branches.gain[rule], branches.grounded
    for k in range(split):
        a = branches.a[k]
        history[k] = current = _flushed(keep[k] * history[k], gain[k] * state[a])
        right[a] -= current
    history, keep, gain = history[split:], keep[split:], gain[split:]
    starts, ends = branches.a[split:], branches.b[split:]
    for k in range(len(starts)):
        a, b = starts[k], ends[k]
        history[k] = current = _flushed(keep[k] * history[k], gain[k] * (state[a] - state[b]))
        right[a] -= current
        right[b] += current


@phase
def _advance_modes(
    x: RealArray, modes: int, pairs: int, decay: RealArray, feed: RealArray, u: float
) -> None:
    imag, decay_imag, feed_imag = x[modes:], decay[modes:], feed[modes:]
    for k in range(pairs):
        re, im = x[k], imag[k]
        x[k] = feed[k] * u + _FLOOR + decay[k] * re - decay_imag[k] * im
        imag[k] = feed_imag[k] * u + _FLOOR + decay[k] * im + decay_imag[k] * re
    real, decay, feed = x[pairs:modes], decay[pairs:], feed[pairs:]
    for k in range(len(real)):
        real[k] = feed[k] * u + _FLOOR + decay[k] * real[k]


@summing_phase
def _weigh(weights: RealArray, x: RealArray, rows: int, output: RealArray) -> None:
    """Multiply by a dense matrix, four rows at a time; the last row stands in for those beyond."""
    size, last = len(x), rows - 1
    for i in range(0, rows, 4):
        j, m, n = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        p, q = weights[i * size :], weights[j * size :]
        r, s = weights[m * size :], weights[n * size :]
        a = b = c = d = 0.0
        for k in range(size):
            a, b, c, d = a + p[k] * x[k], b + q[k] * x[k], c + r[k] * x[k], d + s[k] * x[k]
        output[i], output[j], output[m], output[n] = a, b, c, d


@phase
def gather_inputs(histories: Histories, state: RealArray) -> None:
    """Read the last step's results, before any part of the state moves on."""
    clear(histories.inputs)
    accumulate(histories.gather, state, histories.inputs)


@phase
def advance_histories(histories: Histories, rule: int, state: RealArray) -> None:
    """Update storage and modes (2013 paper, eq. 23)."""
    inputs, stored = histories.inputs, state[histories.first_storage :]
    for k in range(histories.storing):
        stored[k] = _flushed(inputs[k], inputs[k] - stored[k] if rule == FULL_STEP else 0.0)
    for k in range(len(histories.runs)):
        run = histories.runs[k]
        at = run.first_coefficient
        decay, feed = histories.decay[rule][at:], histories.feed[rule][at:]
        _advance_modes(
            state[run.first_state :], run.modes, run.pairs, decay, feed, inputs[run.input]
        )


@phase
def sum_blocks(histories: Histories, state: RealArray) -> None:
    """Sum each block's history from its modes (2013 paper, eq. 30)."""
    for k in range(len(histories.blocks)):
        block = histories.blocks[k]
        x, output = state[block.first_state :][: block.states], state[block.first_output :]
        _weigh(histories.weights[block.first_weight :], x, block.outputs, output)
        for row in range(block.outputs):
            output[row] = _flushed(output[row], 0.0)
