"""What the first call in a new process costs, with an empty Numba cache and with a filled one."""

import os
import subprocess
import sys
import tempfile

from benchmarks.cases import Case
from benchmarks.measure import baseline
from benchmarks.report import duration, table, target

CASES = [Case("tfim_words", 5, 45), Case("heisenberg_bonds", 4, 12), Case("spin_glass", 2, 15)]
COMPILED = Case("tfim", 30, 900)

_SCRIPT = """
import time
import pl_fastdla as fd
generators = fd.models.{case}
start = time.perf_counter()
print(len(fd.lie_closure(generators)), time.perf_counter() - start)
"""


def startup() -> None:
    unit = baseline()

    def row(case: Case) -> list[str]:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = _first_call(case, cache), min(_first_call(case, cache) for _ in range(2))
        outcome = "" if case is COMPILED else target("0.5", cold <= 0.5 * unit)
        return [str(case), duration(cold), duration(warm), f"{cold / unit:.2g}", outcome]

    columns = {"Case": 19, "Empty cache": 11, "Filled cache": 12, "Baselines": 10, "At most": 10}
    table("The first lie_closure in a process", columns, map(row, [*CASES, COMPILED]))


def _first_call(case: Case, cache: str) -> float:
    command = [sys.executable, "-c", _SCRIPT.format(case=case)]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    dim, seconds = subprocess.check_output(command, env=environment, text=True).split()
    case.check(int(dim))
    return float(seconds)
