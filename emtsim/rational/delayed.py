"""A sum of delayed rational terms that share their poles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emtsim.rational.kinds import Kind
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.support.arrays import BoolArray, ComplexArray, RealArray, frozen
from emtsim.support.errors import InputError

_NUMBERS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False, init=False, repr=False)
class DelayedModel(Model):
    """F(s) = Σₖ exp(−s τₖ) (Σ Rₖ/(s − p) + Dₖ), of kind `s` or `h`.

    `delays` are in seconds. `residues` is indexed by delay, pole, row and column, and `constants`
    by delay, row and column. A pair is given by one pole, as in a `PoleResidueModel`. An element
    that is zero in a term costs nothing there.
    """

    kind: Kind
    delays: RealArray
    poles: ComplexArray
    residues: ComplexArray
    constants: RealArray
    z0: RealArray | None
    info: Mapping[str, Any]

    def __init__(
        self,
        kind: str,
        delays: ArrayLike,
        poles: ArrayLike,
        residues: ArrayLike,
        constants: ArrayLike | None = None,
        z0: ArrayLike | None = None,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        times, r = frozen(delays, np.float64, "delays"), frozen(residues, np.complex128, "residues")
        if times.ndim != 1 or not len(times) or (times < 0).any():
            raise InputError("delays must be a list of one or more times that are not negative.")
        d = None if constants is None else frozen(constants, np.float64, "constants")
        if not r.size and d is not None and d.ndim == 3:
            r = r.reshape(len(d), 0, *d.shape[1:])
        if r.ndim != 4 or len(r) != len(times):
            raise InputError("residues must be indexed by delay, pole, row and column.")
        shape = len(r), *r.shape[2:]
        d = frozen(np.zeros(shape), np.float64, "constants") if d is None else d
        if d.shape != shape:
            raise InputError(f"constants must have shape {shape}, not {d.shape}.")
        for own in r:  # Each term must be a model.
            p = PoleResidueModel("h", poles, own).poles
        if (p.real == 0).any():
            raise InputError("a model with delays can have no pole on the imaginary axis.")
        vars(self).update(delays=times, poles=p, residues=r, constants=d)
        self._set_shared(kind, r.shape[2:], {"d": d[times == 0].sum(axis=0), "e": None}, z0, info)
        if self.kind not in "sh":
            raise InputError("a model with delays is of kind s or h. Convert Y or Z to S first.")

    @cached_property
    def _used(self) -> BoolArray:
        """Which elements each term has."""
        return np.asarray(self.residues.any(axis=1) | (self.constants != 0))

    def _elements(self, s: ComplexArray) -> Iterator[tuple[slice, ComplexArray]]:
        """Yield, for runs of `s`, the used elements of all terms without their delays."""
        pair, residues = self.poles.imag > 0, np.moveaxis(self.residues, 1, 0)[:, self._used]
        poles = np.concatenate([self.poles, self.poles[pair].conj()])
        residues = np.concatenate([residues, residues[pair].conj()])
        length = max(1, _NUMBERS_AT_ONCE // (max(residues.shape) + 1))
        for first in range(0, len(s), length):
            run = slice(first, first + length)
            yield run, 1 / (s[run, None] - poles) @ residues + self.constants[self._used]

    def _summed(self, s: ComplexArray, *, sizes: bool = False) -> ComplexArray:
        """Return F; or the sums of its terms' `sizes`, which no phases of theirs can exceed."""
        from scipy.sparse import csr_array

        term, element = np.nonzero(self._used.reshape(len(self.delays), -1))
        total = np.zeros((len(s), self.d.size), np.complex128)
        places = element, np.arange(len(term))
        adding = csr_array((np.ones(len(term)), places), shape=(self.d.size, len(term)))
        for run, values in self._elements(s):
            parts = (
                np.abs(values) if sizes else values * np.exp(-s[run, None] * self.delays)[:, term]
            )
            total[run] = np.asarray(adding @ parts.T).T
        return total.reshape(len(s), *self.shape)

    def _proper(self, s: ComplexArray) -> ComplexArray:
        return self._summed(s) - self.d

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}{with_delays(self)}>"


def with_delays(model: Model) -> str:
    """Return what a description of a model adds after its order."""
    count = int(np.count_nonzero(model.delays)) if isinstance(model, DelayedModel) else 0
    return f" with {count} delay{'s' * (count > 1)}" if count else ""
