"""The universal line model (Morched, Gustavsen and Tartibi 1999).

    i₁ = Yc v₁ − H (Yc v₂ + i₂),    H(s) = Σ e^(−sτ) Σ R/(s − p)

The modes give the delays τ and the poles; the residues are solved for in the phase domain. At low
frequency the line's series and shunt parts both lie in I − H, so the error is weighed against that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emtsim.fitting.algebra import span
from emtsim.fitting.least_squares import basis
from emtsim.fitting.passivity.enforcement import enforce_passivity
from emtsim.lines.models.delays import Mode, group_poles, grouped, tracked
from emtsim.lines.models.ladder import decades, ladders, sizes
from emtsim.lines.propagation import in_phases, modes
from emtsim.lines.section import CrossSection
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import BoolArray, ComplexArray, RealArray

LEAKAGE = 0.01
"""In 1/s. A trapped charge decays at this rate. Without it, Yc and H would have a branch point at
s = 0, and no fit could have the right DC resistance."""
_ROLL_OFF = 2 * np.pi * 5e8
"""A double pole here ends the band of a line that is too short to end it by its own losses."""
_LOWEST, _DENSITY = LEAKAGE / 10, 40
_DEAD = -16.0
_RIDGE = 0.1
"""Times a residue over its pole, this counts like a sample's error over the allowed one."""


@dataclass(frozen=True, eq=False)
class WaveModel:
    """Yc, and H as groups with a delay each. `error` is the largest of their relative errors."""

    admittance: PoleResidueModel
    delays: tuple[float, ...]
    groups: tuple[PoleResidueModel, ...]
    error: float

    def propagation(self, s: ComplexArray) -> ComplexArray:
        parts = zip(self.delays, self.groups, strict=True)
        return np.asarray(sum(np.exp(-s * delay)[:, None, None] * h(s) for delay, h in parts))


class _Samples(NamedTuple):
    """The exact line at ω = 0 and over the band, and the error that H may have."""

    omega: RealArray
    logarithms: ComplexArray
    admittance: ComplexArray
    propagation: ComplexArray
    allowed: RealArray


def _sampled(section: CrossSection, length: float, tol: float) -> _Samples:
    omega = np.r_[0, decades(_LOWEST, 3e3 * _ROLL_OFF, _DENSITY)]
    s = 1j * omega
    y = section.admittance(s + LEAKAGE)
    gamma, currents = modes(section.impedance(s), y)
    order = tracked(currents)
    gamma = np.take_along_axis(gamma, order, axis=1)
    currents = np.take_along_axis(currents, order[:, None, :], axis=2)
    logarithms = -gamma * length + 2 * (s / _ROLL_OFF - np.log1p(s / _ROLL_OFF))[:, None]
    # Once a mode has died it stays dead, whatever the formulas say beyond their range.
    dead = np.logical_or.accumulate(logarithms.real < _DEAD)
    logarithms[dead] = -100
    h = np.eye(section.conductors) + in_phases(np.expm1(logarithms), currents)
    angle, loss = np.abs(logarithms).min(axis=1), -np.expm1(logarithms.real).max(axis=1)
    allowed = np.minimum(tol * np.minimum(0.2 * angle, 1), 0.2 * np.maximum(loss, 1e-4 * angle))
    band = omega <= 100 * omega[np.argmax(dead.all(axis=1))]
    band |= omega <= 2 * np.pi * section._highest()
    found = omega, logarithms, in_phases(1 / gamma, currents) @ y, h, allowed
    return _Samples(*(part[band] for part in found))


def _fit_admittance(
    samples: _Samples, highest: float, tol: float
) -> tuple[PoleResidueModel, float]:
    hertz = samples.omega / (2 * np.pi)
    data = FrequencyResponse(hertz, samples.admittance, "y").band(hertz[1], highest)
    inverse = np.linalg.inv(data.values)
    slack = 0.2 + np.sqrt(data.frequency / highest) * 30
    best: tuple[float, PoleResidueModel, float] | None = None
    for model in ladders(
        data, sizes(inverse) / slack, dc=samples.admittance[0].real, relocated=True
    ):
        errors = sizes(inverse @ (model.response(data.frequency).values - data.values))
        if best is None or (errors / slack).max() < 0.8 * best[0]:
            best = (errors / slack).max(), model, (errors / np.maximum(slack, 1)).max()
        if best[0] <= tol:
            break
    assert best is not None
    return enforce_passivity(best[1], data), best[2]


