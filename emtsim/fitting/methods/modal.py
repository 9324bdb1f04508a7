"""Fast modal vector fitting (Salarieh and De Silva 2021, eqs. 6 to 8).

Choose it for a matrix whose eigenvalues differ by decades, as a transformer's or a short cable's
Y do, when the model must also be right with its ports open. Each eigenpair is fitted to the same
relative accuracy, ‖(F_fit − F) t‖/|λ|, so the inverse is as accurate as the matrix.

Every row of F meets the same equations, so one QR serves all rows: that is the fast form.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from emtsim.fitting.algebra import Span, norm, span, triangle
from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.poles import resized
from emtsim.fitting.least_squares.problem import Fit, Method, Problem
from emtsim.fitting.least_squares.relocation import IDLE, relaxed_zeros, spectrum, stabilised
from emtsim.fitting.methods.settings import Settings
from emtsim.fitting.methods.starts import first_poles
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.errors import InputError

_ITERATIONS, _PATIENCE = 12, 2
"""Unless the user gives a number, relocation ends after so many steps, or so many idle ones."""
_MOST_NUMBERS = 3e8
"""The equations are held whole, so more numbers than this (2.4 GB) are refused."""
_ROUGH_ITERATIONS = 3
"""A rough fit needs only so many relocations, since the next order carries on from it."""
_WEAKEST = 1e-12
"""An eigenvalue under this share of the largest is round-off, and gains no further weight."""


def method(settings: Settings) -> Method:
    return partial(_fit, settings)


class _Modes:
    """The data's eigenvectors over their eigenvalues, and F times those: the targets."""

    def __init__(self, problem: Problem) -> None:
        matrices = problem.matrices()
        if (
            matrices.shape != (len(problem.s), *problem.mapping.shape)
            or len(set(problem.mapping.shape)) > 1
        ):
            raise InputError("modal fitting needs a square matrix with common poles.")
        values, vectors = np.linalg.eig(matrices)
        sizes = np.maximum(np.abs(values), _WEAKEST * np.abs(values).max() or 1.0)
        self.weakest = sizes.min(axis=1)
        own = problem.weights.mean(axis=0) if problem.given_weights else 1.0
        self.directions = (vectors / sizes[:, None, :]).transpose(1, 0, 2) * np.reshape(
            own, (-1, 1)
        )
        self.targets = np.einsum("kij,jkm->ikm", matrices, self.directions)
        self.ports, self.problem = len(self.targets), problem

    def rows(self, functions: ComplexArray, factors: ComplexArray) -> RealArray:
        """Return each factor times each function, over all samples and modes."""
        products = factors[:, None] * functions[None, :, :, None]
        return basis.as_real(products.reshape(-1, factors[0].size))

    def factorise(self, poles: ComplexArray) -> tuple[ComplexArray, Span]:
        functions = basis.functions(poles, self.problem.s)[self.problem.free(poles)[:, 0]]
        if 2 * len(functions) * self.directions.size > _MOST_NUMBERS:
            raise InputError("the data is too large for modal fitting at this order. Thin it out.")
        return functions, span(self.rows(functions, self.directions))

    def error(self, shared: Span) -> float:
        wanted = basis.as_real(self.targets.reshape(self.ports, -1))
        return norm(wanted - wanted @ shared.q.T @ shared.q)

    def relocate(self, poles: ComplexArray, shared: Span) -> ComplexArray:
        """Solve eq. 8 for a relaxed σ, with each row's residues projected out."""
        functions = np.concatenate(
            [[np.ones_like(self.problem.s)], basis.fractions(poles, self.problem.s)]
        )
        sigma, triangles = span(basis.as_real(functions)), []
        for target in self.targets:
            rows = self.rows(basis.as_complex(sigma.q), target[None])
            triangles.append(triangle(rows - rows @ shared.q.T @ shared.q))
        return stabilised(relaxed_zeros(poles, sigma, *spectrum(triangles)), self.problem.s)

    def solve(self, poles: ComplexArray, shared: Span) -> RealArray:
        """Return the coefficients by function and channel. Symmetry ties the rows together."""
        problem, free = self.problem, self.problem.free(poles)[:, 0]
        count, mapping = int(free.sum()), problem.mapping
        coefficients = np.zeros((len(free), len(problem.values)))
        if not count:
            return coefficients
        projected = basis.as_real(self.targets.reshape(self.ports, -1)) @ shared.q.T
        if not mapping.symmetric:
            solved = shared.coefficients(projected.T).reshape(self.ports, count, self.ports)
            coefficients[free] = mapping.channels(solved.transpose(1, 2, 0)) * mapping.unit
            return coefficients
        upper = (shared.r * shared.lengths).reshape(-1, self.ports, count)
        share = mapping.matrices(np.eye(len(problem.values))) / mapping.unit
        tied = span(np.einsum("cij,qjf->fciq", share, upper).reshape(-1, projected.size))
        coefficients[free] = tied.coefficients(tied.q @ projected.reshape(-1, 1)).reshape(count, -1)
        return coefficients


def _fit(
    settings: Settings, problem: Problem, order: int, start: Fit | None, thorough: bool
) -> Fit:
    modes = _Modes(problem)
    carried_on = start is not None and start.order and settings.start is None
    poles = resized(start, order) if start and carried_on else first_poles(problem, order, settings)
    shared = modes.factorise(poles)[1]
    best, idle = (modes.error(shared), poles, shared), 0
    iterations = settings.iterations or (_ITERATIONS if thorough else _ROUGH_ITERATIONS)
    for _ in range(iterations if order else 0):
        poles = modes.relocate(poles, shared)
        shared = modes.factorise(poles)[1]
        idle = 0 if (error := modes.error(shared)) < IDLE * best[0] else idle + 1
        best = (error, poles, shared) if error < best[0] or settings.iterations else best
        if idle >= _PATIENCE and not settings.iterations:
            break
    fit = Fit.of(problem, best[1], modes.solve(*best[1:]))
    # Enforcement must not undo the weakest mode's accuracy, so it stays near this very fit.
    weights = modes.weakest.min() / modes.weakest[None]
    return replace(fit, target=replace(problem, values=fit.values(), weights=weights))
