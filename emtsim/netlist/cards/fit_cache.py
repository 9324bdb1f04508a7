"""Fits made on loading a netlist, remembered under all that decides them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from emtsim.rational.delayed import with_delays
from emtsim.rational.models import Model
from emtsim.rational.response import FrequencyResponse
from emtsim.support.errors import Location
from emtsim.support.memo import remembered
from emtsim.support.messages import Recorder, detail, listening, note, warn


def fit_cached(
    data: FrequencyResponse, options: Mapping[str, Any], name: str, where: Location
) -> Model:
    """Fit, or recall the fit, and say so in one line. What the fitter had to say is a detail.

    The run judges the model in its circuit. Only a tolerance that was asked for warns here.
    """
    from emtsim.formats.models.model_json import model_from, model_text

    def fitted() -> bytes:
        from emtsim.fitting.choice import fit_either

        with listening(recorder := Recorder()):
            model = fit_either(data, options)
        messages = {"notes": recorder.notes, "warnings": recorder.warnings}
        return model_text(replace(model, info={**model.info, "messages": messages})).encode()

    reference = None if data.z0 is None else data.z0.tolist()
    settings = repr((data.kind, data.shape, reference, sorted(options.items()))).encode()
    text, fresh = remembered([settings, data.frequency.tobytes(), data.values.tobytes()], fitted)
    model, how = model_from(text.decode(), where.path), "fitted" if fresh else "from the cache"
    errors = {name: model.info["errors"][name] for name in (model.info["error"], "norm")}
    error = ", ".join(f"{name} error {value:.2g}" for name, value in errors.items())
    passive = ", passive" if model.info.get("passive") else ""
    size = f"{model.kind.upper()} of order {model.order}{with_delays(model)}"
    note(f"{name}: {how}, {size}, {error}{passive}.", where)
    for text in (*model.info["messages"]["notes"], *model.info["messages"]["warnings"]):
        detail(f"{name}: {text}", where)
    if "tol" in options and model.info["met"] is False:
        warn(f"{name}: the fit does not meet tol={model.info['tol']:g}. --verbose says why.", where)
    return model
