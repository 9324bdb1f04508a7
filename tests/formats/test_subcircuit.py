import numpy as np
import pytest

import emtsim
from emtsim.rational.realisation import to_state_space
from tests.fitting.cases import TWO_PORT, scan
from tests.netlists import read
from validation.peers import ngspice as peer

HERTZ = np.geomspace(10, 1e5, 201)


def bench(path, analysis, block):
    around = "v1 s 0 pwl(0 0 20u 1) ac 1\nr1 s a 5\nr2 b 0 300"
    return f".include {path}\n{around}\nx1 a b {block}\n{analysis}\n.save v(a) v(b)\n"


@pytest.mark.parametrize("form", [lambda model: model, to_state_space], ids=["poles", "states"])
@pytest.mark.parametrize("kind", "yzsh")
def test_the_subcircuit_matches_the_block_in_ngspice(tmp_path, ngspice, kind, form):
    """The Y and the Z have an sE term, the Z a pole at zero, and the S unequal references."""
    model = form(
        emtsim.fit(scan(TWO_PORT, 2, HERTZ, kind, [100, 200] if kind == "s" else None), tol=1e-9)
    )
    emtsim.write(model, path := tmp_path / "Net-1.lib")
    emtsim.write(model, tmp_path / "m.json")
    assert {line[0] for line in path.read_text().splitlines()} <= set("*.RCEG")
    for analysis, bound in ((".ac dec 10 1 1meg", 1e-9), (".tran 0.05u 0.5m", 1e-4)):
        ours = emtsim.simulate(
            read(bench(path, analysis, f"rational file={tmp_path / 'm.json'}")), check=False
        )
        theirs = peer.run(f"t\n{bench(path, analysis, 'net_1')}.end\n")[0]
        axis = theirs.pop("time" if "time" in theirs else "frequency").real
        found = emtsim.compare(ours, type(ours)(axis, theirs))
        assert max(x.relative for x in found.deviations.values()) < bound


def test_a_wide_transfer_function_with_repeated_poles_reads_back(tmp_path):
    model = emtsim.StateSpaceModel(
        "h", [[-1e3, 5e3], [0, -1e3]], [[0, 1], [2, 0]], [[1 / 3, 7]], [[0, 0.1]], [[1e-9, 0]]
    )
    emtsim.write(model, tmp_path / "h.cir")
    circuit = read(f".include {tmp_path / 'h.cir'}\nx1 a b c h\n")
    found = emtsim.scan(circuit, list("abc"), HERTZ, kind="h", inputs=2)
    np.testing.assert_allclose(found.values, model.response(HERTZ).values, rtol=1e-12)
