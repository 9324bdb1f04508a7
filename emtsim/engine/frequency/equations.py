"""A network's equations at complex frequencies, from each primitive's exact response."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.sparse import coo_array

from emtsim.engine.frequency.refactor import Refactoriser
from emtsim.engine.primitives.convolution import Convolution, Modes
from emtsim.engine.primitives.network import Network, Stamps
from emtsim.engine.primitives.switches import Arrangement
from emtsim.engine.sparse_lu import SingularError, Sparse, SparseLu, undetermined
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.numbers import with_unit

_BATCH_ENTRIES = 100_000
_WORTH_COMPILING = 1_000_000
"""Entries solved, after which a series is long enough to keep its pivots from one s to the next."""


def laplace_points(damping: float, omega: AnyArray) -> ComplexArray:
    """Return s = damping + jω."""
    return np.asarray(damping + 1j * omega, dtype=np.complex128)


def mean_voltage(island: Sequence[int], stamps: Stamps) -> None:
    """Hold the mean voltage of nodes that nothing else ties to ground at zero. No current flows."""
    stamps.add(island[0], [(node, 1 / len(island)) for node in island])


class FrequencySystem:
    """The matrix A(s) of A(s) X = b, and its solutions.

    The nonlinear ports stand in it with `slopes`, or else their reference slopes. Without
    `delayed`, nothing passes through the delays.
    """

    def __init__(
        self,
        network: Network,
        arrangement: Arrangement,
        *,
        slopes: RealArray | None = None,
        delayed: bool = True,
    ) -> None:
        self.network, self.arrangement = network, arrangement
        static, self.storage = network.matrices(held=True)
        means = Stamps()
        for island in arrangement.floating:
            mean_voltage(island, means)
        static = static + arrangement.stamps + network.slopes(slopes) + means.matrix(*static.shape)
        self._parts = static.tocoo(), self.storage.tocoo()
        self._delays = network.delays if delayed else []
        rows, columns = [p.row for p in self._parts], [p.col for p in self._parts]
        for convolution in network.convolutions:
            for modes in convolution.groups:
                rows.append(np.repeat(convolution.outputs, len(modes.inputs)))
                columns.append(np.tile(modes.inputs, len(convolution.outputs)))
        for inputs, outputs, _ in network.responses:
            rows.append(np.repeat(outputs, len(inputs)))
            columns.append(np.tile(inputs, len(outputs)))
        self._rows = np.r_[*rows, [delay.output for delay in self._delays]].astype(np.intp)
        self._columns = np.r_[*columns, [delay.input for delay in self._delays]].astype(np.intp)
        self.entries = len(self._rows)
        self._solved = 0
        self._pivots: Refactoriser | None = None

    def _rate(self, s: ComplexArray) -> ComplexArray:
        """Return what a derivative multiplies by."""
        return s

    def _gains(self, convolution: Convolution, modes: Modes, s: ComplexArray) -> ComplexArray:
        return modes.output(s, modes.b)

    def _delay_gains(self, s: ComplexArray) -> ComplexArray:
        return np.asarray(np.exp(-np.outer(s, [delay.time for delay in self._delays])))

    def _values(self, s: ComplexArray) -> ComplexArray:
        """Return the entries of A, by s."""
        static, storage = self._parts
        linear = np.tile(static.data, (len(s), 1)), self._rate(s)[:, None] * storage.data
        return np.hstack([*linear, self._others(s)])

    def _others(self, s: ComplexArray) -> ComplexArray:
        """Return those that are neither constant nor a derivative's."""
        values = list[ComplexArray]()
        with np.errstate(all="ignore"):  # On a pole, the infinity is reported as singular.
            for block in self.network.convolutions:
                values += [-self._gains(block, m, s).reshape(len(s), -1) for m in block.groups]
        values += [-part.function(s).reshape(len(s), -1) for part in self.network.responses]
        return np.hstack([*values, -self._delay_gains(s)])

    def matrix(self, s: ComplexArray) -> Sparse:
        """Return the block-diagonal matrix of A at each s: one factorisation solves them all."""
        offsets = self.network.size * np.arange(len(s))[:, None]
        where = (self._rows + offsets).ravel(), (self._columns + offsets).ravel()
        size = self.network.size * len(s)
        return coo_array((self._values(s).ravel(), where), shape=(size, size)).tocsr()

    def batches(self, count: int) -> Iterator[slice]:
        """Split `count` frequencies into runs that are quick to solve together."""
        done, long = 0, count * self.entries > 2 * _WORTH_COMPILING
        self._solved += long * (_WORTH_COMPILING + 8 * self.entries) * (count > 16)
        while done < count:
            length = max(1, _BATCH_ENTRIES * (5 if self._pivots else 1) // self.entries)
            yield slice(done, done := min(done + length, count))

    def solve(
        self, s: ComplexArray, right: AnyArray, wanted: IndexArray | None = None
    ) -> ComplexArray:
        """Return X, indexed like `right` by s, unknown and case; one s of `right` serves all.

        With `wanted`, it has only those unknowns.
        """
        every = np.broadcast_to(right, (len(s), *right.shape[1:]))
        at = np.arange(self.network.size) if wanted is None else wanted
        self._solved += len(s) * self.entries
        if self._solved < _WORTH_COMPILING + 8 * self.entries:
            return self._solve_afresh(s, every)[:, at]
        rates, others, parts, done = self._rate(s), self._others(s), list[ComplexArray](), 0
        while done < len(s):
            known = self._pivots is not None
            if self._pivots is None:
                with suppress(SingularError):
                    linear, values = [x.data for x in self._parts], self._values(s[[done]])[0]
                    self._pivots = Refactoriser(self._rows, self._columns, values, linear)
            rest = right[min(done, len(right) - 1) :]
            pivots = self._pivots
            found = pivots.solve(rates[done:], others[done:], rest, at) if pivots else None
            if found is None or not (known or len(found)):
                found = self._solve_afresh(s[[done]], every[[done]])[:, at]
            parts.append(found)
            if (done := done + len(found)) < len(s):
                self._pivots = None
        return np.concatenate(parts)

    def _solve_afresh(self, s: ComplexArray, right: AnyArray) -> ComplexArray:
        matrix = self.matrix(s)
        try:
            factors = SparseLu(matrix, panel_size=1, relax=1)
            if factors.cancellation() < 2e-16:
                raise SingularError
            return factors.solve(right.reshape(-1, right.shape[2])).reshape(right.shape)
        except SingularError:
            if len(s) > 1:
                halves = slice(len(s) // 2), slice(len(s) // 2, None)
                return np.concatenate([self._solve_afresh(s[half], right[half]) for half in halves])
            at = "" if s[0].real else f" at {with_unit(s[0].imag / (2 * np.pi), 'Hz')}"
            raise InputError(
                f"the circuit has no unique solution{at}: nothing fixes the voltage or current of "
                f"{undetermined(matrix, self.network.labels)}. Look there for a missing "
                "connection, or for ideal elements that contradict each other."
            ) from None
