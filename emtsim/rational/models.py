"""Rational models, in pole-residue and in state-space form (2013 paper, eqs. 12 and 13)."""

from abc import abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emtsim.rational.kinds import Kind, checked_kind, checked_reference
from emtsim.rational.record import FitRecord
from emtsim.rational.response import FrequencyResponse
from emtsim.support.arrays import ComplexArray, RealArray, frozen
from emtsim.support.display import Displayed, named_elements
from emtsim.support.errors import InputError


class Model(Displayed):
    """What both forms share: F(s) = (a strictly proper part) + D + sE, with s in rad/s.

    `poles` holds the real poles and, of each conjugate pair, the one with a positive imaginary
    part. `info` records how the model was made; it is saved with it and never changes F.
    """

    kind: Kind
    poles: ComplexArray
    d: RealArray
    e: RealArray
    z0: RealArray | None
    info: Mapping[str, Any]

    def _set_shared(
        self,
        kind: str,
        shape: tuple[int, ...],
        terms: Mapping[str, ArrayLike | None],
        z0: ArrayLike | None,
        info: Mapping[str, Any] | None,
    ) -> None:
        if 0 in shape:
            raise InputError("a model needs at least one input and one output.")
        for name, term in terms.items():
            given = np.zeros(shape) if term is None else term
            matrix = np.atleast_2d(frozen(given, np.float64, name))
            if matrix.shape != shape:
                raise InputError(f"{name} must have shape {shape}, not {matrix.shape}.")
            vars(self)[name] = matrix
        checked = checked_kind(kind)
        reference = checked_reference(checked, shape, z0)
        info = info if isinstance(info, FitRecord) else deepcopy(dict(info or {}))
        vars(self).update(kind=checked, z0=reference, info=info)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and inputs; both are the number of ports for Y, Z and S."""
        return self.d.shape[0], self.d.shape[1]

    @property
    def order(self) -> int:
        """The number of poles, a pair counting as two."""
        return len(self.poles) + int(np.count_nonzero(self.poles.imag))

    @property
    def stable(self) -> bool:
        """Whether no pole lies to the right of the imaginary axis, round-off aside."""
        size = np.abs(self.poles)
        return bool((self.poles.real <= 1e-13 * size + 1e-15 * size.max(initial=0)).all())

    @property
    def band(self) -> tuple[float, float] | None:
        """The lowest and highest frequency in hertz that it was fitted on, if that is recorded."""
        match self.info.get("band"):
            case [int() | float() as low, int() | float() as high] if 0 <= low < high < 1e30:
                return low, high
        return None

    def __call__(self, s: ArrayLike) -> ComplexArray:
        """Return F at complex frequencies `s` in rad/s, indexed by s, row and column."""
        points = np.asarray(s, dtype=np.complex128)
        flat = points.reshape(-1)
        values = self._proper(flat) + self.d + flat[:, None, None] * self.e
        return values.reshape(points.shape + self.shape)

    def response(self, frequency: ArrayLike) -> FrequencyResponse:
        """Return the model sampled at frequencies in hertz."""
        hertz = np.atleast_1d(frozen(frequency, np.float64, "frequency"))
        return FrequencyResponse(hertz, self(2j * np.pi * hertz), self.kind, self.z0)

    @abstractmethod
    def _proper(self, s: ComplexArray) -> ComplexArray:
        """Return the strictly proper part at a vector of complex frequencies."""

    def _columns(self) -> dict[str, Any]:
        return {"pole": self.poles}

    def _overview(self) -> dict[str, Any]:
        errors = self.info.get("errors")
        facts = {key: self.info.get(key) for key in ("method", "band", "passive")}
        facts |= (
            {f"{key} error": x for key, x in errors.items()} if isinstance(errors, dict) else {}
        )
        facts = {key: x for key, x in (facts | {"stable": self.stable}).items() if x is not None}
        return {"": list(facts), "value": list(facts.values())}

    def __repr__(self) -> str:
        size = f"{self.shape[0]}x{self.shape[1]} {self.kind.upper()}"
        return f"<{type(self).__name__}: {size}, order {self.order}>"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PoleResidueModel(Model):
    """F(s) = Σ R/(s − p) + D + sE.

    A pole with a positive imaginary part stands for itself and its conjugate. `residues` is
    indexed by pole, row and column; a vector is taken as 1 by 1. To give a column poles of its
    own, leave their residues zero in the other columns: a zero column costs no state.
    """

    kind: Kind
    poles: ComplexArray
    residues: ComplexArray
    d: RealArray
    e: RealArray
    z0: RealArray | None
    info: Mapping[str, Any]

    def __init__(
        self,
        kind: str,
        poles: ArrayLike,
        residues: ArrayLike,
        d: ArrayLike | None = None,
        e: ArrayLike | None = None,
        z0: ArrayLike | None = None,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        p = frozen(poles, np.complex128, "poles")
        r = frozen(residues, np.complex128, "residues")
        if r.ndim == 1 and r.size:
            r = r[:, None, None]
        elif r.ndim == 1:
            term = next((term for term in (d, e) if term is not None), 0.0)
            r = r.reshape(0, *np.atleast_2d(frozen(term, np.float64, "d")).shape)
        if p.ndim != 1 or r.ndim != 3 or len(r) != len(p):
            raise InputError(
                f"residues must hold one matrix for each of {p.size} poles, "
                f"but its shape is {r.shape}."
            )
        if (p.imag < 0).any():
            raise InputError(
                "a pole has a negative imaginary part. Give each conjugate pair once, "
                "by its pole with the positive imaginary part."
            )
        if r[p.imag == 0].imag.any():
            raise InputError("a real pole has a complex residue. Make its imaginary part zero.")
        vars(self).update(poles=p, residues=r)
        self._set_shared(kind, r.shape[1:], {"d": d, "e": e}, z0, info)

    def _columns(self) -> dict[str, Any]:
        return {"pole": self.poles, **named_elements("r", self.residues)}

    def _proper(self, s: ComplexArray) -> ComplexArray:
        pair = self.poles.imag > 0
        poles = np.concatenate([self.poles, self.poles[pair].conj()])
        residues = np.concatenate([self.residues, self.residues[pair].conj()])
        return np.tensordot(1 / (s[:, None] - poles), residues, axes=1)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class StateSpaceModel(Model):
    """F(s) = C (sI − A)⁻¹ B + D + sE, with real matrices. A need not be diagonalisable."""

    kind: Kind
    a: RealArray
    b: RealArray
    c: RealArray
    d: RealArray
    e: RealArray
    z0: RealArray | None
    info: Mapping[str, Any]

    def __init__(
        self,
        kind: str,
        a: ArrayLike,
        b: ArrayLike,
        c: ArrayLike,
        d: ArrayLike | None = None,
        e: ArrayLike | None = None,
        z0: ArrayLike | None = None,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        for name, matrix in zip("abc", (a, b, c), strict=True):
            vars(self)[name] = frozen(matrix, np.float64, name)
        shapes = self.a.shape, self.b.shape, self.c.shape
        if any(len(x) != 2 for x in shapes) or len({*shapes[0], shapes[1][0], shapes[2][1]}) > 1:
            raise InputError(
                "a, b and c must be matrices of n by n, n by inputs and outputs by n, "
                f"but their shapes are {shapes[0]}, {shapes[1]} and {shapes[2]}."
            )
        self._set_shared(kind, (len(self.c), self.b.shape[1]), {"d": d, "e": e}, z0, info)
        eigenvalues = np.linalg.eigvals(self.a)
        vars(self)["poles"] = frozen(eigenvalues[eigenvalues.imag >= 0], np.complex128, "poles")

    @cached_property
    def _triangular(self) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """The same model with A balanced and in Schur form, so that a sample costs n²."""
        from scipy.linalg import matrix_balance, schur

        balanced, (scale, _) = matrix_balance(self.a, permute=False, separate=True)
        upper, basis = schur(balanced.astype(np.complex128), output="complex")
        return upper, basis.conj().T @ (self.b / scale[:, None]), (self.c * scale) @ basis

    def _proper(self, s: ComplexArray) -> ComplexArray:
        upper, b, c = self._triangular
        states = np.zeros((len(b), len(s), b.shape[1]), dtype=np.complex128)
        for k in reversed(range(len(b))):
            coupled = np.tensordot(upper[k, k + 1 :], states[k + 1 :], axes=1)
            states[k] = (b[k] + coupled) / (s - upper[k, k])[:, None]
        return np.tensordot(c, states, axes=1).transpose(1, 0, 2)
