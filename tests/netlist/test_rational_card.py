import numpy as np
import pytest

import emtsim
from emtsim.fitting import fit as fitting
from tests.netlists import read
from validation.references import two_port

coarse = pytest.mark.filterwarnings("ignore:.*is too long")


@coarse
@pytest.mark.parametrize("kind", "yzsh")
def test_the_papers_two_port_agrees_within_the_papers_bounds(kind):
    lumped, fitted = (emtsim.simulate(two_port.circuit(k)) for k in (None, kind))
    found = emtsim.compare(lumped, fitted).deviations
    assert found["v(2)"].largest < 2e-12
    assert found["i(x1,1)"].largest < 1e-13


@coarse
@pytest.mark.parametrize("kind", "yzs")
@pytest.mark.parametrize("start", ["", "uic"])
@pytest.mark.parametrize("coupling", ["", "C9 1 0 3u\nC8 t 1 1u"])
def test_it_agrees_from_a_charged_start_and_through_damping_steps(kind, start, coupling):
    drive = f"V1 t 0 PULSE(3 -1 0.25m 15u 1n 1m)\nI1 0 2 0.5\n.tran 10u 3m {start}\n"
    drive += coupling or "R9 t s 0"
    lumped, fitted = (emtsim.simulate(two_port.circuit(k, drive)) for k in (None, kind))
    assert np.ptp(lumped["v(2)"]) > 0.1
    assert emtsim.compare(lumped, fitted).largest < 1e-9


CELL = """
    .subckt cell a b r=10
    r1 a m {r}
    l1 m b 1m
    .ends
    .model fitted rational subckt=cell from=1 to=1MHz points=50 order=1
    """


def test_swapping_a_subcircuit_for_its_model_keeps_its_parameters():
    first, second = read(CELL + "x1 a 0 fitted r=25\nx2 a b fitted").components
    assert (first.model.poles[0], second.model.poles[0]) == pytest.approx((-25e3, -10e3))


def test_sources_inside_a_scanned_subcircuit_are_a_warning():
    with pytest.warns(emtsim.EmtsimWarning, match="leaves out the sources .* of i1"):
        read(CELL.replace(".ends", "i1 a b 1\n.ends") + "x1 a 0 fitted")


def test_a_fit_is_cached_by_content_and_options(tmp_path, monkeypatch, notes):
    monkeypatch.setenv("EMTSIM_CACHE", str(tmp_path / "cache"))
    fits, original = [], fitting.fit_once
    monkeypatch.setattr(fitting, "fit_once", lambda *given: fits.append(1) or original(*given))

    def pole(name, rate, keys=""):
        model = emtsim.PoleResidueModel("y", [-rate], [rate])
        emtsim.write(model.response(np.geomspace(0.1, 100, 40)), tmp_path / name)
        (tmp_path / "a.cir").write_text(f"t\nx1 a rational file={name} {keys}\n")
        return emtsim.read_netlist(tmp_path / "a.cir").components[0].model.poles[0], len(fits)

    assert pole("a.csv", 10) == (pytest.approx(-10), 1)
    assert pole("b.npz", 10) == (pytest.approx(-10), 1)
    assert "x1: from the cache, Y of order 1" in notes()
    assert pole("a.csv", 20) == (pytest.approx(-20), 2)
    assert pole("a.csv", 20, "to=50") == (pytest.approx(-20), 3)
    assert pole("a.csv", 20, "weights=norm") == (pytest.approx(-20), 4)
    for entry in (tmp_path / "cache" / "fits").iterdir():
        entry.write_text("damaged")
    assert pole("a.csv", 10) == (pytest.approx(-10), 5)
    monkeypatch.setenv("EMTSIM_CACHE", str(tmp_path / "a.cir"))  # Nowhere to write.
    assert pole("a.csv", 10) == (pytest.approx(-10), 6)


def test_keys_that_steer_a_fit_are_refused_on_a_finished_model(tmp_path):
    emtsim.write(emtsim.PoleResidueModel("y", [-1], [1]), tmp_path / "m.json")
    with pytest.raises(emtsim.InputError, match="finished model"):
        read(f'x1 a rational file="{tmp_path / "m.json"}" order=3')
