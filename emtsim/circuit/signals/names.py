"""Names of signals, and how each is computed from the unknowns."""

import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace

import numpy as np

from emtsim.circuit.component import GROUND, node_name
from emtsim.engine.primitives.network import Form, Network, across
from emtsim.support.arrays import AnyArray
from emtsim.support.errors import InputError, Location, listing, suggestion
from emtsim.support.expressions import QUANTITIES

_NAME = re.compile(
    rf"([vipew]|{'|'.join(QUANTITIES)})((?<=[vi])(?:m|db|p|r|i)|)\(([^,()]+)(?:,([^,()]+))?\)"
)

PARTS: Mapping[str, Callable[[AnyArray], AnyArray]] = {
    "": np.asarray,
    "m": np.abs,
    "db": lambda phasor: 20 * np.log10(np.maximum(np.abs(phasor), 1e-300)),
    "p": np.angle,
    "r": np.real,
    "i": np.imag,
}
"""The parts of a phasor that `vm`, `vdb`, `vp`, `vr`, `vi` and their `i` twins take."""


def _known(name: str, names: Container[str]) -> str:
    """Take other programs' spellings: "name", [name], and x1:name inside a subcircuit."""
    plain = name.strip('"') if name[0] != "[" else name[1:-1]
    return next((x for x in (name, plain, plain.replace(":", ".")) if x in names), name)


@dataclass(frozen=True)
class Signal:
    """A voltage, current, flux, power, energy or quantity of a machine, or a part of its phasor."""

    quantity: str
    part: str
    first: str
    second: str | None = None

    @property
    def name(self) -> str:
        second = "" if self.second is None else f",{self.second}"
        return f"{self.quantity}{self.part}({self.first}{second})"

    @property
    def linear(self) -> bool:
        return self.quantity in ("v", "i", *QUANTITIES)

    def forms(self, network: Network, where: Location | None) -> list[Form]:
        """Return the signal's form; for a power or an energy, each port's voltage and current."""
        if self.quantity == "v":
            nodes = [
                _known(node_name(x), network.nodes) for x in (self.first, self.second or GROUND)
            ]
            for node in nodes:
                if node not in network.nodes:
                    hint = suggestion(node, network.nodes)
                    raise InputError(f"{self.name}: there is no node {node}.{hint}", where)
            return [across(network.nodes[nodes[0]], network.nodes[nodes[1]])]
        if self.quantity == "flux":
            return [self._flux(network, where)[0]]
        if self.quantity in QUANTITIES:
            return [[(self._of_a_machine(network, where), 1.0)]]
        currents = self._currents(network)
        if not currents:
            elements = [key.partition(",")[0] for key in network.currents]
            problem = (
                f"no element {self.first} carries a current.{suggestion(self.first, elements)}"
            )
            if self.first in elements:
                problem = f"{self.first} has no port {self.second}."
            raise InputError(f"{self.name}: {problem}", where)
        if self.linear:
            return [[(currents[0], 1.0)]]
        return [form for k in currents for form in (across(*network.flows[k]), [(k, 1.0)])]

    def _of_a_machine(self, network: Network, where: Location | None) -> int:
        offered = [parse_signal(name) for name in network.quantities if is_signal(name)]
        machines = {x.first for x in offered}
        name = _known(self.first, machines)
        if (key := replace(self, first=name).name) in network.quantities:
            return network.quantities[key]
        problem = f"there is no machine {name}.{suggestion(name, machines)}"
        if name in machines:
            problem = (
                f"{name} has only {listing((x.name for x in offered if x.first == name), 30)}."
            )
        raise InputError(f"{self.name}: {problem}", where)

    def offset(self, network: Network) -> float:
        """Return what a transient adds to the form: a core's remanent flux."""
        return self._flux(network, None)[1] if self.quantity == "flux" else 0.0

    def _flux(self, network: Network, where: Location | None) -> tuple[Form, float]:
        cores = {key.partition(",")[0] for key in network.fluxes}
        coils = {network.labels[x.current]: x.current for x in network.branches if x.kind == "l"}
        name = _known(self.first, {*cores, *coils})
        for key in (f"{name},{self.second}",) if self.second else (name, f"{name},1"):
            if key in network.fluxes:
                return [(network.fluxes[key][0], 1.0)], network.fluxes[key][1]
            if key in coils:
                row = network.matrices()[1][[coils[key]]].tocoo()
                return list(zip(row.col.tolist(), (-row.data).tolist(), strict=True)), 0.0
        problem = f"{name} is no inductor, reactor or transformer.{suggestion(name, cores)}"
        if name in cores or name in coils:
            problem = f"{name} has no limb {self.second}."
        raise InputError(f"{self.name}: {problem}", where)

    def _currents(self, network: Network) -> list[int]:
        if (name := _known(self.first, network.currents)) != self.first:
            return replace(self, first=name)._currents(network)
        port = f"{self.first},{self.second or 1}"
        if self.second or self.linear or self.first in network.currents:
            keys = [port] if self.second not in (None, "1") else [self.first, port]
        else:  # All the ports of an element, or all the elements of a subcircuit.
            keys = [
                k for k in network.currents if k.startswith((f"{self.first},", f"{self.first}."))
            ]
        return [network.currents[key] for key in keys if key in network.currents]


def is_signal(name: str) -> bool:
    return _NAME.fullmatch("".join(name.lower().split())) is not None


def parse_signal(name: str, where: Location | None = None) -> Signal:
    match = _NAME.fullmatch("".join(str(name).lower().split()))
    if match is None:
        raise InputError(
            f"'{name}' is not a signal. Write v(node), v(node,node), i(element), i(element,port), "
            "p(element), e(element), flux(element), or one of a machine such as speed(machine).",
            where,
        )
    return Signal(match[1].replace("w", "p"), *match.groups()[1:])
