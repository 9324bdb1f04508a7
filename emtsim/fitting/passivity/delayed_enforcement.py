"""The passive S with given poles and delays that lies nearest to the data, by cutting planes.

Above the band a violation recurs with every turn of the delays. If cutting them one by one
does not end, each term is cut at the phase that is worst, which removes them all but costs
accuracy.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from emtsim.fitting.algebra import triangle
from emtsim.fitting.least_squares.delayed import Terms
from emtsim.fitting.passivity.cuts import least_distance
from emtsim.fitting.passivity.delayed_survey import LIMIT, survey
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import RealArray

_ITERATIONS, _PATIENCE, _NEW_CUTS = 60, 30, 60
_VERY, SPARE_POLES = 0.05, np.array([-1.5, -4, -12, -30], np.complex128)
_FAR = 1e-6
"""The cost of a change outside the band. Were that free, each cut would raise new peaks there."""
_MARGIN, _SCALED_AWAY = 0.1, 2e-5
"""A cut goes this share of its depth further. A smaller excess than the second is scaled away."""
_SCALED_AT_DC = 1e-8
"""With a value at 0 Hz, more scaling than this would drain a trapped charge."""


def _peaks(omega: RealArray, sizes: RealArray) -> RealArray:
    """Return the highest of the peaks over the limit, in each of some runs of them."""
    padded = np.r_[0, sizes, 0]
    at = np.flatnonzero((sizes > LIMIT) & (sizes >= padded[:-2]) & (sizes > padded[2:]))
    runs = np.array_split(at, min(len(at), _NEW_CUTS))
    return omega[[run[sizes[run].argmax()] for run in runs]]


def _cuts(
    terms: Terms, model: DelayedModel, x: RealArray, omega: RealArray, *, bluntly: bool
) -> tuple[RealArray, RealArray]:
    """Return rows by cut, channel and coefficient, whose products with `x` must stay under 1."""
    mapping = terms.sweep.mapping
    left, singular, right = np.linalg.svd(model(1j * omega))
    sample, mode = np.nonzero(singular > 1)
    outer = left[sample, :, mode].conj()[:, :, None] * right[sample, mode].conj()[:, None]
    patterns, s = mapping.channels(outer), np.asarray(1j * omega[sample] / mapping.rate)
    rows = np.einsum("nc,pn,ck->nckp", patterns, terms.functions(s), terms.used, optimize=True)
    own = np.einsum("nckp,ckp->nk", rows, x.reshape(rows.shape[1:]))
    phases = np.where(
        bluntly & (s.imag[:, None] > 1.02), -1j * np.angle(own), -np.outer(s, terms.delays)
    )
    rows = (rows * np.exp(phases)[:, None, :, None]).real
    return rows.reshape(len(s), len(x), -1), singular[sample, mode] - 1


def with_room(terms: Terms, like: FrequencyResponse) -> Terms:
    """Add poles above the band if it is very active there, so that the band itself need not pay."""
    omega, sizes = survey(terms.model(like))
    if sizes[omega > terms.sweep.mapping.rate].max(initial=0) < 1 + _VERY:
        return terms
    return replace(terms, poles=np.r_[SPARE_POLES, terms.poles], ridge=max(terms.ridge, _FAR / 10))


def made_passive(terms: Terms, like: FrequencyResponse | DelayedModel) -> DelayedModel:
    """The result has passed the survey."""
    start = x = terms.coefficients
    factors = replace(terms, ridge=max(terms.ridge, _FAR)).factors
    channels = [(k, at, factors[k]) for k in range(len(x)) if len(at := terms.places(k))]
    rows, bounds = np.zeros((0, terms.size)), np.zeros(0)
    for iteration in range(_ITERATIONS):
        omega, sizes = survey(model := terms.model(like, x))
        if sizes.max() < 1 + (_SCALED_AWAY if terms.sweep.s[0] else _SCALED_AT_DC):
            break
        cuts, depths = _cuts(terms, model, x, _peaks(omega, sizes), bluntly=iteration >= _PATIENCE)
        whitened = [solve_triangular(own, cuts[:, k, at].T, lower=True) for k, at, own in channels]
        rows = np.r_[rows, np.concatenate(whitened).T]
        margins = _MARGIN * depths.clip(max=0.01) + depths.clip(max=_SCALED_AWAY)
        bounds = np.r_[bounds, 1 - margins - np.tensordot(cuts, start)]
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
        x = x / (1 + 1.3 * (sizes.max() - 1) + 1e-9)
        sizes = survey(model := terms.model(like, x))[1]
    return model
