"""Every example, run as a user would run it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *args):
    command = [sys.executable, "-W", "error::RuntimeWarning", EXAMPLES / f"{name}.py", *args]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr[-4000:]
    return result.stdout


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("quickstart", ["Y(0) @ Y(1)", "+1 ZXZ", "tfim(16) = 256 in", "hea(7) = 16,383 in"]),
        ("pennylane_circuit", ["u(1) + su(6), of dimension 36", "so(12), of dimension 66"]),
        ("uccsd", ["of dimension 2,256", "so(36) on 36 states", "so(100)", "so(225)"]),
        ("qiskit_circuit", ["so(8), of dimension 28", f"of dimension {4**40 - 1:,}"]),
    ],
)
def test_output(name, lines):
    output = run(name)
    assert [line for line in lines if line not in output] == []


def test_paper_tables():
    output = run("paper_tables")
    dims = [int(line.split()[1]) for line in output.splitlines() if line[:2].strip().isdigit()]
    assert dims == [
        *(15, 63, 255, 1023, 4095),
        *(63, 255, 1023, 4095),
        *(15, 99, 1443, 15875),
        *(15, 35, 64, 100),
        *(4095, 16383),
    ]
    assert "WRONG" not in output


def test_barren_plateaus(tmp_path):
    output = run("barren_plateaus", tmp_path / "picture.png")
    # Over su(d) the variance is tr(O²)(1 - 1/d)/(d² - 1), and O is the mean of 9 words.
    assert f"dimension 1,048,575, variance {1 / (9 * 1025):.1e}" in output
    assert "complete graph: dimension 11,676" in output and "ring: dimension 149" in output
    assert imread(tmp_path / "picture.png").std() > 0


def test_ising_vqe(tmp_path):
    output = run("ising_vqe", tmp_path / "picture.png", "8")
    exact = 1 - 1 / np.sin(np.pi / 402)  # Pfeuty's open chain, at the critical field
    assert f"exact {exact:.4f}" in output
    assert exact < float(re.search(r"Energy (\S+)", output)[1]) < -115
    assert imread(tmp_path / "picture.png").std() > 0


def test_portfolio(tmp_path):
    output = run("portfolio", tmp_path / "picture.png", "8")
    first, last = map(float, re.search(r"cost (\S+) at first, (\S+) after", output).groups())
    assert last < first - 1 and int(re.search(r"ranks (\d+) of 9,880", output)[1]) < 20
    assert imread(tmp_path / "picture.png").std() > 0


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
