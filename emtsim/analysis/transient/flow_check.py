"""Whether the steady state that was found is the one that the power flow assumed."""

import numpy as np

from emtsim.circuit.assembly import Assembly
from emtsim.circuit.components.machines.generator import Generator
from emtsim.circuit.components.machines.machine import Machine
from emtsim.circuit.components.machines.motor import Motor
from emtsim.engine.frequency.start import State
from emtsim.support.errors import listing
from emtsim.support.messages import note, warn

_CURRENT, _SIGNAL = 0.01, 1e-6


def warn_of_an_unsteady_flow(assembly: Assembly, state: State) -> None:
    """The flow takes the circuit as linear, and a generator's controls as zero."""
    network, x, off, resting = assembly.network, state.unknowns, list[str](), list[str]()
    for part in assembly.components:
        if not isinstance(part, Machine) or part._point is None:
            continue
        flow = np.array(part._point.amperes)
        found = x[[network.currents[f"{part.name},{k}"] for k in (1, 2, 3)]]
        size = part._bases()[1] if isinstance(part, Generator) else np.abs(flow).max()
        if np.abs(found - flow.real).max() > _CURRENT * max(size, 1e-3 * part._bases()[1]):
            off.append(part.name)
        elif isinstance(part, Motor) and not part._point.live:
            resting.append(part.name)
        if isinstance(part, Generator):
            steady = part._start()[0]
            drives = x[
                [network.quantities[k] for k in (f"efd({part.name})", f"turbine of {part.name}")]
            ]
            if np.abs(drives - [steady.rotor.field, -steady.motion().torque]).max() > _SIGNAL:
                warn(
                    f"a control of {part.name} is not zero at the start, so it will not stay "
                    "steady. Those signals add to what the power flow needs.",
                    part.where,
                )
    if resting:
        note(f"no source reaches {listing(resting)} at the start, so it is at rest.")
    if off:
        warn(
            f"the power flow leaves out harmonics and what converters and saturation draw, so "
            f"{listing(off)} will swing at first. Let that settle before the event that you study.",
            assembly.where,
        )
