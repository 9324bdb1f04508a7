"""Nonlinear ports outside the step loop, solved by the kernel's own iteration."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array

from emtsim.engine import layout
from emtsim.engine.kernel.arrays import EXPRESSION, Newton
from emtsim.engine.primitives import curves
from emtsim.engine.primitives.curves import Port
from emtsim.engine.sparse_lu import Sparse
from emtsim.support.arrays import RealArray
from emtsim.support.errors import SimulationError

_MANY, _SUBSTITUTIONS = 128, 8
_TAME = 1e6


class NoConvergenceError(SimulationError):
    """The iteration failed, most of all at the element `name`."""

    def __init__(self, name: str, when: str, *, fault: bool = False) -> None:
        super().__init__(
            f"{name} has no finite value {when}. Look for a division by zero, an overflow, or the "
            "logarithm of a negative number."
            if fault
            else f"{name} does not converge {when}. Look for an ideal source straight across it, "
            "a negative resistance, or a law that jumps; add a series resistance, or shorten the "
            "step."
        )
        self.name = name


def workspace(inputs: RealArray, forms: Sparse, right: RealArray) -> Newton:
    """Return the arrays of an iteration that starts from `inputs`, which `forms` give."""
    vectors = np.zeros((Newton._fields.index("gather"), len(inputs)))
    vectors[0] = inputs
    return Newton._make([*vectors, layout.product(forms), right, *np.zeros((2, len(right)))])


def evaluate(
    ports: Sequence[Port], inputs: RealArray, *, strict: bool = False
) -> tuple[RealArray, RealArray]:
    """Return the curves' values and slopes. Unless `strict`, an undefined one is zero."""
    values, slopes = np.zeros(len(ports)), np.zeros(len(ports))
    if ports:
        from emtsim.engine.kernel.curves import evaluate_all

        evaluate_all(laws := curves.flatten(ports), np.array(inputs, np.float64), values, slopes)
        for k in np.flatnonzero(laws.spans["fault"]).tolist() if strict else ():
            raise NoConvergenceError(ports[k].name, "at the start", fault=True)
    return values, slopes


def probing(count: int) -> RealArray:
    """Return columns of excess with a unit for each port. Very many ports share columns.

    That overstates each one's transfer to itself, by those of a few others.
    """
    return np.eye(min(count, _MANY))[np.arange(count) % _MANY]


def injections(ports: Sequence[Port], size: int, excess: RealArray) -> RealArray:
    """Return the right-hand sides for some columns of excess."""
    columns = np.zeros((size, excess.shape[1]))
    columns[[port.output for port in ports]] = excess
    return columns


def _by_substitution(
    ports: Sequence[Port], solve: Callable[[RealArray], RealArray], right: RealArray
) -> RealArray | None:
    """Return X if the ports are near their reference slopes, as in a network at rest."""
    excess, at = np.zeros(len(ports)), [port.input for port in ports]
    slopes, tolerances = np.transpose([(x.curve.reference, x.curve.tolerance) for x in ports])
    for _ in range(_SUBSTITUTIONS):
        x = solve(right[:, None] + injections(ports, len(right), excess[:, None]))[:, 0]
        values, before = evaluate(ports, x[at])[0], excess
        excess = values - slopes * x[at]
        if (np.abs(excess - before) <= 1e-9 * np.abs(values) + tolerances).all():
            return x
        if not np.abs(excess).max() < 1e12:
            break
    return None


def solve_with_ports(
    ports: Sequence[Port], solve: Callable[[RealArray], RealArray], right: RealArray
) -> RealArray:
    """Return X for one right-hand side. `solve` has the ports at their reference slopes."""
    if not (count := len(ports)):
        return solve(right[:, None])[:, 0]
    if count > _MANY and (found := _by_substitution(ports, solve, right)) is not None:
        return found
    from emtsim.engine.kernel.homotopy import solve_ports_alone

    solved = solve(np.column_stack([right, injections(ports, len(right), np.eye(count))]))
    at, excess = [port.input for port in ports], np.zeros(count)
    transfer = csr_array(solved[at, 1:])
    # A load of constant power has a second solution near zero, which nobody means.
    written = np.array([port.curve.kind >= EXPRESSION for port in ports])
    tame = written.any() and (np.abs(evaluate(ports, solved[at, 0])[0][written]) < _TAME).all()
    newton = workspace(solved[at, 0] * (written & tame), transfer, np.zeros(count))
    newton.unloaded[:] = solved[at, 0]
    factors = layout.factors(
        eye_array(count), -transfer, np.ones(count), laws=curves.laws_of(ports, 0)
    )
    failed = solve_ports_alone(laws := curves.flatten(ports), newton, factors, excess)
    # A law with no value is let pass: in another state of the switches it may have one.
    if failed >= 0 and not laws.spans["fault"][failed]:
        raise NoConvergenceError(ports[failed].name, "at the start")
    return solved[:, 0] + solved[:, 1:] @ excess
