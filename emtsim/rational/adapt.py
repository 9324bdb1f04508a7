"""Other libraries' frequency data as a `FrequencyResponse`."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from emtsim.rational.kinds import DEFAULT_REFERENCE, from_port_relation
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError
from emtsim.support.messages import note


class SkrfNetwork(Protocol):
    """What is read of a scikit-rf `SkrfNetwork`: hertz, S by frequency, and references in ohms."""

    @property
    def f(self) -> ArrayLike: ...
    @property
    def s(self) -> ArrayLike: ...
    @property
    def z0(self) -> ArrayLike: ...


def with_real_references(
    frequency: RealArray, s: ComplexArray, references: ComplexArray, waves: str
) -> FrequencyResponse:
    """Return S parameters whose `references`, by frequency and port, may vary or be complex.

    Such data is renormalised to 50 Ω. For a complex reference the result depends on which `waves`
    the data is in: `power` (Kurokawa), `pseudo` (Marks and Williams) or `traveling`.
    """
    if (references.real <= 0).any():
        raise InputError(
            "a port's reference impedance has no positive real part, as for a mode below cut-off. "
            "Export the data renormalised to 50 Ω."
        )
    if not references.imag.any() and (references == references[0]).all():
        return FrequencyResponse(frequency, s, "s", references[0].real)
    z, unit = references[:, :, None], np.eye(s.shape[1])
    scales = {
        "power": np.sqrt(z.real),
        "pseudo": z * np.sqrt(z.real) / abs(z),
        "traveling": np.sqrt(z),
    }
    if waves not in scales:
        raise InputError(
            f"waves of the kind '{waves}' are not known. Renormalise the data to 50 Ω."
        )
    voltage = (z.conj() if waves == "power" else z) * unit + z * s
    ohms = np.full(s.shape[1], DEFAULT_REFERENCE)
    note("the ports' reference impedances vary or are complex, so S is renormalised to 50 Ω.")
    values = from_port_relation(voltage / scales[waves], (unit - s) / scales[waves], "s", ohms)
    return FrequencyResponse(frequency, values, "s", ohms)


def as_response(data: FrequencyResponse | SkrfNetwork) -> FrequencyResponse:
    """Return a `FrequencyResponse` as it is, and a scikit-rf `SkrfNetwork` as its S parameters."""
    if isinstance(data, FrequencyResponse):
        return data
    if not all(hasattr(data, name) for name in ("f", "s", "z0")):
        raise InputError(
            f"a {type(data).__name__} is not frequency data. Give a FrequencyResponse, from "
            "read_response or scan, or a scikit-rf Network."
        )
    s = np.asarray(data.s, dtype=np.complex128)
    references = np.broadcast_to(np.asarray(data.z0, dtype=np.complex128), s.shape[:2])
    waves = getattr(data, "s_def", None) or "power"
    return with_real_references(np.asarray(data.f, dtype=np.float64), s, references, waves)
