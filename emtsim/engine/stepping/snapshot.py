"""A run at one of its rows, from which another run can go on, at that step or a fraction of it."""

from dataclasses import dataclass

import numpy as np

from emtsim.engine.frequency.start import State
from emtsim.engine.kernel.arrays import SAME_INSTANT, Delays
from emtsim.engine.kernel.events.arrays import CORNER, JUMP, RESTART, Events, LoopState, Switches
from emtsim.engine.stepping.discrete import DiscreteSystem
from emtsim.engine.stepping.event_program import read_first_outputs
from emtsim.support.arrays import RealArray

_SWITCH_MEMORY = "closed", "armed", "acted", "next_time", "side", "arcs", "controls"
_WAVE_MEMORY = "rings", "jumps", "jumps_at", "peak"
_ARC_TIMES = "stress", "parted", "forced", "first_strike", "last_strike", "cleared"
"""The fields of an arc that change in a run and are counted in steps."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Copies of the kernel's arrays at the grid point `point` of `system`."""

    system: DiscreteSystem
    point: int
    vector: RealArray
    switches: Switches
    delays: Delays
    port_inputs: RealArray

    @classmethod
    def of(cls, system: DiscreteSystem, events: Events, point: int, state: RealArray) -> "Snapshot":
        """Take it quickly: nothing is converted unless it is used."""
        switches, delays = events.switches, events.delays
        return cls(
            system,
            point,
            state.copy(),
            switches._replace(**{x: getattr(switches, x).copy() for x in _SWITCH_MEMORY}),
            delays._replace(**{x: getattr(delays, x).copy() for x in _WAVE_MEMORY}),
            events.ports.newton.input.copy(),
        )

    @property
    def unknowns(self) -> RealArray:
        return self.system.contents(self.vector)[0]

    def put(
        self, system: DiscreteSystem, events: Events, loop: LoopState, state: RealArray
    ) -> None:
        """Set the arrays of a run that has not begun. It begins with a restart."""
        parts = round(self.system.step / system.step)
        unknowns, modes = self.system.contents(self.vector)
        state[:] = system.state(State(np.zeros(0), modes, (), unknowns))
        loop.point = point = self.point * parts
        if events.damping:
            loop.rule, loop.event, loop.unsettled = RESTART, CORNER, JUMP
        _put_switches(self.switches, events.switches, parts)
        _put_waves(self.delays, events.delays, self.point, parts)
        if events.delays.jumps.any():
            loop.fronts_until = point + events.delays.mask.max() + 2
        events.ports.places["point"] = events.ports.newton.input[:] = self.port_inputs
        events.followers.past[:] = state[events.followers.sense.targets, None]


def _put_switches(taken: Switches, switches: Switches, parts: int) -> None:
    switches.closed[:], switches.side[:] = taken.closed, taken.side
    switches.next_time[:] = taken.next_time
    switches.armed[:], switches.acted[:] = parts * taken.armed, parts * taken.acted
    switches.controls["recovered"] = parts * taken.controls["recovered"]
    arcs = switches.arcs
    for name in ("burns", "strikes", "last", *_ARC_TIMES):
        arcs[name] = taken.arcs[name] * (parts if name in _ARC_TIMES else 1)


def _put_waves(taken: Delays, delays: Delays, point: int, parts: int) -> None:
    """Resample the rings. Between two samples a wave is a straight line and at most one jump."""
    sizes = delays.mask + 1
    owner = np.repeat(np.arange(len(sizes)), sizes)
    fine = point * parts - (np.arange(len(owner)) - (sizes.cumsum() - sizes)[owner])
    coarse = -(-fine // parts)  # The end of the step that each new sample lies in.
    late, early = (taken.first_sample[owner] + ((coarse - k) & taken.mask[owner]) for k in (0, 1))
    share = (fine - coarse * parts) / parts + 1
    jump, instant = taken.jumps[late], taken.jumps_at[late]
    slope = taken.rings[late] - taken.rings[early] - jump
    at = delays.first_sample[owner] + (fine & delays.mask[owner])
    delays.rings[at] = taken.rings[early] + share * slope + jump * (share > instant)
    within = (instant - share) * parts + 1
    delays.jumps[at] = jump * ((within >= 0) & (within < 1))
    delays.jumps_at[at] = within.clip(0, 1 - 2 * SAME_INSTANT)
    delays.peak[:] = taken.peak
    read_first_outputs(delays, point * parts)
