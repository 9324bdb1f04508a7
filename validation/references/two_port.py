"""The step test of the two-port of Gustavsen and De Silva 2013, section VIII."""

import emtsim
from validation.framework import NETLISTS, read_text

MODELS = {
    "y": "order=10",
    "z": "order=10",
    "s": "order=11 z0=100,200",
    "h": "order=11",
}
PAPER = "V1 s 0 PWL(0 0 10u 1)\n.tran 10u 5.01m uic\n.options damping=off"


def circuit(kind: str | None, drive: str = PAPER) -> emtsim.Circuit:
    """Return the step test of the lumped two-port, or of a block fitted to a 501-point scan."""
    cards = {None: "X1 1 2 two_port", "h": "X1 1 open two_port\nX2 1 2 fitted"}.get(
        kind, "X1 1 2 fitted"
    )
    keys = f"kind={kind} from=10 to=100k points=501 {MODELS.get(kind, '')}"
    return read_text(
        f'two-port\n.include "{NETLISTS / "two_port.inc"}"\n'
        f".model fitted rational subckt=two_port {keys}\n"
        f"{drive}\nR1 s 1 5\n{cards}\n.print tran v(2) i(x1,1)\n"
    )
