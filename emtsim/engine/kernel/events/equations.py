"""One solution of the network with its nonlinear ports, in two parts around setting the drives."""

from emtsim.engine.kernel.arrays import NO_STEP, Equations
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import KernelData, LoopState
from emtsim.engine.kernel.factors import refresh, solver_of, vary
from emtsim.engine.kernel.followers import TURNS, correct, predict
from emtsim.engine.kernel.history import (
    advance_branches,
    advance_histories,
    gather_inputs,
    sum_blocks,
)
from emtsim.engine.kernel.homotopy import solve_ports
from emtsim.engine.kernel.linear import accumulate, clear, copy, solve, sweep
from emtsim.engine.kernel.sources import evaluate_sources
from emtsim.support.arrays import AnyArray, RealArray


@phase
def follow_switches(equations: Equations, closed: AnyArray) -> bool:
    """Factorise for the switches as they are. Say whether these equations allow that."""
    factors = equations.factors
    for k in range(len(closed)):
        if factors.rows[equations.switch_rows[k]].gain != closed[k]:
            if not equations.free[k]:
                return False
            vary(factors, equations.switch_rows[k], 1.0 - closed[k], float(closed[k]))
    refresh(factors)
    return True


@routine
def move_histories(data: KernelData, rule: int, state: RealArray) -> None:
    program = data.program
    if rule != NO_STEP:
        gather_inputs(program.histories, state)
    clear(program.right)
    advance_branches(program.branches, rule, state, program.right)
    if rule != NO_STEP:
        advance_histories(program.histories, rule, state)
    sum_blocks(program.histories, state)


@routine
def true_sources(data: KernelData, loop: LoopState, at: float, values: RealArray) -> None:
    program = data.program
    evaluate_sources(program.sources, (loop.point + at) * program.step, program.step, values)


@phase
def drive_sources(data: KernelData, loop: LoopState, at: float, state: RealArray) -> None:
    sources = data.program.sources
    true_sources(data, loop, at, state[sources.first : sources.end])


@routine
def solve_network(data: KernelData, loop: LoopState, state: RealArray) -> None:
    """Find the unknowns for the histories and the drives that the state holds."""
    program, events, equations = data.program, data.events, data.equations
    ports, right, followers = events.ports, program.right, events.followers
    sweep(equations.holding, state, right)  # The floating parts keep their mean.
    if len(followers.sensing):
        predict(followers, state)
        copy(right, followers.right)
    for turn in range(TURNS):
        accumulate(program.drive, state, right)
        if len(ports.places):
            clear(ports.newton.unloaded)
            accumulate(ports.unloading, state, ports.newton.unloaded)
            loop.failed = solve_ports(ports.curves, ports.newton, equations.factors, state, turn)
        else:
            loop.failed = -1
            solve(solver_of(equations.factors), right, state)
        if loop.failed >= 0 or not len(followers.sensing):
            return
        worst = correct(followers, state, turn)
        if worst < 0:
            return
        loop.failed = len(ports.places) + worst
        copy(followers.right, right)
