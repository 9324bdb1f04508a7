"""The package as a user gets it: built, unpacked elsewhere, and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.netlists import EXAMPLES


def test_a_wheel_runs_the_main_job_with_nowhere_to_write_a_cache(tmp_path):
    (wheel,) = WheelBuilder(str(EXAMPLES.parent)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    shutil.copytree(EXAMPLES, tmp_path / "work")
    (tmp_path / "file").touch()
    before = set((tmp_path / "site").rglob("*"))
    environment = {
        **os.environ,
        "PYTHONPATH": str(tmp_path / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "EMTSIM_CACHE": str(tmp_path / "file" / "cache"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    script = "import emtsim.cli; print(emtsim.__file__); emtsim.cli.main()"
    arguments = ["compare", "two_port_lumped.cir", "two_port_fitted.cir", "--tol", "1e-11"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=tmp_path / "work",
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "compiling" in done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert set((tmp_path / "site").rglob("*")) == before