class _GroupResidues:
    """The phase-domain problem for candidate poles, of which the needless are then dropped.

    Each unknown is a residue over its pole. The ridge keeps those small, where groups with nearly
    equal delays would otherwise cancel each other with ratios of thousands.
    """

    def __init__(self, samples: _Samples, candidates: list[tuple[float, ComplexArray]]) -> None:
        s, self._candidates = np.asarray(1j * samples.omega), candidates
        weights = np.r_[100 / samples.allowed[0], 1 / samples.allowed[1:]]
        rows, rates, owners, at = [], [], [], 0
        for delay, poles in candidates:
            rate = np.abs(poles)[basis.owners(poles)]
            rows.append(basis.fractions(poles, s) * rate[:, None] * np.exp(-s * delay) * weights)
            owners.append(at + basis.owners(poles))
            at += len(rate)
            rates.append(rate)
        self._rates, self._owners = np.concatenate(rates), np.concatenate(owners)
        angle = np.interp(self._rates, samples.omega, np.abs(samples.logarithms).min(axis=1))
        self._samples, self._size = 2 * len(s), samples.propagation.shape[1]
        targets = basis.as_real(samples.propagation.reshape(len(s), -1).T * weights)
        self._targets = np.pad(targets, ((0, 0), (0, len(angle))))
        ridge = np.diag(_RIDGE / np.minimum(angle, 1))
        self._rows = np.hstack([basis.as_real(np.concatenate(rows)), ridge])

    def _solve(self, used: BoolArray) -> tuple[RealArray, RealArray, RealArray]:
        """Return the coefficients, each sample's error over the allowed, and each pole's cost."""
        rows = self._rows[used]
        factors = span(rows)
        solution = factors.coefficients(factors.q @ self._targets.T)
        left = self._targets - solution.T @ rows
        solution += factors.coefficients(factors.q @ left.T)
        variance = (factors.coefficients(np.eye(len(rows))) ** 2).sum(axis=1)
        costs = np.full(len(used), np.inf)
        costs[self._owners[used]] = 0
        np.add.at(costs, self._owners[used], (solution**2).sum(axis=1) / variance)
        return solution, np.abs(basis.as_complex(left[:, : self._samples])).max(axis=0), costs

    def fewest(self) -> tuple[tuple[PoleResidueModel, ...], RealArray]:
        used = np.ones(len(self._rows), dtype=np.bool_)
        solution, worst, costs = self._solve(used)
        windows = np.lib.stride_tricks.sliding_window_view(
            np.pad(worst, _DENSITY // 2), _DENSITY + 1
        )
        limit, batch = np.maximum(1.0, 1.1 * windows.max(axis=1)), 4
        while batch and used.sum() > 2 * batch:
            fewer = used & ~np.isin(self._owners, np.argsort(costs)[:batch])
            if ((trial := self._solve(fewer))[1] <= limit).all():
                used, (solution, worst, costs) = fewer, trial
            else:
                batch //= 2
        coefficients = np.zeros((len(used), self._size, self._size))
        coefficients[used] = solution.reshape(-1, self._size, self._size)
        coefficients *= self._rates[:, None, None]
        groups, at = [], 0
        for _, poles in self._candidates:
            residues = basis.to_residues(poles, coefficients[at:])
            kept = used[at : at + len(poles)]
            groups.append(PoleResidueModel("h", poles[kept], residues[kept]))
            at += basis.order_of(poles)
        return tuple(groups), worst


def fit_waves(section: CrossSection, length: float, tol: float) -> WaveModel:
    samples = _sampled(section, length, tol)
    admittance, error = _fit_admittance(samples, section._highest(), tol)
    omega = samples.omega[1:]
    groups = grouped([Mode(omega, logarithm[1:]) for logarithm in samples.logarithms.T])
    # Below this, H is near I and the delays are all alike, so one ladder of real poles serves.
    slow = omega[np.argmax(np.abs(samples.logarithms[1:]).max(axis=1) > 0.3)]
    candidates: list[tuple[float, ComplexArray]] = []
    for delay, members in groups:
        poles = group_poles(delay, members, np.maximum(samples.allowed[1:], tol / 20), slow / 10)
        top = omega[max(mode.end for mode in members)]
        low = slow / 100 if candidates else _LOWEST
        real = np.r_[decades(low, slow, 3), decades(2 * slow, max(top, 4 * slow), 2)]
        candidates.append((delay, np.r_[poles[np.abs(poles) > slow], -real]))
    models, worst = _GroupResidues(samples, candidates).fewest()
    relative = worst * samples.allowed / np.minimum(np.abs(samples.logarithms).min(axis=1), 1)
    parts = [(delay, h) for (delay, _), h in zip(groups, models, strict=True) if h.order]
    delays, kept = zip(*parts, strict=True)
    return WaveModel(admittance, delays, kept, max(error, relative.max()))
