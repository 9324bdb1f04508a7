"""The greedy search for a fit with delays, F(s) = Σₖ exp(−sτₖ) Σ Rₖ/(s − p).

A term is one delay in one channel, with a coefficient for each pole. Each round of the search

1. adds the delays at which the residual looks most like a pulse;
2. adds the poles, from a fixed list, that match the residual best;
3. after each of those, moves all poles and delays downhill, and drops the terms that do little.

A coefficient costs time in every step of a simulation. So fits are compared by a score that has a
complexity penalty. Frequencies are in units of the band's top, and times in radians of that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve

from emtsim.fitting.algebra import span
from emtsim.fitting.delays.arrivals import ACAUSAL, Correlator, strongest_pulses
from emtsim.fitting.delays.descent import admissible, descended
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.delayed import FASTEST, SLOWEST, Sweep, Terms
from emtsim.support.arrays import BoolArray, ComplexArray, RealArray

_PROGRESS, _PATIENCE = 0.03, 2
"""The search ends after so many rounds that lower the score by less, which is 1.5 % of error."""
_STEPS_FOR_DELAYS, _STEPS_FOR_POLES, _FINAL_STEPS = 3, 5, 10
"""Steps of descent. New delays start nearer to their optimum than new poles do."""
_MOST_FUNCTIONS, _MOST_DELAYS = 1200, 64
"""Bounds on poles × delays, whose cube is the cost of a factorisation, and on the delays."""
_POOR = 0.015
"""Above this error a model is of little use, so accuracy counts for more and more than size."""
_OVERHEAD = 20
"""A time step costs about as much as so many coefficients, however small the model is."""
_LEAST_FREEDOM = 0.01
"""Keeps the cross-validated error finite where the coefficients outnumber the samples."""
_RIDGE, _LARGEST_RIDGE = 0.3, 1e-3
"""The ridge is this share of the squared error, so it costs less accuracy than the fit lacks."""
_BELOW_TOL = 0.1
"""The ridge follows the squared error down to this share of tol², where it no longer matters."""
_FIRST_FASTEST, _FIRST_SLOWEST = 8, 0.03
"""The first poles span this range, which gives a pulse both a sharp front and a tail."""
_LEADS = 2 ** np.arange(6, step=0.5) - 2
"""How far a wave may begin before its peak: −1 to 43 radians of its band, in growing steps."""
_AS_GOOD = 0.98
"""Of the starts that gain this share of the best, the latest is taken: it needs fewest poles."""
_WEAKEST = 0.05
"""A new delay must gain this share of the round's best. Weaker ones may be that one's sidelobes."""
_ON_TRIAL = 0.7
"""A new term must earn only this share of its price, since the descent will improve it."""
_NEAR = 0.05
"""Two times that differ by less than this share may be those of two modes of one cable."""
_PAIRS_REACH, _FEWEST_PAIRS = 1.1, 20
"""Candidate pairs go a little past the band's top, and number this many plus three for a pole."""
_PAIR_WIDTHS = (1.5, 1), (5, 3)
"""Candidate pairs' widths and distances, in steps of their grid. Neighbours overlap in each set."""
_DEPENDENT = 0.01
"""A function with less than this share outside the span of the others adds nothing to them."""


