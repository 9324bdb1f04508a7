"""The interpreter of expressions: their values, and their exact derivatives by a reverse sweep.

A program's first instructions stand for its inputs, and its last one is its result.
"""

import math

from emtsim.engine.kernel.arrays import Instruction
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.records import Records

CONSTANT, ADD, MULTIPLY, DIVIDE, POWER, LARGER, ANGLE, CHOOSE = range(8)
EXP, LOG, SINE, TANH, MAGNITUDE, SIGN, FLOOR = range(8, 15)
"""POWER is of its base's magnitude. CHOOSE is `a` if `c` is above a half, and else `b`."""

_TINY, _STEEPEST = 1e-300, 1e30


@phase
def _binary(step: Instruction, x: float, y: float, test: float) -> tuple[float, float, float]:
    """Return the result, and its slopes in x and y."""
    if step.operation == ADD:
        return x + y, 1.0, 1.0
    if step.operation == MULTIPLY:
        return x * y, y, x
    if step.operation == DIVIDE:
        return (x / y, 1 / y, -x / (y * y)) if x or y else (0.0, 0.0, 0.0)
    if step.operation == POWER:
        value, near = math.pow(abs(x), y), x or 1e-30
        slope = y * (value if x else math.pow(near, y)) / near
        return value, slope, value * math.log(abs(near))
    if step.operation == ANGLE:
        square = x * x + y * y + _TINY
        return math.atan2(x, y), y / square, -x / square
    if test > 0.5 if step.operation == CHOOSE else not x < y:
        return x, 1.0, 0.0
    return y, 0.0, 1.0


@phase
def _unary(operation: int, x: float) -> tuple[float, float]:
    if operation == EXP:
        return math.exp(x), math.exp(x)
    if operation == LOG:
        return math.log(x or _TINY), 1 / (x or _TINY)
    if operation == SINE:
        return math.sin(x), math.cos(x)
    if operation == TANH:
        return math.tanh(x), 1 - math.tanh(x) * math.tanh(x)
    if operation == MAGNITUDE:
        return abs(x), -1.0 if x < 0 else 1.0
    if operation == SIGN:
        return 1.0 if x > 0 else -1.0 if x < 0 else 0.0, 0.0
    return x // 1.0, 0.0


@phase
def compute(code: Records[Instruction], first: int) -> None:
    """Find the values alone, of instructions among which there is no constant."""
    for k in range(first, len(code)):
        step, x = code[k], code[code[k].a].value
        if step.operation >= EXP:
            step.value = _unary(step.operation, x)[0]
        elif step.operation == POWER and code[step.b].value == 0.5:
            step.value = math.sqrt(abs(x))
        else:
            step.value = _binary(step, x, code[step.b].value, code[step.c].value)[0]


@routine
def run(code: Records[Instruction], inputs: int) -> bool:
    """Find each instruction's value, and the result's slope in it. Say if the result is finite.

    If it is not, it counts as zero, so that an iteration can go on to where it is.
    """
    for k in range(inputs):
        code[k].slope = 0.0
    for k in range(inputs, len(code)):
        step, x = code[k], code[code[k].a].value
        step.slope = 0.0
        if step.operation >= EXP:
            step.value, step.by_a = _unary(step.operation, x)
        elif step.operation != CONSTANT:
            found = _binary(step, x, code[step.b].value, code[step.c].value)
            step.value, step.by_a, step.by_b = found
    last = code[len(code) - 1]
    if not abs(last.value) < math.inf:
        last.value = 0.0
        return False
    last.slope = 1.0
    for k in range(len(code) - 1, inputs - 1, -1):
        step = code[k]
        if step.slope and step.by_a:
            code[step.a].slope += step.slope * step.by_a
        if step.slope and step.by_b:
            code[step.b].slope += step.slope * step.by_b
    for k in range(inputs):
        slope = code[k].slope
        code[k].slope = min(max(slope, -_STEEPEST), _STEEPEST) if slope == slope else 0.0
    return True
