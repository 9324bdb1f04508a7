"""The result of a sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from emtsim.support.arrays import RealArray
from emtsim.support.display import Displayed


@dataclass(frozen=True)
class Statistics:
    """Over the `count` runs that gave a value. 2 % of them are beyond `two_percent`.

    That is above it; but below it for a minimum, and for any other result but a maximum that is
    negative throughout.
    """

    count: int
    mean: float
    deviation: float
    min: float
    max: float
    two_percent: float

    @classmethod
    def _of(cls, column: RealArray, function: str | None) -> "Statistics":
        if not len(values := column[~np.isnan(column)]):
            return cls(0, *[math.nan] * 5)
        spread = values.std(ddof=1) if len(values) > 1 else math.nan
        low = function == "min" or (function != "max" and values.max() < 0)
        severe = np.quantile(values, 0.02 if low else 0.98)
        found = values.mean(), spread, values.min(), values.max(), severe
        return cls(len(values), *map(float, found))


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """Arrays with an entry for each run. A measurement is NaN where it has no value.

    `errors` says for each run why it failed, or is empty.
    """

    parameters: Mapping[str, RealArray]
    measurements: Mapping[str, RealArray]
    errors: Sequence[str]
    _functions: Mapping[str, str] = field(default_factory=dict)
    _units: Mapping[str, str] = field(default_factory=dict)

    @property
    def statistics(self) -> dict[str, Statistics]:
        columns = self.measurements.items()
        return {name: Statistics._of(x, self._functions.get(name)) for name, x in columns}

    def _columns(self) -> dict[str, Any]:
        failures = {"error": list(self.errors)} if any(self.errors) else {}
        return {"#": range(len(self.errors)), **self.parameters, **self.measurements, **failures}

    def _overview(self) -> dict[str, Any]:
        found = self.statistics
        table = {
            x.name: [getattr(row, x.name) for row in found.values()] for x in fields(Statistics)
        }
        return {"measurement": list(found), **table}

    def __repr__(self) -> str:
        return f"<Study: {len(self.errors)} runs, {sum(map(bool, self.errors))} failed>"
