"""The time to list a basis, beside the time that Python takes to build the same objects."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import pl_fastdla as fd
from benchmarks.measure import Worker, baseline, best, once
from benchmarks.report import count, duration, size, table, target
from pl_fastdla import models
from tests import listing as families

# Each family has its size, its target in baselines, and its next size.
FAMILIES = {
    "two_chains": (8, 8, 9),
    "disordered_xxz": (8, 6, 9),
    "rydberg": (8, 8, 9),
    "complete_graph": (10, 5, 11),
    "uccsd": (10, 12, 12),
    "heisenberg_bonds": (10, 40, 9),  # The dicts of the size 11 would pass the memory of a worker.
}
TIMEOUT = 120
LEAST_GAIN = 1.4  # of two threads over one


def _warm_up(output: str = "dict") -> None:
    for name in ("two_chains", "complete_graph", "heisenberg_bonds"):
        fd.lie_closure(getattr(families, name)(7), output=output)
    fd.dla(models.hea(6), method="orthonormalization")


def _floor(output: str, terms: list[tuple[list[str], list[float]]]) -> list[Any]:
    """Build the objects by their public constructors, from ready labels and coefficients."""
    if output == "dict":
        return [dict(zip(*pair, strict=True)) for pair in terms]
    if output == "qiskit":
        from qiskit.quantum_info import SparsePauliOp

        return [SparsePauliOp(*pair) for pair in terms]
    from pennylane.pauli import PauliSentence, PauliWord

    words = {word: PauliWord(dict(enumerate(word))) for labels, _ in terms for word in labels}
    sentences = [PauliSentence(zip(map(words.get, w), c, strict=True)) for w, c in terms]
    return [each.operation() for each in sentences] if output == "pennylane" else sentences


def _generators(name: str, n: int, seed: int) -> list[dict[str, float]]:
    generators = getattr(families, name)(n, seed)
    return families.permuted(generators, seed) if seed else generators


def _listed(name: str, n: int, seed: int, output: str) -> float:
    return once(partial(fd.lie_closure, _generators(name, n, seed), output=output)).seconds


def _beside(name: str, n: int, output: str) -> tuple[int, int, float, float]:
    """The dimension, the terms, the time of `dla`, and the floor."""
    algebra, naming = once(fd.dla, _generators(name, n, 0))
    basis = algebra.basis()
    terms = [(list(element), list(element.values())) for element in basis]
    del basis
    n_terms = sum(len(labels) for labels, _ in terms)
    return algebra.dim, n_terms, naming, once(_floor, output, terms).seconds


def _row(name: str, n: int, output: str, unit: float, goal: int | None) -> list[object]:
    with Worker(_warm_up, output) as worker:
        runs = [worker.run(_listed, name, n, 0, output, timeout=TIMEOUT)]
        peak = worker.peak
        if runs[0] is None:
            return [f"{name}({n})", *["stopped"] + [""] * 7]
        others = (1, 2) if goal else ()
        runs += [worker.run(_listed, name, n, seed, output, timeout=TIMEOUT) for seed in others]
        beside = worker.run(_beside, name, n, output, timeout=2 * TIMEOUT)
    dim, n_terms, naming, floor = beside or (0, 0, 0, 0)
    slowest = max(run or TIMEOUT for run in runs) / unit
    verdict = target(f"{slowest:.1f} ({goal})", slowest <= goal) if goal else ""
    times = [duration(seconds) if seconds else "stopped" for seconds in (naming, floor, runs[0])]
    return [f"{name}({n})", count(dim), count(n_terms), *times, size(peak), output, verdict]


def listing() -> None:
    unit = baseline()
    columns = {"Generators": 22, "Dimension": 9, "Terms": 11, "dla": 8, "Floor": 8, "List": 8}
    columns |= {"Peak": 9, "Output": 14, "Slowest of 3 seeds, in baselines (target)": 0}
    rows = [(name, n, "dict", goal) for name, (n, goal, _) in FAMILIES.items()]
    rows += [(name, n, "dict", None) for name, (_, _, n) in FAMILIES.items()]
    natives = "pennylane", "pauli_sentence", "qiskit"
    rows += [(name, 8, kind, None) for name in ("two_chains", "rydberg") for kind in natives]
    title = f"Listing a basis (a baseline is {duration(unit)})"
    table(title, columns, (_row(name, n, kind, unit, goal) for name, n, kind, goal in rows))


def _on_threads(task: Callable[[], Any], n_threads: int) -> float:
    os.environ["OMP_NUM_THREADS"] = str(n_threads)
    return best(task, runs=1, seconds=0).seconds


def _gain(model: str, args: tuple[int, ...], method: str) -> list[object]:
    task = partial(fd.dla, getattr(models, model)(*args, output="dict"), method=method)
    one, two = map(
        min, zip(*([_on_threads(task, n) for n in (1, 2)] for _ in range(5)), strict=True)
    )
    serial = 2 * two / one - 1  # by Amdahl's law
    gain = target(f"{one / two:.2f}", one / two >= LEAST_GAIN)
    return [
        f"{model}{args}".replace(",)", ")"),
        method,
        duration(one),
        duration(two),
        gain,
        f"{serial:.0%}",
    ]


def threads() -> None:
    cases = [
        ("heisenberg_bonds", (10,), "exact"),
        ("uccsd", (10, 4), "exact"),
        ("hea", (8,), "orthonormalization"),
    ]
    columns = {
        "Generators": 20,
        "Method": 18,
        "One thread": 0,
        "Two": 8,
        "Gain": 11,
        "Serial share": 0,
    }
    with Worker(_warm_up) as worker:
        table("Threads", columns, (worker.run(_gain, *case, timeout=2 * TIMEOUT) for case in cases))
