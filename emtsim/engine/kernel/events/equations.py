"""One solution of the network with its nonlinear ports, in two parts around setting the drives."""

from emtsim.engine.kernel.arrays import NO_STEP, Equations
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import Circuit, Cursor
from emtsim.engine.kernel.factors import refresh, solver_of, vary
from emtsim.engine.kernel.followers import TURNS, correct, foretell
from emtsim.engine.kernel.history import (
    advance_branches,
    advance_histories,
    gather_inputs,
    sum_blocks,
)
from emtsim.engine.kernel.linear import accumulate, clear, copy, solve, sweep
from emtsim.engine.kernel.newton import settle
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
def move_histories(circuit: Circuit, rule: int, state: RealArray) -> None:
    program = circuit.program
    if rule != NO_STEP:
        gather_inputs(program.histories, state)
    clear(program.right)
    advance_branches(program.branches, rule, state, program.right)
    if rule != NO_STEP:
        advance_histories(program.histories, rule, state)
    sum_blocks(program.histories, state)


@routine
def true_sources(circuit: Circuit, cursor: Cursor, at: float, values: RealArray) -> None:
    program = circuit.program
    evaluate_sources(program.sources, (cursor.point + at) * program.step, program.step, values)


@phase
def drive_sources(circuit: Circuit, cursor: Cursor, at: float, state: RealArray) -> None:
    sources = circuit.program.sources
    true_sources(circuit, cursor, at, state[sources.first : sources.end])


@routine
def solve_network(circuit: Circuit, cursor: Cursor, state: RealArray) -> None:
    """Find the unknowns for the histories and the drives that the state holds."""
    program, events, equations = circuit.program, circuit.events, circuit.equations
    ports, right, followers = events.ports, program.right, events.followers
    sweep(equations.holding, state, right)  # The floating parts keep their mean.
    if len(followers.sensing):
        foretell(followers, state)
        copy(right, followers.right)
    for turn in range(TURNS):
        accumulate(program.drive, state, right)
        if len(ports.places):
            clear(ports.newton.unloaded)
            accumulate(ports.unloading, state, ports.newton.unloaded)
            cursor.failed = settle(ports.curves, ports.newton, equations.factors, state, turn)
        else:
            cursor.failed = -1
            solve(solver_of(equations.factors), right, state)
        if cursor.failed >= 0 or not len(followers.sensing):
            return
        worst = correct(followers, state, turn)
        if worst < 0:
            return
        cursor.failed = len(ports.places) + worst
        copy(followers.right, right)
