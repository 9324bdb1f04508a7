"""One step of fast relaxed vector fitting: from poles to better poles.

The step finds σ(s) = Σ c̃/(s − p) + d̃ such that σf is as nearly as possible a rational function
with the same poles p; the zeros of σ are the new poles (Gustavsen and Semlyen 1999, eqs. 3 to 8
and appendix B). It is relaxed in that d̃ is free, and only a weighted mean of Re σ is fixed
(Gustavsen 2006). It is fast in that each channel's own unknowns are projected out (Deschrijver,
Mrozowski, Dhaene and De Zutter 2008).

σ is expanded in a basis that is orthonormal under the weighted data. The singular values of the
projected system are then relative errors, between 0 and 1, so its normal equations are safe, and
several times quicker, for as long as the error is far above the root of the machine's precision.
"""

import numpy as np

from emtsim.fitting.algebra import EPS, LAST_DIGITS, Span, span, triangle
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Fit
from emtsim.support.arrays import ComplexArray, RealArray

_NORMAL_EQUATIONS_ABOVE = 1e-6
"""The square of this error is still well above round-off."""
_SMALLEST_CONSTANT = 1e-10
"""d̃ divides, so it is kept above this share of the other coefficients (Gustavsen 2006)."""
_CLEAR_OF_DC = 1e4
"""A sample at 0 Hz keeps poles so many times further from 0, since a pole there has no value."""
FARTHEST = 1e6
"""How far beyond the band a pole may go. Past that it only imitates D and E, with fewer digits."""
IDLE = 0.98
"""A relocation that leaves this share of the least error so far, or more, has gained nothing."""


def relocate(fit: Fit) -> ComplexArray:
    """Return the next poles, all stable."""
    return stabilised(unconstrained_poles(fit), fit.problem.s)


def unconstrained_poles(fit: Fit) -> ComplexArray:
    """Return the zeros of σ, on whichever side of the imaginary axis they lie."""
    problem = fit.problem
    weighted = problem.weights * problem.values
    size = np.linalg.norm(weighted, axis=0)
    functions = np.concatenate([[np.ones_like(problem.s)], basis.fractions(fit.poles, problem.s)])
    sigma = span(basis.as_real(functions * size))
    directions = weighted / np.where(size > 0, size, 1)
    solve = _by_normal_equations if fit.error > _NORMAL_EQUATIONS_ABOVE else _by_projection
    return relaxed_zeros(fit.poles, sigma, *solve(fit, directions, basis.as_complex(sigma.q)))


def relaxed_zeros(
    poles: ComplexArray, sigma: Span, squares: RealArray, vectors: RealArray
) -> ComplexArray:
    """Return the zeros of the best σ in the basis `sigma`, from the projected system's spectrum."""
    # The first basis function is σ = 1, so the constraint fixes the first coordinate.
    coordinates = vectors @ (vectors[0] * squares.min() / squares)
    coefficients = sigma.coefficients(coordinates[:, None])[:, 0]
    return zeros_of_sigma(poles, coefficients[1:], coefficients[0])


def _by_normal_equations(
    fit: Fit, directions: ComplexArray, sigma: ComplexArray
) -> tuple[RealArray, RealArray]:
    """Return the squared singular values and the right singular vectors of the projected system."""
    gram = np.eye(len(sigma))
    for group in fit.groups():
        for channel in group.channels:
            explained = basis.as_real(sigma * directions[channel]) @ group.span.q.T
            gram -= explained @ explained.T
    squares, vectors = np.linalg.eigh(gram)
    return np.maximum(squares, LAST_DIGITS), vectors


def _by_projection(
    fit: Fit, directions: ComplexArray, sigma: ComplexArray
) -> tuple[RealArray, RealArray]:
    """Do as `_by_normal_equations` does, to full precision."""
    triangles = []
    for group in fit.groups():
        for channel in group.channels:
            rows = basis.as_real(sigma * directions[channel])
            rows -= (rows @ group.span.q.T) @ group.span.q
            triangles.append(triangle(rows))
    return spectrum(triangles)


def spectrum(triangles: list[RealArray]) -> tuple[RealArray, RealArray]:
    """Return the squared singular values and the right singular vectors of stacked matrices."""
    square = np.zeros((triangles[0].shape[1],) * 2)  # So that there are rows enough.
    _, singular, vectors = np.linalg.svd(triangle(np.concatenate([square, *triangles]).T))
    return np.maximum(singular, 4 * EPS) ** 2, vectors.T


def zeros_of_sigma(poles: ComplexArray, coefficients: RealArray, constant: float) -> ComplexArray:
    """Return the zeros of σ as the eigenvalues of A − b c̃ᵀ/d̃ (1999 paper, eq. B.1)."""
    pairs = np.flatnonzero(poles.imag)
    seconds = len(poles) + np.arange(len(pairs))
    a = np.diag(poles.real[basis.owners(poles)])
    a[pairs, seconds], a[seconds, pairs] = poles.imag[pairs], -poles.imag[pairs]
    b = np.concatenate([np.where(poles.imag > 0, 2.0, 1.0), np.zeros(len(pairs))])
    least = _SMALLEST_CONSTANT * np.abs(coefficients).max()
    constant = np.copysign(max(abs(constant), least), constant)
    zeros = np.linalg.eigvals(a - np.outer(b, coefficients / constant)).astype(np.complex128)
    return np.sort(zeros[zeros.imag >= 0])


def stabilised(poles: ComplexArray, s: ComplexArray) -> ComplexArray:
    """Flip unstable poles, and keep all off the samples and within reach of the band."""
    omega = s.imag[s.imag > 0]
    size = np.abs(poles)
    nearest = EPS * np.maximum(size, omega[0] if s[0] else omega[0] * _CLEAR_OF_DC)
    flipped = -np.maximum(np.abs(poles.real), nearest) + 1j * np.abs(poles.imag)
    reach = FARTHEST * omega[-1]
    return np.asarray(flipped * (reach / np.maximum(size, reach)))
