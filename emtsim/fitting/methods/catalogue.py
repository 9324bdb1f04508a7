"""The methods by name, and the options that each takes."""

from collections.abc import Callable
from dataclasses import dataclass

from emtsim.fitting.least_squares.problem import Method
from emtsim.fitting.methods import classic, loewner, modal, pencil, real_poles, vector
from emtsim.fitting.methods.partitioning import campello, noda, silveira
from emtsim.fitting.methods.settings import Settings


@dataclass(frozen=True)
class CatalogueEntry:
    make: Callable[[Settings], Method]
    takes: tuple[str, ...] = ()
    refines: bool = False
    """Whether it improves on the fit that it is given to start from."""
    placed: bool = False
    """Whether its poles are placed and not sought. That is quick, so every order is tried."""


_ITERATIVE = ("start", "spacing", "iterations")

METHODS = {
    "vector": CatalogueEntry(vector.method, _ITERATIVE, refines=True),
    "classic": CatalogueEntry(classic.method, (*_ITERATIVE, "unstable")),
    "modal": CatalogueEntry(modal.method, _ITERATIVE),
    "silveira": CatalogueEntry(silveira.method, ("partition",)),
    "campello": CatalogueEntry(campello.method, ("partition",)),
    "noda": CatalogueEntry(noda.method),
    "loewner": CatalogueEntry(loewner.method, ("tangential",)),
    "pencil": CatalogueEntry(pencil.method),
    "real-poles": CatalogueEntry(real_poles.method, ("alpha",), placed=True),
}
