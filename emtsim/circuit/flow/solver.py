"""The power flow at one frequency.

A first guess takes the voltages' angles from a passive network, which has the transformers' phase
shifts. If Newton's method fails from there, all the powers are raised gradually from none.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from emtsim.circuit.components.bus import Bus, Conditions, Point, sequences
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.motor import Motor
from emtsim.circuit.flow.linear import LIVE, Linear, tap
from emtsim.engine.frequency.equations import laplace_points
from emtsim.engine.frequency.power_flow import FlowEquations, Law
from emtsim.engine.sparse_lu import SingularError
from emtsim.support.arrays import ComplexArray
from emtsim.support.errors import InputError, listing

_REACHED = 1e-5
"""Per unit: the voltage that a generator must have in the passive network to be part of it."""
_SHORTED = 1e3
_LEAST_STRIDE, _LOW, _ON_THE_WAY = 0.002, 0.6, 1e-3


def _open(v: ComplexArray, i: ComplexArray) -> ComplexArray:
    return i - 1e-9 * v


def _level(z: ComplexArray) -> float:
    return float(np.sqrt(np.mean(np.abs(z[: len(z) // 2]) ** 2)))


class Flow:
    """The flow at one frequency. `slacks` holds the angles of the generators that are such."""

    def __init__(self, buses: Sequence[Bus], linear: Linear, at: Conditions, running: bool) -> None:
        self.buses, self.at, self.running = buses, at, running
        self._none = np.zeros(linear.network.size, np.complex128)
        matrix = linear.system.matrix(laplace_points(0, np.array([at.omega])))
        taps = [tap(bus, linear.network) for bus in buses]
        self.equations = FlowEquations(matrix, linear.sources.get(at.omega, self._none), taps)
        self.generators = {k: x for k, x in enumerate(buses) if isinstance(x, Generator)}
        self.slacks = {k: math.radians(x.phase) for k, x in self.generators.items() if x.slack}
        self._guess = self._first_guess()
        levels = list(map(_level, self.equations.read(self._guess)))
        self.live = [
            level > LIVE / (100 if isinstance(bus, Motor) else 1)
            for bus, level in zip(buses, levels, strict=True)
        ]

    def _linear(self, angles: Mapping[int, float]) -> ComplexArray:
        laws: list[Law] = [partial(bus._at_rest, at=self.at) for bus in self.buses]
        laws = [law if k in self.generators else _open for k, law in enumerate(laws)]
        for k, angle in angles.items():
            laws[k] = partial(self.generators[k]._held, at=self.at, angle=angle)
        try:
            return self.equations.step(laws, self._none)
        except SingularError:
            raise self.buses[0]._error("the power flow's network has no unique solution.") from None

    def _first_guess(self) -> ComplexArray:
        """Hold each generator at the angle that reaches it. An island gets a slack of its own."""
        angles = dict(self.slacks)
        while waiting := [k for k in self.generators if k not in angles]:
            seen = self.equations.read(self._linear(angles))
            found = {k: sequences(seen[k][:3]) for k in waiting}
            found = {k: v for k, v in found.items() if np.abs(v[1:]).max() > _REACHED}
            for k in (k for k, v in found.items() if abs(v[2]) > 2 * abs(v[1])):
                raise self.buses[k]._error("its supply's phases come in reverse. Swap two nodes.")
            angles |= {k: cmath.phase(v[1]) for k, v in found.items()}
            if not found:
                k = max(waiting, key=lambda k: self.generators[k].power)
                angles[k] = self.slacks[k] = math.radians(self.generators[k].phase)
        holding = {
            k: x for k, x in angles.items() if k in self.slacks or self.generators[k].q is None
        }
        seen = self.equations.read(guess := self._linear(holding))
        if fighting := [self.buses[k] for k in holding if np.abs(seen[k]).max() > _SHORTED]:
            others = listing(x.name for x in fighting[1:]) or "an ideal source"
            raise fighting[0]._error(
                f"it holds another voltage than {others} on the same bus. Give them one v= and "
                "phase=, or an impedance between them, or give it q= in place of v=."
            )
        return guess

    def _laws(self, loading: float) -> list[Law]:
        at, laws = self.at._replace(loading=loading), list[Law]()
        for k, bus in enumerate(self.buses):
            if k in self.slacks:
                laws.append(partial(self.generators[k]._held, at=at, angle=self.slacks[k]))
            elif isinstance(bus, Motor) and not self.running:
                laws.append(_open)
            else:
                laws.append(partial(bus._law if self.live[k] else bus._at_rest, at=at))
        return laws

    def _shares(self, x: ComplexArray) -> list[float]:
        """Return each voltage as a share of its first guess."""
        pairs = zip(
            self.equations.read(x), self.equations.read(self._guess), self.live, strict=True
        )
        return [_level(z) / _level(guess) if live else math.inf for z, guess, live in pairs]

    def solve(self) -> ComplexArray:
        x = self.equations.solve(self._laws(1), self._guess)
        if x is not None and min(self._shares(x)) > _LOW:
            return x
        x, last, done, stride = self._guess, self._guess, 0.0, 0.125
        trend = 0 * x
        while done < 1 and stride > _LEAST_STRIDE:
            aim = min(done + stride, 1)
            ahead, enough = x + trend * (aim - done), [_ON_THE_WAY] * (aim < 1)
            if (found := self.equations.solve(self._laws(aim), ahead, *enough)) is None:
                stride /= 2
            else:
                trend = (found - x) / (aim - done) * bool(done)
                x, last, done = found, x, aim
        if done < 1:
            raise self._failure(x, last, done, 2 * stride)
        return x

    def _failure(
        self, x: ComplexArray, last: ComplexArray, done: float, stride: float
    ) -> InputError:
        """Blame a motor that stalls, or else the bus whose voltage gives way fastest."""
        now, before, share = (
            self.equations.read(x),
            self.equations.read(last),
            f"{100 * done:.0f} %",
        )
        beyond = self.at._replace(loading=done + 2 * stride)
        for bus, z, live in zip(self.buses, now, self.live, strict=True):
            if (
                isinstance(bus, Motor)
                and live
                and self.running
                and bus._stalls(0.99 * z[:3], beyond)
            ):
                return bus._error(
                    f"the power flow has no solution: it stalls at {share} of its load. Lighten "
                    "that, or start from rest with uic."
                )
        moved = [_level(a - b) / (_level(b) or 1) for a, b in zip(now, before, strict=True)]
        falls = [1 - _level(a) / (_level(b) or 1) for a, b in zip(now, before, strict=True)]
        k = int(np.argmax(np.multiply(falls if max(falls) > max(moved) / 10 else moved, self.live)))
        if not done:
            k = int(
                np.argmin(
                    [_level(z) if live else np.inf for z, live in zip(now, self.live, strict=True)]
                )
            )
        bus = self.buses[k]
        level = "" if isinstance(bus, Motor) else f", at {_level(now[k]):.3f} per unit"
        return bus._error(
            f"the power flow has no solution beyond {share} of the powers that are asked for. The "
            f"worst bus is this one, at node {bus.nodes[0]}{level}. Check p=, q= and voltage= "
            "there, or strengthen its supply."
        )

    def placed(self, x: ComplexArray) -> list[Bus]:
        placed = []
        for bus, z, live in zip(self.buses, self.equations.read(x), self.live, strict=True):
            v, i = (
                tuple((part * base).tolist())
                for part, base in zip(np.split(z, 2), bus._bases(), strict=True)
            )
            placed.append(replace(bus, _point=Point(v, i, self.at, live, self.running)))
        return placed
