"""Sharing work among threads."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_fastdla as fd
from pl_fastdla.linalg.lookup import distinct, looked_up
from pl_fastdla.runtime import threads
from pl_fastdla.runtime.limits import Budget


@pytest.fixture
def cores(monkeypatch):
    return lambda count: monkeypatch.setattr(threads, "count", lambda: count)


@pytest.fixture
def started(monkeypatch):
    found, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (found.append(self), start(self)))
    return found


@pytest.mark.parametrize(
    ("setting", "expected"), [("1", 1), ("3,2", 3), ("64", 8), ("", 8), ("0", 8), ("many", 8)]
)
def test_the_count_obeys_the_affinity_and_omp_num_threads(setting, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert threads.count() == expected


@given(st.lists(st.integers(0, 100)), st.integers(1, 50))
def test_spans_cover_every_item_once(steps, most):
    spans = threads.spans(np.cumsum(steps), most)
    assert [i for span in spans for i in range(*span)] == list(range(len(steps)))
    assert all(start < stop for start, stop in spans) or not steps


def test_results_are_used_in_order_by_the_calling_thread(cores):
    def square(number):
        time.sleep(0.001 * (number % 3))
        return number**2

    cores(4)
    used = []
    found = threads.shared(square, range(30), lambda x: used.append((x, threading.get_ident())))
    assert found == [number**2 for number in range(30)]
    assert used == [(x, threading.get_ident()) for x in found]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_no_job_starts_after_an_error(error, cores):
    def fail(_):
        raise error

    cores(3)
    done, before = [], threading.active_count()
    with pytest.raises(error):
        threads.shared(lambda job: (time.sleep(0.002), done.append(job)), range(1000), fail)
    assert len(done) < 500 and threading.active_count() == before


def test_the_deadline_ends_the_jobs(cores):
    cores(2)
    with pytest.raises(fd.LimitError), Budget(max_seconds=0.01):
        threads.shared(lambda _: time.sleep(0.01), range(1000))


@pytest.mark.parametrize("count", [1, 5000, 600_000])
def test_a_table_of_distinct_values_gives_them_back(count):
    values = np.random.default_rng(0).zipf(1.5, count)
    table, positions = distinct(values)
    assert sorted(table.tolist()) == sorted(set(values.tolist()))
    assert np.array_equal(looked_up(table, positions), values)


def large_list(method="exact"):
    model = fd.models.hea(7) if method == "orthonormalization" else fd.models.uccsd(8, 4)
    return [list(element.items()) for element in fd.lie_closure(model, method=method)]


@pytest.mark.parametrize("method", ["exact", "orthonormalization"])
def test_a_list_is_the_same_for_any_number_of_threads(method, cores, started):
    cores(1)
    alone = large_list(method)
    assert not started
    cores(3)
    assert large_list(method) == alone
    assert started


def test_long_rows_are_the_same_for_any_number_of_threads(cores):
    lists = []
    for count in 1, 3:
        cores(count)
        lists.append(fd.lie_closure(fd.models.heisenberg_bonds(9), method="exact"))
    assert lists[0] == lists[1] and len(lists[0]) == 4862 - 4


@pytest.mark.parametrize("method", ["auto", "exact", "orthonormalization"])
def test_a_small_call_starts_no_thread(method, cores, started):
    cores(8)
    assert len(fd.lie_closure(fd.models.heisenberg_bonds(5), method=method)) == 40
    assert not started


def test_calls_from_several_threads_agree(cores):
    cores(2)
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(large_list, ["exact"] * 3)
    assert others == [first, first]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="The system has no fork.")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_use_threads_too(cores):
    cores(2)
    expected = large_list()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(large_list).get(60) == expected
