"""The steps of Dommel's method on a linear circuit: histories, sources, one solve, record."""

from emtsim.engine.kernel.arrays import FULL_STEP, Program, Solver
from emtsim.engine.kernel.compiled import routine
from emtsim.engine.kernel.history import (
    advance_branches,
    advance_histories,
    gather_inputs,
    sum_blocks,
)
from emtsim.engine.kernel.linear import accumulate, bounded, clear, solve
from emtsim.engine.kernel.sources import evaluate_sources
from emtsim.support.arrays import RealArray

_BETWEEN_CHECKS = 4


@routine
def plain_steps(
    program: Program, solver: Solver, state: RealArray, first: int, out: RealArray
) -> int:
    """Take a step for each row of `out`, from grid point `first`. Return the rows completed.

    That is fewer than asked only if the run has diverged.
    """
    sources, step = program.sources, program.step
    for row in range(len(out)):
        gather_inputs(program.histories, state)
        clear(program.right)
        advance_branches(program.branches, FULL_STEP, state, program.right)
        advance_histories(program.histories, FULL_STEP, state)
        sum_blocks(program.histories, state)
        evaluate_sources(
            sources, (first + row + 1) * step, step, state[sources.first : sources.end]
        )
        accumulate(program.drive, state, program.right)
        solve(solver, program.right, state)
        clear(out[row])
        accumulate(program.probes, state, out[row])
        due = row % _BETWEEN_CHECKS == 0 or row == len(out) - 1
        if due and not bounded(state[: sources.first], program.limit):
            return row
    return len(out)
