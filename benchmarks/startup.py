"""What the first call in a new process costs, with an empty Numba cache and with a filled one."""

import os
import subprocess
import sys
import tempfile

from .cases import Case
from .report import duration, table, target

CASES = [Case("tfim_words", 4, 28), Case("tfim", 4, 16), Case("spin_glass", 3, 63)]

_SCRIPT = """
import time
import pl_fastdla as fd
generators = fd.models.{case}
start = time.perf_counter()
print(len(fd.lie_closure(generators)), time.perf_counter() - start)
"""


def startup() -> None:
    columns = {"Case": 14, "Empty cache": 11, "At most": 11, "Filled cache": 12, "At most ": 10}
    table("The first lie_closure in a process", columns, map(_row, CASES))


def _row(case: Case) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = _first_call(case, cache), min(_first_call(case, cache) for _ in range(2))
    verdicts = target("10 s", cold < 10), target("1 s", warm < 1)
    return [str(case), duration(cold), verdicts[0], duration(warm), verdicts[1]]


def _first_call(case: Case, cache: str) -> float:
    command = [sys.executable, "-c", _SCRIPT.format(case=case)]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    dim, seconds = subprocess.check_output(command, env=environment, text=True).split()
    case.check(int(dim))
    return float(seconds)
