"""Line constants beside ATP, LineCableModels.jl, Kersting's book and Table 1 of Noda 2022.

Each outside case records the deviation that an independent calculation reached. Ours may be twice
that; for Table 1 it must be within the printed rounding.
"""

import json
from collections.abc import Iterator
from pathlib import Path

from validation.framework import Row, outside_data
from validation.references.line_constants import deviations


def run(out: Path) -> Iterator[Row]:
    for path in sorted(outside_data("line_constants").glob("*.json")):
        found = sorted(deviations(json.loads(path.read_text())))
        for name, deviation, bound in {row[0]: row for row in found}.values():
            yield Row(f"{path.stem}: {name}", deviation, bound)
