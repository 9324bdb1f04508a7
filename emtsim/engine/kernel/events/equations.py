"""One solution of the network with its nonlinear ports, in two parts around setting the drives."""

from emtsim.engine.kernel.arrays import NO_STEP, Factorisations, Solver, Triplets
from emtsim.engine.kernel.compiled import phase, routine
from emtsim.engine.kernel.events.arrays import Circuit, Cursor
from emtsim.engine.kernel.history import (
    advance_branches,
    advance_histories,
    gather_inputs,
    sum_blocks,
)
from emtsim.engine.kernel.linear import accumulate, clear, copy, solve, sweep
from emtsim.engine.kernel.newton import settle
from emtsim.engine.kernel.sources import evaluate_sources
from emtsim.support.arrays import RealArray


@phase
def _part(pool: Triplets, first: int, end: int) -> Triplets:
    return Triplets(pool.target[first:end], pool.source[first:end], pool.weight[first:end])


@phase
def solver_of(cache: Factorisations, entry: int) -> Solver:
    ends = cache.bounds[entry]
    forward = _part(cache.pool, ends.forward, ends.backward)
    backward = _part(cache.pool, ends.backward, ends.floating)
    return Solver(forward, cache.pivot_row[entry], cache.pivot_inverse[entry], backward)


@routine
def move_histories(circuit: Circuit, rule: int, state: RealArray) -> None:
    program = circuit[0][0]
    if rule != NO_STEP:
        gather_inputs(program.histories, state)
    clear(program.right)
    advance_branches(program.branches, rule, state, program.right)
    if rule != NO_STEP:
        advance_histories(program.histories, rule, state)
    sum_blocks(program.histories, state)


@routine
def true_sources(circuit: Circuit, cursor: Cursor, at: float, values: RealArray) -> None:
    program = circuit[0][0]
    evaluate_sources(program.sources, (cursor.point + at) * program.step, program.step, values)


@phase
def drive_sources(circuit: Circuit, cursor: Cursor, at: float, state: RealArray) -> None:
    sources = circuit[0][0].sources
    true_sources(circuit, cursor, at, state[sources.first : sources.end])


@routine
def solve_network(circuit: Circuit, cursor: Cursor, state: RealArray) -> None:
    """Find the unknowns for the histories and the drives that the state holds."""
    program, events, cache = circuit[0]
    entry, ports, right = cursor.entry, events.ports, program.right
    solver, ends = solver_of(cache, entry), cache.bounds[entry]
    sweep(_part(cache.pool, ends.floating, ends.end), state, right)  # Those parts keep their mean.
    excess, newton = state[ports.first_excess :], ports.newton
    if len(newton.input):
        copy(right, ports.spare_right)
    for attempt in range(2):
        accumulate(program.drive, state, right)
        solve(solver, right, state)
        if attempt or not len(newton.input):
            return
        clear(newton.unloaded)
        accumulate(ports.gather, state, newton.unloaded)
        transfer, changed = cache.transfer[entry], False
        for i in range(len(transfer)):
            for k in range(len(transfer)):
                newton.unloaded[i] -= transfer[i, k] * excess[k]
        cursor.failed = settle(ports.curves, transfer, newton)
        for k in range(len(transfer)):
            changed |= abs(newton.excess[k] - excess[k]) > ports.curves.tolerance[k]
        if not changed:
            return
        copy(newton.excess, excess)
        copy(ports.spare_right, right)
