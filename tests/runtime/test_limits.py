"""Limits, interruption, progress, threads and pickles."""

import itertools
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.runtime import limits

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux limits and signals")
METHODS = ["auto", "orthonormalization", "matrix_inversion", "rank"]


def unsplit_glass(n):
    """With one more term, which keeps the generators from falling into words."""
    return [generator | {"Y" * n: 1.0} for generator in models.spin_glass(n)]


def python(code, **options):
    start = "import pl_fastdla as fd; fd.runtime.jit.Interpreter.seconds = 0\n"
    command = [sys.executable, "-c", start + code]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("generators", [models.hea(3), models.xxz(4), models.spin_glass(3)])
def test_max_dim(generators, method):
    dim = fd.dla(generators).dim
    assert fd.dla(generators, method=method, max_dim=dim).dim == dim
    with pytest.raises(fd.LimitError, match="max_dim=20") as caught:
        fd.dla(generators, method=method, max_dim=20)
    assert 20 < caught.value.dim <= dim


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("generators", [models.heisenberg_bonds(14), unsplit_glass(16)])
def test_max_memory_is_kept(generators, method):
    fd.dla(models.spin_glass(2), method="exact")  # loads the kernels, which is not to be counted
    tracemalloc.start()
    try:
        with pytest.raises(fd.LimitError, match="max_memory") as caught:
            fd.dla(generators, method=method, max_memory=60_000_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert caught.value.dim > len(generators) and peak < 75_000_000


def test_too_many_native_objects():
    with pytest.raises(fd.LimitError, match=r"5,000,000.*max_dim.*dla") as caught:
        fd.lie_closure(models.hea(30))
    assert caught.value.dim == 4**30 - 1


def test_too_large_an_array():
    with pytest.raises(fd.LimitError):
        fd.lie_closure(models.tfim(30), matrix=True)
    with pytest.raises(fd.LimitError, match="sparse=True"):
        fd.dla(models.hea(8)).structure_constants()


@linux_only
@pytest.mark.parametrize("generators", [models.heisenberg_bonds(24), unsplit_glass(20)])
def test_address_space_limit_ends_in_an_error(generators):
    process = python(
        "import resource, psutil\n"
        "fd.dla(fd.models.spin_glass(3), method='exact')\n"
        "limit = psutil.Process().memory_info().vms + (600 << 20)\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        f"try: fd.dla({generators})\n"
        "except fd.LimitError as error: print(error)"
    )
    assert "past the limit" in process.communicate()[0]


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "held"),
    [
        ("0::/a/b", "a", "memory.max", "anon"),
        ("4:memory:/x", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_container_limit_is_read(membership, folder, limit, held, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir()
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / folder / limit).write_text("5000000\n")
    (tmp_path / folder / "memory.stat").write_text(f"{held} 1000000\nfile 3000000\n")
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_CGROUP_MEMBERSHIP", tmp_path / "cgroup")
    assert limits.free_memory() == 4_000_000
    with (tmp_path / folder / "memory.stat").open("a") as stat:
        stat.write(f"{'shmem' if held == 'anon' else 'total_shmem'} 2500000\n")
    assert limits.free_memory() == 1_500_000


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "fd.dla(fd.models.heisenberg_bonds(14))",
        pytest.param(f"fd.dla({unsplit_glass(12)})", id="spectral"),
        "fd.dla(fd.models.spin_glass(8), method='orthonormalization')",
    ],
)
def test_ctrl_c_ends_a_long_run(call):
    process = python(
        "import os, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "fd.dla(fd.models.spin_glass(3), method='exact'); print(flush=True)\n"
        f"try: {call}\n"
        "except KeyboardInterrupt: print('stopped', flush=True); os._exit(0)"
    )
    try:
        process.stdout.readline()
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30)[0] == "stopped\n"
    finally:
        process.kill()


@pytest.mark.parametrize(
    ("progress", "terminal", "quiet", "shown"),
    [
        (True, False, 99, True),
        (False, True, 0, False),
        (None, True, 0, True),
        (None, True, 99, False),
        (None, False, 0, False),
    ],
)
def test_progress(progress, terminal, quiet, shown, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(limits, "_QUIET_SECONDS", quiet)
    fd.dla(models.tfim(8), progress=progress)
    output = capsys.readouterr()
    assert ("Lie closure" in output.err) == shown and not output.out


def test_threads_and_thread_counts():
    jobs = [models.qaoa_random(6, seed) for seed in range(4)] + [
        models.tfim_words(12),
        models.hea(4),
    ]
    with threadpool_limits(1):
        expected = list(map(fd.lie_closure, jobs))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fd.lie_closure, jobs * 2)) == expected * 2


