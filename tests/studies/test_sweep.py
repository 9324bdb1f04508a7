import csv
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from emtsim.netlist import reader
from emtsim.studies import sweep as sweeping
from emtsim.studies import worker

VARY = {"r": "uniform(1k,2k)", "c": "1u,2u"}


@pytest.fixture
def netlist(tmp_path):
    """An RC circuit whose parts lie in other files, one of them to be fitted."""
    folder = tmp_path / "case"
    folder.mkdir()
    hertz = np.geomspace(0.1, 1e6, 40)
    emtsim.write(
        emtsim.FrequencyResponse(hertz, 1 / (1 + 2e-5j * np.pi * hertz), "y"), folder / "load.csv"
    )
    (folder / "parts.inc").write_text("r1 in out {r}\nc1 out 0 {c}\nx1 in rational file=load.csv\n")
    (folder / "rc.cir").write_text(
        "rc\n.param r=1k c=1u\nv1 in 0 1\n.include parts.inc\n"
        ".tran 1u 4m uic\n.meas tran half when v(out)=0.5\n"
    )
    return folder / "rc.cir"


def test_grids_and_draws_against_the_closed_form(netlist):
    study = emtsim.sweep(netlist, VARY, runs=20, seed=3, workers=1)
    r, c = study.parameters["r"], study.parameters["c"]
    assert (c.tolist(), len(set(r)), r.min() > 1e3, r.max() < 2e3) == (
        [1e-6] * 20 + [2e-6] * 20,
        40,
        True,
        True,
    )
    exact = np.sort(r * c * np.log(2))
    np.testing.assert_allclose(study.measurements["half"], r * c * np.log(2), rtol=1e-6)
    found = study.statistics["half"]
    two_percent = exact[-2] + 0.22 * (exact[-1] - exact[-2])
    assert (found.mean, found.deviation, found.two_percent) == pytest.approx(
        (exact.mean(), exact.std(ddof=1), two_percent), rel=1e-5
    )
    assert study.to_frame().shape == (40, 3)
    assert "two_percent" in study._repr_html_()


def test_the_specifications_and_the_seed():
    from emtsim.studies.plan import plan

    assert plan({"a": "1:2:0.1"}, None, 0)["a"].tolist() == [k / 10 for k in range(10, 21)]
    assert plan({"a": "5m:1m:-2m"}, None, 0)["a"].tolist() == [5e-3, 3e-3, 1e-3]
    draws = plan({"a": "normal(5, 2)", "b": "normal(5,2)"}, 40_000, 1)
    assert (draws["a"].mean(), draws["a"].std()) == pytest.approx((5, 2), abs=0.03)
    assert abs(np.corrcoef(draws["a"], draws["b"])[0, 1]) < 0.02
    assert plan({"b": "normal(5,2)"}, 9, 1)["b"].tolist() == draws["b"][:9].tolist()
    assert plan({"b": "normal(5,2)"}, 9, 2)["b"][0] != draws["b"][0]


def test_a_failed_run_is_a_row_that_says_why(netlist, tmp_path):
    arguments = ["sweep", str(netlist), "--vary", "r=1k,-1,1meg", "--plot", str(tmp_path / "t.png")]
    shown = CliRunner().invoke(app, [*arguments, "-o", str(tmp_path / "t.csv"), "--workers", "1"])
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert (shown.exit_code, list(rows[0])) == (1, ["r", "half", "error"])
    assert [(bool(row["half"]), "diverges" in row["error"]) for row in rows] == [
        (True, False),
        (False, True),
        (False, False),
    ]
    assert "in 1 of 3 runs" in shown.stderr
    assert (tmp_path / "t.png").stat().st_size > 10_000


def test_it_is_parsed_and_fitted_once(netlist, monkeypatch):
    calls = []
    for module, name in (
        (reader, "read_statements"),
        (sys.modules["emtsim.netlist.cards.rational"], "fit_cached"),
    ):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *x, f=original: calls.append(f.__name__) or f(*x))
    emtsim.sweep(netlist, VARY, runs=3, workers=1)
    assert calls == ["read_statements", "fit_cached"]


@pytest.mark.skipif(sys.platform != "linux", reason="the patch reaches only forked workers")
def test_a_killed_worker_loses_nothing_and_a_deadly_run_fails_alone(netlist, tmp_path, monkeypatch):
    vary, measure = {"r": "1k:2k:100"}, worker.measure
    alone = emtsim.sweep(netlist, vary, workers=1).measurements["half"]

    def fragile(circuit, check):
        ohms = circuit.components[1].resistance
        if ohms == 1700 or (ohms == 1300 and not (tmp_path / "died").exists()):
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return measure(circuit, check=check)

    monkeypatch.setattr(worker, "measure", fragile)
    study = emtsim.sweep(netlist, vary, workers=3)
    assert [k for k, error in enumerate(study.errors) if "killed its worker" in error] == [7]
    assert np.delete(study.measurements["half"], 7).tolist() == np.delete(alone, 7).tolist()


