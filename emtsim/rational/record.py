"""What a model keeps of the fit that made it: its `info`."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

Criterion = Literal["load", "norm", "rms", "mean-relative", "delta"]
"""The measures of error that a tolerance can be in."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitRecord(dict[str, Any]):
    """How far a model is from its data, and what was asked of it.

    The manual lists the entries. They read as a dict of plain JSON data, which cannot be changed.
    Those in `details` tell how the model was made, and stand in that dict next to the others.
    """

    band: tuple[float, float]
    samples: int
    errors: Mapping[str, float]
    worst_frequency: float
    load_error: float
    load_error_frequency: float
    error: Criterion
    tol: float | None
    passive: bool | None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def reached(self) -> float:
        """The error in the measure that was asked for."""
        return self.errors[self.error]

    @property
    def met(self) -> bool | None:
        """Whether the tolerance was met; None if there is none."""
        return None if self.tol is None else bool(self.reached <= self.tol)

    def __post_init__(self) -> None:
        own = vars(self) | {"band": list(self.band), "notes": list(self.notes), "met": self.met}
        del own["details"]
        dict.update(self, deepcopy({**self.details, **own}))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        """A copy is an ordinary dict."""
        return dict, (dict(self),)

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError(
            "the record of a fit cannot be changed. For a model with further entries, write "
            "dataclasses.replace(model, info={**model.info, 'name': value})."
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse
