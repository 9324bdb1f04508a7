"""Whether a model is to be reciprocal."""

import numpy as np

from emtsim.fitting.accuracy.measures import norm_error, roughness
from emtsim.fitting.least_squares.circuit_structure import ROUND_OFF
from emtsim.fitting.remarks import Remarks
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import InputError

_LOUDEST_NOISE = 0.05
"""An asymmetry above this share is the part's own, however rough it is."""
_NOISY = 0.7
"""An asymmetry that is rougher than this differs from sample to sample as noise does."""


def choose_symmetry(
    data: FrequencyResponse,
    asked: bool | None,
    by_column: bool,
    dc: RealArray | None,
    remarks: Remarks,
) -> bool:
    """Say whether to fit a symmetric model: if asked to, or if the asymmetry is only noise."""
    square = data.shape[0] == data.shape[1]
    fixed_asymmetry = square and dc is not None and norm_error(dc.T, dc) > ROUND_OFF
    if asked:
        if not square:
            raise InputError("only a square matrix can be symmetric. Leave symmetric out.")
        if by_column and data.shape[0] > 1:
            raise InputError("columns with poles of their own are not symmetric. Choose one.")
        if fixed_asymmetry:
            raise InputError("the value at 0 Hz is not symmetric. Make it so, or drop symmetric.")
        return True
    if asked is False or by_column or not square or fixed_asymmetry:
        return False
    values = data.values
    asymmetry = norm_error(values.mT, values) / 2
    sizes = np.abs(values).max(axis=(1, 2), keepdims=True)
    if (np.abs(values - values.mT) <= ROUND_OFF * sizes).all():
        return True
    if data.kind == "h":
        return False
    # Noise is rough, and as strong in the symmetric part. A true asymmetry is seldom both.
    relative = values / np.where(sizes > 0, sizes, 1)
    if all(
        roughness(form - form.mT) > _NOISY
        and norm_error(form.mT, form) / 2 < min(_LOUDEST_NOISE, 2 * roughness(form + form.mT))
        for form in (values, relative)
    ):
        if asymmetry > ROUND_OFF:
            remarks.note(
                f"The data's asymmetry, {asymmetry:.2g} of its norm, is within its noise, so the "
                "model is symmetric."
            )
        return True
    remarks.note(
        f"The data is not reciprocal: its asymmetry is {asymmetry:.2g} of its norm, which is "
        "more than its noise. It is fitted as it is."
    )
    return False
