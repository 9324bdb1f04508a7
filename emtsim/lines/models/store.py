"""Line models, fitted once and then recalled."""

import io
from collections.abc import Callable, Sequence

import numpy as np

from emtsim.fitting.algebra import one_thread
from emtsim.lines.models.cells import CellModel, fit_cells
from emtsim.lines.models.ulm import WaveModel, fit_waves
from emtsim.lines.section import CrossSection
from emtsim.rational.models import PoleResidueModel
from emtsim.support.arrays import AnyArray
from emtsim.support.memo import remembered
from emtsim.support.messages import Recorder, listening

Parts = tuple[Sequence[PoleResidueModel], AnyArray, float]


def _recalled(key: tuple[object, ...], make: Callable[[], Parts]) -> Parts:
    def packed() -> bytes:
        with one_thread(), listening(Recorder()):
            models, numbers, error = make()
        arrays = [array for model in models for array in (model.poles, model.residues, model.d)]
        np.savez(stream := io.BytesIO(), numbers, error, *arrays)
        return stream.getvalue()

    content = remembered([repr(key).encode()], packed)[0]
    numbers, error, *arrays = np.load(io.BytesIO(content), allow_pickle=False).values()
    models = [PoleResidueModel("y", *arrays[k : k + 3]) for k in range(0, len(arrays), 3)]
    return models, numbers, float(error)


def wave_model(section: CrossSection, length: float, tol: float) -> WaveModel:
    def make() -> Parts:
        model = fit_waves(section, length, tol)
        return [model.admittance, *model.groups], np.array(model.delays), model.error

    models, delays, error = _recalled(("ulm", section._fingerprint(), length, tol), make)
    return WaveModel(models[0], tuple(delays.tolist()), tuple(models[1:]), error)


def cell_model(section: CrossSection, tol: float) -> CellModel:
    def make() -> Parts:
        model = fit_cells(section, tol)
        lossless = np.array([model.inductance, model.capacitance])
        return [model.series, model.shunt], lossless, model.error

    (series, shunt), lossless, error = _recalled(("cells", section._fingerprint(), tol), make)
    return CellModel(lossless[0], lossless[1], series, shunt, error)
