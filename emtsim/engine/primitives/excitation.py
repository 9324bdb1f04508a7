"""The shapes that every source waveform is a sum of.

Each knows its value in time, its Laplace transform and its corners. Values are continuous from
the left, so the operating point sees a source as it is just before a jump at t = 0.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from emtsim.engine.kernel.arrays import TIME_SLACK
from emtsim.support.arrays import ComplexArray, RealArray

_NO_MEAN = 1e-12


@dataclass(frozen=True, eq=False)
class Table:
    """Straight lines between points, level before the first and after the last.

    A time given twice is a jump. The last `period` seconds recur `repeats` more times.
    """

    times: RealArray
    values: RealArray
    period: float = 0.0
    repeats: float = 0.0
    sinusoid: ClassVar[None] = None

    @property
    def peak(self) -> float:
        return float(np.abs(self.values).max())

    @property
    def onset(self) -> float:
        """The time until which it is level."""
        return float(self.times[np.argmax(np.r_[np.diff(self.values) != 0, False])])

    def __call__(self, time: RealArray) -> RealArray:
        slack = TIME_SLACK * np.abs(time)
        if self.repeats:
            laps = np.ceil((time - slack - self.times[-1]) / self.period)
            time = time - np.clip(laps, 0, self.repeats) * self.period
        after = np.searchsorted(self.times, time - slack, side="left")
        low, high = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        width = self.times[high] - self.times[low]
        share = np.minimum((time - self.times[low]) / np.where(width > 0, width, np.inf), 1.0)
        return self.values[low] + share * (self.values[high] - self.values[low])

    @cached_property
    def _cycle(self) -> tuple[RealArray, RealArray]:
        """The points of the first repeat, from the last point of the table."""
        begin = self.times[-1] - self.period
        inside = self.times > begin
        first = np.interp(begin, self.times, self.values)
        times = np.r_[self.times[-1], self.times[-1], self.times[inside] + self.period]
        return times, np.r_[self.values[-1], first, self.values[inside]]

    def unrolled(self, laps: int) -> tuple[RealArray, RealArray]:
        laps = int(min(laps, self.repeats))
        if not laps:
            return self.times, self.values
        times, values = self._cycle
        shifted = (times + self.period * np.arange(laps)[:, None]).ravel()
        joined = np.maximum.accumulate(np.r_[self.times, shifted])
        return joined, np.r_[self.values, np.tile(values, laps)]

    def laplace(self, s: ComplexArray) -> ComplexArray:
        """Return the transform of the waveform from t = 0 on."""
        laps = max(0, math.ceil(-self.times[-1] / self.period)) if self.repeats else 0
        times, values = self.unrolled(laps)
        start = self(np.zeros(1))
        later = times >= 0
        change = _derivative_transform(np.r_[0, times[later]], np.r_[start, values[later]], s)
        if self.repeats > laps:
            times, values = self._cycle
            cycle = _derivative_transform(times + laps * self.period, values, s)
            count = self.repeats - laps
            span = -np.expm1(-s * self.period * count) if math.isfinite(count) else 1.0
            change = change + cycle * span / -np.expm1(-s * self.period)
        return (start + change) / s

    def harmonics(self, count: int) -> list[tuple[float, complex]]:
        """Return ω and the phasor of the cosine, for the mean and the first harmonics."""
        times, values = self._cycle
        omega = 2 * math.pi / self.period * np.arange(1, count + 1)
        s = np.asarray(1j * omega, dtype=np.complex128)
        phasors = 2 / self.period * _derivative_transform(times, values, s) / s
        mean = float(np.trapezoid(values, times)) / self.period
        mean *= abs(mean) > _NO_MEAN * self.peak
        return [(0.0, mean), *zip(omega.tolist(), phasors.tolist(), strict=True)]

    def corners(self, start: float, stop: float, step: float) -> RealArray:
        """Return the jumps and the changes of slope, at least those from `start` to `stop`."""
        if self.repeats and self.period < step:
            return np.empty(0)
        found = _corners(*self.unrolled(2), step)
        if self.repeats <= 2:
            return found
        end = self.times[-1]
        slack = 1e-9 * self.period
        cycle = found[
            (found >= end + self.period - slack) & (found < end + 2 * self.period - slack)
        ]
        first = max(2, math.floor((start - end) / self.period) - 1)
        last = min(self.repeats, math.ceil((stop - end) / self.period) + 1)
        laps = np.arange(first, last)[:, None] - 1
        closing = [end + self.repeats * self.period] if math.isfinite(self.repeats) else []
        lead = found[found < end + 2 * self.period - slack]
        return np.concatenate([lead, (cycle + laps * self.period).ravel(), closing])

    @property
    def width(self) -> float:
        """The duration at half height of the narrowest pulse of any size."""
        times, values = self.unrolled(2)
        rise = np.diff(values)
        moving = np.flatnonzero(rise)
        if not moving.size:
            return math.inf
        edge = np.r_[0, np.cumsum(np.diff(np.sign(rise[moving])) != 0)]
        size = np.abs(rise[moving])
        height = np.bincount(edge, size)
        middle = np.bincount(edge, size * (times[moving] + times[moving + 1]) / 2) / height
        tall = np.minimum(height[:-1], height[1:]) > 0.05 * np.ptp(values)
        return float(np.diff(middle)[tall].min(initial=math.inf))


class SmoothTable(Table):
    """The samples of a smooth waveform, which has no corner to restart at."""

    def corners(self, start: float, stop: float, step: float) -> RealArray:
        return np.empty(0)


def _derivative_transform(times: RealArray, values: RealArray, s: ComplexArray) -> ComplexArray:
    """Sum Δv e^(−s t) (1 − e^(−s Δt))/(s Δt) over the segments; a jump is the limit Δt = 0."""
    total = np.zeros(s.shape, dtype=np.complex128)
    for k in np.flatnonzero(np.diff(values)):
        width = times[k + 1] - times[k]
        spread = -np.expm1(-s * width) / (s * width) if width else 1.0
        total += (values[k + 1] - values[k]) * np.exp(-s * times[k]) * spread
    return total


def _corners(times: RealArray, values: RealArray, step: float) -> RealArray:
    """Find the discontinuities of a table, passing over the joints of a finely sampled curve.

    Damping at every sample of a recorded waveform would make the whole run first order. So a
    joint whose neighbours are within ten steps counts only if the slope changes there by half
    the steepest slope or more.
    """
    distinct, first = np.unique(times, return_index=True)
    arriving, leaving = values[first], values[np.r_[first[1:], len(times)] - 1]
    width = np.diff(distinct)
    slope = np.r_[0, (arriving[1:] - leaving[:-1]) / width, 0]
    bend = np.abs(np.diff(slope))
    gap = np.r_[np.inf, width, np.inf]
    sampled = np.maximum(gap[:-1], gap[1:]) <= 10.001 * step
    least = np.where(sampled, 0.5 * np.abs(slope).max(), 1e-9 * np.abs(slope[1:]))
    return np.asarray(distinct[(bend > least) | (arriving != leaving)])


@dataclass(frozen=True)
class Oscillation:
    """A e^(−σ τ) sin(ω τ + φ) with τ = t − delay; level at its first value until the delay.

    With a `front`, it is multiplied by Heidler's 1/(1 + (front/τ)^steepness).
    """

    amplitude: float
    omega: float
    phase: float
    decay: float = 0.0
    delay: float = 0.0
    front: float = 0.0
    steepness: float = 0.0

    @property
    def peak(self) -> float:
        return self.tabulated.peak if self.front else abs(self.amplitude)

    @property
    def onset(self) -> float:
        return self.delay

    @property
    def sinusoid(self) -> tuple[float, complex] | None:
        """ω and the phasor of the cosine, if it is a lasting sinusoid from the start."""
        if not self.omega or self.decay or self.front or self.delay > 0:
            return None
        angle = self.phase - self.omega * self.delay - math.pi / 2
        return abs(self.omega), cmath.rect(self.amplitude, math.copysign(1, self.omega) * angle)

    def __call__(self, time: RealArray) -> RealArray:
        age = np.maximum(time - self.delay, 0.0)
        wave = self.amplitude * np.exp(-self.decay * age) * np.sin(self.omega * age + self.phase)
        with np.errstate(divide="ignore", over="ignore"):
            return wave / (1 + (self.front / age) ** self.steepness) if self.front else wave

    def laplace(self, s: ComplexArray) -> ComplexArray:
        """Return the transform of the waveform from t = 0 on."""
        if self.front:
            return self.tabulated.laplace(s)
        age, wait = max(-self.delay, 0.0), max(self.delay, 0.0)
        phase, shifted = self.phase + self.omega * age, s + self.decay
        running = (shifted * math.sin(phase) + self.omega * math.cos(phase)) / (
            shifted**2 + self.omega**2
        )
        level = math.sin(phase) * -np.expm1(-s * wait) / s
        return self.amplitude * math.exp(-self.decay * age) * (level + np.exp(-s * wait) * running)

    @cached_property
    def tabulated(self) -> Table:
        """Heidler's function has no closed transform. These chords are within 1e-5 of it."""
        late = (30 + min(self.steepness, self.front * self.decay)) / self.decay
        fine = self.delay + np.r_[0, np.geomspace(1e-5 * min(self.front, late), late, 20_000)]
        bend = np.abs(np.gradient(np.gradient(self(fine), fine), fine)) / np.abs(self(fine)).max()
        needed = np.cumsum(np.sqrt(bend / 8e-5) * np.gradient(fine))
        times = np.r_[fine[0], np.interp(np.arange(1, needed[-1]), needed, fine), fine[-1]]
        return Table(times, self(times))

    def corners(self, start: float, stop: float, step: float) -> RealArray:
        return np.array([self.delay])

    @property
    def width(self) -> float:
        """The duration at half height of one crest."""
        return 2 * math.pi / (3 * abs(self.omega)) if self.omega else math.inf


Shape = Table | Oscillation


@dataclass(frozen=True)
class Excitation:
    """Sets one unknown to a sum of shapes in time, and to `phasor` in an AC analysis."""

    unknown: int
    shapes: tuple[Shape, ...]
    phasor: complex = 0j
    bias: float | None = None
    """Its value at the operating point of an AC analysis, if not that at t = 0."""

    def __call__(self, time: RealArray) -> RealArray:
        return sum((shape(time) for shape in self.shapes), np.zeros(time.shape))

    def laplace(self, s: ComplexArray) -> ComplexArray:
        return sum((shape.laplace(s) for shape in self.shapes), np.zeros_like(s))
