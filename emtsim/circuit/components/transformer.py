"""Two- and three-winding transformers from nameplate data."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from emtsim.circuit.component import Component, Context, Link, Path
from emtsim.circuit.components.multiphase import add_series
from emtsim.circuit.components.nonlinear import Points, checked_points, magnetise
from emtsim.engine.primitives.network import Network, across
from emtsim.support.arrays import RealArray, frozen
from emtsim.support.messages import warn

_WINDING = re.compile(r"(yn|y|d)(\d*)")


class _Winding(NamedTuple):
    """A winding's rated voltage, and the two terminals of its coil on each limb.

    A terminal is a position in the list of nodes, or the name of a star point inside.
    """

    volts: float
    coils: list[tuple[int | str, int | str]]


def _legs(pairs: RealArray) -> RealArray:
    """Return the star equivalent of the values between windings: 12; or 12, 13 and 23."""
    return np.repeat(pairs / 2, 2) if len(pairs) == 1 else np.asarray(pairs.sum() / 2 - pairs[::-1])


@dataclass(frozen=True)
class Transformer(Component):
    """A single-phase transformer, or with a vector `group` such as `YNd1` a bank of three.

    `nodes` lists the windings in turn: two nodes each, or three phases and for `yn` the star
    point. `power` is the rating in VA, and `voltages` the windings' RMS ratings between lines.
    `i(name,k)` is the current into terminal k.

    The rest is per unit of that rating. `reactance` and `resistance` are the short-circuit values
    between the windings: 12; or 12, 13 and 23. `magnetizing` and `core_loss` are the no-load
    current's two parts. The core saturates at the flux `knee`, above which its reactance is
    `saturated` (twice the leakage by default), or follows a `curve` of peak current and flux.
    `flux` is the remanent flux of each limb.
    """

    nodes: Sequence[str]
    _: KW_ONLY
    power: float
    voltages: Sequence[float]
    frequency: float
    reactance: float | Sequence[float]
    resistance: float | Sequence[float] = 0.0
    group: str | None = None
    magnetizing: float = 0.005
    core_loss: float = 0.0
    knee: float | None = None
    saturated: float | None = None
    curve: Points | None = None
    flux: float | Sequence[float] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_node_lists("nodes")
        self._check_numbers("power", "frequency", "magnetizing", above=0)
        self._check_numbers("core_loss", least=0)
        self._check_numbers("knee", "saturated", above=0, optional=True)
        pairs = 1 if np.size(self.voltages) == 2 else 3
        self._check_list("voltages", (2, 3))
        self._check_list("reactance", (pairs,))
        self._check_list("resistance", (1, pairs))
        self._check_list("flux", (1, self._limbs))
        if min(self.voltages) <= 0 or np.min(self.reactance) <= 0 or np.min(self.resistance) < 0:
            raise self._error("its voltages, reactances and resistances must be positive.")
        if np.linalg.eigvalsh(self._leakage())[0] < -1e-12 or self._resistances().min() < -1e-12:
            raise self._error(
                "no transformer has these short-circuit values. Check that they are in the order "
                "12, 13, 23, and all per unit of the one rating."
            )
        if self.curve is not None:
            self._set("curve", checked_points(self, self.curve, "flux"))
        if self.saturated and not self.knee:
            raise self._error("give a knee with its saturated reactance, or else a curve.")
        if self.knee and self.curve:
            warn(f"{self.name} follows its curve, so the knee is not used. Remove one.", self.where)
        if np.any(self.flux) and not (self.knee or self.curve):
            raise self._error("a remanent flux needs saturation. Give a knee or a curve.")
        self._windings()

    def _check_list(self, name: str, sizes: tuple[int, ...]) -> None:
        values = frozen(getattr(self, name), np.float64, f"{self.name}: {name}").ravel()
        if len(values) not in sizes:
            counts = " or ".join(map(str, sorted(set(sizes))))
            raise self._error(f"{name} has {len(values)} values, but takes {counts}.")
        self._set(name, tuple(values.tolist()))

    @property
    def _limbs(self) -> int:
        return 1 if self.group is None else 3

    def _resistances(self) -> RealArray:
        return _legs(
            np.broadcast_to(np.array(self.resistance, np.float64), np.shape(self.reactance))
        )

    def _leakage(self) -> RealArray:
        """Return the reactances between the windings and the core, as a matrix.

        The core sits at the point of the star equivalent. A negative leg there would make the
        model unstable, so in that case it sits at that leg's winding.
        """
        legs = _legs(np.array(self.reactance, np.float64))
        matrix = np.diag(legs)
        if legs.min() < 0:
            others = np.arange(len(legs)) != legs.argmin()
            matrix = (matrix + legs.min()) * np.outer(others, others)
        return matrix

    def _windings(self) -> list[_Winding]:
        if self.group is None:
            windings = [
                _Winding(volts, [(2 * k, 2 * k + 1)]) for k, volts in enumerate(self.voltages)
            ]
            count = 2 * len(windings)
        else:
            windings, count = self._three_phase(str(self.group).lower())
        if len(self.nodes) != count:
            each = "three for each winding, and a fourth for yn" if self.group else "two a winding"
            raise self._error(f"it has {len(self.nodes)} nodes, but takes {count}: {each}.")
        return windings

    def _three_phase(self, group: str) -> tuple[list[_Winding], int]:
        """Put the coils on the limbs so that each winding lags the first by 30° an hour."""
        parts = _WINDING.findall(group)
        if "".join(map("".join, parts)) != group or len(parts) != len(self.voltages) or parts[0][1]:
            raise self._error(
                f"'{self.group}' is no vector group of {len(self.voltages)} windings. Write it "
                "like YNd1, Dyn11 or YNyn0d1."
            )
        windings, at, first = [], 0, int(parts[0][0] == "d")
        for k, ((form, clock), volts) in enumerate(zip(parts, self.voltages, strict=True)):
            delta = int(form == "d")
            lag = first + (int(clock) if clock else abs(delta - first)) - delta
            if lag % 2:
                raise self._error(f"in {self.group}, winding {k + 1} cannot lag by {clock} hours.")
            shift, flip = next(
                x for x in product(range(3), (0, 1)) if (4 * x[0] + 6 * x[1] - lag) % 12 == 0
            )
            star = at + 3 if form == "yn" else f"{self.name}.n{k + 1}"
            coils: list[tuple[int | str, int | str]] = []
            for limb in range(3):
                start = at + (limb - shift) % 3
                end = at + (limb - shift + 1) % 3 if delta else star
                coils.append((end, start) if flip else (start, end))
            windings.append(_Winding(volts if delta else volts / math.sqrt(3), coils))
            at += 4 if form == "yn" else 3
        return windings, at

    def _node(self, terminal: int | str) -> str:
        return terminal if isinstance(terminal, str) else self.nodes[terminal]

    def _is_linear(self) -> bool:
        return len(self._core()) == 1

    def _links(self) -> Iterable[Link]:
        coils = [coil for winding in self._windings() for coil in winding.coils]
        return [Link(self._node(a), self._node(b), Path.RESISTIVE) for a, b in coils]

    def _core(self) -> Points:
        """Return the magnetising curve per unit."""
        if self.curve or self.knee is None:
            return self.curve or [(self.magnetizing, 1.0)]
        slope, current = (
            self.saturated or 2 * np.ravel(self.reactance)[0],
            self.magnetizing * self.knee,
        )
        return [(current, self.knee), (current + 1 / slope, self.knee + 1)]

    def _stamp(self, network: Network, context: Context) -> None:
        """With n the turns over the first winding's, v = n e + (R + sL) i and Σ n i magnetises."""
        windings, omega = self._windings(), 2 * math.pi * self.frequency
        volts = np.array([winding.volts for winding in windings])
        ohms, turns = np.outer(volts, volts) * self._limbs / self.power, volts / volts[0]
        amperes, linkage = math.sqrt(2) * volts[0] / ohms[0, 0], math.sqrt(2) * volts[0] / omega
        curve = [(current * amperes, flux * linkage) for current, flux in self._core()]
        terminals = self._port_currents(network, [(network.node(node), 0) for node in self.nodes])
        for terminal in terminals:
            network.static.add(terminal, [(terminal, -1.0)])
        for limb, flux in enumerate(np.broadcast_to(self.flux, self._limbs)):
            emf, magnetising, *currents = (
                network.unknown(self.name) for _ in range(2 + len(turns))
            )
            drops = []
            for winding, current, ratio in zip(windings, currents, turns, strict=True):
                ends = [network.node(self._node(end)) for end in winding.coils[limb]]
                drops.append([*across(ends[0], ends[1]), (emf, -ratio)])
                for end, node, sign in zip(winding.coils[limb], ends, (1.0, -1.0), strict=True):
                    network.static.add(
                        node if isinstance(end, str) else terminals[end], [(current, sign)]
                    )
            resistance = ohms * np.diag(np.maximum(self._resistances(), 0))
            add_series(network, drops, currents, resistance, ohms * self._leakage() / omega)
            losses = [(magnetising, -1.0), (emf, -self.core_loss / ohms[0, 0])]
            network.static.add(emf, [*zip(currents, turns, strict=True), *losses])
            magnetise(self, network, [(emf, 1.0)], magnetising, curve, flux * linkage)
