"""An AC analysis's error from each fitted model: the phasors again, with r = ΔS·a as a source."""

import math
from collections.abc import Collection

import numpy as np

from emtsim.analysis.checks.blame import Finding
from emtsim.analysis.checks.deviation import floored, measured_error
from emtsim.analysis.checks.estimate import TOO_FAR
from emtsim.analysis.checks.residual import CAUSES, Cause, Residual
from emtsim.analysis.meter import Meter
from emtsim.analysis.results import signal_unit
from emtsim.circuit.components.block import RationalBlock
from emtsim.circuit.settings import AcSweep
from emtsim.circuit.signals.readout import Readout
from emtsim.support.arrays import ComplexArray, RealArray


def finding_in_ac(
    block: RationalBlock,
    residual: Residual,
    sweep: AcSweep,
    readout: Readout,
    solutions: ComplexArray,
) -> Finding:
    """Judge one block.

    `solutions` is indexed by frequency, row and case. Its rows are the probes and then the block's
    inputs. Its cases are the circuit's own sources and then a unit error of each output.
    """
    hertz, count = np.array(sweep.frequency), readout.probes.shape[0]
    probes, incident = solutions[:, :count, 0], solutions[:, count:, 0]

    def results(values: ComplexArray) -> tuple[ComplexArray, Meter]:
        signals, measured = readout.phasors(hertz, values)
        (meter := Meter(sweep.measurements)).take(hertz, measured)
        return np.column_stack(list(signals.values())), meter

    own, meter = results(probes)
    sizes = floored(readout.names, np.abs(own).max(axis=0), 1e-300)
    angles = np.array([signal_unit(name) == "rad" for name in readout.names])

    def errors(causes: Collection[Cause]) -> tuple[dict[str, float], RealArray]:
        r = np.einsum("foi,fi->fo", residual.at(hertz, causes), incident)
        better, other = results(probes + np.einsum("fpo,fo->fp", solutions[:, :count, 1:], r))
        gaps = np.abs(better - own)
        shares = np.where(angles, np.minimum(gaps, np.abs(2 * math.pi - gaps)), gaps) / sizes
        found = dict(zip(readout.names, shares.max(axis=0).tolist(), strict=True))
        values, scales = other.results(), other.scales()
        for name, value in meter.results().items():
            found[f"the measurement {name}"] = measured_error(value, values[name], scales[name])
        return found, shares.max(axis=1)

    finding = Finding([block], errors(CAUSES)[0])
    if finding.largest <= TOO_FAR:
        return finding
    by_cause = {cause: errors([cause]) for cause in CAUSES}
    cause = max(by_cause, key=lambda cause: max(by_cause[cause][0].values()))
    shares = by_cause[cause][1]
    felt = hertz[shares >= shares.max() / 2]
    return finding._replace(cause=cause, band=(float(felt[0]), float(felt[-1])))
