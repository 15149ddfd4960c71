"""The time to find what is conserved, and to decide and synthesise a gate."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import pl_fastdla as fd
from benchmarks.measure import Worker, best, once
from benchmarks.report import count, duration, table, target
from pl_fastdla import models
from tests import reference as ref
from tests.control import systems

TIMEOUT = 120
LEAST_RATIO = 100  # of L-BFGS to `synthesize`

# Each family has its generators, and the seconds that one random member may take.
MEMBERS: dict[str, tuple[Callable[[], list[Any]], float]] = {
    "hea(4)": (partial(models.hea, 4, output="dict"), 1),
    "spin_glass(4)": (partial(models.spin_glass, 4, output="dict"), 1),
    "XX + YY, ZZ and Z on 5": (partial(systems.number_conserving, 5), 1),
    "heisenberg_words(5)": (partial(models.heisenberg_words, 5, output="dict"), 1),
    "two matrices of so(23)": (lambda: _matrices(ref.random_so, 23), 1),
    "tfim_words(8)": (partial(models.tfim_words, 8, output="dict"), 1),
    "hea(5)": (partial(models.hea, 5, output="dict"), 10),
    "spin_glass(5)": (partial(models.spin_glass, 5, output="dict"), 10),
    "XX + YY, ZZ and Z on 6": (partial(systems.number_conserving, 6), 10),
    "heisenberg_words(6)": (partial(models.heisenberg_words, 6, output="dict"), 10),
    "two matrices of sp(22)": (lambda: _matrices(ref.random_sp, 44), 10),
}


def _matrices(make: Callable[..., Any], size: int) -> list[Any]:
    random = np.random.default_rng(0)
    return [make(random, size) for _ in range(2)]


def _member(generators: list[Any], rounds: int) -> tuple[list[Any], Any]:
    matrices = [g if isinstance(g, np.ndarray) else ref.matrix(g) for g in generators]
    return matrices, systems.random_member(matrices, np.random.default_rng(1), rounds=rounds)


def _warm_up() -> None:
    for generators in systems.number_conserving(4), models.tfim_words(6, output="dict"):
        fd.dla(generators).synthesize(_member(generators, 3)[1])


def _row(task: str, seconds: float, goal: float | None, note: str = "") -> list[object]:
    return [task, duration(seconds), target(f"{goal} s", seconds <= goal) if goal else "", note]


def _synthesis(name: str) -> list[object]:
    make, goal = MEMBERS[name]
    matrices, member = _member(generators := make(), 20)
    found, seconds = best(lambda: fd.dla(generators).synthesize(member), runs=2, seconds=0)
    error = systems.distance(systems.product(matrices, found.steps), member)
    assert error < 1e-10, f"{name} is off by {error}"
    note = f"dimension {count(fd.dla(generators).dim)}, {count(len(found.steps))} rotations"
    return _row(f"synthesize, {name}", seconds, goal, note)


def _membership() -> list[object]:
    generators = systems.number_conserving(10)
    member = _member(generators[::3], 1)[1]
    answer, seconds = best(lambda: fd.dla(generators).can_make(member), runs=2, seconds=0)
    assert answer
    return _row("can_make, XX + YY, ZZ and Z on 10", seconds, 5)


def _toffoli() -> list[object]:
    """L-BFGS gets the same rotations, PennyLane's gradients and up to 2,000 iterations."""
    import pennylane as qml

    generators = models.spin_glass(3, output="pennylane")
    goal = qml.matrix(qml.Toffoli([0, 1, 2]))
    found, seconds = best(lambda: fd.dla(generators).synthesize(goal))
    spectra = [np.linalg.eigh(qml.matrix(g, range(3))) for g in generators]

    def infidelity(times: Any) -> Any:
        product = np.eye(8)
        for (k, _), t in zip(found.steps, times, strict=True):
            levels, vectors = spectra[k]
            product = (vectors * qml.numpy.exp(-1j * t * levels)) @ vectors.conj().T @ product
        return 1 - qml.numpy.abs(qml.numpy.sum(goal.conj() * product)) ** 2 / 64

    def gradient(times: Any) -> Any:
        return qml.grad(infidelity)(qml.numpy.array(times))

    start = np.random.default_rng(0).uniform(-1, 1, len(found.steps))
    options = {"ftol": 1e-15, "gtol": 1e-12, "maxiter": 2000}
    minimise = partial(scipy.optimize.minimize, jac=gradient, method="L-BFGS-B", options=options)
    theirs, their_seconds = once(minimise, infidelity, start)
    matrices = [qml.matrix(g, range(3)) for g in generators]
    steps = [(k, t) for (k, _), t in zip(found.steps, theirs.x, strict=True)]
    ours, error = (
        systems.distance(systems.product(matrices, s), goal) for s in (found.steps, steps)
    )
    ratio = their_seconds / seconds
    verdict = target(f"{ratio:.0f} times", ratio >= LEAST_RATIO and ours < error)
    note = f"error {ours:.0e}; L-BFGS {duration(their_seconds)}, error {error:.0e}"
    return ["synthesize, Toffoli from spin_glass(3)", duration(seconds), verdict, note]


def _conserved(model: str, n: int, question: str, goal: float) -> list[object]:
    generators = getattr(models, model)(n, output="dict")
    arguments = (2,) if question == "commutant" else ()
    found, seconds = best(lambda: getattr(fd.dla(generators), question)(*arguments), runs=2)
    call = f"{question}({'max_weight=2' * len(arguments)}), {model}({n})"
    return _row(call, seconds, goal, f"{len(found)} found")


def _lowest(model: str, state: str) -> list[object]:
    from tests.listing import chain

    g, energy = fd.dla(getattr(models, model)(12)), chain(12, [1.0] * 11)
    lowest, seconds = once(g.lowest_loss, energy, state)
    note = f"found {lowest.found:.4f}, bound {lowest.bound:.4f}"
    return _row(f"lowest_loss of a Heisenberg chain, {model}(12)", seconds, None, note)


def control() -> None:
    tasks = [
        (_conserved, "tfim_words", 1000, "pauli_symmetries", 1),
        (_conserved, "xy_bonds", 100, "commutant", 5),
        (_membership,),
        (_toffoli,),
        *((_synthesis, name) for name in MEMBERS),
        *((_lowest, model, "01" * 6) for model in ("hea", "heisenberg_bonds", "xy_bonds")),
    ]
    columns = {"Task": 56, "Time": 8, "Target": 16, "Note": 0}
    with Worker(_warm_up) as worker:
        rows = (
            worker.run(*task, timeout=TIMEOUT) or [task[1:], "stopped", "", ""] for task in tasks
        )
        table("Symmetries and gates", columns, rows)
