"""The time of `dla(...).dim` in baselines, on one thread and on two."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import pl_fastdla as fd
from benchmarks.cases import Case
from benchmarks.measure import Worker, baseline, best
from benchmarks.report import count, duration, size, table, target

ORTHO = "orthonormalization"
SPIN_GLASS = Case("spin_glass", 6, 4**6 - 1)

# The case, the method, and the most baselines and bytes that it may take.
TARGETS = [
    (Case("hea", 10, 4**10 - 1), "auto", 0.2, 500e6),
    (Case("hea", 50, 4**50 - 1), "auto", 0.2, 2e9),
    (Case("hea", 7, 4**7 - 1), ORTHO, 2, 2e9),
    (SPIN_GLASS, "auto", 0.1, 2e9),
    (SPIN_GLASS, ORTHO, 1.5, 2e9),
    (Case("spin_glass", 10, 4**10 - 1), "auto", 5, 2e9),
    (Case("qaoa_random", 6, 740), "auto", 0.05, 2e9),
    (Case("qaoa_random", 7, 8190), "auto", 2, 2e9),
    (Case("tfim", 100, 100**2), "auto", 2, 2e9),
    (Case("tfim_ring", 100, 299), "auto", 1, 2e9),
    (Case("heisenberg_bonds", 8, 1426), "auto", 2, 2e9),
]


def baselines() -> None:
    unit = baseline()
    title = f"dla(...).dim, against a baseline of {duration(unit)}"
    columns = {"Case": 33, "Dimension": 9, "1 thread": 8, "2 threads": 9, "Baselines": 10}
    table(title, columns | {"At most": 11, "Process": 8}, _rows(unit))


def _rows(unit: float) -> Iterator[list[Any]]:
    for case, method, most, most_bytes in TARGETS:
        close, seconds = partial(fd.dla, case.generators(), method=method), []
        for threads in (1, 2):
            with threadpool_limits(threads):
                run = best(close)
            case.check(run.value.dim)
            seconds.append(run.seconds)
        with Worker(warnings.simplefilter, "ignore", fd.PrecisionWarning) as worker:
            worker.run(close, timeout=60)
        name = str(case) if method == "auto" else f"{case}, {method}"
        ratio = seconds[1] / unit
        yield [
            *(name, count(case.dim), *map(duration, seconds), f"{ratio:.2g}"),
            target(str(most), ratio <= most),
            target(size(worker.peak), worker.peak < most_bytes),
        ]
