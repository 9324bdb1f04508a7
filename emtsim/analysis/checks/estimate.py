"""What the checks are asked for, and what they find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from emtsim.support.errors import InputError, listing
from emtsim.support.numbers import percent

TOO_FAR = 0.02
"""A run that is further off than this warns."""
_NAMED = 3

Check = bool | Literal["models"]
"""Both checks, neither, or that of the fitted models alone."""


def checked_check(check: Check) -> Check:
    if isinstance(check, str) and check != "models":
        raise InputError(f"check must be True, False or 'models', not {check!r}.")
    return check if isinstance(check, str) else bool(check)


def worst_of(errors: Mapping[str, float], bound: float) -> str:
    """Name the worst of what is further off than `bound`."""
    worst = sorted(errors.items(), key=lambda item: -item[1])
    return listing([f"{name} by {percent(x)}" for name, x in worst if x > bound][:_NAMED])


@dataclass(frozen=True)
class Estimate:
    """The largest error from the `step`, if that is checked, and from each block that is."""

    step: float | None = None
    models: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def worst(cls, several: Sequence["Estimate"]) -> "Estimate":
        """Return the largest of each figure."""
        names = {name: None for estimate in several for name in estimate.models}
        models = {name: max(x.models.get(name, 0.0) for x in several) for name in names}
        return cls(max((x.step for x in several if x.step is not None), default=None), models)

    def __str__(self) -> str:
        """Return one line, which is empty if nothing was checked."""
        blocks = sorted(self.models.items(), key=lambda item: -item[1])
        parts = [] if self.step is None else [f"{percent(self.step)} from the step"]
        parts += [f"{percent(error)} from {name}" for name, error in blocks[:_NAMED]]
        if len(blocks) > _NAMED:
            parts.append("no more from any other block")
        return f"estimated error: {', '.join(parts)}" if parts else ""
