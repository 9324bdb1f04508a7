"""The nonlinear ports' curves, and how far one iteration may move along each."""

import math

from emtsim.engine.kernel.arrays import (
    DEPLETION,
    EXPRESSION,
    HELD,
    JOINT_EXPRESSION,
    JUNCTION,
    LEVEL,
    POWER_LAW,
    STAIR_MARGIN,
    STAIRS,
    STRAIGHT_LINES,
    Curves,
    Segment,
)
from emtsim.engine.kernel.compiled import boundary, kernel, phase, routine
from emtsim.engine.kernel.expressions import run
from emtsim.engine.kernel.references import reference
from emtsim.support.arrays import RealArray


@phase
def _exponential(x: float) -> tuple[float, float]:
    """Return eˣ and its slope, continued as a straight line where it would overflow."""
    slope = math.exp(min(x, 200.0)) if x > -50 else 0.0
    return slope * (1 + max(x - 200.0, 0.0)), slope


@phase
def _junction(p: RealArray, v: float) -> tuple[float, float]:
    """SPICE's diode current: diffusion, recombination, high injection and breakdown."""
    saturation, thermal, leakage, breakdown, breakdown_thermal = p[:5]
    knee, recombination, recombination_thermal, potential, grading = p[5:10]
    grown, steepness = _exponential(v / thermal)
    current, slope = saturation * (grown - 1), saturation / thermal * steepness
    if recombination > 0:
        grown, steepness = _exponential(v / recombination_thermal)
        gap = 1 - v / potential
        factor = recombination * math.pow(gap * gap + 0.005, grading / 2)
        widening = -grading * gap / (potential * (gap * gap + 0.005))
        current += factor * (grown - 1)
        slope += factor * (steepness / recombination_thermal + (grown - 1) * widening)
    if knee > 0 and current > 0:
        root = math.sqrt(current / knee)
        current, slope = current / (1 + root), slope * (1 + root / 2) / ((1 + root) * (1 + root))
    if breakdown > 0:
        grown, steepness = _exponential(-(v + breakdown) / breakdown_thermal)
        current -= saturation * (grown - math.exp(-breakdown / breakdown_thermal))
        slope += saturation * steepness / breakdown_thermal
    low_current, low_thermal = p[10:12]
    if low_current > 0:
        grown, steepness = _exponential(-(v + breakdown) / low_thermal)
        current -= low_current * (grown - math.exp(-breakdown / low_thermal))
        slope += low_current * steepness / low_thermal
    return current + leakage * v, slope + leakage


@phase
def _depletion(p: RealArray, v: float) -> tuple[float, float]:
    """A junction's charge. Its capacitance C₀ (1 − v/φ)^−m goes on straight above a share of φ."""
    capacitance, potential, grading, straight_above = p[:4]
    bend = min(v, straight_above * potential)
    gap, beyond = 1 - bend / potential, v - bend
    slope = capacitance * math.pow(gap, -grading)
    charge = potential * (capacitance - slope * gap) / (1 - grading)
    rise = slope * grading / (potential * gap)
    return charge + (slope + rise * beyond / 2) * beyond, slope + rise * beyond


@phase
def _power(voltage: float, current: float, exponent: float, v: float) -> tuple[float, float]:
    """i = I (v/V)^α, odd in v."""
    ratio = max(abs(v) / voltage, 1e-300)
    conductance = current / voltage * math.exp(min((exponent - 1) * math.log(ratio), 300.0))
    return conductance * v, exponent * conductance


@phase
def segment(inputs: RealArray, u: float) -> int:
    """Return the segment that holds u; the first and the last go on for ever."""
    k = 0
    while k < len(inputs) - 2 and u > inputs[k + 1]:
        k += 1
    return k


@phase
def stair_of(u: float) -> float:
    """Return floor(u)."""
    return (u + 1.5 * STAIR_MARGIN * (abs(u) + 1)) // 1.0


@routine
def _formula(kind: int, parameters: RealArray, u: float) -> tuple[float, float]:
    if kind == STAIRS:
        return float(parameters[LEVEL]) if parameters[HELD] else stair_of(u), 0.0
    if kind == JUNCTION:
        return _junction(parameters, u)
    if kind == DEPLETION:
        return _depletion(parameters, u)
    voltage, current, exponent, leakage = parameters[:4]
    value, slope = _power(voltage, current, exponent, u)
    return value + leakage * u, slope + leakage


@routine
def _power_segments(voltages: RealArray, currents: RealArray, v: float) -> tuple[float, float]:
    """A power law from each point to the next, and a resistance below the first."""
    if abs(v) <= voltages[0]:
        return v * currents[0] / voltages[0], currents[0] / voltages[0]
    k = segment(voltages, abs(v))
    exponent = math.log(currents[k + 1] / currents[k]) / math.log(voltages[k + 1] / voltages[k])
    return _power(voltages[k], currents[k], exponent, v)


@routine
def _find_line(inputs: RealArray, outputs: RealArray, on: float, line: Segment) -> None:
    """Describe the segment that holds `on`."""
    k = segment(inputs, on)
    line.slope = (outputs[k + 1] - outputs[k]) / (inputs[k + 1] - inputs[k])
    near = k if abs(inputs[k]) < abs(inputs[k + 1]) else k + 1
    line.input, line.output = inputs[near], outputs[near]
    line.lower = inputs[k] if k else -math.inf
    line.upper = inputs[k + 1] if k < len(inputs) - 2 else math.inf


@phase
def evaluate(curves: Curves, port: int, u: float) -> tuple[float, float]:
    """Return f(u) and f'(u)."""
    on, line = min(max(u, curves.low[port]), curves.high[port]), curves.lines[port]
    if line.lower < on <= line.upper:
        return line.output + line.slope * (u - line.input), line.slope
    first, end = curves.ends[port], curves.ends[port + 1]
    if curves.kind[port] == STRAIGHT_LINES:
        _find_line(curves.inputs[first:end], curves.outputs[first:], on, line)
        return line.output + line.slope * (u - line.input), line.slope
    if curves.kind[port] == EXPRESSION:
        span = curves.spans[port]
        code = curves.code[span.first : span.end]
        code[0].value = on
        span.fault = not run(code, 1)
        value, slope = code[len(code) - 1].value, code[0].slope
    elif end > first:
        value, slope = _power_segments(curves.inputs[first:end], curves.outputs[first:], on)
    else:
        value, slope = _formula(curves.kind[port], curves.parameters[port], on)
    return value + slope * (u - on), slope


@phase
def linearise(
    curves: Curves, port: int, inputs: RealArray, values: RealArray, slopes: RealArray
) -> None:
    """Write a port's value and slope; for the first of a joint expression, those of all."""
    if curves.kind[port] != JOINT_EXPRESSION:
        values[port], slopes[port] = evaluate(curves, port, inputs[port])
        return
    span = curves.spans[port]
    code, width = curves.code[span.first : span.end], span.width + 0
    for k in range(width):
        code[k].value = inputs[port + k]
    if width:
        span.fault = not run(code, width)
    for k in range(width):
        values[port + k], slopes[port + k] = 0.0 if k else code[len(code) - 1].value, code[k].slope


@phase
def _eased(old: float, new: float, knee: float, width: float) -> float:
    """Above its knee, climb an exponential only as far as gives the current that was predicted."""
    base = max(old, knee)
    return base + width * math.log1p((new - base) / width) if new > base else new


@phase
def limited_step(curves: Curves, port: int, old: float, new: float) -> float:
    """Return the input to try next, when Newton's method asks to go from `old` to `new`."""
    line = curves.lines[port]
    if curves.high[port] < math.inf or (line.lower < min(old, new) and max(old, new) <= line.upper):
        return new  # It is a straight line, or nearly.
    inputs = curves.inputs[curves.ends[port] : curves.ends[port + 1]]
    return _limited_step(curves.kind[port], curves.parameters[port], inputs, old, new)


@routine
def _limited_step(kind: int, p: RealArray, inputs: RealArray, old: float, new: float) -> float:
    if kind == JUNCTION:
        saturation, thermal, _, breakdown, breakdown_thermal = p[:5]
        if abs(new - old) < 0.1 * thermal or (new <= 0 and not breakdown):
            return new
        knee = -math.log(saturation / thermal)  # In thermal voltages: there the slope is 1 S.
        if new < 0 < breakdown:
            return -_eased(-old, -new, breakdown + knee * breakdown_thermal, breakdown_thermal)
        return _eased(old, new, knee * thermal, thermal)
    if kind == POWER_LAW:
        voltage, _, exponent = p[:3]
        side = math.copysign(1.0, new)
        return side * _eased(side * old, side * new, voltage, max(side * old, voltage) / exponent)
    if kind in (DEPLETION, STAIRS):
        return new
    if kind != STRAIGHT_LINES:  # An expression may be steep, so only a short guess is made.
        return new if abs(new - old) < 0.05 * abs(old) else old
    k = segment(inputs, old)
    if k < len(inputs) - 2:  # Enter the next segment and no further, so that nothing cycles.
        new = min(new, inputs[k + 1] + 1e-6 * (inputs[k + 2] - inputs[k + 1]))
    if k > 0:
        new = max(new, inputs[k] - 1e-6 * (inputs[k] - inputs[k - 1]))
    return new


@kernel
def evaluate_all(curves: Curves, inputs: RealArray, values: RealArray, slopes: RealArray) -> None:
    _evaluate_all(reference(curves), inputs, values, slopes)


@boundary
def _evaluate_all(curves: Curves, inputs: RealArray, values: RealArray, slopes: RealArray) -> None:
    for k in range(len(inputs)):
        linearise(curves, k, inputs, values, slopes)