def test_an_interrupted_sweep_resumes(netlist, tmp_path, monkeypatch):
    options, made, measure = {"runs": 5, "workers": 1}, [], worker.measure
    emtsim.sweep(netlist, VARY, **options, output=tmp_path / "whole.csv")

    def counted(circuit, check):
        made.append(1)
        if len(made) == 5:
            raise KeyboardInterrupt
        return measure(circuit, check=check)

    monkeypatch.setattr(worker, "measure", counted)
    with pytest.raises(KeyboardInterrupt):
        emtsim.sweep(netlist, VARY, **options, output=tmp_path / "t.csv")
    (journal,) = tmp_path.glob("t.csv*")
    journal.write_bytes(journal.read_bytes()[:-9])
    emtsim.sweep(netlist, VARY, **options, seed=1, output=tmp_path / "t.csv")
    assert len(made) == 15
    emtsim.sweep(netlist, VARY, **options, output=tmp_path / "t.csv")
    assert len(made) == 22
    assert (tmp_path / "t.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert not journal.exists()


@pytest.mark.exact
def test_on_dask_with_no_shared_files_a_killed_worker_changes_nothing(
    netlist, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    emtsim.sweep(netlist, VARY, runs=30, workers=2, output=tmp_path / "local.csv")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        (elsewhere := tmp_path / "elsewhere").mkdir()
        workers = [
            subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in "ab"
        ]
        try:
            with distributed.Client(cluster, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=60)
            batches, add = [], sweeping.Journal.add

            def sabotage(journal, outcomes):
                batches.append(outcomes)
                if len(batches) == 1:
                    netlist.parent.rename(tmp_path / "gone")
                if len(batches) == 5:
                    workers[0].kill()
                add(journal, outcomes)

            monkeypatch.setattr(sweeping.Journal, "add", sabotage)
            emtsim.sweep(
                netlist,
                VARY,
                runs=30,
                scheduler=cluster.scheduler_address,
                output=tmp_path / "dask.csv",
            )
            assert (len(batches) > 9, workers[0].wait(), workers[1].poll()) == (True, -9, None)
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert (tmp_path / "dask.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"rr": "1,2"}, {}, "Did you mean 'r'"),
        ({"r": "gauss(1,2)"}, {}, "normal"),
        ({"r": "1:2:-1"}, {}, "must lead"),
        ({"r": "normal(1,-1)"}, {}, "deviation"),
        ({"r": "1,2"}, {"runs": 5}, "all be alike"),
        ({"r": "uniform(1,2)"}, {"runs": 0}, "makes 0 runs"),
        ({"r": "1:9000:1", "c": "1:9000:1"}, {}, "makes 81000000 runs"),
        ({"r": "1,2"}, {"parameters": {"R": 1}}, "also set"),
    ],
)
def test_a_mistake_is_named(netlist, vary, options, message):
    with pytest.raises(emtsim.InputError, match=message):
        emtsim.sweep(netlist, vary, **options)


def test_the_two_percent_value_is_in_the_severe_tail(tmp_path):
    cards = ".param x=1\nv1 a 0 {x}\nr1 a 0 1\n.tran 1 2\n.meas tran high max v(a)\n"
    (path := tmp_path / "tails.cir").write_text(
        f"t\n{cards}.meas tran dip min v(a)\n.meas tran negative param='-2*high'\n"
    )
    found = emtsim.sweep(path, {"x": "10:20:1"}, workers=1).statistics
    assert [x.two_percent for x in found.values()] == pytest.approx([19.8, 10.2, -39.6])


def test_windows_has_at_most_61_workers_and_needs_the_main_guard(tmp_path):
    (tmp_path / "a.cir").write_text("t\n.param r=1\nv1 a 0 ac 1\nr1 a 0 {r}\n.ac lin 1 1 1\n")
    with (tmp_path / "a.cir").open("a") as netlist:
        netlist.write(".meas ac x max i(r1)\n")
    (tmp_path / "script.py").write_text(
        "import emtsim, types\n"
        "from emtsim.studies import pools\n"
        "pools.sys, made = types.SimpleNamespace(platform='win32'), pools.ProcessPoolExecutor\n"
        "pools.ProcessPoolExecutor = lambda count, *rest: print(count) or made(count, *rest)\n"
        "emtsim.sweep('a.cir', {'r': '1:200:1'}, workers=100)\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr.count("Traceback")) == ("61\n", 1)
    assert "if __name__ == '__main__'" in done.stderr.splitlines()[-1]


def test_a_lost_scheduler_is_one_plain_error(netlist, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        monkeypatch.setattr("emtsim.studies.pools._CONNECTING", 2)
        monkeypatch.setattr("emtsim.studies.pools.note", lambda _: cluster.close())
        with pytest.raises(emtsim.InputError, match="was lost"):
            emtsim.sweep(netlist, VARY, runs=3, scheduler=cluster.scheduler_address)


def test_an_oversized_grid_is_counted_and_not_made(netlist, monkeypatch):
    monkeypatch.delattr("emtsim.studies.plan._Range.__iter__")
    with pytest.raises(emtsim.InputError, match="81000000000000 runs"):
        emtsim.sweep(netlist, {"r": "1:9e6:1", "c": "1:9e6:1"})
