import shutil
from pathlib import Path

import numpy as np
import pytest

import emtsim
from tests.netlists import EXAMPLES, read
from validation.references import equivalents as case


def test_the_written_equivalent_stands_in_for_the_345_kv_network(cli):
    for name in ("grid.inc", "grid_fault.cir"):
        shutil.copy(EXAMPLES / name, name)
    report = cli(
        "equivalent grid_fault.cir --ports 100a,100b,100c --external xe --to 2k "
        "-o reduced.inc --plot y.png --json"
    )
    assert report["passive"]
    assert all(name.startswith("xe.") for name in report["replaced"])
    text = Path("grid_fault.cir").read_text()
    Path("short.cir").write_text(
        text.replace("100c external", "100c reduced\n.include reduced.inc")
    )
    full, short = (
        emtsim.simulate(emtsim.read_netlist(name), check=False)
        for name in ("grid_fault.cir", "short.cir")
    )
    assert case.before_the_fault(full, short) < 0.01
    assert max(case.after_it(full, short, quantity) for quantity in "vi") < 2


def test_the_equivalent_of_a_grid_starts_steady_as_the_grid_does(cli):
    grid = "xs a b c source voltage=400 frequency=50 r=1 l=10m\n"
    rest = "r1 a 0 9\n.tran 20u 20m\n.save v(a)\n"
    Path("full.cir").write_text(f"t\n{grid}{rest}")
    cli("equivalent full.cir --ports a,b,c --external xs --to 2k -o grid.inc")
    Path("short.cir").write_text(f"t\n.include grid.inc\nxeq a b c grid\n{rest}")
    result = emtsim.simulate(emtsim.read_netlist("short.cir"), check=False)
    exact = 400 * np.sqrt(2 / 3) * 9 / (10 + 1j * np.pi) * np.exp(100j * np.pi * result.time)
    assert result["v(a)"] == pytest.approx(exact.real, abs=0.1)


NETWORK = """
    v1 s 0 sin(3 100 50 0 0 20)
    i5 0 m sin(0 0.2 250)
    r1 s k 2
    l1 k m 10m
    x1 m p line length=50k r=50u l=1u c=11p
    rl p 0 {load}
    .param load=100
    .options init=steady
    .tran 2u 20m
    .save v(p)
    """


@pytest.mark.filterwarnings("ignore:.*(too coarse|outside the band|was lowered|Enforcing|off its)")
@pytest.mark.parametrize(("order", "points"), [(8, 199), (8, 300), (10, 200), (12, 150), (16, 201)])
def test_it_is_exact_at_the_sources_frequencies_for_any_load_however_rough_the_fit(order, points):
    options = {"external": ["v1"], "points": points, "order": order}
    found = emtsim.equivalent(read(NETWORK), ["p"], (1, 3e4), **options)
    assert emtsim.check_passivity(found.model).passive
    assert found.model.info["errors"]["norm"] > 1e-5
    assert sorted(found.currents) == [0, 50, 250]
    assert "rl" not in found.replaced
    for load in (5, 1e4):
        circuit = read(NETWORK, {"load": load})
        full, short = (
            emtsim.simulate(c, check=False)["v(p)"] for c in (circuit, case.reduced(circuit, found))
        )
        assert np.abs(short - full).max() < 1e-6 * full.max()


def test_what_an_equivalent_cannot_hold_is_a_warning():
    circuit = read("v1 s 0 pwl(0 0 1m 1)\nr1 s p 1\nx1 s p breaker close=1 r=1\nr2 p 0 1")
    with pytest.warns(emtsim.EmtsimWarning) as caught:
        emtsim.equivalent(circuit, ["p"], (1, 100), external=["s"], points=20)
    assert "x1 stay as they start" in str(caught[0].message)
    assert "first value of v1" in str(caught[1].message)
    with pytest.raises(emtsim.InputError, match="is called q"):
        emtsim.equivalent(circuit, ["p"], (1, 100), external=["q"])
