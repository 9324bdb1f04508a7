"""The eigenvalues of the IEEE first benchmark, from its published windings, in Park's frame."""

import numpy as np

from validation.references.machines import OMEGA, Unit

UNIT = Unit(
    0.0,
    0.13,
    (1.66, [0.062, 0.0055], [0.001406, 0.004085]),
    (1.58, [0.326, 0.095], [0.01406, 0.008223]),
)
INERTIAS = np.array([0.092897, 0.155589, 0.85867, 0.884215, 0.868495, 0.0342165])
SPRINGS = np.array([19.303, 34.929, 52.038, 70.858, 2.822])
R, X, XC, ROTOR = 0.02, 0.7, 0.371, 4


def eigenvalues(given: complex) -> np.ndarray:
    """Linearise around the terminal voltage 1, with the current `given` out."""
    bus, angle = 1 - complex(R, X - XC) * given, np.angle(1 + 1j * (UNIT.xl + UNIT.q[0]) * given)
    stator = -1j * given * np.exp(-1j * angle)
    field = (np.cos(angle) - (UNIT.xl + UNIT.d[0]) * stator.real) / UNIT.d[0]
    twist = np.diff(np.eye(6), axis=0)

    def rates(y: np.ndarray) -> np.ndarray:
        d, q, volts, slips, angles = y[:3], y[3:6], complex(*y[6:8]), y[8:14], y[14:]
        i_d, i_q = np.linalg.solve(UNIT.matrix("d", X), d), np.linalg.solve(UNIT.matrix("q", X), q)
        speed, seen = 1 + slips[ROTOR], 1j * bus * np.exp(-1j * angles[ROTOR]) - volts
        on_d = np.r_[seen.real + speed * q[0], 0, 0] - np.r_[R, UNIT.d[2]] * i_d
        on_q = np.r_[seen.imag - speed * d[0], 0, 0] - np.r_[R, UNIT.q[2]] * i_q
        charging = XC * complex(i_d[0], i_q[0]) - 1j * speed * volts
        torques = np.eye(6)[ROTOR] * (d[0] * i_q[0] - q[0] * i_d[0]) - twist.T @ (
            SPRINGS * (twist @ angles)
        )
        return np.r_[
            OMEGA * np.r_[on_d, on_q, charging.real, charging.imag],
            torques / (2 * INERTIAS),
            OMEGA * slips,
        ]

    d, q = UNIT.matrix("d", X) @ [stator.real, field, 0], UNIT.matrix("q", X) @ [stator.imag, 0, 0]
    point = np.r_[d, q, XC * stator.imag, -XC * stator.real, np.zeros(6), np.full(6, angle)]
    return np.linalg.eigvals(
        [(rates(point + x) - rates(point - x)) / 2e-6 for x in 1e-6 * np.eye(20)]
    )
