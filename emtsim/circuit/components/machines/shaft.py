"""A shaft of masses and springs, per unit, with its angles in electrical radians."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emtsim.circuit.signals.terms import Term, term
from emtsim.circuit.signals.writer import Writer, mixed
from emtsim.support.arrays import RealArray


class Motion(NamedTuple):
    """How a shaft starts. The air gap's torque drives it, with a mean and a phasor at 2ω."""

    angle: float
    slip: float
    """Its speed above the synchronous one."""
    torque: float
    ripple: complex


class Shaft(NamedTuple):
    """Spring k joins masses k and k + 1. The masses take `shares` of the outside torque."""

    inertias: Sequence[float]
    shares: Sequence[float] = (1.0,)
    dampings: Sequence[float] = (0.0,)
    springs: Sequence[float] = ()
    spring_dampings: Sequence[float] = ()
    rotor: int = 0

    def _matrices(self) -> tuple[RealArray, RealArray]:
        twist = np.diff(np.eye(len(self.inertias)), axis=0)
        damping = np.diag(self.dampings) + twist.T * self.spring_dampings @ twist
        return twist.T * self.springs @ twist, damping

    def _start(self, motion: Motion, omega: float) -> tuple[RealArray, RealArray]:
        stiffness, damping = self._matrices()
        at, s = np.eye(len(self.inertias))[self.rotor], 2j * omega
        twists = np.linalg.solve(stiffness + np.diag(at), motion.torque * (at - self.shares))
        dynamic = 2 * s * np.diag(self.inertias) + damping + stiffness * omega / s
        shaking = np.linalg.solve(dynamic, motion.ripple * at)
        return motion.angle + twists + (shaking * omega / s).real, motion.slip + shaking.real

    def write(
        self, writer: Writer, motion: Motion, omega: float, gap: Term, outside: Term
    ) -> tuple[list[Term], list[Term], list[Term]]:
        """Return the masses' angles and slips, and the torques that the springs pass on."""
        angles, slips = (
            [writer.unknown(float(x)) for x in own] for own in self._start(motion, omega)
        )
        stiffness, damping = self._matrices()
        for k, inertia in enumerate(self.inertias):
            applied = outside * self.shares[k] + (gap if k == self.rotor else term(0))
            inner = mixed(stiffness[k], angles) + mixed(damping[k], slips)
            writer.equation(slips[k], 2 * inertia, applied - inner)
            writer.equation(angles[k], 1 / omega, slips[k])
        return angles, slips, [(angles[k] - angles[k + 1]) * x for k, x in enumerate(self.springs)]
