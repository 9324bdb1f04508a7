"""A computed cable with three cores in a common screen and a joint, by its exact line equations."""

from dataclasses import dataclass

import numpy as np

import emtsim

OHMS = 50.0
MODES = np.linalg.qr(np.array([[1.0, 2, 0], [1, -1, 1], [1, -1, -1]]))[0]


@dataclass(frozen=True)
class LongCable:
    """Its common and its two differential modes have the surge `impedances` and the `speeds`."""

    length: float = 2000.0
    joint: float = 730.0
    impedances: tuple[float, ...] = (62.0, 33.0, 33.0)
    speeds: tuple[float, ...] = (1.72e8, 1.86e8, 1.86e8)
    skin: tuple[float, ...] = (3.2e-5, 1.6e-5, 1.6e-5)
    """In Ω/m, times √s."""
    loss_tangent: float = 1e-3

    def _section(self, s: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the self and the mutual admittance matrices."""
        s, z0, speed = s[:, None], np.array(self.impedances), np.array(self.speeds)
        z = s * z0 / speed + np.sqrt(
            np.array([6e-4, 2e-4, 2e-4]) ** 2 + s * np.array(self.skin) ** 2
        )
        y = s / (z0 * speed) * (1 + 2 / np.pi * self.loss_tangent * np.log((s + 1e11) / (s + 1)))
        gamma = np.sqrt(z) * np.sqrt(y)
        wave = np.exp(-gamma * length)
        own, mutual = (gamma / z * x / (1 - wave**2) for x in (1 + wave**2, -2 * wave))
        return tuple(MODES * x[:, None] @ MODES.T for x in (own, mutual))

    def admittance(self, s: np.ndarray) -> np.ndarray:
        """The joint is some more inductance in each core, and not the same in all."""
        (a, b), (c, d) = self._section(s, self.joint), self._section(s, self.length - self.joint)
        joint = np.diag([1 / 0.12e-6, 1 / 0.16e-6, 1 / 0.2e-6]) / (s[:, None, None] + 100)
        none = 0 * a
        inner = np.block([[a + joint, -joint], [-joint, c + joint]])
        across = np.block([[b, none], [none, d]])
        return np.block([[a, none], [none, c]]) - across @ np.linalg.solve(inner, across)

    def sweep(
        self, hertz: np.ndarray | None = None, noise: float = 3e-4
    ) -> emtsim.FrequencyResponse:
        hertz = np.linspace(5e3, 30e6, 6001) if hertz is None else hertz
        y = OHMS * self.admittance(2j * np.pi * hertz)
        scatter = np.random.default_rng(1).normal(size=(*y.shape, 2)) @ [1, 1j] / np.sqrt(2)
        return emtsim.FrequencyResponse(
            hertz, np.linalg.solve(np.eye(6) + y, np.eye(6) - y) + noise * scatter, "s", OHMS
        )

    def step_response(self, ohms: list[float], rise: float, step: float, steps: int) -> np.ndarray:
        """Return the voltages, with these resistors at the ports and a ramp behind the first."""
        count = 4 * steps
        damping = 12 / (count * step)
        s = damping + 2j * np.pi * np.fft.rfftfreq(2 * count, step / 2)
        drive = -np.expm1(-s * rise) / (rise * s**2) / ohms[0]
        matrix = self.admittance(s) + np.diag(1 / np.array(ohms))
        volts = np.linalg.inv(matrix)[:, :, 0] * drive[:, None]
        waves = np.fft.irfft(volts, axis=0)[: 2 * steps + 1 : 2] * 2 / step
        return waves * np.exp(damping * step * np.arange(steps + 1))[:, None]
