"""Whether a model is to be reciprocal."""

import numpy as np

from emtsim.fitting.accuracy.measures import WHITE, norm_error, roughness
from emtsim.fitting.algebra import ROUND_OFF, TINY
from emtsim.fitting.remarks import Remarks
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import AnyArray, RealArray
from emtsim.support.errors import InputError

_LOUDEST_NOISE = 0.05
"""An asymmetry above this share is the part's own, however rough it is."""


def choose_symmetry(
    data: FrequencyResponse, asked: bool | None, by_column: bool, dc: RealArray | None
) -> bool:
    """Say whether to fit a symmetric model: if asked to, or if the asymmetry is only noise."""
    square = data.shape[0] == data.shape[1]
    if asked:
        if not square:
            raise InputError("only a square matrix can be symmetric. Leave symmetric out.")
        if by_column and data.shape[0] > 1:
            raise InputError("columns with poles of their own are not symmetric. Choose one.")
        if dc is not None and not _is_symmetric(dc):
            raise InputError("the value at 0 Hz is not symmetric. Make it so, or drop symmetric.")
        return True
    if asked is False or by_column or not square or not (dc is None or _is_symmetric(dc)):
        return False
    if not is_in_doubt(data, dc):
        return _is_symmetric(data.values)
    # Noise is rough, and as strong in the symmetric part. A true asymmetry is seldom both.
    sizes = np.abs(data.values).max(axis=(1, 2), keepdims=True)
    return all(
        roughness(form - form.mT) > WHITE
        and norm_error(form.mT, form) / 2 < min(_LOUDEST_NOISE, 2 * roughness(form + form.mT))
        for form in (data.values, data.values / (sizes + TINY))
    )


def _is_symmetric(values: AnyArray) -> bool:
    sizes = np.abs(values).max(axis=(-2, -1), keepdims=True)
    return bool((np.abs(values - values.mT) <= ROUND_OFF * sizes).all())


def is_in_doubt(data: FrequencyResponse, dc: RealArray | None) -> bool:
    """Say whether the data has an asymmetry between its ports that an instrument may have added."""
    return data.kind != "h" and not _is_symmetric(data.values) and (dc is None or _is_symmetric(dc))


def remark_on_symmetry(data: FrequencyResponse, symmetric: bool, remarks: Remarks) -> None:
    """Say what became of an asymmetry that was in doubt."""
    asymmetry = f"{norm_error(data.values.mT, data.values) / 2:.2g} of its norm"
    if symmetric:
        remarks.note(
            f"The data's asymmetry, {asymmetry}, is within its noise and its other errors, so the "
            "model is symmetric."
        )
    else:
        remarks.note(
            f"The data is not reciprocal: its asymmetry is {asymmetry}, which is more than its "
            "noise. It is fitted as it is."
        )
