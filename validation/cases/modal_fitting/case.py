"""Modal against relaxed vector fitting, judged by the error in Z = Y⁻¹.

Y is that of 300 m of a line with skin effect, from 10 Hz to 1 MHz. At low frequency its series
admittance is eight decades above its shunt admittance, which alone decides Z.
"""

from collections.abc import Iterator
from pathlib import Path

import emtsim
from validation.framework import Row
from validation.references.short_line import admittance, error_in_z


def run(out: Path) -> Iterator[Row]:
    data = admittance()
    for order in (20, 30):
        relaxed = {w: emtsim.fit(data, order=order, weights=w) for w in ("unit", "element")}
        for weights, model in relaxed.items():
            yield Row(f"order {order}, relaxed with {weights} weights", error_in_z(model, data))
        bound = min(error_in_z(model, data) for model in relaxed.values())
        yield Row(
            f"order {order}, modal",
            error_in_z(emtsim.fit(data, order=order, method="modal"), data),
            bound,
        )
