"""A machine's equations on the rotor's two axes, per unit. Rates are per radian of time."""

import numpy as np

from emtsim.circuit.components.machines.saturation import Pair
from emtsim.circuit.components.machines.steady import Steady
from emtsim.circuit.signals.terms import Term, term
from emtsim.circuit.signals.writer import Writer, mixed

_ROUND = 1e-9
_NOW = np.zeros(1)


class RotorFrame:
    """Writes the windings' equations, and collects the laws of what is `sensed` for them."""

    def __init__(self, writer: Writer, start: Steady, speed: Term) -> None:
        self._writer, self._start, self._speed = writer, start, speed
        self._windings, nothing = start.windings, (term(0), term(0))
        d, q = start.windings.axes
        self._uneven = abs(d.sudden - q.sudden) > _ROUND or bool(start.windings.saturation)
        self._i = self._outputs(start.currents(_NOW)[0])
        self._rates = self._outputs(0j) if self._uneven else nothing
        self._excess, self._excess_rates = (
            self._outputs(x) if start.windings.saturation else nothing
            for x in (start.rotor.excess, 0j)
        )
        self.sensed: dict[Term, Term] = {}

    def _outputs(self, steady: complex) -> Pair:
        return self._writer.output(steady.real), self._writer.output(steady.imag)

    def sense(self, currents: Pair, drops: Pair) -> None:
        """Take the stator's currents, and the voltages x″ di/dt, as they are on the two axes."""
        self._new = d, q = currents
        self.sensed |= zip(self._i, currents, strict=True)
        if self._uneven:
            x = self._windings.reactance
            rates = drops[0] / x + self._speed * q, drops[1] / x + (self._speed * -1) * d
            self.sensed |= zip(self._rates, rates, strict=True)

    def _axis(self, k: int, field: Term) -> Pair:
        """Return the air gap's flux and its rate."""
        writer, windings = self._writer, self._windings
        axis, lost = windings.axes[k], windings.saturating[k]
        i = self._i[k] - self._excess[k] * lost
        fluxes = [writer.unknown(x) for x in self._start.fluxes(k, _NOW)[:, 0].tolist()]
        currents = [mixed(row, [x - i * axis.mutual for x in fluxes]) for row in axis.inverse]
        rates = [x * -float(r) for x, r in zip(currents, axis.resistances, strict=True)]
        if not k:
            rates[0] += field * (axis.resistances[0] / axis.mutual)
            self.field_current = currents[0] * axis.mutual
        for flux, rate in zip(fluxes, rates, strict=True):
            writer.equation(flux, 1 / self._start.point.at.omega, rate)
        rate = self._rates[k] - self._excess_rates[k] * lost
        return (
            mixed(axis.shares, fluxes) + i * axis.sudden,
            mixed(axis.shares, rates) + rate * axis.sudden,
        )

    def respond(self, field: Term) -> tuple[Pair, Term]:
        """Return e, and the torque with which the air gap drives the rotor."""
        (d, d_rate), (q, q_rate) = self._axis(0, field), self._axis(1, field)
        if saturation := self._windings.saturation:
            excess, rates = saturation.excess((d, q), (d_rate, q_rate))
            self.sensed |= zip((*self._excess, *self._excess_rates), (*excess, *rates), strict=True)
        mean = self._windings.reactance - self._windings.leakage
        d, q = d - self._i[0] * mean, q - self._i[1] * mean
        d_rate, q_rate = d_rate - self._rates[0] * mean, q_rate - self._rates[1] * mean
        emf = d_rate + self._speed * (q * -1), q_rate + self._speed * d
        return emf, d * self._new[1] + (q * -1) * self._new[0]
