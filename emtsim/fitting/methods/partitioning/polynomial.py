"""The linearised fit N(s) − f(s) D(s) ≈ 0 on a narrow band (2021 review, eqs. 9 and 11).

Powers of s would be dependent to round-off after a few degrees, so the polynomials are expanded in
a basis that Arnoldi's iteration makes orthonormal on the samples. The coefficients are real.
"""

from dataclasses import dataclass

import numpy as np

from emtsim.fitting.algebra import EPS, TINY, norm, span, triangle
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.problem import Problem
from emtsim.support.arrays import ComplexArray, RealArray

_ITERATIONS = 6
"""The equations are divided by the last D at most so many times, as that need not converge."""
_EXACT, _SETTLED = 100 * EPS, 0.02
"""The iteration ends when its residual is round-off, or changes by less than the second share."""


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The basis at the samples, by degree, and its recurrence s q_k = Σ h_jk q_j."""

    values: ComplexArray
    recurrence: RealArray

    @classmethod
    def on(cls, s: ComplexArray, weights: RealArray, degree: int) -> "Polynomials":
        """Return the basis that is orthonormal once it is multiplied by `weights`."""
        q = np.zeros((degree + 1, len(s)), dtype=np.complex128)
        h, q[0] = np.zeros((degree + 1, degree)), 1 / norm(weights)
        for k in range(degree):
            new = s * q[k]
            for _ in range(2):
                along = ((q[: k + 1] * weights**2).conj() @ new).real
                h[: k + 1, k] += along
                new = new - along @ q[: k + 1]
            h[k + 1, k] = norm(new * weights) or 1.0
            q[k + 1] = new / h[k + 1, k]
        return cls(q, h)

    def roots(self, coefficients: RealArray) -> ComplexArray:
        """Return the real roots, and of each pair the upper one."""
        degree = len(coefficients) - 1
        leading = coefficients[-1] or EPS * np.abs(coefficients).max() or 1.0
        matrix = self.recurrence[:degree, :degree].copy()
        matrix[:, -1:] -= (self.recurrence[degree, degree - 1] * coefficients[:-1] / leading)[
            :, None
        ]
        roots = np.linalg.eigvals(matrix).astype(np.complex128)
        return np.asarray(roots[roots.imag >= 0])


def numerator_degree(problem: Problem, order: int) -> int:
    return order + (1 if problem.proportional else 0 if problem.constant else -1)


def constrained_fit(problem: Problem, order: int, iterations: int = _ITERATIONS) -> ComplexArray:
    """Return the poles of the least-squares fit under the constraint ‖D‖ = 1, stable or not.

    Each iteration divides the equations by the last D, which undoes the bias of linearising
    (Sanathanan and Koerner 1963).
    """
    weights, poles = problem.weights.mean(axis=0), np.empty(0, dtype=np.complex128)
    scale, least = weights / (weights.max() or 1) + EPS, np.inf
    degree = numerator_degree(problem, order)
    for _ in range(iterations if order else 0):
        polynomials = Polynomials.on(problem.s, scale, max(order, degree))
        q = polynomials.values * scale
        numerators, triangles = span(basis.as_real(q[: degree + 1])).q, [np.zeros((order + 1,) * 2)]
        for values in problem.values:
            rows = basis.as_real(q[: order + 1] * values)
            triangles.append(triangle(rows - rows @ numerators.T @ numerators))
        _, singular, vectors = np.linalg.svd(np.concatenate(triangles), full_matrices=False)
        poles, size = (
            polynomials.roots(vectors[-1]),
            np.abs(vectors[-1] @ polynomials.values[: order + 1]),
        )
        if singular[-1] < _EXACT * singular[0] or abs(singular[-1] / least - 1) < _SETTLED:
            break
        scale, least = weights / np.maximum(size, TINY**0.5 * size.max()) + TINY, singular[-1]
        scale /= scale.max()
    return poles
