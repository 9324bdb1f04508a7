"""Below the band, a model goes on as the data does.

A fit says nothing of 0 Hz, and left alone it may give a capacitor a leak, or take a coil's
resistance away. So each mode is read at the band's low end. One that is a capacitance with falling
losses is open at 0 Hz, and one that is an inductance keeps the resistance that it tends to. The
model is fitted again with that value held, and the result is kept if it is as good in the band.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from emtsim.fitting.accuracy.frames import SIGMAS
from emtsim.fitting.accuracy.load_error import load_error
from emtsim.fitting.accuracy.measures import norm_error
from emtsim.fitting.accuracy.noise import CLEAR_OF_NOISE
from emtsim.fitting.accuracy.sampled_passivity import hermitian_part, passive_at_dc
from emtsim.fitting.least_squares.circuit_structure import EXACT
from emtsim.fitting.least_squares.polish import polish
from emtsim.fitting.least_squares.problem import Fit, fit_residues
from emtsim.fitting.passivity.perturbation import made_passive, perturb
from emtsim.fitting.search.candidates import Candidate
from emtsim.fitting.search.task import Task
from emtsim.rational.doubts import EXACT_AT_DC
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import ComplexArray, RealArray

_OCTAVES = np.array([1.0, 2.0, 4.0, 8.0])
"""The trend is read at these multiples of the lowest frequency."""
_NARROWEST = 10
"""A band that spans less than this factor shows no trend towards 0 Hz."""
_LUMPED = 0.3
"""A reactance is that of one element if it follows f or 1/f to within this exponent."""
_REACTIVE = 0.5
"""A capacitive mode's susceptance is at least this share of its conductance."""
_FALLING = 0.25
"""A conductance that falls towards 0 Hz with at least this exponent is no leak."""
_FAINT = 10
"""A conductance under this many times the noise is faint."""
_NO_LEAK = 1e-7
"""A conductance at 0 Hz under this share of the lowest sample's admittance needs no cure."""
_LEVELLING = 0.3
"""A resistance that tends to at least this share of its lowest sample is levelling off."""
_SAME_RESISTANCE = 1.05
"""A resistance at 0 Hz within this factor of the trend's needs no cure."""
_AS_GOOD = 1.1
"""The held fit may have this many times the free one's score."""
_CHEAP = 3e7
"""Below this many samples × order² × channels, the poles may move too."""
_NEARLY_DC = 1e-12
"""This share of the lowest frequency stands for 0 Hz, where a model may have a pole."""
_FURTHER_POLES = 2
"""Holding the value may take so many more poles, unless the order is given or the fit exact."""
_POLISH_STEPS = 20
"""The poles get so many steps to adapt to the held value, as in a thorough fit."""


@dataclass(frozen=True, eq=False)
class _Trend:
    """The modes that are open at 0 Hz, as columns, and those whose resistance is to change."""

    open_modes: RealArray
    resistances: list[tuple[RealArray, float]]


def continued(task: Task, found: Candidate) -> PoleResidueModel:
    """Return the passive model `found`, or one as good that follows the data's trend to 0 Hz."""
    model, hertz = found.model, task.data.frequency
    wide = hertz[0] and hertz[-1] >= _NARROWEST * hertz[0]
    if not wide or len(found.parts) > 1 or load_error(task.data).activity == "device":
        return model
    own = norm_error(task.values(model), task.data.values)
    if own < EXACT_AT_DC or (trend := _trend(task, model)) is None:
        return model
    free = found.parts[0].fit
    exact = free.gross_error < EXACT

    def good(trial: PoleResidueModel) -> bool:
        fitted = task.values(trial)
        if exact and norm_error(fitted, task.data.values) > _AS_GOOD * own:
            return False
        if found.met:
            return task.excess(fitted) <= 1
        return task.score(fitted) <= _AS_GOOD * found.score

    more = 0 if exact or task.options.order is not None else _FURTHER_POLES
    for fit in _held_fits(task, free, model, trend, min(more, task.options.max_order - free.order)):
        trial = task.model([replace(found.parts[0], fit=fit)])
        if not good(trial):
            continue
        if fit.problem.dc is None:
            passive = perturb(_confined(trial, trend.open_modes), fit.problem, fit.error, good)
        else:
            passive = made_passive(trial, fit.problem, fit.error, good)
        if passive is not None and good(passive):
            return passive
    return model


def _admittances(values: ComplexArray, kind: str) -> ComplexArray:
    """Return the admittance of one-ports; for S, in units of the reference."""
    one = np.ones_like(values)
    top, bottom = {"y": (values, one), "z": (one, values), "s": (one - values, one + values)}[kind]
    return np.asarray(top / (bottom + 1e-150) + 1e-150)


