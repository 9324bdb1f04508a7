"""The Loewner matrix method (2021 review, eqs. 17 to 22).

Choose it for exact data of unknown order: it needs no starting poles and no iteration, and the
singular values show the order. It interpolates, so noise costs it many poles.

Alternate samples, with their conjugates, form the left and the right set. `tangential=vector`
takes one direction of the matrix at each sample, and `matrix` all of them at fewer samples. The
pencil's infinite eigenvalues are D and E, which are split off and solved for with the residues.
"""

import numpy as np

from emtsim.fitting.algebra import CANCELLATION
from emtsim.fitting.least_squares.problem import Method, Problem
from emtsim.fitting.methods.direct import Poles, direct_method
from emtsim.fitting.methods.settings import Settings
from emtsim.support.arrays import ComplexArray, RealArray

_LARGEST = 1000
"""The size of the pencil; its singular values cost the cube of that."""
_INFINITE = 1e4
"""An eigenvalue this many times above the band stands for D or E."""
_MOST_SPARE_STATES = 100
"""So many states beyond the order are enough for the copies of shared poles, and still quick."""


def _side(
    s: ComplexArray, values: ComplexArray, scale: RealArray, whole: bool
) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """Return the right set's points, directions r and data F r (eq. 19), a row for each."""
    inputs = values.shape[2]
    each = inputs if whole else 1
    chosen = np.unique(
        np.linspace(0, len(s) - 1, min(len(s), max(_LARGEST // (2 * each), 2))).round()
    )
    at = np.repeat(chosen.astype(np.intp), each)
    # Directions in general position: a unit vector would see nothing of a decoupled port.
    frame = np.linalg.qr(np.random.default_rng(0).normal(size=(inputs, inputs)))[0]
    directions = frame[np.arange(len(at)) % inputs] * scale[at, None]
    return s[at], directions, np.einsum("kij,kj->ki", values[at], directions)


def _real(own: ComplexArray, mirrored: ComplexArray) -> RealArray:
    """Apply the similarity that makes a matrix over points and their conjugates real."""
    total, difference = own + mirrored, own - mirrored
    return np.block([[total.real, -difference.imag], [total.imag, difference.real]])


def _pencil(problem: Problem, whole: bool) -> tuple[RealArray, RealArray]:
    """Return the real Loewner and shifted Loewner matrices (eq. 18)."""
    omega, first = np.unique(problem.s.imag, return_index=True)
    at = first[omega > 0]
    s, values = problem.s[at], problem.matrices()[at]
    scale = np.sqrt(s.imag * problem.weights.min(axis=0)[at])  # So every decade counts alike.
    left, rows, left_data = _side(s[::2], values[::2].mT, scale[::2], whole)
    right, columns, right_data = _side(s[1::2], values[1::2], scale[1::2], whole)
    plain, shifted = [], []
    for points, data in ((right, right_data), (right.conj(), right_data.conj())):
        first_term, second_term, gap = left_data @ columns.T, rows @ data.T, left[:, None] - points
        plain.append((first_term - second_term) / gap)
        shifted.append((left[:, None] * first_term - points * second_term) / gap)
    return _real(*plain), _real(*shifted)


def method(settings: Settings) -> Method:
    def prepare(problem: Problem) -> Poles:
        if len(np.unique(problem.s.imag[problem.s.imag > 0])) < 2:
            return lambda order: np.empty(0, dtype=np.complex128)
        plain, shifted = _pencil(problem, settings.tangential == "matrix")
        x, ports = np.median(problem.s.imag[problem.s.imag > 0]), min(problem.matrices().shape[1:])
        left, singular, right = np.linalg.svd(x * plain - shifted, full_matrices=False)
        rank = int(np.count_nonzero(singular > CANCELLATION * singular[0]))
        root = np.sqrt(singular[:rank])
        # In these coordinates x𝕃 − σ𝕃 is the unit matrix, and 𝕃 has the eigenvalues 1/(x − p).
        projected = (left[:, :rank].T @ plain @ right[:rank].T) / np.outer(root, root)

        def poles(order: int) -> ComplexArray:
            """A pole that all elements share takes a state for each port, and D and E two more."""
            states = min(order * ports, order + _MOST_SPARE_STATES) + 2 * ports
            inverse = np.linalg.eigvals(projected[:states, :states]).astype(np.complex128)
            found = x - 1 / inverse[np.abs(inverse) * _INFINITE * problem.s.imag[-1] > 1]
            return np.asarray(found[found.imag >= 0])

        return poles

    return direct_method(prepare)
