"""Whether data has delays that are worth taking out, and the S parameters in which they show."""

import numpy as np

from emtsim.fitting.algebra import CANCELLATION
from emtsim.fitting.delays.arrivals import turns_of_echoes
from emtsim.fitting.delays.fit import FEWEST_SAMPLES
from emtsim.fitting.record import amended
from emtsim.rational.models import PoleResidueModel
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import InputError
from emtsim.support.messages import note

HINT = "The data has delays"
_CLOSE = 0.01
"""A plain model with a lower norm error has followed any waves that there are."""
_MANY_TURNS = 45
"""A plain model spends two poles or more on each."""


def as_waves(data: FrequencyResponse) -> FrequencyResponse:
    """Take Y or Z to S at the ports' typical impedance, where a cable has the fewest echoes."""
    if data.kind in "sh":
        return data
    own = np.abs(data.values[len(data.values) // 2 :].diagonal(0, 1, 2))
    levels = np.exp(np.log(own + CANCELLATION).mean(axis=0) * (1 if data.kind == "z" else -1))
    return data.to("s", [float(f"{x:.2g}") for x in levels])


def long_delays(data: FrequencyResponse) -> float:
    """Return the turns of its latest wave if they are many, and else 0."""
    hertz, first = np.unique(data.frequency, return_index=True)
    if len(hertz) < max(FEWEST_SAMPLES, len(data.frequency)):
        return 0.0
    try:
        values = as_waves(data).values.reshape(len(first), -1)
    except InputError:
        return 0.0
    size = np.abs(values).max() or 1.0
    turns = turns_of_echoes(hertz / hertz[-1], values.T / size)
    return turns if turns > _MANY_TURNS else 0.0


def with_hint(model: PoleResidueModel, data: FrequencyResponse) -> PoleResidueModel:
    """Advise delays, unless a close fit with few poles has shown that there are none."""
    turns = long_delays(data)
    if not turns or (model.order < turns and model.info["errors"]["norm"] < _CLOSE):
        return model
    text = (
        f"{HINT}: a wave's phase turns {turns:.0f} times, and each turn costs two poles. "
        "Fitting with --delays, or delays=True, may be closer and cheaper."
    )
    note(text)
    return amended(model, [text])
