"""Measuring time and memory."""

import gc
import multiprocessing
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import psutil

from benchmarks.cases import BASELINE
from pl_fastdla.runtime.jit import Interpreter

Interpreter.seconds = 0  # a warm time is that of compiled kernels; `startup` measures the others

MOST_BYTES = 8e9  # of a worker; some peers would take all that the machine has


class Timed(NamedTuple):
    value: Any
    seconds: float


def once(task: Callable[..., Any], *args: Any) -> Timed:
    start = time.perf_counter()
    value = task(*args)
    return Timed(value, time.perf_counter() - start)


def best(task: Callable[[], Any], *, runs: int = 3, seconds: float = 0.5) -> Timed:
    """The fastest of at least `runs` runs, and of as many more as fit in `seconds`."""
    gc.collect()
    started = time.perf_counter()
    fastest = once(task)
    while runs > 1 or time.perf_counter() - started < seconds:
        fastest, runs = min(fastest, once(task), key=lambda run: run.seconds), runs - 1
    return fastest


def baseline() -> float:
    """PennyLane's best warm time for `tfim_words(20)`."""
    import pennylane as qml

    words = BASELINE.generators("pauli_sentence")
    return best(lambda: qml.lie_closure(words, pauli=True)).seconds


def side_by_side(ours: Callable[[], Any], theirs: Callable[[], Any]) -> tuple[Timed, Timed]:
    """The fastest run of each. They take turns, so that a slow spell of the machine hits both."""
    turns = [[best(task, runs=1, seconds=0.1) for task in (ours, theirs)] for _ in range(3)]
    fastest = [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]
    return fastest[0], fastest[1]


def allocated(task: Callable[[], Any]) -> int:
    """The most bytes that a task holds at once, in Python objects and NumPy arrays."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Worker:
    """Runs tasks in another process, so that they can be stopped and their memory watched.

    Args:
        warm_up: A function and its arguments, to run untimed in each new process.

    Attributes:
        peak: The most resident bytes seen, the interpreter and its libraries included.
    """

    def __init__(self, *warm_up: Any) -> None:
        self.peak = 0
        self._warm_up = warm_up
        self._pool: Any = None

    def run(self, task: Callable[..., Any], *args: Any, timeout: float) -> Any:
        """The result of a task, or None if it is stopped after `timeout` or past `MOST_BYTES`."""
        if self._pool is None:
            self._pool = multiprocessing.get_context("spawn").Pool(1)
            self._process = psutil.Process(self._pool.apply(_process_id))
            if self._warm_up:
                self._pool.apply(self._warm_up[0], self._warm_up[1:])
        pending, deadline = self._pool.apply_async(task, args), time.monotonic() + timeout
        while time.monotonic() < deadline:
            pending.wait(0.005)
            self.peak = max(self.peak, self._process.memory_info().rss)
            if pending.ready():
                return pending.get()
            if self._process.memory_info().rss > MOST_BYTES:
                break
        self._stop()
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self._stop()

    def _stop(self) -> None:
        if self._pool is not None:
            self._pool.terminate()
            self._pool.join()
            self._pool = None


def _process_id() -> int:
    return psutil.Process().pid
