"""Functions outside the kernel, which are called at their own instants and set sources."""

from typing import Any

import numba
from llvmlite import ir
from numba import extending

from emtsim.engine.kernel.arrays import SAME_INSTANT
from emtsim.engine.kernel.compiled import phase
from emtsim.engine.kernel.events.arrays import JUMP, KernelData, LoopState
from emtsim.engine.kernel.linear import accumulate, clear
from emtsim.support.arrays import RealArray

UNCHANGED, CHANGED, FAILED = range(3)
"""What such a function returns."""


def _call(address: int, number: int) -> int:
    """Call the C function at an address, which takes and returns one integer."""
    import ctypes

    return int(ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(int(address))(number))


def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
    return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1]])


extending.type_callable(_call)(lambda context: lambda address, number: numba.int64)
extending.lower_builtin(_call, numba.int64, numba.int64)(_lower_call)


@phase
def take_samples(data: KernelData, loop: LoopState, solution: RealArray) -> bool:
    """Call the functions that are due now, all with one solution. Say if none has failed."""
    samplers, read = data.events.samplers, False
    for k in range(len(samplers.due)):
        if samplers.due[k] - loop.point <= loop.begin + 4 * SAME_INSTANT:
            if not read:
                clear(samplers.inputs)
                accumulate(samplers.gather, solution, samplers.inputs)
            outcome, read = _call(samplers.address, k), True
            if outcome == FAILED:
                return False
            loop.event = max(loop.event, JUMP * (outcome == CHANGED))
    return True
