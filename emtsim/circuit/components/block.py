"""A rational model as a component (Gustavsen and De Silva 2013, section V)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from emtsim.circuit.component import GROUND, Component, Context, Link, Path
from emtsim.circuit.components.block_rule import is_exponential
from emtsim.circuit.settings import check_convolution
from emtsim.engine.primitives.blocks import add_model
from emtsim.engine.primitives.delayed_block import add_delayed
from emtsim.engine.primitives.network import Inlets, Network, across
from emtsim.rational.delayed import DelayedModel
from emtsim.rational.models import Model


@dataclass(frozen=True)
class RationalBlock(Component):
    """A Y, Z or S model between nodes, or a transfer function from voltages to ideal sources.

    A model of n ports takes n nodes (against ground), n + 1 (the last is their common reference)
    or 2n (pairs). A transfer function counts its inputs and then its outputs as ports.
    `i(name,k)` is the current into port k. `convolution` overrides the run's rule.
    """

    nodes: Sequence[str]
    model: Model
    _: KW_ONLY
    convolution: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, Model):
            raise self._error("the model must come from fit or read_model.")
        self._check_node_lists("nodes")
        count = self._port_count
        if len(self.nodes) not in (count, count + 1, 2 * count):
            raise self._error(
                f"it has {len(self.nodes)} nodes, but the model has {count} ports. Give {count} "
                f"nodes (against ground), {count + 1} (the last is their reference) or "
                f"{2 * count} (pairs)."
            )
        if not self.model.stable:
            worst = self.model.poles[self.model.poles.real.argmax()]
            raise self._error(
                f"the model is unstable: it has a pole at {worst:.4g} rad/s. Fit the data again."
            )
        if self.convolution is not None:
            check_convolution(self.convolution, self.where)

    @property
    def _port_count(self) -> int:
        return sum(self.model.shape) if self.model.kind == "h" else self.model.shape[0]

    @property
    def _ports(self) -> list[tuple[str, str]]:
        count = self._port_count
        if len(self.nodes) == 2 * count:
            return list(zip(self.nodes[::2], self.nodes[1::2], strict=True))
        reference = self.nodes[count] if len(self.nodes) > count else GROUND
        return [(node, reference) for node in self.nodes[:count]]

    def _links(self) -> Iterable[Link]:
        outputs, inputs = self.model.shape
        paths = [Path.PORT] * outputs
        if self.model.kind == "h":
            paths = [Path.SENSE] * inputs + [Path.SOURCE] * outputs
        return [Link(*port, path) for port, path in zip(self._ports, paths, strict=True)]

    def _may_be_active(self) -> bool:
        return True

    def _supplies_a_grid(self) -> bool:
        """The equivalent of a grid starts as that grid would."""
        return bool(self.model.info.get("start") == "steady")

    def _stamp(self, network: Network, context: Context) -> None:
        ends = [(network.node(a), network.node(b)) for a, b in self._ports]
        currents = self._port_currents(network, ends)
        u = [network.unknown(self.name) for _ in range(self.model.shape[1])]
        if isinstance(self.model, DelayedModel):
            y = add_delayed(network, self.name, self.model, u, context.step)
        else:
            choice = self.convolution or context.convolution
            exponential = is_exponential(self.model, choice, context.step)
            y = add_model(network, self.name, self.model, u, exponential)
        if self.model.kind == "h":
            self._stamp_transfer(network, ends, currents, u, y)
        else:
            self._stamp_ports(network, ends, currents, u, y)

    def _stamp_transfer(
        self,
        network: Network,
        ends: list[tuple[int, int]],
        i: list[int],
        u: list[int],
        y: list[int],
    ) -> None:
        for port, current, read in zip(ends, i, u, strict=False):
            network.static.add(current, [(current, 1.0)])
            network.static.add(read, [(read, -1.0), *across(*port)])
        for port, current, forced in zip(ends[len(u) :], i[len(u) :], y, strict=True):
            network.static.add(current, [(forced, -1.0), *across(*port)])
            network.inner[current] = False
        inputs, outputs = ([[(k, 1.0)] for k in own] for own in (u, i[len(u) :]))
        network.blocks[self.name] = Inlets(inputs, outputs, None)

    def _stamp_ports(
        self,
        network: Network,
        ends: list[tuple[int, int]],
        i: list[int],
        u: list[int],
        y: list[int],
    ) -> None:
        """Tie u and y to the ports: v and i for Y, i and v for Z, the waves of eq. 37 for S."""
        references, incident, errors = self._resistances(), [], []
        for k, (port, ohms) in enumerate(zip(ends, references, strict=True)):
            voltage, current, root = [(u[k], 1.0)], [(y[k], 1.0)], math.sqrt(ohms)
            incident.append([*across(*port, 1 / (2 * root)), (i[k], root / 2)])
            # An error of the reflected wave is a voltage in series and a current across.
            errors.append([(u[k], -root), (i[k], 1 / root)])
            if self.model.kind == "z":
                voltage, current = current, voltage
            elif self.model.kind == "s":
                voltage, current = [(u[k], root), (y[k], root)], across(u[k], y[k], 1 / root)
            network.static.add(u[k], [*voltage, *across(*port, -1.0)])
            network.static.add(i[k], [*current, (i[k], -1.0)])
            network.port_levels.update(dict.fromkeys(port, 1 / ohms))
            if self.model.kind != "y":  # The port may be a short circuit at DC.
                network.leaks[u[k]] = ohms if self.model.kind == "z" else root
            elif port[0] != port[1]:
                network.follows[u[k]] = port
        network.blocks[self.name] = Inlets(incident, errors, tuple(references))

    def _resistances(self) -> list[float]:
        """Return each port's typical impedance level, by which round-off in it is judged."""
        if self.model.z0 is not None:
            return [float(ohms) for ohms in self.model.z0]
        rates = np.abs(self.model.poles)
        rates = rates[rates > 1e-6]
        level = np.abs(self.model(rates if rates.size else np.ones(1)))
        typical = np.median(np.diagonal(level, axis1=1, axis2=2), axis=0)
        typical = np.where(typical > 0, typical, 1.0)
        return [float(x if self.model.kind == "z" else 1 / x) for x in typical]
