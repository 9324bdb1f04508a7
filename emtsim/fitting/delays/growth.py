"""The search for a fit with delays. It adds delays and poles in turn, where they help most.

A coefficient costs time in every step, so one is kept only if it pays: the error must fall at
least as a small power of their number.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve

from emtsim.fitting.algebra import span
from emtsim.fitting.delays.arrivals import Correlator, loudest
from emtsim.fitting.delays.descent import admissible, descended
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.delayed import FASTEST, SLOWEST, Sweep, Terms
from emtsim.support.arrays import BoolArray, ComplexArray, RealArray

_ROUNDS, _PATIENCE = 40, 2
_MOST_FUNCTIONS, _MOST_DELAYS = 1200, 64
_SAMPLES_EACH, _FEWEST_SAMPLES = 3.0, 900
"""While the search goes on, a channel has so many complex samples for a coefficient, or so many."""
_LEADS = np.array([-1, 0, 0.7, 1.5, 2.5, 4, 6, 9, 14, 22, 35])
"""In radians of its own band: by how much a wave may begin before its peak."""
_RIDGE = 0.3
_POOR = 0.015
"""Above this error, accuracy counts for more and more beside the number of coefficients."""
_ACAUSAL = 0.9
"""A time beyond this share of the window is one before zero."""


def _alike(gaps: RealArray, correlator: Correlator) -> BoolArray:
    """Say which gaps between delays are so near a multiple of the window that they hardly show."""
    laps = np.abs(gaps) / correlator.window
    return np.asarray(correlator.even & (laps > 0.5) & (np.abs(laps - np.rint(laps)) < 0.05))


@dataclass(frozen=True)
class Search:
    """A weighted error of `tol` is enough. With more `thrift`, a coefficient must earn more."""

    sweep: Sweep
    tol: float
    thrift: float
    max_order: int
    given: Sequence[float] = ()

    @property
    def _omega(self) -> RealArray:
        return np.asarray(self.sweep.s.imag[self.sweep.s != 0])

    def _lost(self, terms: Terms) -> float:
        """Return the misfit that fresh samples would show, by generalised cross-validation."""
        freedom = 1 - terms.order * terms.used.sum(axis=1) / (2 * len(terms.sweep.s))
        return float((np.abs(terms.residual) ** 2).sum(axis=1) @ np.maximum(freedom, 0.01) ** -2.0)

    def error(self, terms: Terms) -> float:
        return float(np.sqrt(self._lost(terms) / self.sweep.energy))

    def _score(self, terms: Terms) -> float:
        error = max(self.error(terms), self.tol)
        return float(2 * (np.log(error) + error / _POOR) + self.thrift * np.log(terms.size + 20))

    def _prices(self, terms: Terms) -> RealArray:
        """Return the misfit that a term must take out of each channel, to be worth having."""
        noise = (np.abs(terms.residual) ** 2).sum(axis=1) * terms.order / len(terms.sweep.s)
        level = max(terms.misfit, self.tol**2 * self.sweep.energy / 4)
        thrift = self.thrift / (1 + self.error(terms) / _POOR)
        return np.asarray(noise + thrift * level / (terms.used.sum() + 2 * len(terms.used)))

    def _settled(self, terms: Terms, iterations: int) -> Terms:
        """Descend on as few samples as will do, and return the fit to all."""
        count = _SAMPLES_EACH * terms.order * terms.used.sum(axis=1).max()
        few = replace(terms, sweep=self.sweep.thinned(int(max(count, _FEWEST_SAMPLES))))
        for _ in range(2):
            few = replace(few, ridge=self.ridge(few))
        few = self._pruned(descended(few, self._omega, iterations))
        return replace(few, sweep=self.sweep)

    def ridge(self, terms: Terms) -> float:
        return float(
            np.clip(_RIDGE * terms.misfit / self.sweep.energy, _RIDGE * self.tol**2 / 10, 1e-3)
        )

    def _pruned(self, terms: Terms) -> Terms:
        used, order = terms.used.copy(), terms.order
        for channel, price in enumerate(self._prices(terms)):
            if not len(at := terms.places(channel)):
                continue
            inverse, x = (
                cho_solve((terms.factors[channel], True), np.eye(len(at))),
                terms.coefficients[channel, at],
            )
            while len(x):
                blocks = np.arange(len(x)).reshape(-1, order)
                losses = [x[k] @ np.linalg.solve(inverse[np.ix_(k, k)], x[k]) for k in blocks]
                if losses[k := int(np.argmin(losses))] > price:
                    break
                out, rest = blocks[k], np.delete(blocks, k, axis=0).ravel()
                taken = np.linalg.solve(inverse[np.ix_(out, out)], inverse[np.ix_(out, rest)]).T
                x = x[rest] - taken @ x[out]
                inverse = inverse[np.ix_(rest, rest)] - taken @ inverse[np.ix_(out, rest)]
                used[channel, np.flatnonzero(used[channel])[k]] = False
        alive = used.any(axis=0)
        return (
            replace(terms, delays=terms.delays[alive], used=used[:, alive])
            if alive.any()
            else terms
        )

    def _aliases(self, time: float, window: float) -> float:
        """An even sweep shows a delay only within its window. Take it near a given one's echo."""
        for echo in (k * x for k in (1, 2, 3, 4) for x in self.given if k * x > _ACAUSAL * window):
            if abs(gap := (time - echo + window / 2) % window - window / 2) < min(
                0.05 * echo, 0.1 * window
            ):
                return echo + gap
        return time if time < _ACAUSAL * window or self.given else 0.0

    def _with_delays(self, terms: Terms, correlator: Correlator) -> Terms:
        """Offer the present delays to all channels, and then those of the loudest waves left."""
        s, above, prices = self.sweep.s, self.sweep.s != 0, self._prices(terms)
        frame = span(basis.as_real(terms.weighted), 1e-3).q
        residual, delays, used = terms.residual.copy(), list(terms.delays), terms.used.copy()

        def parts(delay: float) -> RealArray:
            return basis.as_real(residual * np.exp(s * delay)) @ frame.T

        def take(delay: float) -> BoolArray:
            own = parts(delay)
            aliased = used[:, _alike(np.array(delays) - delay, correlator)].any(axis=1)
            wanted = ((own**2).sum(axis=1) > 0.7 * prices) & ~aliased
            residual[wanted] -= basis.as_complex(own[wanted] @ frame) * np.exp(-s * delay)
            return np.asarray(wanted)

        for k, delay in enumerate(delays):
            used[:, k] |= take(delay)
        most = min(_MOST_FUNCTIONS // terms.order, _MOST_DELAYS, len(delays) + 2 + len(delays) // 3)
        heard = loudest(correlator, residual[:, above], self.sweep.weights[above], 3)
        heard = [
            (self._aliases(time, correlator.window) if correlator.even else time, band)
            for time, band in heard
        ]
        first = 0.0
        for time, band in [*((x, 1.0) for x in self.given), (0.0, 1.0), *heard[:8]]:
            trials = np.unique(np.maximum(time - _LEADS / band, 0))
            gains = np.array([(parts(x) ** 2).sum() for x in trials])
            best = trials[np.flatnonzero(gains >= 0.98 * gains.max())[-1]]
            worth = len(delays) < most and gains.max() > 0.05 * first and best not in delays
            if worth and (wanted := take(best)).any():
                delays, used, first = [*delays, best], np.c_[used, wanted], max(first, gains.max())
        return replace(terms, delays=np.array(delays), used=used)

    def _candidates(self, order: int) -> ComplexArray:
        low = self.sweep.lowest
        rates = np.geomspace(low * SLOWEST, FASTEST / 2, int(4 * np.log(2 * FASTEST / low)))
        even = np.linspace(0, 1.1, 3 * order + 20)[1:]
        narrow = [-width * even[0] + 1j * even[::step] for width, step in ((1.5, 1), (5, 3))]
        poles = np.concatenate([-rates, rates[::2] * (-0.5 + 1j), *narrow])
        return admissible(poles, self._omega)

    def _with_poles(self, terms: Terms, count: int) -> Terms:
        """Add the poles of a fixed list that best match what is left, one by one."""
        few = replace(
            terms,
            sweep=self.sweep.thinned(int(max(2 * _SAMPLES_EACH * terms.order, _FEWEST_SAMPLES))),
        )
        s, candidates = few.sweep.s, self._candidates(terms.order)
        channel, delay = np.nonzero(terms.used)
        residual = terms.residual[:, np.searchsorted(self.sweep.s.imag, s.imag)]
        residual = (
            residual
            / self.sweep.weights[np.searchsorted(self.sweep.s.imag, s.imag)]
            * few.sweep.weights
        )
        left = basis.as_real(residual[channel] * few.turns[delay].conj())
        rows = basis.as_real(basis.fractions(candidates, s) * few.sweep.weights)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        owners, taken = basis.owners(candidates), span(basis.as_real(few.weighted), 1e-6).q
        matches, poles = rows @ left.T, list(terms.poles)
        while (room := terms.order + count - basis.order_of(np.array(poles))) > 0:
            along = rows @ taken.T
            rows, matches = rows - along @ taken, matches - along @ (taken @ left.T)
            gains = (matches**2).sum(axis=1) / (np.einsum("ij,ij->i", rows, rows) + 1e-4)
            gains = np.bincount(owners, gains) / np.where(
                candidates.imag > 0, 2 if room > 1 else np.inf, 1
            )
            poles.append(candidates[best := int(gains.argmax())])
            taken = span(rows[owners == best], 1e-6).q
        return replace(terms, poles=np.array(poles))

    def _seed(self, correlator: Correlator) -> Terms:
        """Where a given delay looks like none, it is the transfers that have it."""
        rates = np.geomspace(8, max(self.sweep.lowest, 0.03), min(4, self.max_order))
        delays, (rows, columns) = np.array([0, *self.given]), self.sweep.mapping.elements
        used, hidden = np.ones((len(rows), len(delays)), np.bool_), _alike(delays, correlator)
        if hidden.any():
            reflections = (rows == columns) & (len(rows) > 1)
            used[:, 0], used[:, hidden] = reflections, ~reflections[:, None]
        return Terms(self.sweep, admissible(-rates + 0j, self._omega), delays, used, 1e-3)

    def found(self, report: Callable[[float], None], start: Terms | None = None) -> Terms:
        correlator, idle = Correlator(self._omega), 0
        best = terms = start or self._seed(correlator)
        for turn in range(_ROUNDS):
            terms = self._settled(self._with_delays(terms, correlator), 3)
            before, best = self._score(best), min(best, terms, key=self._score)
            room = min(self.max_order, _MOST_FUNCTIONS // len(terms.delays)) - terms.order
            if self.error(terms) > self.tol and room > 0:
                larger = self._settled(self._with_poles(terms, min(room, 2 + terms.order // 3)), 5)
                terms = min(
                    terms, larger, key=lambda x: self._score(x) - 0.1 * idle * (x is larger)
                )
            best = min(best, terms, key=self._score)
            idle = idle + 1 if self._score(best) > before - 0.03 else 0
            report(turn + 1)
            if idle >= _PATIENCE or self.error(best) <= self.tol:
                break
        return self._settled(best, 10)

    def at_order(self, terms: Terms, order: int) -> Terms:
        return (
            self._settled(self._with_poles(terms, order - terms.order), 10)
            if order > terms.order
            else terms
        )
