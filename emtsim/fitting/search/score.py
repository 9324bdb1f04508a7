"""The one score by which models are ranked, and the test of the tolerance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emtsim.fitting.accuracy.load_error import TOLERANCE, LoadError, load_error
from emtsim.fitting.accuracy.measures import DEFAULT_TOLERANCE, error_of, norm_error
from emtsim.fitting.options import Options
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray

_QUIET = 1e-5
"""Noise up to this share ends a search. The estimate of louder noise may be far too high, so the
search must find that floor for itself."""
_FORGIVEN_IN_SEARCH = 0.3
"""A search may end within this share of the data's activity, which enforcement will add anyway."""
_BELOW_THE_NOISE = 0.6
"""A fit that leaves less than this share of the expected deviation is within the noise."""


@dataclass(frozen=True, eq=False)
class Judge:
    """The data, and what was asked of its model. `enforcing` if that must be passive."""

    data: FrequencyResponse
    options: Options
    enforcing: bool

    def values(self, model: PoleResidueModel) -> ComplexArray:
        """Return a model at the data's frequencies."""
        return model(2j * np.pi * self.data.frequency)

    def score(self, fitted: ComplexArray) -> float:
        """Return the error in the measure that was asked for, or a stand-in for the load error.

        The load error is a maximum: one sample decides it, and noise hides it. Its stand-in is

            √(1 + d·w) · √(1 + n²)

        where d is the RMS of each value's deviation over what a good fit would leave there, w is
        the worst sample's deviation over what the tolerance allows it, and n is the norm error over
        its tolerance. The first factor sees the small values and the second the large ones. So a
        model cannot win by giving up either, and a perfect one scores 1.
        """
        if self.options.error != "load":
            return error_of(fitted, self.data, self.options.error)
        small = self._deviation(fitted) * self._worst(fitted)
        return float(np.sqrt(1 + small) * np.hypot(1, self.norm_excess(fitted)))

    def excess(self, fitted: ComplexArray) -> float:
        """Return the error over the tolerance, which is at most 1 if that is met; 0 without one."""
        if (tol := self.options.tol) is None:
            return 0.0
        if self.options.error == "load":
            return float(self._strict.ratios(fitted, tol).max())
        return error_of(fitted, self.data, self.options.error) / tol

    def meets(self, fitted: ComplexArray) -> bool:
        """Say whether there is a tolerance, and the values meet it."""
        return self.options.tol is not None and self.excess(fitted) <= 1

    def excess_in_noise(self, fitted: ComplexArray) -> float:
        """Return the like of `excess` for a costly fit, which may stop within the estimated noise.

        The norm's own tolerance guards against an estimate that is too high.
        """
        if self.options.error != "load" or self.options.tol is None:
            return self.excess(fitted)
        lenient = max(
            self.norm_excess(fitted),
            self._deviation(fitted) / _BELOW_THE_NOISE,
            self._worst(fitted),
        )
        return float(lenient if lenient <= 1 else min(lenient, self.excess(fitted)))

    def norm_excess(self, fitted: ComplexArray) -> float:
        """Return the norm error over the tolerance that goes with that of the load error."""
        tolerance = DEFAULT_TOLERANCE["norm"] * self.options.load_tolerance / TOLERANCE
        return norm_error(fitted, self.data.values) / tolerance

    def _worst(self, fitted: ComplexArray) -> float:
        return float(load_error(self.data).ratios(fitted, self.options.load_tolerance).max())

    def _deviation(self, fitted: ComplexArray) -> float:
        measure = load_error(self.data)
        left = measure.frame.turn((fitted - self.data.values) / measure.unit)
        return float(np.sqrt(np.mean(np.abs(left / self._expected) ** 2)))

    @cached_property
    def _expected(self) -> RealArray:
        measure = replace(load_error(self.data), forgiven=float(self.enforcing))
        return measure.expected(self.options.load_tolerance)

    @cached_property
    def _strict(self) -> LoadError:
        forgiven = _FORGIVEN_IN_SEARCH * self.enforcing
        return replace(load_error(self.data), forgiven=forgiven, loudest=_QUIET)
