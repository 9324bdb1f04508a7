"""A machine's windings, and their state in the power flow. All is per unit."""

from typing import NamedTuple

import numpy as np

from emtsim.circuit.components.bus import Point
from emtsim.circuit.components.machines.axis import Axis
from emtsim.circuit.components.machines.saturation import Saturation
from emtsim.circuit.components.machines.shaft import Motion
from emtsim.support.arrays import ComplexArray, RealArray

_CYCLE = np.arange(16) * np.pi / 16
"""Instants in half a period, in radians."""


class Windings(NamedTuple):
    """Per unit. The first winding on d is the field, if there is one."""

    resistance: float
    leakage: float
    zero: float
    axes: tuple[Axis, Axis]
    saturation: Saturation | None = None
    saturating: tuple[float, float] = (0.0, 0.0)
    """The current that each axis loses for a unit of Sψ."""

    @property
    def reactance(self) -> float:
        return self.leakage + (self.axes[0].sudden + self.axes[1].sudden) / 2

    def impedance(self, slip: RealArray | float) -> ComplexArray:
        """Return what a balanced current meets, if it has that frequency in the rotor."""
        gap = (self.axes[0].reactance(slip) + self.axes[1].reactance(slip)) / 2
        return self.resistance + 1j * (self.leakage + gap)


class Rotor(NamedTuple):
    """How it stands at t = 0: the q axis's angle, its speed, and what the field and Sψ are."""

    angle: float
    speed: float
    field: float = 0.0
    excess: complex = 0j


class Steady(NamedTuple):
    """`v` and `i` are the three sequences. Unbalance's third harmonic is left out."""

    windings: Windings
    rotor: Rotor
    v: ComplexArray
    i: ComplexArray
    point: Point

    def _parts(self) -> list[tuple[complex, float]]:
        """Return the two sequences of the current as d + jq, each with its frequency there."""
        back, speed = 1j * np.exp(-1j * self.rotor.angle), self.rotor.speed
        return [(self.i[1] * back, 1 - speed), (self.i[2].conjugate() * back, -1 - speed)]

    def currents(self, time: RealArray) -> ComplexArray:
        return np.asarray(sum(x * np.exp(1j * rate * time) for x, rate in self._parts()))

    def fluxes(self, k: int, time: RealArray) -> RealArray:
        """Return those of the windings on axis k, by winding and time."""
        axis, side = self.windings.axes[k], (1, -1j)[k]
        waves = (
            np.outer(axis.fluxes(rate), side * x * np.exp(1j * rate * time))
            for x, rate in self._parts()
        )
        found = np.sum(list(waves), axis=0).real - axis.mutual * self.lost(k)
        if not k:
            found += self.rotor.field
            found[0] += self.rotor.field * axis.leakages[0] / axis.mutual
        return np.asarray(found)

    def lost(self, k: int) -> float:
        """Return the current that saturation takes from axis k."""
        return self.windings.saturating[k] * (self.rotor.excess * (1, -1j)[k]).real

    def motion(self) -> Motion:
        i = self.currents(_CYCLE)
        d, q = (
            axis.shares @ self.fluxes(k, _CYCLE)
            + axis.sudden * ((i.real, i.imag)[k] - self.lost(k))
            for k, axis in enumerate(self.windings.axes)
        )
        mean, ripple = np.fft.fft(d * i.imag - q * i.real)[:2] / len(_CYCLE)
        return Motion(self.rotor.angle, self.rotor.speed - 1, float(mean.real), 2 * ripple)

    def level(self) -> float:
        """Return the mean size of the voltage's space vector."""
        return float(np.abs(self.v[1] + self.v[2].conjugate() * np.exp(-2j * _CYCLE)).mean())

    def emfs(self) -> tuple[complex, complex]:
        """Return the phasors of e on Clarke's two axes."""
        windings = self.windings
        impedance = complex(windings.resistance, windings.reactance)
        _, first, second = self.v - impedance * self.i
        return first + second, 1j * (second - first)
