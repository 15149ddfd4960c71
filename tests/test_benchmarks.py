"""The benchmarks check and mark what they measure. No time is asserted."""

import time

import pytest

from benchmarks import peers
from benchmarks.cases import Case
from benchmarks.measure import Worker


def test_a_peers_wrong_answer_is_marked(capsys, monkeypatch):
    monkeypatch.setattr(peers, "LIBRARIES", peers.LIBRARIES[:2])
    (runs,) = peers.compare([Case("tfim", 16, 256)], timeout=300, repeat=False).values()
    ours, pennylane = (run.value for run in runs.values())
    assert ours == 256
    assert (f"WRONG: {pennylane}" in capsys.readouterr().out) == (pennylane != 256)


def test_a_wrong_answer_of_ours_ends_the_run(monkeypatch):
    monkeypatch.setattr(peers, "LIBRARIES", peers.LIBRARIES[:1])
    with pytest.raises(AssertionError, match="we found 9"):
        peers.compare([Case("tfim", 3, 10)], timeout=300)


def test_a_worker_stops_a_slow_task_and_goes_on():
    with Worker() as worker:
        assert worker.run(time.sleep, 600, timeout=0.1) is None
        assert worker.run(abs, -1, timeout=300) == 1
