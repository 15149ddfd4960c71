"""How time and memory follow the size of the output."""

from functools import partial

import pl_fastdla as fd
from benchmarks.cases import Case
from benchmarks.measure import allocated, best
from benchmarks.report import count, duration, size, table

CASES = [
    *(Case("tfim_words", n, n * (2 * n - 1)) for n in (20, 50, 100, 200)),
    *(Case("tfim", n, n * n) for n in (10, 25, 50, 100)),
]


def growth() -> None:
    columns = {"Case": 15, "Dimension": 9, "Letters": 10, "Time": 8, "Per element": 11}
    table("lie_closure on label dicts", columns | {"Memory": 8, "Per letter": 10}, map(_row, CASES))


def _row(case: Case) -> list[str]:
    close = partial(fd.lie_closure, case.generators())
    basis, seconds = best(close)
    case.check(len(basis))
    letters, memory = case.n * sum(map(len, basis)), allocated(close)
    return [
        *(str(case), count(case.dim), count(letters), duration(seconds)),
        *(f"{seconds / case.dim * 1e6:.1f} µs", size(memory), f"{memory / letters:.1f} B"),
    ]
