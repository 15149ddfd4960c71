"""Every installed library on the same cases, each in its own process with a time limit."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any, NamedTuple

import pl_fastdla as fd
from benchmarks.cases import BASELINE, Case
from benchmarks.measure import Timed, Worker, best, once
from benchmarks.report import count, duration, table

CASES = [
    BASELINE,
    Case("tfim_words", 100, 19900),
    Case("xy_bonds", 16, 256),
    Case("heisenberg_bonds", 6, 129),
    Case("spin_glass", 4, 255),
    Case("spin_glass", 5, 1023),
    Case("hea", 6, 4095),
    Case("tfim", 16, 256),
    Case("tfim", 24, 576),
    Case("qaoa_random", 6, 740),
]

Task = Callable[[], int]


def _ours(case: Case) -> Task:
    generators = case.generators("pauli_sentence")
    return lambda: len(fd.lie_closure(generators, pauli=True))


def _our_dimension(case: Case) -> Task:
    generators = case.generators()
    return lambda: fd.dla(generators).dim


def _pennylane(case: Case) -> Task:
    import pennylane as qml

    generators = case.generators("pauli_sentence")
    return lambda: len(qml.lie_closure(generators, pauli=True))


def _fastdla(case: Case) -> Task:
    import fastdla

    def close() -> int:
        sums = [fastdla.SparsePauliSum(list(g), list(g.values())) for g in case.generators()]
        return len(fastdla.lie_closure(fastdla.SparsePauliSumArray(sums)))

    return close


def _paulie(case: Case) -> Task:
    import paulie

    labels = [label for generator in case.generators() for label in generator]
    return lambda: paulie.get_pauli_string(labels).get_dla_dim()


class Library(NamedTuple):
    """`prepare` turns a case into a task that returns its dimension."""

    name: str
    module: str
    prepare: Callable[[Case], Task]
    lists_a_basis: bool = True
    words_only: bool = False
    most_qubits: float = float("inf")

    def takes(self, case: Case) -> bool:
        are_words = all(len(generator) == 1 for generator in case.generators())
        return case.n <= self.most_qubits and (are_words or not self.words_only)


LIBRARIES = [
    Library("Our lie_closure", "pl_fastdla", _ours),
    Library("PennyLane", "pennylane", _pennylane),
    Library("fastdla", "fastdla", _fastdla, most_qubits=32),
    Library("Our dla", "pl_fastdla", _our_dimension, lists_a_basis=False),
    Library("PauLie", "paulie", _paulie, lists_a_basis=False, words_only=True),
]

Results = dict[Case, dict[Library, Timed | None]]  # None is a time-out


def compare(cases: list[Case], timeout: float, repeat: bool = True) -> Results:
    """Print the table. Without `repeat`, each task runs once."""
    libraries = [library for library in LIBRARIES if find_spec(library.module)]
    results: Results = {case: {} for case in cases}

    def rows(workers: dict[Library, Worker]) -> Iterator[list[Any]]:
        for case, runs in results.items():
            for library, worker in workers.items():
                if library.takes(case):
                    runs[library] = worker.run(_timed, library, case, repeat, timeout=timeout)
            yield [case, count(case.dim), *(_cell(case, runs, lib, timeout) for lib in workers)]

    columns = {"Case": 19, "Dimension": 9} | {library.name: 19 for library in libraries}
    warm_up = Case("tfim_words", 3, 15)
    with ExitStack() as stack:
        workers = {
            lib: stack.enter_context(Worker(_timed, lib, warm_up, False)) for lib in libraries
        }
        table("Every installed library", columns, rows(workers))
    return results


def _timed(library: Library, case: Case, repeat: bool) -> Timed:
    """One run of a slow task; the best of several of a quick one."""
    task = library.prepare(case)
    first = once(task)
    if library.module == "pl_fastdla":
        case.check(first.value)
    elif first.seconds > 2:
        return first
    return best(task) if repeat else first


def _cell(case: Case, runs: dict[Library, Timed | None], library: Library, timeout: float) -> str:
    if library not in runs:
        return "not supported"
    run = runs[library]
    return (
        f"TIMED OUT: {timeout:g} s" if run is None else duration(run.seconds) + case.mark(run.value)
    )
