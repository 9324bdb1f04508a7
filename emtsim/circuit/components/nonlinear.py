"""Surge arresters and saturable reactors."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from emtsim.circuit.component import Component, Context, Link, Path, TwoTerminal
from emtsim.engine.kernel.arrays import POWER_LAW, STRAIGHT_LINES
from emtsim.engine.primitives.curves import LEAKAGE, Curve, Port
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.support.arrays import frozen

Points = Sequence[tuple[float, float]]
"""Pairs of a current and the voltage or flux that goes with it."""


def checked_points(component: Component, curve: Points, other: str) -> Points:
    """Return the positive half of a curve, without its origin."""
    table = frozen(curve, np.float64, f"{component.name}: the curve")
    if table.size % 2 or table.ndim > 2 or table.shape[1:] not in ((), (2,)):
        raise component._error(f"the curve must hold pairs of a current and a {other}.")
    pairs = table.reshape(-1, 2)
    pairs = pairs[1:] if len(pairs) and not pairs[0].any() else pairs
    if not len(pairs) or (np.diff(pairs, axis=0, prepend=0) <= 0).any():
        raise component._error(
            f"the curve's pairs of a current and a {other} must be positive, and both must rise. "
            "Give the positive half only: it is mirrored."
        )
    return tuple((current, value) for current, value in pairs.tolist())


def _straight_lines(curve: Points, origin: float = 0.0) -> Curve:
    """Mirror a curve, and let it pass through zero current at `origin`, from which it counts."""
    points = [(-u, -i) for i, u in reversed(curve) if -u < origin] + [(origin, 0.0)]
    points += [(u, i) for i, u in curve if u > origin]
    shifted = [(u - origin, i) for u, i in points]
    first = curve[0][0] / curve[0][1]
    return Curve(STRAIGHT_LINES, first, 1e-3 * first, 1e-10 * curve[0][0], points=shifted)


def magnetise(
    component: Component, network: Network, voltage: Form, current: int, curve: Points, flux: float
) -> None:
    """Make `current` the curve's value at the integral of `voltage`, which starts from `flux`."""
    if abs(flux) >= curve[-1][1] or (len(curve) > 1 and abs(flux) >= curve[-2][1]):
        raise component._error("the remanent flux is in saturation. Keep it below the last knee.")
    linkage = network.unknown(component.name)
    network.static.add(linkage, voltage)
    network.storage.add(linkage, [(linkage, -1.0)])
    network.leaks[linkage] = -curve[0][0] / curve[0][1]  # One ohm in series.
    if len(curve) == 1 and not flux:
        network.static.add(current, [(current, 1.0), (linkage, -curve[0][0] / curve[0][1])])
    else:
        network.port(Port(component.name, linkage, current, _straight_lines(curve, flux)))


@dataclass(frozen=True)
class Arrester(TwoTerminal):
    """i = iref·(v/vref)^alpha, or straight lines through the (current, voltage) pairs of `curve`.

    Either is mirrored for negative voltages. The curve's last segment goes on for ever.
    """

    _: KW_ONLY
    vref: float | None = None
    iref: float | None = None
    alpha: float | None = None
    curve: Points | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [value is not None for value in (self.vref, self.iref, self.alpha)]
        if given != [self.curve is None] * 3:
            raise self._error("give vref, iref and alpha, or else a curve.")
        if self.curve is None:
            self._check_numbers("vref", "iref", above=0)
            self._check_numbers("alpha", least=1)
        else:
            self._set("curve", checked_points(self, self.curve, "voltage"))

    def _is_linear(self) -> bool:
        return False

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.RESISTIVE)]

    def _stamp(self, network: Network, context: Context) -> None:
        a, b, current = self._unknowns(network)
        if self.vref and self.iref and self.alpha:
            faint, law = 1e-4 * self.iref / self.vref, (self.vref, self.iref, self.alpha, LEAKAGE)
            curve = Curve(POWER_LAW, faint, faint, 1e-12 * self.iref, law)
        else:
            curve = _straight_lines(self.curve or ())
        network.flow(a, b, current)
        network.port(Port(self.name, network.define(self.name, across(a, b)), current, curve))


@dataclass(frozen=True)
class SaturableReactor(TwoTerminal):
    """An inductor on straight lines through the (current, flux) pairs of `curve`, mirrored.

    The last segment goes on for ever. `flux` is the remanent flux in weber-turns: the curve's
    point of zero current moves there and its knees stay, as on one side of a hysteresis loop.
    """

    curve: Points
    _: KW_ONLY
    flux: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("curve", checked_points(self, self.curve, "flux"))
        self._check_numbers("flux")

    def _is_linear(self) -> bool:
        return False

    def _links(self) -> Iterable[Link]:
        return [Link(self.a, self.b, Path.RESISTIVE)]

    def _stamp(self, network: Network, context: Context) -> None:
        a, b, current = self._unknowns(network)
        network.flow(a, b, current)
        magnetise(self, network, across(a, b), current, self.curve, self.flux)
