"""A cross-section that another program has computed, as tables over frequency."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emtsim.lines.section import LIGHT, CrossSection
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import Recorder, listening, note, warn


@dataclass(frozen=True, eq=False)
class LineTable(CrossSection):
    """Z in Ω/m and Y in S/m. Between and beyond the samples, passive fits stand for them."""

    z: FrequencyResponse
    y: FrequencyResponse

    def __post_init__(self) -> None:
        for kind, data in (("z", self.z), ("y", self.y)):
            if not isinstance(data, FrequencyResponse) or data.kind != kind:
                raise InputError(f"{kind} must be frequency data of kind {kind}.")
            if not data.frequency[-1] or data.shape != self.z.shape:
                raise InputError("z and y must be of one size, and have samples above 0 Hz.")
        inductance, capacitance = (_storage(data) for data in (self.z, self.y))
        if min(np.linalg.eigvalsh(x + x.T)[0] for x in (inductance, capacitance)) <= 0:
            raise InputError(
                "L and C must be positive definite. Check that z is the series impedance, and y "
                "the shunt admittance with negative mutual terms."
            )
        speed = np.linalg.eigvals(inductance @ capacitance).real.min() ** -0.5
        if not LIGHT / 50 < speed < 1.02 * LIGHT:
            raise InputError(
                f"by these tables the fastest wave travels at {speed:.3g} m/s. Check that they are "
                "per metre, or give the length that they are for."
            )

    @property
    def conductors(self) -> int:
        return self.z.shape[0]

    @cached_property
    def _fits(self) -> tuple[PoleResidueModel, PoleResidueModel]:
        return _fitted(self.z), _fitted(self.y)

    def _impedance(self, s: ComplexArray) -> ComplexArray:
        return self._fits[0](s)

    def _admittance(self, s: ComplexArray) -> ComplexArray:
        return self._fits[1](s)

    def _lossless(self) -> tuple[RealArray, RealArray]:
        return self._fits[0].e, self._fits[1].e

    def _fingerprint(self) -> str:
        arrays = self.z.frequency, self.z.values, self.y.frequency, self.y.values
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _storage(data: FrequencyResponse) -> RealArray:
    """Return L or C at the last sample."""
    return np.asarray(data.values[-1].imag / (2 * np.pi * data.frequency[-1]))


def _fitted(data: FrequencyResponse) -> PoleResidueModel:
    """Fit real poles with as few of them as follow the losses, which are small beside the rest."""
    from emtsim.lines.models.ladder import fit_losses

    with listening(Recorder()):
        model = fit_losses(data)
    gaps = np.linalg.norm(model.response(data.frequency).values - data.values, axis=(1, 2))
    worst = (gaps / (np.linalg.norm(data.values, axis=(1, 2)) + 1e-300)).max()
    text = f"the table of {data.kind.upper()} is followed within {worst:.2g} of its size."
    if worst > 0.01:
        warn(f"{text} No passive, causal line does better: check its values.")
    else:
        note(text)
    return model
