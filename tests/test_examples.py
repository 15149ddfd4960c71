"""The sweep example, run as a user would run it. The tutorials run when the site is built."""

import subprocess
import sys
from pathlib import Path

from distributed import LocalCluster

from tests.typed_program import program

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *args):
    command = [sys.executable, "-W", "error::RuntimeWarning", EXAMPLES / f"{name}.py", *args]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr[-4000:]
    return result.stdout


def test_sweep_survives_a_limit():
    output = run("sweep", "--workers", "2", "--max-dim", "1900")
    given_up = output.count("past max_dim=1,900")
    assert 0 < given_up < 20 and f"Closed {142 - given_up} of 142 graphs." in output
    assert "5 vertices: 21 graphs" in output


def test_sweep_reads_files(tmp_path):
    (tmp_path / "graphs.g6").write_text("Bw\nCh\n")  # a triangle and a path
    (tmp_path / "ring.txt").write_text("# a ring\na b\nb c\nc d\nd a\n")
    (tmp_path / "weighted.txt").write_text("0 1 0.731\n1 2 1.377\n")
    output = run("sweep", "--workers", "1", *sorted(tmp_path.iterdir()))
    for line in [":1: 2*u(1) + 2*su(2)", ":2: u(1) + su(4)", "2*u(1) + 3*su(2)", "txt: su(4)"]:
        assert line in output


def test_sweep_joins_a_scheduler():
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        output = run("sweep", "--scheduler", cluster.scheduler_address, "--vertices", "4")
        assert cluster.scheduler.n_tasks == 9
    assert "3 vertices: 2 graphs, dimensions 8 to 9" in output


def test_the_program_that_mypy_checks_also_runs():
    assert program() == "True True"
