"""Shares a list of independent jobs among threads.

Compiled kernels release the GIL, so plain Python threads run them side by side. The threads last
for one list only. There is therefore no pool that a `fork` could break, or that calls from several
threads would have to wait for. Results are used in the order of the jobs, so they do not depend on
the number of threads.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextvars import copy_context
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .arrays import Array
from .limits import address_space_left, tick

Job = TypeVar("Job")
Result = TypeVar("Result")

# A job of this many elementary steps takes about a millisecond, or ten times as long as starting a
# thread. Less work than that is one job, and starts no thread.
STEPS_PER_JOB = 1 << 18
# A thread reserves up to 140 MB of addresses. Under `ulimit -v`, one is started for each of these.
_ADDRESS_SPACE = 1 << 30


def count() -> int:
    """Return the number of cores that this process may use, or `OMP_NUM_THREADS` if it is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    most = 1 + max(address_space_left(), 0) // _ADDRESS_SPACE
    return min(cores or 1, most, int(asked) if asked.isdecimal() and int(asked) else most)


def spans(running_steps: Array, most: int = STEPS_PER_JOB) -> list[tuple[int, int]]:
    """Cut some items into runs of about `most` steps, and return the start and stop of each.

    `running_steps[i]` is the number of steps of all items up to and including item i.
    """
    if not len(running_steps) or running_steps[-1] < 2 * most:
        return [(0, len(running_steps))]
    cuts = np.unique(running_steps.searchsorted(np.arange(most, running_steps[-1] - most, most)))
    return list(pairwise([0, *cuts[cuts > 0].tolist(), len(running_steps)]))


def shared(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    use: Callable[[Result], object] = lambda _: None,
) -> list[Result]:
    """Return `function(job)` for each job. The calling thread passes each result to `use`, in
    order.

    It also watches the deadline. After an error or Ctrl-C, no further job starts.
    """
    n_others = min(count(), len(jobs)) - 1 if len(jobs) > 1 else 0
    if not n_others:
        return [_used(function(job), use) for job in jobs]
    futures = [Future[Result]() for _ in jobs]
    waiting = list(zip(jobs, futures, strict=True))[::-1]

    def run_one() -> bool:
        try:
            job, future = waiting.pop()
        except IndexError:
            return False
        try:
            future.set_result(function(job))
        except Exception as error:
            future.set_exception(error)
        return True

    def run_all() -> None:
        while run_one():
            pass

    started, results = [], []
    try:
        for _ in range(n_others):
            thread = threading.Thread(target=copy_context().run, args=(run_all,), daemon=True)
            try:
                thread.start()
            except RuntimeError:  # The process may be at its limit of threads or of memory.
                break
            started.append(thread)
        for future in futures:
            while not future.done() and run_one():
                tick()
            results.append(_used(future.result(), use))
    finally:
        waiting.clear()
        for thread in started:
            thread.join()
    return results


def _used(result: Result, use: Callable[[Result], object]) -> Result:
    use(result)
    tick()
    return result
