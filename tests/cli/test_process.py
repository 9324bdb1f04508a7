"""What only a process of its own shows."""

import os
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "emtsim"]


def test_help_imports_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "emtsim", "--help"],
        capture_output=True,
        text=True,
    )
    assert "compare" in done.stdout
    assert "typer" in done.stderr
    assert not [name for name in ("numba", "scipy", "numpy") if name in done.stderr]


def test_a_later_process_does_not_compile_again(cli):
    first = cli("run rc.cir")
    later = subprocess.run([*COMMAND, "run", "rc.cir"], capture_output=True, text=True)
    assert (later.stderr, later.stdout) == ("", first.stdout)


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_a_long_run_shows_progress_and_stops_on_ctrl_c(folder):
    (folder / "long.cir").write_text("t\nv1 a 0 sin(0 1 50)\nr1 a 0 1\n.tran 1u 1meg 999999.9\n")
    with subprocess.Popen(
        [*COMMAND, "run", "long.cir", "-o", "long.csv"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("simulating" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130  # The whole run would take hours.
            assert process.stderr.read() == "error: interrupted.\n"
        finally:
            process.kill()
    assert not list(folder.glob("*.csv"))