@dataclass(frozen=True)
class Search:
    """What is sought for `sweep`.

    A weighted relative error of `tol` is enough. With a larger complexity `penalty`, a coefficient
    must lower the error by more. `given` holds the travel times that the user knows.
    """

    sweep: Sweep
    tol: float
    penalty: float
    max_order: int
    given: Sequence[float] = ()

    def found(self, report: Callable[[float], None], start: Terms | None = None) -> Terms:
        """Return the fit with the best score. `report` is told of each round that is done."""
        correlator, idle, rounds = Correlator(self.sweep.omega), 0, 0
        best = terms = start or self._first_terms(correlator)
        while True:
            before = self._score(best)
            terms = self._refined(self._with_delays(terms, correlator), _STEPS_FOR_DELAYS)
            spare = min(self.max_order, _MOST_FUNCTIONS // len(terms.delays)) - terms.order
            if self.error(terms) > self.tol and spare > 0:
                larger = _with_poles(terms, min(spare, 2 + terms.order // 3))
                terms = min(terms, self._refined(larger, _STEPS_FOR_POLES), key=self._score)
            best = min(best, terms, key=self._score)
            idle = 0 if self._score(best) < before - _PROGRESS else idle + 1
            report(rounds := rounds + 1)
            if idle >= _PATIENCE or self.error(best) <= self.tol:
                return self._refined(best, _FINAL_STEPS)

    def at_order(self, terms: Terms, order: int) -> Terms:
        """Add poles up to `order`, whether they pay or not."""
        if order <= terms.order:
            return terms
        return self._refined(_with_poles(terms, order - terms.order), _FINAL_STEPS)

    def error(self, terms: Terms) -> float:
        """Return the relative error that fresh samples would show.

        By generalised cross-validation (Golub, Heath and Wahba 1979), a channel with n coefficients
        and m real samples counts as ‖r‖²/(1 − n/m)².
        """
        freedom = 1 - terms.order * terms.used.sum(axis=1) / (2 * len(terms.sweep.s))
        squares = (np.abs(terms.residual) ** 2).sum(axis=1) / freedom.clip(_LEAST_FREEDOM) ** 2
        return float(np.sqrt(squares.sum() / self.sweep.energy))

    def _score(self, terms: Terms) -> float:
        """Return ln error² + penalty × ln size, and more for a poor fit. Lower is better."""
        error, size = max(self.error(terms), self.tol), terms.size + _OVERHEAD
        return float(2 * (np.log(error) + error / _POOR) + self.penalty * np.log(size))

    def _price(self, terms: Terms) -> float:
        """Return the misfit that one more term must remove to leave the score about as it is."""
        misfit = max(terms.misfit, self.tol**2 * self.sweep.energy / 4)
        penalty = self.penalty / (1 + self.error(terms) / _POOR)
        return float(penalty * misfit / (terms.used.sum() + 2 * len(terms.used)))

    def _first_terms(self, correlator: Correlator) -> Terms:
        """Start from a few real poles over the top decades, with no delay and the given ones."""
        rates = np.geomspace(
            _FIRST_FASTEST, max(self.sweep.lowest, _FIRST_SLOWEST), min(4, self.max_order)
        )
        delays, (rows, columns) = np.array([0, *self.given]), self.sweep.mapping.elements
        used, hidden = np.ones((len(rows), len(delays)), np.bool_), _aliased(delays, correlator)
        if hidden.any():  # A given delay looks like none. It is the transfers that have it.
            reflections = (rows == columns) & (len(rows) > 1)
            used[:, 0], used[:, hidden] = reflections, ~reflections[:, None]
        poles = admissible(-rates + 0j, self.sweep.omega)
        return Terms(self.sweep, poles, delays, used, _LARGEST_RIDGE)

    def _refined(self, terms: Terms, steps: int) -> Terms:
        """Descend and prune on as few samples as will do, and return the fit to all."""
        few = replace(terms, sweep=self.sweep.thinned(terms.order * terms.used.sum(axis=1).max()))
        for _ in range(2):  # The ridge goes by the misfit, which depends on the ridge.
            squared_error = max(few.misfit / self.sweep.energy, _BELOW_TOL * self.tol**2)
            few = replace(few, ridge=min(_RIDGE * squared_error, _LARGEST_RIDGE))
        few = descended(few, self.sweep.omega, steps)
        return replace(_pruned(few, self._price(few)), sweep=self.sweep)

    def _with_delays(self, terms: Terms, correlator: Correlator) -> Terms:
        """Add delays by matching pursuit (Mallat and Zhang 1993), to the channels that gain by it.

        A delay τ gains the squared norm of residual × exp(sτ) within the span of the poles.
        """
        s, above, price = self.sweep.s, self.sweep.s != 0, _ON_TRIAL * self._price(terms)
        frame = span(basis.as_real(terms.weighted), _DEPENDENT).q
        residual, delays, used = terms.residual.copy(), terms.delays, terms.used
        most = min(_MOST_FUNCTIONS // terms.order, _MOST_DELAYS, len(delays) + 2 + len(delays) // 3)
        pulses = strongest_pulses(correlator, residual[:, above], self.sweep.weights[above])
        pulses = [(self._unaliased(time, correlator), band) for time, band in pulses]
        best_gain = 0.0
        for peak, band in [(time, 1.0) for time in self.given] + pulses:
            if len(delays) >= most:
                break
            starts = np.unique(np.maximum(peak - _LEADS / band, 0))
            parts = np.array([basis.as_real(residual * np.exp(s * x)) @ frame.T for x in starts])
            gains = (parts**2).sum(axis=(1, 2))
            k = np.flatnonzero(gains >= _AS_GOOD * gains.max())[-1]
            wanted = (parts[k] ** 2).sum(axis=1) > price
            wanted &= ~used[:, _aliased(delays - starts[k], correlator)].any(axis=1)
            if wanted.any() and gains.max() > _WEAKEST * best_gain and starts[k] not in delays:
                fitted = basis.as_complex(parts[k, wanted] @ frame)
                residual[wanted] -= fitted * np.exp(-s * starts[k])
                delays, used = np.append(delays, starts[k]), np.c_[used, wanted]
                best_gain = max(best_gain, gains.max())
        return replace(terms, delays=delays, used=used)

    def _unaliased(self, time: float, correlator: Correlator) -> float:
        """An even sweep shows a time only modulo its window. Prefer an echo of a given delay."""
        if not correlator.even:
            return time
        window = correlator.window
        for echo in np.outer([1, 2, 3, 4], self.given).ravel():
            gap = (time - echo + window / 2) % window - window / 2
            if echo > ACAUSAL * window and abs(gap) < _NEAR * min(echo, 2 * window):
                return float(echo + gap)
        return time if time < ACAUSAL * window or self.given else 0.0


def _aliased(gaps: RealArray, correlator: Correlator) -> BoolArray:
    """Say which gaps between delays are so near a multiple of the window that they hardly show."""
    windows = np.abs(gaps) / correlator.window
    whole = np.rint(windows)
    return np.asarray(correlator.even & (whole > 0) & (np.abs(windows - whole) < _NEAR))


def _pruned(terms: Terms, price: float) -> Terms:
    """Drop terms by backward elimination, while the misfit rises by less than `price` for each.

    With the inverse C of a channel's normal matrix, dropping the coefficients xₖ costs xₖᵀCₖₖ⁻¹xₖ.
    The inverse for the remaining ones is the Schur complement of Cₖₖ.
    """
    used = terms.used.copy()
    for channel in np.flatnonzero(used.any(axis=1)):
        x = terms.coefficients[channel, terms.places(int(channel))]
        inverse = cho_solve((terms.factors[channel], True), np.eye(len(x)))
        while len(x):
            blocks = np.arange(len(x)).reshape(-1, terms.order)
            costs = [x[k] @ np.linalg.solve(inverse[np.ix_(k, k)], x[k]) for k in blocks]
            if costs[k := int(np.argmin(costs))] > price:
                break
            out, rest = blocks[k], np.delete(blocks, k, axis=0).ravel()
            coupling = np.linalg.solve(inverse[np.ix_(out, out)], inverse[np.ix_(out, rest)]).T
            x = x[rest] - coupling @ x[out]
            inverse = inverse[np.ix_(rest, rest)] - coupling @ inverse[np.ix_(out, rest)]
            used[channel, np.flatnonzero(used[channel])[k]] = False
    alive = used.any(axis=0)
    return replace(terms, delays=terms.delays[alive], used=used[:, alive]) if alive.any() else terms


def _candidate_poles(sweep: Sweep, order: int) -> ComplexArray:
    """Return real poles and broad pairs by the logarithm, and pairs of two widths over the band."""
    count = int(4 * np.log(2 * FASTEST / sweep.lowest))
    rates = np.geomspace(sweep.lowest * SLOWEST, FASTEST / 2, count)
    even = np.linspace(0, _PAIRS_REACH, 3 * order + _FEWEST_PAIRS)[1:]
    narrow = [-width * even[0] + 1j * even[::step] for width, step in _PAIR_WIDTHS]
    return admissible(np.concatenate([-rates, rates[::2] * (-0.5 + 1j), *narrow]), sweep.omega)


def _with_poles(terms: Terms, count: int) -> Terms:
    """Raise the order by `count`, by forward selection from the candidate poles.

    Each term's residual, with its delay taken out, is matched against the part of each candidate
    that the poles so far do not span.
    """
    few = replace(terms, sweep=terms.sweep.thinned(2 * terms.order))
    s, candidates = few.sweep.s, _candidate_poles(terms.sweep, terms.order)
    kept, (channel, delay) = np.searchsorted(terms.sweep.s.imag, s.imag), np.nonzero(terms.used)
    residual = terms.residual[:, kept] / terms.sweep.weights[kept] * few.sweep.weights
    targets = basis.as_real(residual[channel] * few.shifts[delay].conj())
    rows = basis.as_real(basis.fractions(candidates, s) * few.sweep.weights)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    owners, taken = basis.owners(candidates), span(basis.as_real(few.weighted), _DEPENDENT).q
    matches, poles = rows @ targets.T, terms.poles
    while (missing := terms.order + count - basis.order_of(poles)) > 0:
        along = rows @ taken.T
        rows, matches = rows - along @ taken, matches - along @ (taken @ targets.T)
        gains = (matches**2).sum(axis=1) / ((rows**2).sum(axis=1) + _DEPENDENT**2)
        costs = np.where(candidates.imag > 0, 2 if missing > 1 else np.inf, 1)
        best = (np.bincount(owners, gains) / costs).argmax()
        poles, taken = np.append(poles, candidates[best]), span(rows[owners == best], _DEPENDENT).q
    return replace(terms, poles=poles)
