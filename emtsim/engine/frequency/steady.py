"""The periodic steady state: DC and each source frequency, solved apart and added up."""

from collections import defaultdict

import numpy as np

from emtsim.engine import compensation
from emtsim.engine.frequency.dc import solve_dc
from emtsim.engine.frequency.equations import FrequencySystem, laplace_points
from emtsim.engine.frequency.start import State
from emtsim.engine.primitives.convolution import Convolution, Modes, stepped_gains
from emtsim.engine.primitives.network import Network
from emtsim.engine.primitives.switches import Arrangement
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import listing
from emtsim.support.messages import warn


class SteadySystem(FrequencySystem):
    """The equations for sinusoids as a fixed step sees them; with no step, the exact ones.

    The exact phasors differ from the stepper's by (ω dt)²/12, which would start a transient.
    """

    def __init__(self, network: Network, arrangement: Arrangement, step: float | None) -> None:
        at_rest = compensation.evaluate(network.ports, np.zeros(len(network.ports)))[1]
        super().__init__(network, arrangement, slopes=at_rest)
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


def source_phasors(network: Network) -> dict[float, ComplexArray]:
    """Return the right-hand side by ω. All but lasting sinusoids count as their first value."""
    right: dict[float, ComplexArray] = defaultdict(lambda: np.zeros(network.size, np.complex128))
    for source in network.excitations:
        for shape in source.shapes:
            omega, phasor = shape.sinusoid or (0.0, shape(np.zeros(1))[0])
            right[omega][source.unknown] += phasor
    return dict(right)


def steady_state(system: SteadySystem) -> State:
    """Return the state at t = 0, with the nonlinear ports on their tangents at rest."""
    network, past = system.network, []
    groups = [(block, modes) for block in network.convolutions for modes in block.groups]
    states = {modes: np.zeros_like(modes.poles) for _, modes in groups}
    inputs, transfer = [port.input for port in network.ports], np.zeros(len(network.ports))
    injected = compensation.injections(network.ports, network.size)
    for omega, right in source_phasors(network).items():
        s = laplace_points(0, np.array([omega]))
        if omega:
            solved = system.solve(s, np.column_stack([right, injected])[None])[0]
        else:
            solved = solve_dc(system, np.column_stack([right.real, injected])).astype(np.complex128)
        past.append((omega, x := solved[:, 0]))
        if x.any():
            transfer = np.maximum(transfer, np.abs(np.diagonal(solved[inputs, 1:])))
        for block, modes in groups:
            u = x[modes.inputs]
            own, mirror = system.states(block, modes, s)[0], system.states(block, modes, -s)[0]
            states[modes] += (own @ u + mirror @ u.conj()) / 2
    unknowns = sum((x.real for _, x in past), np.zeros(network.size))
    state = State(system.storage @ unknowns, states, tuple(past), unknowns)
    _check_linear(network, state, transfer)
    return state


def _check_linear(network: Network, state: State, transfer: RealArray) -> None:
    """Warn of the ports whose curves, over the steady swing, would move their inputs by 1e-4."""
    ports, zero = network.ports, np.zeros(len(network.ports))
    inputs = [port.input for port in ports]
    level = sum((x[inputs].real for omega, x in state.past if not omega), zero)
    swing = sum((np.abs(x[inputs]) for omega, x in state.past if omega), zero)
    tangent, bent = compensation.evaluate(ports, zero)[1], np.zeros(len(ports), dtype=np.bool_)
    for u in (level - swing, level + swing):
        bent |= transfer * np.abs(compensation.evaluate(ports, u)[0] - tangent * u) > 1e-4 * np.abs(
            u
        )
    if bent.any():
        names = listing(
            dict.fromkeys(port.name for port, off in zip(ports, bent, strict=True) if off)
        )
        warn(
            f"the steady state drives {names} beyond the linear part, where it is not exact, so "
            "the run starts with a transient. Let that settle before the event that you study."
        )
