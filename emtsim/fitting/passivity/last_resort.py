"""A model that is passive by construction, for when no change of residues gives a good one.

Y and Z become a sum of sections that are each passive, in the manner of Foster's synthesis, with
gains that are not negative. S is scaled down until its largest singular value is 1.
"""

from itertools import combinations

import numpy as np

from emtsim.fitting.least_squares import basis
from emtsim.fitting.least_squares.compression import fewer_samples
from emtsim.fitting.least_squares.problem import Problem, fit_residues
from emtsim.fitting.passivity.assessment import check_passivity
from emtsim.fitting.passivity.dissipation import on_axis
from emtsim.fitting.passivity.objective import with_guard_samples
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_POLES_A_DECADE = 2
_PROJECTIONS = 20
_MOST_NUMBERS = 3e7
_MOST_PAIRED_PORTS = 4
"""Up to this many ports, sections also lie between each two of them."""


def passive_by_construction(
    model: PoleResidueModel, problem: Problem, highest_order: int
) -> PoleResidueModel | None:
    """Return a passive model that uses the poles of `model`; None if `problem` fixes a term."""
    if problem.held is not None or problem.known is not None or not problem.constant:
        return None
    if model.kind == "s":
        result = _scaled_down(_drawn_in(model, problem))
    else:
        result = _of_sections(model, problem, highest_order)
    return result if result is not None and check_passivity(result).passive else None


def _drawn_in(model: PoleResidueModel, problem: Problem) -> PoleResidueModel:
    """Fit the residues again and again to the data and to the passive values nearest the model."""
    mapping, poles = problem.mapping, model.poles / problem.mapping.rate
    for share in np.geomspace(1e-3, 3, _PROJECTIONS):
        guarded = with_guard_samples(problem, model, share)
        model = mapping.model(poles, fit_residues(guarded, poles).coefficients, model)
    return model


def _scaled_down(model: PoleResidueModel) -> PoleResidueModel | None:
    peak = max((band.value for band in check_passivity(model).violations), default=1.0) * 1.000001
    if not np.isfinite(peak):
        return None
    return PoleResidueModel("s", model.poles, model.residues / peak, model.d / peak, z0=model.z0)


def _sections(poles: ComplexArray, proportional: bool) -> RealArray:
    """Return the coefficients of positive-real functions, by section and basis function.

    A real pole gives 1/(s − p) and s/(s − p). A pair −a ± jb, with q = s² + 2as + a² + b², gives
    s/q and (s + 2a)/q, and those with s and 1/s exchanged. Then come 1 and s.
    """
    unit = np.eye(basis.order_of(poles) + 2)
    one, seconds = unit[basis.CONSTANT], iter(unit[len(poles) :])
    rows = [one, *([unit[basis.PROPORTIONAL]] if proportional else [])]
    for first, pole in zip(unit, poles, strict=False):
        a, b = -pole.real, pole.imag
        if not b:
            rows += [first, *([one - a * first] if a else [])]
            continue
        over_q = -next(seconds) / (2 * b)
        s_over_q = first / 2 - a * over_q
        notch = one - 2 * a * s_over_q
        rows += [s_over_q, *([s_over_q + 2 * a * over_q, notch] if a else [])]
        rows += [one - (a * a + b * b) * over_q] if a else []
    return np.array(rows)


def _directions(model: PoleResidueModel, problem: Problem) -> RealArray:
    """Return unit vectors v, by row, such that a section times v vᵀ may be of use."""
    unit = np.eye(ports := model.shape[0])
    pairs = list(combinations(unit, 2)) if ports <= _MOST_PAIRED_PORTS else []
    between = [(a + sign * b) / np.sqrt(2) for a, b in pairs for sign in (1, -1)]
    sampled = problem.matrices()[[0, len(problem.s) // 2, -1]]
    sums = sampled.real + sampled.imag
    modes = np.linalg.eigh(sums + sums.mT)[1].mT.reshape(-1, ports)
    return np.array([*unit, *between, *modes]) if ports > 1 else unit


def _of_sections(
    model: PoleResidueModel, problem: Problem, highest_order: int
) -> PoleResidueModel | None:
    from scipy.optimize import nnls

    mapping, omega = problem.mapping, problem.s.imag[problem.s.imag > 0]
    poles = model.poles[~on_axis(model.poles)] / mapping.rate
    if len(omega):
        count = int(_POLES_A_DECADE * (np.log10(omega[-1] / omega[0]) + 2))
        spread = np.geomspace(omega[0] / 10, omega[-1] * 10, count)
        poles = np.append(poles, -spread[: max(highest_order - model.order, 0)])
    thin, directions = fewer_samples(problem, 0, None), _directions(model, problem)
    sections = _sections(poles, problem.proportional or bool(model.e.any()))
    patterns = mapping.channels(directions[:, :, None] * directions[:, None, :]) * mapping.unit
    if 2 * len(sections) * patterns.size * len(thin.s) > _MOST_NUMBERS:
        return None
    shapes = (sections @ basis.functions(poles, thin.s))[:, None, None] * thin.weights
    rows = basis.as_real((shapes * patterns[:, :, None]).reshape(-1, thin.values.size))
    lengths = np.linalg.norm(rows, axis=1) + 1e-300
    wanted = basis.as_real((thin.values * thin.weights).ravel())
    try:
        gains = nnls(rows.T / lengths, wanted, maxiter=30 * len(rows))[0] / lengths
    except RuntimeError:
        return None
    coefficients = sections.T @ gains.reshape(len(sections), -1) @ patterns
    whole = mapping.model(poles, coefficients, model)
    used = whole.residues.any(axis=(1, 2))
    return PoleResidueModel(model.kind, whole.poles[used], whole.residues[used], whole.d, whole.e)
