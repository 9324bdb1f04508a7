import re
from pathlib import Path

import numpy as np
import pytest

import emtsim
from emtsim.analysis.checks import tolerance

TANK = "A tank\nl1 a 0 1m\nc1 a 0 1u ic=10\n.tran {} uic\n"


def test_a_short_run_is_checked_unless_told_not_to(cli):
    Path("tank.cir").write_text(TANK.format("5u 10m"))
    (warning,) = cli("run tank.cir --json")["warnings"]
    assert "5 µs is too long" in warning
    report = cli("run tank.cir --no-check-step --json")
    assert (report["warnings"], report["notes"], report["estimated_error"]) == ([], [], None)


def test_a_long_run_is_checked_too(cli):
    Path("tank.cir").write_text(TANK.format("5u 20"))
    assert "5 µs is too long" in cli("run tank.cir --json")["warnings"][0]
    report = cli("run tank.cir --no-check --json")
    assert (report["warnings"], report["notes"], report["estimated_error"]) == ([], [], None)


def test_a_tolerance_names_its_step_and_keeps_the_rows(cli):
    Path("tank.cir").write_text(TANK.format("50u 1m"))
    report = cli("run tank.cir --tol 0.1% -o out.csv --json")
    assert report["met"]
    assert report["estimated_error"] < 1e-3
    assert report["rows"] == len(emtsim.read_result("out.csv").time) == 21
    assert report["signals"]["v(a)"]["min"] == pytest.approx(-10, rel=1e-3)


def test_a_tolerance_out_of_reach_fails_and_keeps_the_result(cli, monkeypatch):
    monkeypatch.setattr(tolerance, "MOST_WORK", 1e7)
    Path("tank.cir").write_text(TANK.format("50u 10m"))
    report = cli("run tank.cir --tol 1e-6 -o out.csv --json", 1)
    assert not report["met"]
    assert "limit on work" in report["warnings"][0]
    assert len(emtsim.read_result("out.csv").time) == 201


def test_a_fitted_block_takes_one_note_and_the_run_ends_with_its_errors(cli):
    hertz = np.geomspace(10, 1e7, 200)
    noise = 1 + 3e-3 * np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]
    z = (5 + 2e-3j * np.pi * hertz) * noise  # Its noise makes it active at the top.
    emtsim.write(emtsim.FrequencyResponse(hertz, z, "z").to("s"), "coil.s1p")
    Path("coil.cir").write_text(
        "coil\nv1 s 0 sin(0 1 1k)\nr1 s a 5\nx1 a rational file=coil.s1p\n"
        ".options init=steady\n.tran 2u 3m\n"
    )
    report = cli("run coil.cir --json")
    assert (len(report["notes"]), report["warnings"]) == (1, [])
    assert 0 < report["model_errors"]["x1"] < 0.005
    assert len(cli("run coil.cir --json --verbose")["notes"]) > 1
    assert cli("run coil.cir --json --no-check")["model_errors"] == {}
    assert "x1" in cli("run coil.cir --json --no-check-step")["model_errors"]
    last = cli("run coil.cir").stdout.splitlines()[-1]
    assert re.fullmatch(r"estimated error: \S+ % from the step, \S+ % from x1", last)
