"""The keywords of `fit`, as types. Its docstring says what each means."""

from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from emtsim.rational.kinds import Kind
from emtsim.rational.record import Criterion

Band = tuple[float | None, float | None]
MethodName = Literal[
    "vector", "classic", "modal", "silveira", "campello", "noda", "loewner", "pencil",
    "real-poles", "best",
]  # fmt: skip
Weighting = Literal["auto", "unit", "element", "norm"]
PoleSets = Literal["common", "column", "element"]
Passivity = Literal["auto", "enforce", "off"]
Reduction = Literal["modal", "balanced"]
Start = Literal["complex", "real", "ranked"]
Spacing = Literal["linear", "log"]
Unstable = Literal["flip", "delete"]
Partitioning = Literal["decade", "peaks", "binary"]
Tangential = Literal["vector", "matrix"]


class Keywords(TypedDict, total=False):
    """All of them except `delays`, which decides the type of the result."""

    order: int | None
    tol: float | None
    error: Criterion | None
    method: MethodName
    kind: Kind | None
    z0: ArrayLike | None
    band: Band | None
    weights: Weighting | ArrayLike
    constant: bool | ArrayLike | None
    proportional: bool | ArrayLike | None
    symmetric: bool | None
    poles: PoleSets
    dc: Literal["sample", "off"] | ArrayLike | bool | None
    passivity: Passivity
    reduce: Reduction | None
    max_order: int
    start: Start | ArrayLike | None
    spacing: Spacing | None
    iterations: int | None
    unstable: Unstable | None
    partition: Partitioning | None
    tangential: Tangential | None
    alpha: float | None
