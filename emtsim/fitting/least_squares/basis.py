"""The real partial-fraction basis in which a rational function is linear.

A real pole p has the function 1/(s − p). A pair has 1/(s − p) + 1/(s − p*) and
j/(s − p) − j/(s − p*), whose coefficients are the real and the imaginary part of its residue
(Gustavsen and Semlyen 1999, eq. A.6). The functions come in this order: the first function of
every pole, the second of every pair, then 1 and s. Arrays are indexed by function and sample.
"""

import numpy as np

from emtsim.support.arrays import ComplexArray, IndexArray, RealArray

CONSTANT, PROPORTIONAL = -2, -1
"""Where 1 and s stand among the functions."""


def order_of(poles: ComplexArray) -> int:
    """Return the number of poles, a pair counting as two."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def owners(poles: ComplexArray) -> IndexArray:
    """Return the index of the pole that each partial fraction belongs to."""
    return np.concatenate([np.arange(len(poles)), np.flatnonzero(poles.imag)])


def fractions(poles: ComplexArray, s: ComplexArray, power: int = 1) -> ComplexArray:
    """Return the partial fractions; with `power` 2, their derivatives by the poles' real parts."""
    pair = poles.imag > 0
    own, mirrored = 1 / (s - poles[:, None]), 1 / (s - poles[pair, None].conj())
    if power != 1:
        own, mirrored = own**power, mirrored**power
    second = 1j * (own[pair] - mirrored)
    own[pair] += mirrored
    return np.concatenate([own, second])


def functions(poles: ComplexArray, s: ComplexArray) -> ComplexArray:
    """Return the partial fractions, 1 and s."""
    return np.concatenate([fractions(poles, s), [np.ones_like(s), s]])


def to_residues(poles: ComplexArray, coefficients: RealArray) -> ComplexArray:
    """Return the residues by pole, from coefficients whose first index is the function."""
    residues = coefficients[: len(poles)].astype(np.complex128)
    residues[poles.imag > 0] += 1j * coefficients[len(poles) : order_of(poles)]
    return residues


def from_residues(poles: ComplexArray, residues: ComplexArray) -> RealArray:
    """Return the coefficients of the partial fractions; the inverse of `to_residues`."""
    return np.concatenate([residues.real, residues[poles.imag > 0].imag])


def as_real(rows: ComplexArray) -> RealArray:
    """View each complex sample as two real ones, so that real algebra gives real coefficients."""
    return np.ascontiguousarray(rows).view(np.float64)


def as_complex(rows: RealArray) -> ComplexArray:
    """Invert `as_real`."""
    return np.ascontiguousarray(rows).view(np.complex128)
