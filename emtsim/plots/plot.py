"""One call that draws any of emtsim's values."""

from collections.abc import Sequence
from typing import Any

from emtsim.analysis.compare import Comparison
from emtsim.analysis.results import Phasors, Waveforms
from emtsim.analysis.study import Study
from emtsim.lines.section import CrossSection
from emtsim.plots import canvas, lines, responses, studies, views
from emtsim.plots.signals import comparison_figure, result_figure
from emtsim.rational.adapt import as_response
from emtsim.rational.models import Model
from emtsim.support.errors import InputError
from emtsim.support.files import StrPath

_TWO = "first", "second"


def plot(
    value: Any,
    path: StrPath | None = None,
    *,
    data: Any = None,
    title: str | None = None,
    labels: Sequence[str] = _TWO,
    signals: Sequence[str] = (),
    start: float | None = None,
    stop: float | None = None,
    spectrum: bool = False,
    notes: Sequence[str] = (),
) -> Any:
    """Return a Matplotlib figure, and write it to `path` as .png, .svg, .pdf or .html if given.

    Args:
        value: A result, a response, a model, a geometry, a study or a comparison; or a list of
            results, or of responses and models, to lay over one another.
        path: The file. A page can be zoomed, and needs no network.
        data: What a model is drawn over.
        title: The heading.
        labels: The names of a list's members, or of a comparison's two results.
        signals: Those to draw; or elements such as `s21`, or a study's measurements.
        start: The first time, or for frequency data the first frequency.
        stop: The last.
        spectrum: Draw a transient's amplitudes over frequency, with that window as its period.
        notes: Lines of text for a page; by default, the measurements.
    """
    values = list(value) if isinstance(value, list | tuple) else [value]
    names, first = (
        [signals] if isinstance(signals, str) else list(signals),
        next(iter(values), None),
    )
    if labels is _TWO and len(values) > 2:
        labels = [str(k + 1) for k in range(len(values))]
    if len(values) > 1 and len(labels) != len(values):
        raise InputError("labels must name each of the values.")
    if data is not None and not isinstance(value, Model):
        raise InputError("data is drawn under a model. To overlay results, give a list of them.")
    if isinstance(first, Waveforms | Phasors) and all(type(x) is type(first) for x in values):
        results = views.chosen(values, names, *((None, None) if spectrum else (start, stop)))
        results = [views.spectrum_of(x, start, stop) if spectrum else x for x in results]
        figure = result_figure(results, labels, title, phases=not spectrum)
        notes = notes or [f"{k} = {x:.7g}" for own in values for k, x in own.measurements.items()]
    elif spectrum:
        raise InputError("a spectrum is taken of transients alone.")
    elif not values or any(isinstance(x, _ALONE) for x in values):
        if (
            len(values) != 1
            or (start, stop) != (None, None)
            or (names and not isinstance(first, Study))
        ):
            raise InputError(
                "only results of one analysis, or frequency data and models, can be laid over one "
                "another or cut. Draw the others whole, and one at a time."
            )
        figure = _alone(first, title, labels, names)
    elif data is not None:
        figure = responses.fit_figure(value, as_response(data).band(start, stop), title, names)
    else:
        sampled = [responses.sampled(x, start, stop) for x in values]
        figure = responses.response_figure(sampled, labels, title, names)
    return canvas.finish(figure, path, notes)


_ALONE = Waveforms, Phasors, Comparison, Study, CrossSection


def _alone(value: Any, title: str | None, labels: Sequence[str], names: Sequence[str]) -> Any:
    if isinstance(value, Study):
        return studies.study_figure(value, title, names)
    if isinstance(value, CrossSection):
        return lines.line_figure(value, title)
    if len(labels) != 2:
        raise InputError("labels must name the two results.")
    return comparison_figure(value, title, labels)
