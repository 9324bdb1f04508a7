"""Between a matrix in SI units and the scaled channels that are fitted."""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.algebra import power_of_two
from emtsim.fitting.least_squares import basis
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, ComplexArray, IndexArray, RealArray


@dataclass(frozen=True, eq=False)
class ChannelMap:
    """Which element each channel is, and the units of frequency (rad/s) and of magnitude.

    Of a symmetric matrix only the upper triangle is kept, with the elements off the diagonal
    times √2, so that the channels have the matrix's norm. With `modes`, a real orthogonal
    matrix T, the elements are those of TᵀF T.
    """

    shape: tuple[int, int]
    symmetric: bool
    rate: float
    unit: float
    modes: RealArray | None = None

    @classmethod
    def of(cls, data: FrequencyResponse, symmetric: bool) -> "ChannelMap":
        """Return the mapping that scales `data` to about 1."""
        rate = power_of_two(2 * np.pi * data.frequency[-1])
        return cls(data.shape, symmetric, rate, power_of_two(np.abs(data.values).max()))

    @property
    def elements(self) -> tuple[IndexArray, IndexArray]:
        """The row and the column of each channel."""
        everything = np.ones(self.shape)
        rows, columns = np.nonzero(np.triu(everything) if self.symmetric else everything)
        return rows, columns

    @property
    def factors(self) -> RealArray:
        """What each channel's element is multiplied by."""
        rows, columns = self.elements
        return np.where(self.symmetric & (rows != columns), np.sqrt(2), 1) / self.unit

    def s(self, frequency: RealArray) -> ComplexArray:
        """Return the scaled jω of frequencies in hertz."""
        return np.asarray(2j * np.pi * frequency / self.rate)

    def pick(self, matrices: AnyArray) -> AnyArray:
        """Return each channel's element, from the last two axes; the mean of two that mirror."""
        rows, columns = self.elements
        own = matrices[..., rows, columns]
        return (own + matrices[..., columns, rows]) / 2 if self.symmetric else own

    def channels(self, matrices: AnyArray) -> AnyArray:
        """Turn the last two axes, row and column, into one of scaled channels."""
        turned = matrices if self.modes is None else self.modes.T @ matrices @ self.modes
        return np.asarray(self.pick(turned) * self.factors)

    def matrices(self, channels: AnyArray) -> AnyArray:
        """Invert `channels`."""
        rows, columns = self.elements
        result = np.zeros((*channels.shape[:-1], *self.shape), dtype=channels.dtype)
        result[..., rows, columns] = channels / self.factors
        if self.symmetric:
            result[..., columns, rows] = result[..., rows, columns]
        if self.modes is None:
            return result
        turned = self.modes @ result @ self.modes.T
        return (turned + turned.mT) / 2 if self.symmetric else turned

    def coefficients(self, model: PoleResidueModel) -> RealArray:
        """Return a model's scaled coefficients, by function and channel."""
        fractions = basis.from_residues(model.poles, model.residues) / self.rate
        return self.channels(np.concatenate([fractions, [model.d, model.e * self.rate]]))

    def model(
        self,
        poles: ComplexArray,
        coefficients: RealArray,
        like: FrequencyResponse | PoleResidueModel,
    ) -> PoleResidueModel:
        """Return the model of scaled poles and coefficients, of the kind of `like`."""
        terms = self.matrices(coefficients)
        residues = basis.to_residues(poles, terms) * self.rate
        d, e = terms[basis.CONSTANT], terms[basis.PROPORTIONAL] / self.rate
        return PoleResidueModel(like.kind, poles * self.rate, residues, d, e, like.z0)
