"""Machines in Park's frame with their fluxes as states, integrated by SciPy: the textbook way.

The data are those of Krause, Wasynczuk and Sudhoff's four induction motors, Kundur's 555 MVA unit
by its winding parameters, and the IEEE first benchmark for subsynchronous resonance.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import eigvals
from scipy.optimize import brentq

OMEGA = 2 * np.pi * 60
PRECISE = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10}

MOTORS = {  # Volts; rs, xls, xm, xlr and rr in ohms; kg·m²; and the seconds of a start.
    "3 hp": (220, 0.435, 0.754, 26.13, 0.754, 0.816, 0.089, 0.6),
    "50 hp": (460, 0.087, 0.302, 13.08, 0.302, 0.228, 1.662, 0.9),
    "500 hp": (2300, 0.262, 1.206, 54.02, 1.206, 0.187, 11.06, 2.0),
    "2250 hp": (2300, 0.029, 0.226, 13.04, 0.226, 0.022, 63.87, 3.0),
}


def motor_netlist(name: str, keys: str = "") -> str:
    volts, rs, xls, xm, xlr, rr, inertia, _ = MOTORS[name]
    return (
        f"xs a b c source voltage={volts} frequency=60\nxm a b c motor rs={rs} rr={rr} "
        f"lls={xls / OMEGA} llr={xlr / OMEGA} lm={xm / OMEGA} poles=4 inertia={inertia} {keys}\n"
    )


def motor_start(name, time, load=lambda speed: 0.0, cage=None) -> dict[str, np.ndarray]:
    """Return phase a's current, the torque and the speed. `cage` is a second (ohms, henries)."""
    volts, rs, xls, xm, xlr, rr, inertia, _ = MOTORS[name]
    ohms, leakages = np.transpose([(rs, xls / OMEGA), (rr, xlr / OMEGA), *[cage] * bool(cage)])
    inverse = np.linalg.inv(xm / OMEGA + np.diag(leakages))
    rotor = np.arange(len(ohms)) > 0

    def rates(_, y):
        flux, speed = y[:-1], y[-1].real
        i = inverse @ flux
        change = (
            volts * np.sqrt(2 / 3) * ~rotor - ohms * i - 1j * (OMEGA - 2 * speed * rotor) * flux
        )
        return np.r_[change, (3 * (flux[0].conj() * i[0]).imag - load(speed)) / inertia]

    start = np.zeros(len(ohms) + 1, complex)
    y = solve_ivp(rates, time[[0, -1]], start, t_eval=time, **PRECISE).y
    i = (inverse @ y[:-1])[0]
    return {
        "i(xm,1)": (i * np.exp(1j * OMEGA * time)).real,
        "torque(xm)": 3 * (y[0].conj() * i).imag,
        "speed(xm)": y[-1].real,
    }


class Unit(NamedTuple):
    """Per unit. Each axis has its mutual reactance, and its windings' leakages and resistances."""

    ra: float
    xl: float
    d: tuple[float, list[float], list[float]]
    q: tuple[float, list[float], list[float]]

    def matrix(self, axis: str, outside: float = 0.0) -> np.ndarray:
        mutual, leakages, _ = getattr(self, axis)
        return mutual + np.diag([self.xl + outside, *leakages])

    def data_sheet(self) -> str:
        """Return what a test would give: the times are eigenvalues, open and shorted."""
        keys = {"ra": self.ra, "xl": self.xl}
        for axis in "dq":
            x, r = self.matrix(axis), np.diag(getattr(self, axis)[2])
            shorted = x[1:, 1:] - np.outer(x[1:, 0], x[0, 1:]) / x[0, 0]
            opened, times = (
                np.sort(eigvals(m, r).real)[::-1] if len(r) else [] for m in (x[1:, 1:], shorted)
            )
            keys[f"x{axis}"], inverse = x[0, 0], 1 / x[0, 0]
            for k, mark in enumerate(["p", "pp"][: len(r)]):
                others = np.prod(1 - np.delete(times, k) / times[k])
                inverse -= np.prod(1 - opened / times[k]) / others / x[0, 0]
                keys[f"x{axis}{mark}"], keys[f"t{axis}o{mark}"] = 1 / inverse, opened[k] / OMEGA
        return " ".join(f"{key}={value:.12g}" for key, value in keys.items())


