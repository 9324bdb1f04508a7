"""The steady state of a linear network: DC and each source frequency, solved apart and added."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emtsim.engine import compensation
from emtsim.engine.frequency.dc import solve_dc
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.start import State, operating_point
from emtsim.engine.kernel.arrays import EXPRESSION, STAIRS
from emtsim.engine.primitives.convolution import Convolution, Modes, stepped_gains
from emtsim.engine.primitives.excitation import Table
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.sparse_lu import Sparse
from emtsim.support.arrays import ComplexArray, RealArray

_HARMONICS = 50
_ROUND_OFF, _UNFELT = 1e-9, 1e-5
"""A port's departure from its tangent, beside its output; and the effect of that on its input."""


class SteadySystem(FrequencySystem):
    """The equations for sinusoids as a fixed step sees them; with no step, the exact ones.

    The exact phasors differ from the stepper's by (ω dt)²/12, which would start a transient.
    """

    def __init__(
        self, network: Network, arrangement: Arrangement, step: float | None, bias: RealArray
    ) -> None:
        """The nonlinear ports are on their tangents at the inputs `bias`."""
        self.values, self.slopes = compensation.evaluate(network.ports, bias)
        super().__init__(network, arrangement, slopes=self.slopes)
        self._step = step

    def _rate(self, s: ComplexArray) -> ComplexArray:
        return np.asarray(2 / self._step * np.tanh(s * self._step / 2)) if self._step else s

    def _delay_gains(self, s: ComplexArray) -> ComplexArray:
        if self._step is None:
            return super()._delay_gains(s)
        whole, part = np.divmod([delay.in_steps(self._step) for delay in self._delays], 1)
        angle = s[:, None] * self._step
        return np.asarray(np.exp(-angle * whole) * (1 + part * np.expm1(-angle)))

    def _gains(self, convolution: Convolution, modes: Modes, s: ComplexArray) -> ComplexArray:
        if (
            self._step is None
            or not convolution.exponential
            or not self._rate(s).imag.max() > 1e-30
        ):
            return modes.output(self._rate(s), modes.b)
        own, mirror = (self.states(convolution, modes, x) for x in (s, s.conj()))
        both = np.einsum("om,smi->soi", modes.c, own), np.einsum("om,smi->soi", modes.c, mirror)
        return np.asarray((both[0] + both[1].conj()) / 2)

    def states(self, convolution: Convolution, modes: Modes, s: ComplexArray) -> ComplexArray:
        """Return the modes' states for inputs e^(st), indexed by s, mode and input."""
        if self._step is None or not convolution.exponential:
            return modes.b / (self._rate(s)[:, None] - modes.poles)[:, :, None]
        return np.asarray(modes.b * stepped_gains(modes.poles, self._step, s)[:, :, None])

    def state_of(self, past: Sequence[tuple[float, ComplexArray]]) -> State:
        """Return the state at t = 0 of a sum of solutions, each with its ω."""
        groups = [(block, modes) for block in self.network.convolutions for modes in block.groups]
        states = {modes: np.zeros_like(modes.poles) for _, modes in groups}
        for omega, x in past:
            s = laplace_points(0, np.array([omega]))
            for block, modes in groups:
                u = x[modes.inputs]
                own, mirror = self.states(block, modes, s)[0], self.states(block, modes, -s)[0]
                states[modes] += (own @ u + mirror @ u.conj()) / 2
        unknowns = sum((x.real for _, x in past), np.zeros(self.network.size))
        return State(self.storage @ unknowns, states, tuple(past), unknowns)


def source_phasors(network: Network, top: float = 0.0) -> dict[float, ComplexArray]:
    """Return the right-hand side by ω. All but lasting sinusoids count as their first value.

    With a `top`, a pulse train counts as its mean and its first harmonics, up to that ω.
    """
    right: dict[float, ComplexArray] = defaultdict(lambda: np.zeros(network.size, np.complex128))
    for source in network.excitations:
        for shape in source.shapes:
            terms = [shape.sinusoid or (0.0, shape(np.zeros(1))[0])]
            if top and isinstance(shape, Table) and shape.repeats:
                terms = shape.harmonics(min(_HARMONICS, int(top * shape.period / (2 * np.pi))))
            for omega, phasor in terms:
                right[omega][source.unknown] += phasor
    return dict(right)


class Linearised(NamedTuple):
    """A steady state with the ports on their tangents, and how far their curves are from those.

    It is `exact`; or else the ports in `bent` are so far off that the rest of the circuit feels it.
    """

    state: State
    exact: bool
    bent: list[str]


def steady_state(
    network: Network,
    arrangement: Arrangement,
    step: float | None,
    sources: Mapping[float, ComplexArray],
    *,
    biased: bool = True,
) -> Linearised:
    """Return the state at t = 0. The tangents are at the DC point, or unless `biased` at rest."""
    inputs, level = [port.input for port in network.ports], np.zeros(network.size)
    direct = sources[0].real if 0 in sources else level
    if biased := bool(biased and inputs and direct.any()):
        level = operating_point(FrequencySystem(network, arrangement), direct, {}).unknowns
    system, past = SteadySystem(network, arrangement, step, level[inputs]), []
    transfer, excess = np.zeros(len(inputs)), compensation.probing(len(inputs))
    injected = compensation.injections(network.ports, network.size, excess)
    for omega, right in sources.items():
        if omega:
            s = laplace_points(0, np.array([omega]))
            solved = system.solve(s, np.column_stack([right, injected])[None])[0]
            transfer = np.maximum(transfer, np.abs((solved[inputs, 1:] * excess).sum(axis=1)))
            x = solved[:, 0]
        else:
            x = (level if biased else solve_dc(system, direct[:, None])[:, 0]) + 0j
        past.append((omega, x))
    state = system.state_of(past)
    return Linearised(state, *_departure(system, state, transfer))


def swing(state: State, forms: Sparse) -> tuple[RealArray, RealArray]:
    """Return the steady level of some forms, and how far the sinusoids may take them from it."""
    zero = np.zeros(forms.shape[0])
    level = sum((forms @ x.real for omega, x in state.past if not omega), zero)
    return level, sum((np.abs(forms @ x) for omega, x in state.past if omega), zero)


def _departure(system: SteadySystem, state: State, transfer: RealArray) -> tuple[bool, list[str]]:
    ports = system.network.ports
    level, reach = swing(state, system.network.reading([[(port.input, 1.0)] for port in ports]))
    off = np.zeros(len(ports))
    for side in (-reach, reach):
        tangent = system.values + system.slopes * side
        gap = np.abs(compensation.evaluate(ports, level + side)[0] - tangent)
        off = np.maximum(off, np.where(gap > _ROUND_OFF * np.abs(tangent), gap, 0))
    strays = off > [port.curve.tolerance for port in ports]
    kinds = np.array([port.curve.kind for port in ports], dtype=np.intp)
    cornered = (kinds <= STAIRS) | (kinds >= EXPRESSION)
    strays |= (kinds >= EXPRESSION) & (reach > 0)
    bent = strays & (cornered | (transfer * off > _UNFELT * reach))
    return not strays.any(), list({ports[k].name: None for k in np.flatnonzero(bent)})
