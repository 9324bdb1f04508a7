"""The passive S with given poles and delays that lies nearest to the data, by cutting planes.

Above the band a violation recurs with every turn of the delays. So there each term is cut at the
phase that is worst, which removes all of them at once.
"""

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.algebra import triangle
from emtsim.fitting.least_squares.delayed import Terms
from emtsim.fitting.passivity.cuts import least_distance
from emtsim.fitting.passivity.delayed_survey import LIMIT, survey
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray

_ITERATIONS, _NEW_CUTS = 40, 60
_MARGIN, _SCALED_AWAY = 0.1, 2e-5
"""A cut goes this share of its depth further. A smaller excess than the second is scaled away."""


def _peaks(omega: RealArray, sizes: RealArray) -> RealArray:
    """Return the highest of the peaks over the limit, in each of some runs of them."""
    padded = np.r_[0, sizes, 0]
    at = np.flatnonzero((sizes > LIMIT) & (sizes >= padded[:-2]) & (sizes > padded[2:]))
    runs = np.array_split(at, min(len(at), _NEW_CUTS))
    return omega[[run[sizes[run].argmax()] for run in runs]]


def _cuts(
    terms: Terms, model: DelayedModel, x: RealArray, omega: RealArray
) -> tuple[RealArray, RealArray]:
    """Return rows by cut, channel and coefficient, whose products with `x` must stay under 1."""
    mapping = terms.sweep.mapping
    left, singular, right = np.linalg.svd(model(1j * omega))
    sample, mode = np.nonzero(singular > 1)
    outer = left[sample, :, mode].conj()[:, :, None] * right[sample, mode].conj()[:, None]
    patterns, s = mapping.channels(outer), np.asarray(1j * omega[sample] / mapping.rate)
    rows = np.einsum("nc,pn,ck->nckp", patterns, terms.functions(s), terms.used, optimize=True)
    own = np.einsum("nckp,ckp->nk", rows, x.reshape(rows.shape[1:]))
    phases = np.where(s.imag[:, None] > 1.02, -1j * np.angle(own), -np.outer(s, terms.delays))
    rows = (rows * np.exp(phases)[:, None, :, None]).real
    return rows.reshape(len(s), len(x), -1), singular[sample, mode] - 1


def made_passive(terms: Terms, like: FrequencyResponse | DelayedModel) -> DelayedModel:
    """The result has passed the survey."""
    start = x = terms.coefficients
    channels = [(k, at, terms.factors[k]) for k in range(len(x)) if len(at := terms.places(k))]
    rows, bounds = np.zeros((0, terms.size)), np.zeros(0)
    for _ in range(_ITERATIONS):
        omega, sizes = survey(model := terms.model(like, x))
        if sizes.max() < 1 + _SCALED_AWAY:
            break
        cuts, depths = _cuts(terms, model, x, _peaks(omega, sizes))
        whitened = [solve_triangular(own, cuts[:, k, at].T, lower=True) for k, at, own in channels]
        rows = np.r_[rows, np.concatenate(whitened).T]
        bounds = np.r_[bounds, 1 - _MARGIN * depths.clip(max=0.01) - np.tensordot(cuts, start)]
        multipliers = least_distance(triangle(rows).T if len(rows) < terms.size else rows, bounds)
        if multipliers is None:
            break
        changes = np.split(multipliers @ rows, np.cumsum([len(at) for _, at, _ in channels]))
        x = start.copy()
        for (k, at, own), change in zip(channels, changes, strict=False):
            x[k, at] -= solve_triangular(own, change, lower=True, trans="T")
        kept = (multipliers > 0) | (np.arange(len(bounds)) >= len(bounds) - 4 * _NEW_CUTS)
        rows, bounds = rows[kept], bounds[kept]
    while sizes.max() > LIMIT:
        x = x / (1 + 1.3 * (sizes.max() - 1) + 1e-7)
        sizes = survey(model := terms.model(like, x))[1]
    return model
