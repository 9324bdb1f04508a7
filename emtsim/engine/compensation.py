"""Nonlinear ports outside the step loop, solved by the kernel's own iteration."""

from collections.abc import Callable, Sequence

import numpy as np

from emtsim.engine.kernel.arrays import Newton
from emtsim.engine.primitives import curves
from emtsim.engine.primitives.curves import Port
from emtsim.support.arrays import RealArray
from emtsim.support.errors import SimulationError


class NoConvergenceError(SimulationError):
    """The iteration failed, most of all at the element `name`."""

    def __init__(self, name: str, when: str) -> None:
        super().__init__(
            f"{name} does not converge {when}. Look for an ideal source straight across it, or a "
            "negative resistance; add a series resistance, or shorten the step."
        )
        self.name = name


def workspace(inputs: RealArray) -> Newton:
    """Return the arrays of an iteration that starts from `inputs`."""
    size = len(inputs)
    vectors = (np.zeros(size) for _ in range(len(Newton._fields) - 2))
    return Newton(np.array(inputs, dtype=np.float64), np.zeros((size, size + 1)), *vectors)


def evaluate(ports: Sequence[Port], inputs: RealArray) -> tuple[RealArray, RealArray]:
    """Return the curves' values and slopes."""
    values, slopes = np.zeros(len(ports)), np.zeros(len(ports))
    if ports:
        from emtsim.engine.kernel.curves import evaluate_all

        evaluate_all(curves.flatten(ports), np.array(inputs, dtype=np.float64), values, slopes)
    return values, slopes


def injections(ports: Sequence[Port], size: int) -> RealArray:
    """Return a column for each port, with a unit in its equation."""
    columns = np.zeros((size, len(ports)))
    columns[[port.output for port in ports], np.arange(len(ports))] = 1
    return columns


def solve_with_ports(
    ports: Sequence[Port], solve: Callable[[RealArray], RealArray], right: RealArray
) -> RealArray:
    """Return X for one right-hand side. `solve` has the ports at their reference slopes."""
    if not ports:
        return solve(right[:, None])[:, 0]
    from emtsim.engine.kernel.newton import settle_alone

    solved = solve(np.column_stack([right, injections(ports, len(right))]))
    at = [port.input for port in ports]
    newton = workspace(np.zeros(len(ports)))
    newton.unloaded[:] = solved[at, 0]
    failed = settle_alone(curves.flatten(ports), np.ascontiguousarray(solved[at, 1:]), newton)
    if failed >= 0:
        raise NoConvergenceError(ports[failed].name, "at the start")
    return solved[:, 0] + solved[:, 1:] @ newton.excess
