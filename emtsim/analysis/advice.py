"""What is said of a run's blocks before it starts.

A model that has kept its data is judged after the run, in `checks`. One that has not is judged
here, for any load, by its record and by the sources' spectra.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress

import numpy as np

from emtsim.analysis.transient.preparation import TransientSetup
from emtsim.circuit.component import Component
from emtsim.circuit.components.block import RationalBlock
from emtsim.circuit.components.block_rule import is_exponential, pole_shares, trapezoidal_drift
from emtsim.circuit.settings import Transient
from emtsim.engine.frequency.equations import laplace_points
from emtsim.engine.primitives.excitation import Oscillation, Shape
from emtsim.engine.stepping.corners import signal_sources
from emtsim.rational.doubts import how_far_off, known_at_dc, misleads, recorded_defect
from emtsim.rational.kept_data import kept_data
from emtsim.rational.models import Model
from emtsim.support.arrays import ComplexArray, RealArray
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit

_NO_DC = 1e-12
"""A share of the largest direct voltage or current that is only round-off."""
_FAR_ABOVE = 10
"""A pole this many times above the band stands for a constant or a slope, and needs no step."""

Sources = list[tuple[str, tuple[Shape, ...]]]


@lru_cache(maxsize=32)
def _passive(model: Model) -> bool:
    from emtsim.fitting.passivity.assessment import check_passivity

    return check_passivity(model).passive


def is_passive_block(component: Component) -> bool:
    """Say whether a component is a block that can be shown to supply no energy."""
    if not isinstance(component, RationalBlock):
        return False
    return component.model.kind != "h" and _passive(component.model)


def _blocks(components: Iterable[Component]) -> list[RationalBlock]:
    return [part for part in components if isinstance(part, RationalBlock)]


def _one_of_each(blocks: Iterable[RationalBlock]) -> Iterable[RationalBlock]:
    """Return the first block of each model."""
    return {block.model: block for block in reversed(list(blocks))}.values()


def checkable_blocks(components: Iterable[Component]) -> list[RationalBlock]:
    return [block for block in _blocks(components) if kept_data(block.model) is not None]


def unchecked_blocks(components: Iterable[Component], *, say: bool) -> list[RationalBlock]:
    """Return those whose models have no data, and `say` so."""
    blocks = [block for block in _blocks(components) if kept_data(block.model) is None]
    for block in _one_of_each(blocks) if say else ():
        cure = " Fit it again to have that." * ("errors" in block.model.info)
        note(f"{block.name} cannot be checked: its model holds no data.{cure}", block.where)
    return blocks


def warn_of_defects(components: Iterable[Component]) -> None:
    """Repeat what the fit found wrong with the data. No check against that data would show it."""
    for block in _one_of_each(_blocks(components)):
        if (defect := recorded_defect(block.model.info)) is not None:
            text = f"the data behind the model of {block.name} {defect}. Mend it, and fit again."
            warn(text, block.where)


def warn_of_poor_models(components: Iterable[Component]) -> None:
    """Repeat that a model is far off its data, as some load would see."""
    for block in _one_of_each(_blocks(components)):
        if misleads(info := block.model.info) and recorded_defect(info) is None:
            cure = "'emtsim fit' on its data, with no options, cures that or says why not."
            warn(f"{how_far_off(info, f'the model of {block.name}')} {cure}", block.where)


def _sources(setup: TransientSetup) -> Sources:
    """Return the sources that drive the circuit."""
    network = setup.network
    powering = compress(network.excitations, ~signal_sources(network))
    driving = [x for x in powering if x.unknown not in network.constants]
    driving = [source for source in driving if any(x.peak for x in source.shapes)]
    return [(network.labels[source.unknown], source.shapes) for source in driving]


def warn_in_advance(setup: TransientSetup, blocks: list[RationalBlock]) -> None:
    """Warn, once for each model, of a lack of accuracy or of bandwidth."""
    warn_of_poor_models(blocks)
    _check_dc(blocks, setup)
    for block in _one_of_each(blocks):
        _check_band(block, _sources(setup), setup.settings)


def advise(setup: TransientSetup, *, checked: bool, of_the_step: bool) -> None:
    """Say what no check after the run will. `checked` is whether the models are to have one.

    `of_the_step` adds a guess at their time resolution, for a run whose error is not estimated.
    """
    network, settings, blocks = setup.network, setup.settings, _blocks(setup.assembly.components)
    warn_of_defects(blocks)
    warn_in_advance(setup, unchecked_blocks(blocks, say=checked))
    sudden = settings.init != "dc" and bool(network.initial or network.initial_storage)
    sudden |= any(switch.acts_before(settings.stop) for switch in network.switches)
    for block in {(b.model, b.convolution): b for b in reversed(blocks)}.values():
        if block.model.kind != "h" and not is_passive_block(block):
            warn(
                f"the model of {block.name} is not passive, so the run may grow without bound. "
                "'emtsim check' shows where. If the part is passive, fit with passivity=enforce.",
                block.where,
            )
        if of_the_step:
            _check_step(block, _sources(setup), settings, sudden=sudden)


def _check_dc(blocks: list[RationalBlock], setup: TransientSetup) -> None:
    """Warn of a model that starts with a direct voltage or current, and has no data for one."""
    direct = sum(np.abs(x) for omega, x in setup.initial.state.past if not omega)
    if not blocks or not np.any(direct):
        return
    labels = setup.network.labels
    driven = {labels[k] for k in np.flatnonzero(direct > _NO_DC * np.max(direct))}
    for block in _one_of_each(block for block in blocks if block.name in driven):
        band = block.model.band
        if band and band[0] and not known_at_dc(block.model.info):
            warn(
                f"{block.name} starts at DC, which lies outside the band that it was fitted on, "
                f"from {with_unit(band[0], 'Hz')} up. The model only continues the data's trend "
                "there: give the value at 0 Hz with dc=, or start with uic.",
                block.where,
            )


def _transform(shapes: tuple[Shape, ...], s: ComplexArray) -> ComplexArray:
    return sum((shape.laplace(s) for shape in shapes), np.zeros_like(s))


def _blur(shapes: tuple[Shape, ...], stop: float) -> float:
    """Return a damping that fades a waveform over the run, and widens its spectral lines."""
    rates = [2 / stop]
    for shape in shapes:
        if isinstance(shape, Oscillation):
            rates.append(abs(shape.omega) / 30 - shape.decay)
        elif shape.repeats:
            rates.append(0.2 / shape.period)
    onset = max(shape.onset for shape in shapes)
    return min(max(rates), 30 / onset) if onset > 0 else max(rates)


def _check_band(block: RationalBlock, sources: Sources, settings: Transient) -> None:
    if (band := block.model.band) is None:
        return
    for name, shapes in sources:
        blur = _blur(shapes, settings.stop)
        omega = np.geomspace(1e-2 * blur, 30 / settings.step + 300 * blur, 1000)
        energy = np.abs(_transform(shapes, laplace_points(blur, omega))) ** 2 * omega
        inside = (omega > 2 * np.pi * band[0] / 1.2) & (omega < 2 * np.pi * band[1] * 1.2)
        if energy[inside].sum() < 0.5 * energy.sum():
            warn(
                f"{1 - energy[inside].sum() / energy.sum():.0%} of the energy of {name} "
                f"lies outside the band that {block.name} was fitted on, "
                f"{with_unit(band[0], 'Hz')} to {with_unit(band[1], 'Hz')}. The model only "
                "extrapolates there: fit a wider band, or change the source.",
                block.where,
            )
            return


def _excitation(sources: Sources, settings: Transient, omega: RealArray) -> RealArray:
    """Return how hard the sources strike each frequency, as a share of what a step would."""
    strength = np.zeros(len(omega))
    for _, all_shapes in sources:
        shapes = tuple(x for x in all_shapes if not (settings.init == "steady" and x.sinusoid))
        s = laplace_points(2 / settings.stop, omega)
        before = sum(shape(np.zeros(1)) for shape in shapes) if settings.init != "uic" else 0.0
        peak = sum(shape.peak for shape in all_shapes)
        strength = np.maximum(strength, np.abs(s * _transform(shapes, s) - before) / peak)
    return np.minimum(strength, 1)


def _check_step(
    block: RationalBlock, sources: Sources, settings: Transient, *, sudden: bool
) -> None:
    """Estimate each pole's error: its share of the response, times its excitation, times its drift.

    The exponential rule moves no pole, but cannot show one above the Nyquist frequency.
    """
    model = block.model
    poles, decay, share = pole_shares(model, 1 / settings.stop)
    if not len(rate := np.abs(poles)):
        return
    if sources and not sudden:
        share *= _excitation(sources, settings, rate)
    exponential = is_exponential(model, block.convolution or settings.convolution, settings.step)
    top = 2 * np.pi * (model.band or (0, math.inf))[1]
    if exponential:
        error = 0.2 * share * ((poles.imag * settings.step > np.pi) & (poles.imag <= top))
    else:
        error = share * trapezoidal_drift(poles, decay, settings.step) * (rate <= _FAR_ABOVE * top)
    if error.max() > 0.02:
        remedy = "" if exponential else ", or set convolution=exponential"
        warn(
            f"a step of {with_unit(settings.step, 's')} is too coarse for the poles of "
            f"{block.name} near {with_unit(rate[error.argmax()] / (2 * np.pi), 'Hz', 2)}. Shorten "
            f"it{remedy}; --check-step estimates the error.",
            block.where,
        )
