"""The matrix Ψ(ω) whose quadratic form is the power that a model takes in at frequency ω.

Ψ is I − SᴴS for S, and the Hermitian part for Y and Z. A stable model is passive if Ψ has no
negative eigenvalue at any ω, and if its lossless terms, which are E and the poles on the
imaginary axis, store a positive energy. Those terms add nothing to Ψ, so they are judged apart
and taken out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emtsim.fitting.accuracy.sampled_passivity import hermitian_part
from emtsim.fitting.algebra import EPS
from emtsim.rational.models import Model, PoleResidueModel, StateSpaceModel
from emtsim.rational.realisation import to_pole_residue
from emtsim.support.arrays import AnyArray, BoolArray, ComplexArray, RealArray

ROUND_OFF = 1e-12
"""A violation below this share of the response's own size cannot be told from round-off."""

_CANCELLATION = 64 * EPS
"""A sum of some hundred terms is known to this share of the sum of their magnitudes."""
_POLE_ROUND_OFF = 4 * EPS
"""A pole is known to this share of itself; a computed eigenvalue, to this share of the largest."""
_ON_AXIS = 1e-14
"""A pole with less relative damping than this is lossless: no sample could resolve its peak."""
_EIGENVALUE_ON_AXIS = 1e-13
"""The same for a computed eigenvalue, which has lost another digit."""
_OFF_AXIS = 1e-10
"""What is left of a lossless pole gets this relative damping, so that it can be sampled."""
_CHUNK = 2048
"""So many frequencies are evaluated at once, which bounds the memory for a state-space model."""


def on_axis(poles: ComplexArray) -> BoolArray:
    """Say which poles lie on the imaginary axis, to round-off."""
    return np.abs(poles.real) <= _ON_AXIS * np.abs(poles)


def stores_energy(matrix: AnyArray) -> bool:
    """Say whether a matrix is Hermitian and has no negative eigenvalue, to round-off."""
    allowed = ROUND_OFF * len(matrix) * np.abs(matrix).max()
    lowest = np.linalg.eigvalsh(hermitian_part(matrix))[0]
    return bool(lowest >= -allowed and np.abs(_skew(matrix)).max() <= allowed)


def _skew(matrix: AnyArray) -> AnyArray:
    """Return the part of a lossless term that reaches Ψ: zero if it is only round-off."""
    skew = matrix - hermitian_part(matrix)
    return np.asarray(skew * (np.abs(skew).max() > ROUND_OFF * len(matrix) * np.abs(matrix).max()))


