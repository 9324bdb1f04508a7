"""The step loop of Dommel's method: histories, sources, one sparse solve, record."""

from emtsim.engine.kernel.arrays import FULL_STEP, HALF_STEP, Program, Solver
from emtsim.engine.kernel.compiled import kernel, phase
from emtsim.engine.kernel.history import advance_branches, advance_histories, gather_inputs
from emtsim.engine.kernel.linear import accumulate, bounded, clear, solve
from emtsim.engine.kernel.sources import evaluate_sources
from emtsim.support.arrays import BoolArray, RealArray


@phase
def advance_known(program: Program, rule: int, time: float, state: RealArray) -> None:
    """Move the histories and sources on by a full or a half step, which ends at `time`."""
    gather_inputs(program.histories, state)
    clear(program.right)
    advance_branches(program.branches, rule, state, program.right)
    advance_histories(program.histories, rule, state)
    evaluate_sources(program.sources, time, state[program.sources.first : program.sources.end])


@kernel
def advance(
    program: Program,
    solver: Solver,
    state: RealArray,
    first: int,
    damped: BoolArray,
    out: RealArray,
) -> int:
    """Take a step for each row of `out`, from grid point `first`. Return the rows completed.

    That is fewer than asked only if the run has diverged.
    """
    for row in range(len(out)):
        parts = 2 if damped[row] else 1
        rule = HALF_STEP if damped[row] else FULL_STEP
        for part in range(parts):
            advance_known(program, rule, (first + row + (part + 1) / parts) * program.step, state)
            accumulate(program.drive, state, program.right)
            solve(solver, program.right, state)
        clear(out[row])
        accumulate(program.probes, state, out[row])
        if not bounded(state[: program.sources.first], program.limit):
            return row
    return len(out)
