"""The nonlinear port, y = f(u), and the curves that f can be. `kernel.curves` evaluates them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emtsim.engine.kernel.arrays import (
    CURVE_PARAMETERS,
    POWER_LAW,
    STAIRS,
    STRAIGHT_LINES,
    CodeSpan,
    Curves,
    Instruction,
    Segment,
)
from emtsim.engine.kernel.records import Records, joined, records, records_of

LEAKAGE = 1e-12
"""In siemens, across a junction or an arrester, as SPICE's gmin: it fixes the nodes behind it."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A function: one of the kernel's kinds with its parameters, or straight lines.

    A power law with `points` has a segment between each two. Its parameters then guide only the
    iteration.
    """

    kind: int
    reference: float
    """The slope that stands in the matrix, so that the matrix is regular without the curve."""
    slope_floor: float
    """A slope too small to matter to the circuit."""
    tolerance: float
    """A value of y too small to matter."""
    parameters: Sequence[float] = ()
    points: Sequence[tuple[float, float]] = ()
    straight: tuple[float, float, float, float, float] = 0, 0, 0, 0, 0
    """Where a formula is a straight line: between which inputs, through which point, how steep."""
    code: Records[Instruction] | None = None
    width: int = 0
    """An expression's program and its number of inputs, on the first of its ports."""

    @property
    def odd(self) -> bool:
        mirrored = [(-u, -y) for u, y in reversed(self.points)] == list(self.points)
        return self.kind == POWER_LAW or (self.kind == STRAIGHT_LINES and mirrored)


def straight_lines(points: Sequence[tuple[float, float]], slope: float, size: float) -> Curve:
    """Return the curve through (u, y) points, given its `slope` at rest and a small value of y."""
    return Curve(STRAIGHT_LINES, slope, 1e-3 * slope, 1e-10 * size, points=points)


@dataclass(frozen=True)
class Port:
    """The equation of the unknown `output` is output = curve(input)."""

    name: str
    input: int
    output: int
    curve: Curve


def laws_of(ports: Sequence[Port], first: int) -> list[range]:
    """Number the ports from `first` on, and return those of each expression and table."""
    widths = [port.curve.width or int(port.curve.kind <= STAIRS) for port in ports]
    return [range(k, k + width) for k, width in enumerate(widths, start=first) if width]


def flatten(ports: Sequence[Port]) -> Curves:
    curves = [port.curve for port in ports]
    parameters = np.zeros((len(curves), CURVE_PARAMETERS))
    for row, curve in zip(parameters, curves, strict=True):
        row[: len(curve.parameters)] = curve.parameters
    inputs, outputs = np.reshape([p for curve in curves for p in curve.points], (-1, 2)).T
    lengths = np.array([0 if x.code is None else len(x.code) for x in curves], dtype=np.intp)
    spans = records(len(curves), CodeSpan)
    spans["first"], spans["end"] = lengths.cumsum() - lengths, lengths.cumsum()
    spans["width"] = [curve.width for curve in curves]
    return Curves(
        spans=spans,
        code=joined((x.code for x in curves if x.code is not None), Instruction),
        kind=np.array([curve.kind for curve in curves], dtype=np.uint32),
        reference=np.array([curve.reference for curve in curves], dtype=np.float64),
        slope_floor=np.array([curve.slope_floor for curve in curves], dtype=np.float64),
        tolerance=np.array([curve.tolerance for curve in curves], dtype=np.float64),
        parameters=parameters,
        ends=np.cumsum([0, *(len(curve.points) for curve in curves)]).astype(np.uint32),
        inputs=np.array(inputs, dtype=np.float64),
        outputs=np.array(outputs, dtype=np.float64),
        low=np.full(len(curves), -np.inf),
        high=np.full(len(curves), np.inf),
        lines=records_of((curve.straight for curve in curves), Segment),
    )
