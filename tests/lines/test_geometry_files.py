import json

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from tests.netlists import EXAMPLES, read

WIRE = "[[wire]]\nphase = 1\nx = 0\nheight = 10\nradius = 5e-3\ndc_resistance = 3e-4\n"
LAYER = "[[cable.layer]]\nradius = 0.01\nresistivity = 2e-8\n"
LAYER += "insulation_radius = 0.03\npermittivity = 3\n"
CABLE = "[[cable]]\nx = 0\ndepth = 1\n" + LAYER
EARTH = "[earth]\nresistivity = 100\n"


def geometry(tmp_path, text):
    (tmp_path / "g.toml").write_text(text, encoding="utf-8")
    return emtsim.read_geometry(tmp_path / "g.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIRE + WIRE.replace("10", "-2"), r"g.toml:9: wire 2: .*below it"),
        (WIRE + "sag = 10\n", "wire 1: it touches the ground"),
        (WIRE + WIRE.replace("x = 0", "x = 0.009"), r"g.toml:9: wire 2: it overlaps wire 1"),
        (WIRE + "bundle = 2\nspacing = 1e-3\n", "overlaps the rest of its bundle"),
        (CABLE + CABLE.replace("x = 0", "x = 0.05"), "cable 2: it overlaps cable 1"),
        (CABLE + LAYER, r"g.toml:11: cable 1, layer 2: .*inside out"),
        (CABLE.replace("0.03", "0.005"), "cable 1, layer 1: insulation_radius must be above"),
        (CABLE.replace("depth = 1", "depth = -1"), "cable 1: it is not wholly below"),
        (CABLE + "loss_tangent = 2\n", "not a percentage"),
        (CABLE + "grounded = true\n", "no conductor that is not grounded"),
        ('formula = "deri"\n' + CABLE, "deri is not for cables"),
        ('formula = "carsen"\n' + WIRE, "Did you mean 'carson'"),
        (WIRE.replace("height", "hieght"), "wire 1: .*Did you mean 'height'"),
        (WIRE.replace("phase = 1", "phase = 2"), "no wire has phase 1"),
        (WIRE.replace("5e-3", "nan"), "radius must be a number"),
        (WIRE.replace("5e-3", "5,0"), r"g.toml:7: .*decimal point"),
        (WIRE.replace("[[wire]]", "[wire]"), "double brackets"),
        (WIRE + "resistivity = 2e-8\n", "either resistivity or dc_resistance"),
    ],
)
def test_a_mistake_is_named_with_its_entry(tmp_path, text, message):
    with pytest.raises(emtsim.InputError, match=message):
        geometry(tmp_path, EARTH + text)


def test_case_suffixes_and_fortran_exponents(tmp_path):
    typed = (EARTH + WIRE).upper().replace("5E-3", '"5m"').replace("3E-4", "3.0D-4")
    assert geometry(tmp_path, typed) == geometry(tmp_path, EARTH + WIRE)


def test_the_line_command(tmp_path):
    arguments = ["line", str(EXAMPLES / "cables.toml"), "--at", "50,1MHz"]
    shown = CliRunner().invoke(app, [*arguments, "--plot", str(tmp_path / "p.png")])
    assert all(word in shown.stdout for word in ("at 1 MHz", "Z0, Ω/m", "2, 4, 6", "velocity"))
    assert (tmp_path / "p.png").stat().st_size > 10_000
    report = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert (report["frequency"], np.shape(report["y"])) == ([50, 1e6], (2, 6, 6, 2))
    assert report["z"][0][0][2][0] == pytest.approx(np.pi**2 * 50e-7, rel=0.01)  # ωμ₀/8


def test_tables_stand_in_for_a_geometry(tmp_path):
    tower = geometry(tmp_path, EARTH + WIRE + WIRE.replace("1\nx = 0", "2\nx = 1"))
    found = emtsim.line_constants(tower, np.geomspace(0.1, 1e7, 49))
    for kind, values in (("z", found.z), ("y", found.y)):
        per_km = np.vectorize(lambda x: complex(f"{x:.5e}"))(values * 1e3)
        emtsim.write(
            emtsim.FrequencyResponse(found.frequency, per_km, kind), tmp_path / f"{kind}.csv"
        )
    text = '[table]\nz = "z.csv"\ny = "y.csv"\n'
    (tmp_path / "t.toml").write_text(text + "length = 1000\n")
    card = "v1 a 0 pwl(0 0 5u 1)\nx1 a 0 b c line length=9k geometry={}\n.tran 0.5u 0.4m\n"
    exact = emtsim.simulate(read(card.format(tmp_path / "g.toml")), method="laplace")
    for method in ("ulm", "cells"):
        stepped = emtsim.simulate(
            read(card.format(f"{tmp_path / 't.toml'} method={method}")), check=False
        )
        assert max(x.rms for x in emtsim.compare(exact, stepped).deviations.values()) < 3e-3
    with pytest.raises(emtsim.InputError, match="per metre"):
        geometry(tmp_path, text)