def test_runs_where_no_cache_can_be_written(tmp_path):
    """Files in place of the cache folders block even a superuser."""
    copy = tmp_path / "pl_fastdla"
    shutil.copytree(Path(fd.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for source in copy.rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    blocked = str(copy / "__pycache__")
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    code = "print(fd.__file__, len(fd.lie_closure(['X', 'Y'])))"
    process = python(code, cwd=tmp_path, env=environment)
    assert process.communicate()[0].split() == [str(copy / "__init__.py"), "3"]


@pytest.mark.parametrize(
    ("generators", "options"),
    [
        (models.hea(5), {}),
        (models.qaoa_random(6), {}),
        (models.spin_glass(3, output="pennylane"), {}),
        (models.xxz(4, output="qiskit"), {"method": "orthonormalization"}),
        (models.xxz(4), {"sector": fd.Sector(hamming_weight=2)}),
    ],
)
def test_results_pickle_compactly(generators, options):
    g = fd.dla(generators, **options)
    basis, name = g.basis(output="matrix"), g.name
    data = pickle.dumps(g)
    copy = pickle.loads(data)
    assert len(data) < 4000 and repr(copy) == repr(g) and copy.name == name
    assert np.array_equal(copy.basis(output="matrix"), basis)
    ideal = g.ideals()[-1]
    assert pickle.loads(pickle.dumps(ideal)).basis(output="matrix").shape[0] == ideal.dim


@pytest.mark.parametrize(
    "generators",
    [
        [
            {"XZZZ": 2, "YZII": 1},
            {"IZZI": 3**0.5, "IZZY": 2, "IXYY": 2**0.5, "ZIYY": 2**0.5, "IYZI": 1},
        ],
        [
            {"XZX": np.e / 4, "YIX": -np.pi / 2, "IXY": -np.log(3), "ZII": np.sin(1)},
            {"ZIY": np.cos(5), "ZXX": np.tan(3), "ZXZ": -np.log(11)},
        ],
    ],
)
def test_an_unpickled_algebra_lists_the_same_basis(generators):
    g = fd.dla(generators)
    for original in g, g.ideals()[-1]:
        assert pickle.loads(pickle.dumps(original)).basis() == original.basis()


def test_errors_pickle():
    error = pickle.loads(pickle.dumps(fd.LimitError("too large", 7)))
    assert (str(error), error.dim) == ("too large", 7)


def regular_qaoa(n):
    return models.qaoa(n, nx.random_regular_graph(3, n, 0).edges)


class Clock:
    """Moves on by a second at each look."""

    def __init__(self):
        self.monotonic = itertools.count().__next__


@pytest.mark.parametrize("method", [*METHODS, "exact"])
@pytest.mark.parametrize("call", [fd.dla, fd.lie_closure])
def test_max_seconds_ends_a_call_that_cannot_finish(call, method, monkeypatch):
    monkeypatch.setattr(limits, "time", Clock())
    with pytest.raises(fd.LimitError, match="max_seconds=60") as caught:
        call(regular_qaoa(20), method=method, max_seconds=60)
    assert caught.value.dim >= 2


def test_max_seconds_holds_for_each_question_and_changes_no_answer(monkeypatch):
    g, plain = fd.dla(models.qaoa_random(6), max_seconds=1000), fd.dla(models.qaoa_random(6))
    assert (g.dim, g.method, g.exact) == (plain.dim, plain.method, plain.exact)
    monkeypatch.setattr(limits.time, "monotonic", itertools.count(1e9, 600).__next__)
    with pytest.raises(fd.LimitError, match="max_seconds"):
        g.blocks()
    monkeypatch.undo()
    assert g.name == plain.name
    with pytest.raises(ValueError, match="max_seconds"):
        fd.dla(["X"], max_seconds=-1)


@pytest.mark.parametrize(("generators", "count"), [(regular_qaoa(20), 1), (models.tfim(30), 0)])
def test_a_hopeless_call_says_so_once(generators, count, monkeypatch, caplog):
    monkeypatch.setattr(limits, "_HOPEFUL_SECONDS", 0)
    with suppress(fd.LimitError):
        fd.dla(generators, max_dim=60, method="exact")
    assert caplog.text.count("not expected to finish") == count
