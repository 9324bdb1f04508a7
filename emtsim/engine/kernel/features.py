"""What some rows show of each probe, in one pass that costs little beside a step."""

from emtsim.engine.kernel.compiled import kernel
from emtsim.support.arrays import RealArray

HIGH, LOW, BEND = range(3)


@kernel
def note_features(rows: RealArray, features: RealArray) -> None:
    """Raise the `features` to each column's maximum, negated minimum and second difference."""
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            value = rows[row, k]
            features[HIGH, k] = max(features[HIGH, k], value)
            features[LOW, k] = max(features[LOW, k], -value)
            if row > 1:
                bend = abs(value - 2 * rows[row - 1, k] + rows[row - 2, k])
                features[BEND, k] = max(features[BEND, k], bend)