ROUND = Unit(
    0.003,
    0.15,
    (1.66, [0.165, 0.1713], [0.0006, 0.0284]),
    (1.61, [0.7252, 0.125], [0.00619, 0.02368]),
)
SALIENT = Unit(0.0019, 0.12, (0.73, [0.2049, 0.16], [0.00041, 0.0141]), (0.36, [0.1029], [0.0136]))
UNDAMPED = Unit(0.004, 0.12, (0.9, [0.2], [0.0008]), (0.5, [], []))
POWER, VOLTS, INERTIA = 555e6, 24e3, 3.5
OHMS, AMPERES = VOLTS**2 / POWER, POWER / VOLTS * np.sqrt(2 / 3)


def generator_card(unit: Unit, keys: str) -> str:
    rating = f"power={POWER} voltage={VOLTS} frequency=60 h={INERTIA}"
    return f"xg a b c generator {rating} {unit.data_sheet()} {keys}\n"


def on_a_bus(unit, time, outside, v, i, bus, curve=None, field=lambda t: 0.0):
    """Run a unit behind a reactance, from the phasors that it gives out, into the phasor `bus`.

    `curve` is the saturation S as a function of the air gap's flux.
    """
    sizes = [1 + len(unit.d[1]), 1 + len(unit.q[1])]
    leakages = np.r_[unit.xl + outside, unit.d[1], unit.xl + outside, unit.q[1]]
    ohms, q = np.r_[unit.ra, unit.d[2], unit.ra, unit.q[2]], sizes[0]

    def mutuals(flux: float) -> np.ndarray:
        factor = curve(flux) / unit.d[0] if curve else 0.0
        return 1 / (1 / np.array([unit.d[0], unit.q[0]]) + factor * np.array([1, sizes[1] == 3]))

    def currents(fluxes: np.ndarray) -> np.ndarray:
        sums, inverses = (np.add.reduceat(x / leakages, [0, q]) for x in (fluxes, 1))

        def gap(size: float) -> np.ndarray:
            return sums / (inverses + 1 / mutuals(size))

        size = brentq(lambda x: np.hypot(*gap(x)) - x, 1e-9, 9, xtol=1e-14) if curve else 0.0
        return (fluxes - np.repeat(gap(size), sizes)) / leakages

    behind = v + complex(unit.ra, unit.xl) * i
    xad, xaq = mutuals(abs(behind))
    angle = np.angle(behind + 1j * xaq * i)
    flux, stator = behind * np.exp(-1j * angle), -1j * i * np.exp(-1j * angle)
    start = np.zeros(len(ohms))
    start[[0, 1, q]] = stator.real, flux.real / xad - stator.real, stator.imag
    turbine = (behind * np.conj(i)).real

    def rates(t: float, y: np.ndarray) -> np.ndarray:
        fluxes, speed, seen = y[:-2], y[-2], 1j * bus * np.exp(-1j * y[-1])
        change = -ohms * (now := currents(fluxes))
        change[0] += seen.real + speed * fluxes[q]
        change[q] += seen.imag - speed * fluxes[0]
        change[1] += ohms[1] * (start[1] + field(t) / unit.d[0])
        gap = fluxes[0] * now[q] - fluxes[q] * now[0]
        return np.r_[OMEGA * change, (turbine + gap) / (2 * INERTIA), OMEGA * (speed - 1)]

    first = np.r_[np.repeat([flux.real, flux.imag], sizes) + leakages * start, 1, angle]
    y = solve_ivp(rates, time[[0, -1]], first, t_eval=time, **PRECISE).y
    found = np.array([currents(x) for x in y[:-2].T]).T
    turned = (found[0] + 1j * found[q]) * -1j * np.exp(1j * (OMEGA * time + y[-1]))
    return {
        "i(xg,1)": AMPERES * turned.real,
        "torque(xg)": (y[q] * found[0] - y[0] * found[q]) * POWER / OMEGA,
        "ifd(xg)": found[1] * unit.d[0],
        "angle(xg)": y[-1],
    }


def deviation(ours, theirs) -> float:
    """Return the largest of all signals, each over its own peak."""
    return max(np.abs(ours[name] - x).max() / np.abs(x).max() for name, x in theirs.items())
