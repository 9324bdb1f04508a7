from pathlib import Path

import pytest

import emtsim
from emtsim.analysis.transient import tolerance

TANK = "A tank\nl1 a 0 1m\nc1 a 0 1u ic=10\n.tran {} uic\n"


def test_a_short_run_is_checked_unless_told_not_to(cli):
    Path("tank.cir").write_text(TANK.format("5u 10m"))
    (warning,) = cli("run tank.cir --json")["warnings"]
    assert "5 µs is too long" in warning
    report = cli("run tank.cir --no-check-step --json")
    assert (report["warnings"], report["notes"], report["estimated_error"]) == ([], [], None)


def test_a_long_run_says_that_it_is_not_checked(cli):
    Path("tank.cir").write_text(TANK.format("5u 20"))
    report = cli("run tank.cir --json")
    assert (report["warnings"], report["estimated_error"]) == ([], None)
    assert "not checked" in report["notes"][0]


def test_a_tolerance_names_its_step_and_keeps_the_rows(cli):
    Path("tank.cir").write_text(TANK.format("50u 1m"))
    report = cli("run tank.cir --tol 0.1% -o out.csv --json")
    assert report["met"]
    assert report["estimated_error"] < 1e-3
    assert report["rows"] == len(emtsim.read_result("out.csv").time) == 21
    assert report["signals"]["v(a)"]["min"] == pytest.approx(-10, rel=1e-3)


def test_a_tolerance_out_of_reach_fails_and_keeps_the_result(cli, monkeypatch):
    monkeypatch.setattr(tolerance, "_MOST_WORK", 1e7)
    Path("tank.cir").write_text(TANK.format("50u 10m"))
    report = cli("run tank.cir --tol 1e-6 -o out.csv --json", 1)
    assert not report["met"]
    assert "limit on work" in report["warnings"][0]
    assert len(emtsim.read_result("out.csv").time) == 201
