"""The entry to the power flow, and what the user should know of its result."""

import math
from collections.abc import Sequence

import numpy as np

from emtsim.circuit.component import Component
from emtsim.circuit.components.bus import Bus, Conditions
from emtsim.circuit.components.load import Load
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.motor import Motor
from emtsim.circuit.flow.linear import FlowPurpose, by_frequency
from emtsim.circuit.flow.solver import Flow
from emtsim.circuit.signals.names import Signal
from emtsim.support.errors import InputError, listing
from emtsim.support.messages import note, warn
from emtsim.support.numbers import with_unit

_OFF_RATING, _OVERLOAD = 0.35, 1.5
_ROUNDS = 60


def _report(buses: Sequence[Bus], slacks: Sequence[str]) -> None:
    for bus in buses:
        point = bus._point
        assert point is not None
        level = float(np.abs(point.volts).mean()) / bus._bases()[0]
        if (
            point.live
            and not isinstance(bus, Motor)
            and abs(level - 1) > _OFF_RATING
            and not getattr(bus, "v", None)
        ):
            warn(f"{bus.name} has {level:.3g} times its rated voltage. Check voltage=.", bus.where)
        if not isinstance(bus, Generator):
            continue
        given = with_unit(-point.power.real, "W", 4)
        if (
            bus.name in slacks
            and bus.p is not None
            and abs(point.power.real + bus.p) > 1e-3 * bus.power
        ):
            remedy = "Leave its p= out." if bus.slack else "Mark one with slack=on."
            why = "it is a slack" if bus.slack else "its part of the circuit has no other slack"
            warn(f"{bus.name} gives {given}, and not its p=, because {why}. {remedy}", bus.where)
        if abs(point.power) > _OVERLOAD * bus.power:
            warn(
                f"{bus.name} starts at {abs(point.power) / bus.power:.3g} times its rating. Check "
                "its power=, p= and v=, and the voltages around it.",
                bus.where,
            )
    if dead := [x for x in buses if x._point and not x._point.live and isinstance(x, Load)]:
        assert dead[0]._point is not None
        note(
            f"no source reaches {listing(x.name for x in dead)} at the start, so the impedance is "
            f"that of the rated voltage at {dead[0]._point.at.omega / (2 * math.pi):g} Hz."
        )


def with_power_flow(parts: Sequence[Component], study: FlowPurpose) -> list[Component]:
    """Return the components with their points, once the signals in motors' loads agree."""
    buses = [x for x in parts if isinstance(x, Bus) and x._point is None]
    if not buses:
        return list(parts)
    linear, signals = study.assembled(parts), dict[Signal, float]()
    wanted, groups = {x for bus in buses for x in bus._reads()}, by_frequency(buses, linear, parts)
    for _ in range(_ROUNDS):
        placed, slacks = dict[str, Bus](), list[str]()
        for omega, group in groups.items():
            half = omega * (study.step or 0) / 2
            if half > 1:
                raise group[0]._error("the step is too long for its frequency. Shorten it.")
            at = Conditions(omega, math.tan(half) / half if half else 1.0, signals=signals)
            flow = Flow(group, linear, at, study.running)
            placed |= {bus.name: bus for bus in flow.placed(flow.solve())}
            slacks += [group[k].name for k in flow.slacks]
        found = [placed.get(part.name, part) for part in parts]
        before, signals = signals, _signals(wanted, found, study) if study.running else {}
        if all(math.isclose(x, before.get(k, 0), rel_tol=1e-10) for k, x in signals.items()):
            _report(list(placed.values()), slacks)
            return found
    raise InputError(
        f"the power flow does not settle with {listing(x.name for x in wanted)} in a load torque. "
        "Write the torque in terms of speed, on the motor's own line.",
        study.where,
    )


def _signals(
    wanted: set[Signal], parts: Sequence[Component], study: FlowPurpose
) -> dict[Signal, float]:
    if not wanted:
        return {}
    linear = study.assembled(parts)
    forms = [x.forms(linear.network, study.where)[0] for x in wanted]
    return dict(zip(wanted, (linear.network.reading(forms) @ linear.level).tolist(), strict=True))
