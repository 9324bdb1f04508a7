import os
import shutil
import tempfile
from contextlib import ExitStack

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests run side by side.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--jitter", type=int, metavar="SEED", help="perturb the inputs' last digits")


def pytest_configure(config):
    if "NUMBA_CACHE_DIR" not in os.environ:  # Every worker and child process shares one solver.
        os.environ["NUMBA_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="emtsim-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    config.addinivalue_line("markers", "exact: needs its inputs bit for bit, so --jitter skips it")
    if (seed := config.getoption("--jitter")) is not None:
        from validation.jitter import jittered

        stack = ExitStack()
        stack.enter_context(jittered(seed))
        config.add_cleanup(stack.close)


def pytest_runtest_setup(item):
    if item.get_closest_marker("exact") and item.config.getoption("--jitter") is not None:
        pytest.skip("it needs its inputs bit for bit")


@pytest.fixture(scope="session")
def shared_data():
    from validation.framework import OUTSIDE

    if not OUTSIDE.is_dir():
        pytest.skip("EMTSIM_DATA names no folder of the outside files")
    return OUTSIDE


@pytest.fixture(scope="session")
def ngspice():
    program = shutil.which("ngspice")
    if program is None:
        pytest.skip("ngspice is not installed")
    return program


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests' fits out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EMTSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def notes(caplog):
    """Return a function that gives the notes so far, as one text."""
    caplog.set_level("INFO", logger="emtsim")
    return lambda: "\n".join(caplog.messages)
