"""What all machines share: a voltage behind a constant reactance.

The stator is v = r i + x″ di/dt + e in the phases, with x″ the mean of the two axes' subtransient
reactances. A follower takes the currents to the rotor's frame, and brings e back. e is written
with no derivative but those of the rotor's own fluxes, so nothing rings behind an open breaker.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from emtsim.circuit.component import Context
from emtsim.circuit.components.bus import PHASES, Bus, Conditions, Point, sequences
from emtsim.circuit.components.machines.rotor_frame import RotorFrame
from emtsim.circuit.components.machines.shaft import Shaft
from emtsim.circuit.components.machines.steady import Rotor, Steady, Windings
from emtsim.circuit.components.multiphase import add_series, from_sequence
from emtsim.circuit.signals.frames import Turn, clarke, magnitude, phases
from emtsim.circuit.signals.terms import Term
from emtsim.circuit.signals.writer import Writer
from emtsim.engine.primitives.network import Network, across

_BALANCED = 1e-6


@dataclass(frozen=True)
class Machine(Bus):
    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.nodes) not in (3, 4):
            raise self._error(
                "it takes three phases, and perhaps a fourth node for its star point."
            )
        self._check_numbers("poles", least=2)
        if vars(self)["poles"] % 2:
            raise self._error("poles must be an even number. It counts poles, and not pairs.")

    def _is_linear(self) -> bool:
        return False

    def _may_be_active(self) -> bool:
        return True

    @abstractmethod
    def _windings(self, omega: float) -> Windings: ...

    @abstractmethod
    def _shaft(self, omega: float) -> Shaft: ...

    @abstractmethod
    def _rotor(self, v: complex, i: complex, point: Point) -> Rotor:
        """Find it from the positive sequence, per unit."""

    @abstractmethod
    def _drives(self, writer: Writer, steady: Steady, gap: Term) -> tuple[Term, Term]:
        """Return the field's voltage and the outside torque. `gap` is the air gap's torque."""

    def _mechanical(self, omega: float) -> tuple[float, float]:
        """Return the speed and the torque of one per unit."""
        speed = 2 * omega / vars(self)["poles"]
        return speed, 1.5 * math.prod(self._bases()) / speed

    def _steady(self, point: Point) -> Steady:
        volts, amperes = self._bases()
        v, i = (
            sequences(np.array(point.volts)) / volts,
            sequences(np.array(point.amperes)) / amperes,
        )
        return Steady(self._windings(point.at.omega), self._rotor(v[1], i[1], point), v, i, point)

    def _start(self) -> tuple[Steady, Steady]:
        """Return the power flow's state, and the one that the run starts from."""
        at = Conditions(2 * math.pi * (self._rated_frequency() or 50))
        rated = tuple((self._bases()[0] * PHASES[:, 1]).tolist())
        point = self._point or Point(rated, (0j,) * 3, at, live=False)
        start = point if point.running else point._replace(amperes=(0j,) * 3)
        return self._steady(point), self._steady(start)

    def _stamp(self, network: Network, context: Context) -> None:
        (flow, start), (volts, amperes) = self._start(), self._bases()
        writer, ports = Writer(network, self.name), self._ports(network)
        windings, omega = start.windings, start.point.at.omega
        currents = self._port_currents(network, ports)
        voltages = [writer.of(across(*port, 1 / volts)) for port in ports]
        emfs = [writer.output(x, omega if self._point or x else 0.0) for x in start.emfs()]
        drops = [v - e for v, e in zip(voltages, phases(*emfs), strict=True)]
        ohms = volts / amperes
        henries = from_sequence(windings.reactance, windings.zero) * ohms / omega
        henries /= start.point.at.warp  # The step then gives the reactances exactly.
        forms = [writer.form(x * volts) for x in drops]
        add_series(network, forms, currents, windings.resistance * ohms * np.eye(3), henries)

        gap, level = writer.output(start.motion().torque), writer.output(start.level())
        field, outside = self._drives(writer, flow, gap)
        shaft = self._shaft(omega)
        angles, slips, springs = shaft.write(writer, start.motion(), omega, gap, outside)
        turn = Turn(writer.of(network.time) * omega + angles[shaft.rotor] - math.pi / 2)
        stator = [writer.of([(k, 1 / amperes)]) for k in currents]
        rates = [x - i * windings.resistance for x, i in zip(drops, stator, strict=True)]
        frame = RotorFrame(writer, start, slips[shaft.rotor] + 1)
        frame.sense(turn.backwards(*clarke(*stator)), turn.backwards(*clarke(*rates)))
        emf, torque = frame.respond(field)
        sensed = frame.sensed | {gap: torque, level: magnitude(*clarke(*voltages))}
        driven = dict(zip(emfs, turn.forwards(*emf), strict=True))
        writer.follow(sensed, driven, steady=abs(start.i[2]) + abs(start.v[2]) < _BALANCED)

        speed, newton_metres = self._mechanical(omega)
        writer.quantity(f"voltage({self.name})", level)
        masses = {"": shaft.rotor} | {f",{k + 1}": k for k in range(len(slips)) if springs}
        for suffix, k in masses.items():
            writer.quantity(f"speed({self.name}{suffix})", (slips[k] + 1) * speed)
            writer.quantity(f"angle({self.name}{suffix})", angles[k])
        for k, spring in enumerate(springs, start=1):
            writer.quantity(f"torque({self.name},{k})", spring * newton_metres)
        if start.rotor.field:
            writer.quantity(f"ifd({self.name})", frame.field_current)
