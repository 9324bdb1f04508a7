"""The choice between a plain model and one with delays, as a netlist's card makes it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from emtsim.fitting.delays.advice import HINT, long_delays
from emtsim.fitting.fit import fit
from emtsim.fitting.search.contest import PREFERENCE
from emtsim.fitting.search.order import HIGHEST_ORDER
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model, PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import EmtsimError
from emtsim.support.messages import Recorder, listening

Fitted = PoleResidueModel | DelayedModel

_FOR_BOTH = {"tol", "passivity", "symmetric", "dc"}
_GOOD, _FAIR = 0.01, 0.05
"""A load error that needs no improving, and a norm error that is of use."""


def _quietly(data: FrequencyResponse, **options: Any) -> tuple[Fitted, Recorder]:
    with listening(recorder := Recorder()):
        return fit(data, **options), recorder


def _work(model: Model) -> float:
    return model.order * float(
        model._used.sum() if isinstance(model, DelayedModel) else model.d.size
    )


def _is_better(delayed: Model, plain: Model) -> bool:
    """It must be twice as accurate, or about as accurate for half the work."""
    ours, theirs = delayed.info["load_error"], plain.info["load_error"]
    return bool(
        ours < theirs / 2
        or (ours < max(PREFERENCE * theirs, _GOOD) and _work(delayed) < _work(plain) / 2)
    )


def _beyond_rivals(delayed: Model, turns: float) -> bool:
    """Say whether a plain fit, with two poles a turn, need not even be tried."""
    if 2 * turns > HIGHEST_ORDER:
        return bool(delayed.info["errors"]["norm"] < _FAIR)
    return bool(delayed.info["load_error"] < _GOOD and _work(delayed) < turns * delayed.d.size)


def fit_either(data: FrequencyResponse, options: Mapping[str, Any]) -> Fitted:
    """Fit with delays where that is clearly better. Options that steer a plain fit rule it out."""
    turns, found = 0.0 if options.keys() - _FOR_BOTH else long_delays(data), None
    if turns:
        with suppress(EmtsimError):
            found = _quietly(data, **options, delays=True)
    if found is None:
        found = _quietly(data, **options)
    elif not _beyond_rivals(found[0], turns):
        plain = _quietly(data, **options)
        found = found if _is_better(found[0], plain[0]) else plain
    model, said = found
    said.notes = [text for text in said.notes if not (turns and text.startswith(HINT))]
    said.replay()
    return model