def _trend(task: Task, model: PoleResidueModel) -> _Trend | None:
    """Read the modes at the band's low end. Return None if the model follows them as it is."""
    lowest = 2 * np.pi * task.data.frequency[0]
    modes = np.linalg.eigh(hermitian_part(model(lowest).real))[1]

    def modal(values: ComplexArray) -> ComplexArray:
        return _admittances(np.einsum("im,...ij,jm->...m", modes, values, modes), model.kind)

    values = model(1j * lowest * _OCTAVES)
    y, at_dc = modal(values), modal(model(lowest * _NEARLY_DC)).real
    measure = load_error(task.data)
    blur = measure.uncertainty(measure.ports)[0].max() * measure.unit / SIGMAS
    hidden = np.abs(modal(values[0] + blur * np.eye(len(modes))) - y[0])

    def exponent(x: RealArray) -> RealArray:
        return np.asarray(np.log2((np.abs(x[1]) + 1e-300) / (np.abs(x[0]) + 1e-300)))

    capacitive = (y[0].imag > _REACTIVE * y[0].real) & (abs(exponent(y.imag) - 1) < _LUMPED)
    # Near the noise a model may level off by chance, so there the fall is read over all octaves.
    faintly = (y[0].real < _FAINT * hidden) & (exponent(y[::3].real) > 3 * _FALLING)
    opens = capacitive & ((exponent(y.real) > _FALLING) | faintly | (y[0].real < hidden))
    if model.kind != "z":  # Such as the even mode of a part in series between two ports.
        from_open = np.abs(np.diag(modes.T @ values[0] @ modes) - (model.kind == "s"))
        opens |= from_open < CLEAR_OF_NOISE * blur
    z = 1 / y
    inductive = (z[0].imag > 0) & (abs(exponent(z.imag) - 1) < _LUMPED) & ~opens
    resistances = [
        (modes[:, k], ohms)
        for k in np.flatnonzero(inductive)
        if (ohms := _resistance_to_hold(z[:3, k].real, 1 / (at_dc[k] + 1e-150))) is not None
    ]
    leaks = (at_dc[opens] > _NO_LEAK * np.abs(y[0, opens])).any()
    return _Trend(modes[:, opens], resistances) if leaks or resistances else None


def _resistance_to_hold(octaves: RealArray, own: float) -> float | None:
    """Return the limit of R₀ + a·fᵖ through three octaves, unless the model's `own` agrees."""
    first, (step, second_step) = octaves[0], np.diff(octaves)
    limit = first - step**2 / (second_step - step) if second_step > step > 0 else first
    levelling = limit >= _LEVELLING * first
    too_low = levelling and own * _SAME_RESISTANCE < limit
    if first > 0 and (too_low or own > _SAME_RESISTANCE * first):
        return float(max(limit, _LEVELLING * first))
    return None


def _value_at_dc(model: PoleResidueModel, trend: _Trend) -> RealArray:
    """Return the model's own value, changed in the modes of `trend` alone."""
    value = hermitian_part(model(0).real)
    for mode, ohms in trend.resistances:
        wanted = {"y": 1 / ohms, "z": ohms, "s": (ohms - 1) / (ohms + 1)}[model.kind]
        value = value + (wanted - mode @ value @ mode) * np.outer(mode, mode)
    levels, vectors = np.linalg.eigh(value)
    # The eigenvectors at 0 Hz that lie nearest to the open modes are taken for them.
    nearness = np.linalg.norm(trend.open_modes.T @ vectors, axis=0)
    levels[np.argsort(-nearness)[: trend.open_modes.shape[1]]] = model.kind == "s"
    return passive_at_dc(hermitian_part((vectors * levels) @ vectors.T), model.kind)


def _held_fits(
    task: Task, free: Fit, model: PoleResidueModel, trend: _Trend, more: int
) -> Iterator[Fit]:
    """Yield fits that follow the trend, with up to `more` further poles.

    An open mode of Z has no value at 0 Hz but a pole there.
    """
    problem, mapping = free.problem, free.problem.mapping
    lowest, poles = problem.s.imag[0], model.poles / mapping.rate
    blocking = model.kind == "z" and trend.open_modes.size
    if blocking:
        slowest = (np.abs(poles) == np.abs(poles).min(initial=lowest)) & (poles.imag == 0)
        poles = np.append(poles[~slowest], 0)
    elif poles.all():
        problem = replace(problem, dc=mapping.channels(_value_at_dc(model, trend)))
    else:
        return
    for added in ([], [-lowest / 2], [-lowest / 2, -2 * lowest]):
        fit = fit_residues(problem, np.append(poles, added))
        if fit.order <= min(model.order + max(more, 0), problem.highest_order):
            yield fit  # Its poles are known to allow a passive model, which moved ones may not.
            if problem.values.size * fit.order**2 < _CHEAP:
                yield polish(fit, steps=_POLISH_STEPS)


def _confined(model: PoleResidueModel, open_modes: RealArray) -> PoleResidueModel:
    """Keep the pole at 0 to the open modes: in any other it would block the direct current."""
    residues, within = model.residues.copy(), open_modes @ open_modes.T
    residues[model.poles == 0] = hermitian_part(within @ residues[model.poles == 0].real @ within)
    return PoleResidueModel(model.kind, model.poles, residues, model.d, model.e, model.z0)