@dataclass(frozen=True, eq=False)
class Dissipation:
    """`model` without its lossless terms; `faults` has the ω of those that are not passive."""

    model: Model
    faults: tuple[float, ...]

    def response(self, omega: RealArray) -> ComplexArray:
        """Return the model at ω in rad/s. At infinity it is D."""
        chunks = np.array_split(1j * np.where(omega < np.inf, omega, 0), len(omega) // _CHUNK + 1)
        values = np.concatenate([self.model(s) for s in chunks])
        values[omega == np.inf] = self.model.d
        return values

    def __call__(self, omega: RealArray) -> ComplexArray:
        """Return Ψ plus its round-off, so that a negative eigenvalue is a true violation."""
        values, unit = self.response(omega), np.eye(self.model.shape[0])
        allowance = self.round_off(omega, values)[:, None, None]
        if self.model.kind == "s":
            return np.asarray(unit * (1 + allowance) ** 2 - values.conj().mT @ values)
        return np.asarray(hermitian_part(values) + unit * allowance)

    def lowest(self, omega: RealArray) -> RealArray:
        """Return the lowest eigenvalue of Ψ, for ω of any shape."""
        return np.asarray(np.linalg.eigvalsh(self(omega.ravel()))[:, 0].reshape(omega.shape))

    def round_off(self, omega: RealArray, values: ComplexArray) -> RealArray:
        """Return the uncertainty of `values`, the response at ω: more where large terms cancel."""
        own = ROUND_OFF * len(self.model.d) ** 0.5 * np.abs(values).max(axis=(1, 2))
        own += _CANCELLATION * np.abs(self.model.d).max()
        poles = self.model.poles
        distance = np.hypot(omega[:, None] - poles.imag, poles.real)
        shares = _CANCELLATION / distance
        if self.model.kind == "s":  # a lossless S depends on the last digits of its sharp poles
            shares += _POLE_ROUND_OFF * np.abs(poles) / distance**2
        return np.asarray(own + shares @ self._residue_sizes)

    @cached_property
    def _residue_sizes(self) -> RealArray:
        model = self.model
        if isinstance(model, PoleResidueModel):
            return np.asarray(
                np.abs(model.residues).max(axis=(1, 2)) * (1 + (model.poles.imag > 0))
            )
        peaks = np.abs(model(np.abs(model.poles) * (1 + 1j)) - model.d).max(axis=(1, 2), initial=0)
        return np.asarray(peaks * np.abs(model.poles.real) * (not model.e.any()))


def dissipation(model: Model) -> Dissipation:
    """Judge the lossless terms of `model` and take them out."""
    if isinstance(model, StateSpaceModel):
        diagonal = to_pole_residue(model)
        if diagonal is None:
            return _of_defective(model)
        model = _with_exact_axis(diagonal)
    assert isinstance(model, PoleResidueModel)
    poles, which = np.unique(
        np.where(on_axis(model.poles), 1j * model.poles.imag, model.poles), return_inverse=True
    )
    residues = np.zeros((len(poles), *model.shape), dtype=np.complex128)
    np.add.at(residues, which, model.residues)
    e, faults = _judge_e(model)
    slowest = np.abs(poles[poles != 0]).min(initial=1.0)
    for k in np.flatnonzero(poles.real == 0):
        if residues[k].any() and (model.kind == "s" or not stores_energy(residues[k])):
            faults.append(float(poles[k].imag))
        if model.kind != "s":
            residues[k] = _skew(residues[k])
        poles[k] -= _OFF_AXIS * (poles[k].imag or slowest)
    used = residues.any(axis=(1, 2))
    rest = PoleResidueModel(model.kind, poles[used], residues[used], model.d, e, model.z0)
    return Dissipation(rest, tuple(faults))


def _judge_e(model: Model) -> tuple[RealArray, list[float]]:
    if model.kind == "s":
        return model.e, [np.inf] if model.e.any() else []
    return _skew(model.e), [] if stores_energy(model.e) else [np.inf]


def _with_exact_axis(model: PoleResidueModel) -> PoleResidueModel:
    """Undo an eigenvalue solver's round-off, which moves poles off the axis and splits them."""
    poles, residues = model.poles.copy(), model.residues.copy()
    blur = _EIGENVALUE_ON_AXIS * np.abs(poles) + _POLE_ROUND_OFF * np.abs(poles).max(initial=0)
    axis = np.flatnonzero(np.abs(poles.real) <= blur)
    last = 0.0
    for k in axis[np.argsort(poles.imag[axis])]:
        last = last if poles[k].imag - last <= blur[k] else poles[k].imag
        if poles[k].imag and not last:
            residues[k] = 2 * residues[k].real
        poles[k] = 1j * last
    return PoleResidueModel(model.kind, poles, residues, model.d, model.e, model.z0)


def _of_defective(model: StateSpaceModel) -> Dissipation:
    """Split the states on the axis from the others, by a sorted Schur form."""
    from scipy.linalg import matrix_balance, schur, solve_sylvester

    a, (scale, _) = matrix_balance(model.a, permute=False, separate=True)
    floor = _POLE_ROUND_OFF * np.abs(model.poles).max()

    def near_axis(real: float, imag: float) -> bool:
        return bool(abs(real) <= _EIGENVALUE_ON_AXIS * abs(imag) + floor)

    t, basis, n = schur(a, sort=near_axis)
    b, c = basis.T @ (model.b / scale[:, None]), (model.c * scale) @ basis
    e, faults = _judge_e(model)
    coupling: AnyArray = np.zeros((n, len(a) - n))
    if coupling.size:
        coupling = solve_sylvester(t[:n, :n], -t[n:, n:], -t[:n, n:])
    if n:
        lossless = StateSpaceModel(model.kind, t[:n, :n], b[:n] - coupling @ b[n:], c[:, :n])
        simple = to_pole_residue(lossless)
        # A repeated pole on the axis grows without bound.
        faults += dissipation(_with_exact_axis(simple)).faults if simple else {*lossless.poles.imag}
    outputs = c[:, n:] + c[:, :n] @ coupling
    rest = StateSpaceModel(model.kind, t[n:, n:], b[n:], outputs, model.d, e, model.z0)
    return Dissipation(rest, tuple(faults))
