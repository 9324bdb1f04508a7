import signal
import tracemalloc

import numpy as np
import pytest

import emtsim
from emtsim.support.messages import Listener, listening
from tests.netlists import read

LOOP = "v1 a 0 sin(0 1 50)\nr1 a b 1\nl1 b 0 1m\n.print tran v(a)\n"
FORMATS = ["csv", "npz", "mat", "raw", "cfg"]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_run_streams_and_holds_no_more_than_its_blocks(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("emtsim.engine.stepping.driver._CHUNK_VALUES", 2000)
    circuit, path = read(f"{LOOP}.tran 1u 0.3\n"), tmp_path / f"a.{kind}"
    emtsim.run(circuit, path, step=1e-3, check=False)
    tracemalloc.start()
    emtsim.run(circuit, path, check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    result = emtsim.read_result(path)
    assert peak < result.time.nbytes / 3
    np.testing.assert_allclose(result["v(a)"], np.sin(np.arange(300_001) * np.pi / 1e4), atol=1e-9)


class Interrupter(Listener):
    """Sends this process a signal while the run is under way."""

    def __init__(self, number):
        self.number, self.calls = number, 0

    def progress(self, task, total):
        from contextlib import nullcontext

        def advance(done):
            self.calls += 1
            if self.calls == 3:
                signal.raise_signal(self.number)

        return nullcontext(advance)


@pytest.fixture
def ctrl_c_heeded():
    """A job that a shell starts in the background inherits an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c_heeded")
@pytest.mark.parametrize("kind", FORMATS)
def test_an_interrupted_run_leaves_its_part_and_the_earlier_whole(tmp_path, kind):
    path, before = tmp_path / f"a.{kind}", signal.getsignal(signal.SIGINT)
    emtsim.run(read(f"{LOOP}.tran 1m 5m\n"), path)
    with listening(Interrupter(signal.SIGINT if kind == "csv" else signal.SIGTERM)):
        summary = emtsim.run(read(f"{LOOP}.tran 1u 9\n.meas tran x max v(a)\n"), path)
    assert (summary.partial, summary.measurements, summary.output.name) == (
        True,
        {},
        f"a.partial.{kind}",
    )
    with pytest.warns(emtsim.EmtsimWarning, match="interrupted"):
        part = emtsim.read_result(summary.output)
    assert 100 < len(part.time) == summary.rows < 9e6
    np.testing.assert_allclose(part["v(a)"], np.sin(100 * np.pi * part.time), atol=1e-9)
    assert len(emtsim.read_result(path).time) == 6
    assert signal.getsignal(signal.SIGINT) is before


def test_what_cannot_fit_is_refused_at_once_with_its_size(tmp_path):
    circuit = read(f"{LOOP}.tran 1n 5000\n")
    with pytest.raises(emtsim.InputError, match=r"need 80 TB, more than the memory"):
        emtsim.simulate(circuit)
    with pytest.raises(emtsim.InputError, match=r"need about 80 TB, and .* is free"):
        emtsim.run(circuit, tmp_path / "a.raw")
    assert list(tmp_path.iterdir()) == []
