"""The step loop, and the one mechanism that takes it across every discontinuity.

A step is trapezoidal unless an event lies in it. Events cut a step into sub-intervals, on each of
which the circuit is smooth. Each begins with a restart, which plays the part of the critical
damping adjustment of other EMT programs: a few backward-Euler half steps, which use the
trapezoidal rule's matrix and go on as if the sub-interval never ended. These are the stages.
Weighted sums of the stages give the solution at any instant within the step; see `weights`.

| Module | Its part |
|---|---|
| `loop` | Plain steps, and the return to Python |
| `restart` | One sub-interval: its stages, its end, and the state that is propagated |
| `detection` | Detects, locates and handles events of every kind |
| `switching`, `triggers`, `changes`, `arcs` | When a switch must act, and what its change does |
| `breakpoints` | Where a nonlinear port passes to another part of its curve |
| `fronts`, `sampling` | Jumps that arrive through delays, and controllers in Python |
| `drives`, `modes`, `equations` | The sources and the histories in a stage, and its solution |
| `samples` | The values at the ends of sub-intervals, for extremes and integrals |

Times within a step are in steps after the last grid point.
"""
