"""The follower: a law that turns with time, such as a machine's, and that stays out of the matrix.

Its slopes change in every step, so Newton's method would factorise each time. But it feeds back
only weakly within a step, so substitution solves it. Its outputs are excitations. Their shapes
stand for them in the frequency domain and in the search for a steady state, where the unknowns
that the network `holds` stand still too.
"""

from collections.abc import Sequence
from typing import NamedTuple

from emtsim.engine.kernel.arrays import Instruction
from emtsim.engine.kernel.records import Records


class Stage(NamedTuple):
    """A program on some forms. Its instructions `results` give the excitations `outputs`."""

    inputs: Sequence[Sequence[tuple[int, float]]]
    code: Records[Instruction]
    results: Sequence[int]
    outputs: Sequence[int]


class Follower(NamedTuple):
    """`sense` takes the network's signals to smooth ones, and `drive` takes their effect back.

    Those between the two stages are per unit. It is `steady` if the outputs' shapes are exact.
    """

    name: str
    sense: Stage
    drive: Stage
    steady: bool
