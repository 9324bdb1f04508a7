"""Linear constraints that every passive model meets, and the least change that meets them.

For any unit vectors u and v, a passive S has Re uᴴS(jω)v ≤ 1, and a passive Y or Z has
−Re vᴴY(jω)v ≤ 0. Taken at a violation's singular vectors or eigenvector, each is a plane that
cuts the present model off from the convex set of passive ones. As they hold for every passive
model, they stay valid from one iteration to the next (Kelley 1960).
"""

from dataclasses import dataclass, fields

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import hermitian_part
from emtsim.fitting.least_squares.channels import ChannelMap
from emtsim.support.arrays import AnyArray, ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Cuts:
    """Constraints Re Σ pattern·F(jω) ≤ limit, the sum running over the channels.

    `omega` is in rad/s. `depth` is by how much each was violated when it was made, and `blur` is
    the round-off of the response there.
    """

    omega: RealArray
    patterns: ComplexArray
    depth: RealArray
    blur: RealArray

    def __getitem__(self, which: AnyArray) -> "Cuts":
        return Cuts(*(getattr(self, field.name)[which] for field in fields(self)))

    def __add__(self, other: "Cuts") -> "Cuts":
        names = (field.name for field in fields(self))
        return Cuts(*(np.concatenate([getattr(self, x), getattr(other, x)]) for x in names))


def cuts_at(
    omega: RealArray, values: ComplexArray, blur: RealArray, kind: str, mapping: ChannelMap
) -> Cuts:
    """Return a cut for each singular value or eigenvalue of `values` that is past the limit."""
    if kind == "s":
        left, singular, right = np.linalg.svd(values)
        depth, before, after = singular - 1, left.conj().mT, right.conj()
    else:
        eigenvalues, vectors = np.linalg.eigh(hermitian_part(values))
        depth, before, after = -eigenvalues, -vectors.conj().mT, vectors.mT
    sample, mode = np.nonzero(depth > blur[:, None] / 2)
    outer = before[sample, mode, :, None] * after[sample, mode, None, :]
    patterns = np.asarray(mapping.channels(outer) * mapping.unit**2, dtype=np.complex128)
    return Cuts(omega[sample], patterns, depth[sample, mode], blur[sample])


def least_distance(rows: RealArray, bounds: RealArray) -> RealArray | None:
    """Return multipliers λ ≥ 0 such that x = −rowsᵀλ is the shortest x with rows x ≤ bounds.

    It is solved through its dual, a non-negative least-squares problem (Lawson and Hanson 1974,
    chapter 23). Returns None if the constraints contradict each other.
    """
    from scipy.optimize import nnls

    scale = -bounds.min()
    if scale <= 0:
        return np.zeros(len(bounds))
    system = np.vstack([rows.T, -bounds / scale])
    lengths = np.linalg.norm(system, axis=0)
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        solution, distance = nnls(system / lengths, target, maxiter=30 * len(bounds))
    except RuntimeError:
        return None
    return np.asarray(solution / lengths * scale / distance**2) if distance > 1e-12 else None
