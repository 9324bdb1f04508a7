"""The methods by name, and the options that each takes."""

from collections.abc import Callable
from dataclasses import dataclass

from emtsim.fitting.least_squares.problem import Method
from emtsim.fitting.methods import classic, loewner, modal, pencil, real_poles, vector
from emtsim.fitting.methods.partitioning import campello, noda, silveira
from emtsim.fitting.methods.settings import Settings


@dataclass(frozen=True)
class Entry:
    make: Callable[[Settings], Method]
    takes: tuple[str, ...] = ()
    refines: bool = False
    """Whether it improves on the fit that it is given to start from."""
    placed: bool = False
    """Whether its poles are placed and not sought. That is quick, so every order is tried."""


_ITERATIVE = ("start", "spacing", "iterations")

METHODS = {
    "vector": Entry(vector.method, _ITERATIVE, refines=True),
    "classic": Entry(classic.method, (*_ITERATIVE, "unstable")),
    "modal": Entry(modal.method, _ITERATIVE),
    "silveira": Entry(silveira.method, ("partition",)),
    "campello": Entry(campello.method, ("partition",)),
    "noda": Entry(noda.method),
    "loewner": Entry(loewner.method, ("tangential",)),
    "pencil": Entry(pencil.method),
    "real-poles": Entry(real_poles.method, ("alpha",), placed=True),
}
