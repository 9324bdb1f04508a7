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
from emtsim.fitting.algebra import TINY
from emtsim.fitting.least_squares.polish import polish
from emtsim.fitting.least_squares.problem import CHEAP, Fit, fit_residues
from emtsim.fitting.search.contest import PREFERENCE, Candidate
from emtsim.fitting.search.score import Judge
from emtsim.rational.doubts import EXACT_AT_DC
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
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


def continued_fits(judge: Judge, best: Candidate, *, exact: bool) -> Iterator[Fit]:
    """Yield fits that follow the data's trend to 0 Hz, unless the `best` model does as it is.

    `exact` says that the search has found the circuit behind the data, which must not be spoiled.
    """
    data, options, model, free = judge.data, judge.options, best.model, best.parts[0].fit
    default = options.error == "load" and options.entry.refines and options.known is None
    wide = data.frequency[0] and data.frequency[-1] >= _NARROWEST * data.frequency[0]
    passive = judge.enforcing and load_error(data).activity != "device"
    if not (default and wide and passive) or len(best.parts) > 1:
        return
    own = norm_error(judge.values(model), data.values)
    if own < EXACT_AT_DC or (trend := _trend(data, model)) is None:
        return
    more = 0 if exact or options.order is not None else _FURTHER_POLES
    for fit in _held_fits(free, model, trend, min(more, options.max_order - free.order)):
        if not exact or fit.error < PREFERENCE * free.error:  # The score is blind to such digits.
            yield fit


def _admittances(values: ComplexArray, kind: str) -> ComplexArray:
    """Return the admittance of one-ports; for S, in units of the reference."""
    one = np.ones_like(values)
    top, bottom = {"y": (values, one), "z": (one, values), "s": (one - values, one + values)}[kind]
    return np.asarray(top / (bottom + TINY**0.5) + TINY**0.5)


def _trend(data: FrequencyResponse, model: PoleResidueModel) -> _Trend | None:
    """Read the modes at the band's low end. Return None if the model follows them as it is."""
    lowest = 2 * np.pi * data.frequency[0]
    modes = np.linalg.eigh(hermitian_part(model(lowest).real))[1]

    def modal(values: ComplexArray) -> ComplexArray:
        return _admittances(np.einsum("im,...ij,jm->...m", modes, values, modes), model.kind)

    values = model(1j * lowest * _OCTAVES)
    y, at_dc = modal(values), modal(model(lowest * _NEARLY_DC)).real
    measure = load_error(data)
    blur = measure.uncertainty(measure.ports)[0].max() * measure.unit / SIGMAS
    hidden = np.abs(modal(values[0] + blur * np.eye(len(modes))) - y[0])

    def exponent(x: RealArray) -> RealArray:
        return np.asarray(np.log2((np.abs(x[1]) + TINY) / (np.abs(x[0]) + TINY)))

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
        if (ohms := _resistance_to_hold(z[:3, k].real, 1 / (at_dc[k] + TINY**0.5))) is not None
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


def _held_fits(free: Fit, model: PoleResidueModel, trend: _Trend, more: int) -> Iterator[Fit]:
    """Yield fits that follow the trend, with up to `more` further poles.

    An open mode of Z has no value at 0 Hz but a pole there.
    """
    problem, mapping = free.problem, free.problem.mapping
    lowest, poles = problem.s.imag[0], model.poles / mapping.rate
    if model.kind == "z" and trend.open_modes.size:
        slowest = (np.abs(poles) == np.abs(poles).min(initial=lowest)) & (poles.imag == 0)
        poles = np.append(poles[~slowest], 0)
    elif poles.all():
        problem = replace(problem, dc=mapping.channels(_value_at_dc(model, trend)))
    else:
        return
    for added in ([], [-lowest / 2], [-lowest / 2, -2 * lowest]):
        fit = fit_residues(problem, np.append(poles, added))
        if fit.order <= min(model.order + max(more, 0), problem.highest_order):
            # Its poles are known to allow a passive model, which moved ones may not.
            yield _confined(fit, trend.open_modes)
            if problem.work(fit.order) < CHEAP:
                yield _confined(polish(fit, steps=_POLISH_STEPS), trend.open_modes)


def _confined(fit: Fit, open_modes: RealArray) -> Fit:
    """Keep a pole at 0 to the open modes: in any other it would block the direct current."""
    if fit.poles.all():
        return fit
    mapping, within, at = fit.problem.mapping, open_modes @ open_modes.T, np.abs(fit.poles).argmin()
    residue = mapping.channels(
        hermitian_part(within @ mapping.matrices(fit.coefficients[at]) @ within)
    )
    # With that term taken off the data, the other poles are fitted to the rest.
    rest = replace(fit.problem, values=fit.problem.values - residue[:, None] / fit.problem.s)
    others = fit_residues(rest, np.delete(fit.poles, at)).coefficients
    return Fit.of(fit.problem, fit.poles, np.insert(others, at, residue, axis=0))
