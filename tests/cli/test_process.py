"""What shows only in a real process: exit codes, the terminal, signals and imports."""

import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

DPS = Path(sys.executable).with_name("dps")
M1 = Path(__file__).parents[2] / "examples" / "m1.json"


def packages_loaded_by(*arguments):
    run = subprocess.run([sys.executable, "-X", "importtime", DPS, *arguments], capture_output=True, text=True)
    assert run.returncode == 0
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}


def test_help_and_a_plain_analysis_load_only_what_they_need():
    assert not packages_loaded_by("--help") & {"numpy", "pydantic", "fastapi"}
    assert packages_loaded_by("analyze", M1) & {"numpy", "numba", "fastapi", "celery", "plotly"} == {"numpy"}


def test_an_error_goes_to_standard_error_with_status_1():
    run = subprocess.run([DPS, "analyze", M1, "--load", "2", "--json"], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (1, "")
    assert run.stderr.startswith("Error: --load:") and run.stderr.count("\n") == 1


def test_long_work_shows_a_bar_and_stops_cleanly_on_ctrl_c():
    ours, terminal = pty.openpty()
    with subprocess.Popen(
        [DPS, "simulate", M1, "--arrivals", "1e11", "--time-limit", "200"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background test run ignores it
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Simulation" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Stopped." not in shown:
            shown += os.read(ours, 4096)
        assert (process.wait(30), process.stdout.read()) == (130, b"")
    os.close(ours)
    assert b"Traceback" not in shown and b"\x1b[?25h" in shown  # the cursor is back
