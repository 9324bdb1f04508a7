"""A rational model as primitives: y = F(s) u between unknowns of a network."""

from collections.abc import Sequence

import numpy as np

from emtsim.engine.primitives.convolution import Convolution, Modes
from emtsim.engine.primitives.network import Network
from emtsim.rational.models import Model, PoleResidueModel, StateSpaceModel
from emtsim.rational.realisation import diagonalise, to_state_space
from emtsim.support.arrays import AnyArray, BoolArray, ComplexArray, IndexArray, RealArray
from emtsim.support.messages import warn

_RESIDUE_NOISE = 1e-10
"""A singular value of a residue matrix this far below the largest is the fit's round-off."""


def add_model(
    network: Network, label: str, model: Model, inputs: Sequence[int], exponential: bool = False
) -> list[int]:
    """Add the equations y = F(s) u for the unknowns u = `inputs`, and return the unknowns y.

    D and sE are plain stamps, so sE is stepped like a capacitor or an inductor (2013 paper,
    section IV-B). Poles become a convolution, but for those at the origin and those of a
    defective A, which become unknowns of their own.
    """
    u = np.array(inputs, dtype=np.intp)
    y = np.array([network.unknown(label) for _ in range(model.shape[0])])
    network.static.add_matrix(y, y, np.eye(len(y)))
    network.static.add_matrix(y, u, -model.d)
    network.storage.add_matrix(y, u, -model.e)
    groups: list[Modes] = []
    if isinstance(model, PoleResidueModel):
        slow = _at_origin(model.poles)
        for pole, residue in zip(model.poles[slow], model.residues[slow], strict=True):
            left, sizes, right = np.linalg.svd(residue if pole.imag else residue.real)
            rank = np.count_nonzero(sizes > _RESIDUE_NOISE * sizes[0])
            c = left[:, :rank] * sizes[:rank]
            _add_slow_modes(network, label, u, y, np.full(rank, pole), right[:rank], c)
        groups = _columns(model.poles[~slow], model.residues[~slow], u)
    elif (diagonal := diagonalise(to_state_space(model))) is not None:
        poles, b, c = diagonal
        slow = _at_origin(poles)
        _add_slow_modes(network, label, u, y, poles[slow], b[slow], c[:, slow])
        groups.append(modes_of(poles[~slow], u, b[~slow], c[:, ~slow]))
    else:
        assert isinstance(model, StateSpaceModel)
        _add_states(network, label, u, y, model.a, model.b, model.c)
        if exponential:
            warn(f"{label} has repeated poles, so it is stepped by the trapezoidal rule.")
    if filled := tuple(group for group in groups if len(group.poles)):
        network.convolutions.append(Convolution(y, filled, exponential))
    return [int(k) for k in y]


def add_sum(
    network: Network,
    label: str,
    terms: Sequence[tuple[PoleResidueModel, Sequence[int] | IndexArray]],
    *,
    exponential: bool,
) -> list[int]:
    """Add y = Σ F(s) u for models that have neither E nor a pole at the origin. Return y."""
    y, groups = np.array([network.unknown(label) for _ in terms[0][0].d]), []
    network.static.add_matrix(y, y, np.eye(len(y)))
    for model, inputs in terms:
        network.static.add_matrix(y, inputs, -model.d)
        groups += _columns(model.poles, model.residues, np.array(inputs, dtype=np.intp))
    if groups:
        network.convolutions.append(Convolution(y, tuple(groups), exponential))
    return [int(k) for k in y]


def _columns(poles: ComplexArray, residues: ComplexArray, u: IndexArray) -> list[Modes]:
    groups = []
    for column, own in enumerate(residues.transpose(2, 0, 1)):
        if (used := own.any(axis=1)).any():
            b = np.ones((used.sum(), 1), np.complex128)
            groups.append(modes_of(poles[used], u[[column]], b, own[used].T))
    return groups


def _at_origin(poles: ComplexArray) -> BoolArray:
    """Mark the poles for which R/p would drown the rest of F(0) in round-off."""
    size = np.abs(poles)
    return size <= max(1e-6, 1e-11 * float(size.max(initial=0)))


def modes_of(poles: ComplexArray, inputs: IndexArray, b: ComplexArray, c: ComplexArray) -> Modes:
    order = np.argsort(poles.imag == 0, kind="stable")
    return Modes(poles[order], inputs, b[order], (c * np.where(poles.imag == 0, 1, 2))[:, order])


def _add_slow_modes(
    network: Network,
    label: str,
    u: IndexArray,
    y: IndexArray,
    poles: ComplexArray,
    b: AnyArray,
    c: AnyArray,
) -> None:
    for pole, row, column in zip(poles, b, c.T, strict=True):
        count = 2 if pole.imag else 1
        a = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:count, :count]
        into = np.array([row.real, row.imag])[:count]
        out = count * np.array([column.real, -column.imag])[:count].T
        _add_states(network, label, u, y, a, into, out)


def _add_states(
    network: Network,
    label: str,
    u: IndexArray,
    y: IndexArray,
    a: RealArray,
    b: RealArray,
    c: RealArray,
) -> None:
    """Add ẋ = A x + B u and y += C x with the states as unknowns."""
    x = np.array([network.unknown(label) for _ in a])
    network.storage.add_matrix(x, x, np.eye(len(x)))
    network.static.add_matrix(x, x, -a)
    network.static.add_matrix(x, u, -b)
    network.static.add_matrix(y, x, -c)
    network.leaks.update(dict.fromkeys(x.tolist(), 1.0))
