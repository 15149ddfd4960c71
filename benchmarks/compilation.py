"""Diagonalization, compression and the Cartan subalgebra, each beside a peer in the same run."""

from importlib.util import find_spec

import numpy as np
import scipy.linalg

import pl_fastdla as fd
from benchmarks.measure import Worker, best, once
from benchmarks.report import duration, table, target
from tests.compilation.hamiltonians import hamiltonian

TIMEOUT = 300


def _variational() -> float:
    """The time of PennyLane's optimiser on the Heisenberg chain of 4, at its default 500 epochs."""
    import jax
    import pennylane as qml
    from pennylane.labs.dla import variational_kak_adj

    jax.config.update("jax_enable_x64", True)
    terms = hamiltonian("heisenberg", 4)
    operator = fd.lie_closure([terms], output="pennylane")[0]
    g = fd.lie_closure(list(terms), output="pauli_sentence")
    k, m = qml.liealg.cartan_decomp(g, qml.liealg.concurrence_involution)
    g, k, rest, a, adj = qml.liealg.horizontal_cartan_subalgebra(k, m)
    return once(variational_kak_adj, operator, g, (len(k), len(rest), len(a)), adj).seconds


def _diagonalize(model: str, n: int) -> float:
    terms = hamiltonian(model, n)
    error, seconds = best(lambda: fd.diagonalize(terms).error, runs=2)
    assert error < 1e-12
    return seconds


def _schur() -> float:
    matrix = np.random.default_rng(0).normal(size=(2000, 2000))
    return best(lambda: scipy.linalg.schur(matrix - matrix.T), runs=2).seconds


def _ising_steps(ours: bool) -> float:
    from qiskit import QuantumCircuit, transpile

    from pl_fastdla.qiskit import DLACompression

    circuit = QuantumCircuit(100)
    for _ in range(1000):
        circuit.rzz(0.05, range(99), range(1, 100))
        circuit.rx(0.07, range(100))
    if not ours:
        basis = ["cz", "rz", "sx", "x"]
        return best(
            lambda: transpile(circuit, basis_gates=basis, optimization_level=3), runs=2
        ).seconds
    result, seconds = best(lambda: DLACompression()(circuit), runs=2)
    assert result.count_ops()["rzz"] == 9900
    return seconds


def _cartan_subalgebra(ours: bool) -> float:
    import pennylane as qml

    g = fd.lie_closure(fd.models.tfim_words(10), output="pauli_sentence")
    k, m = qml.liealg.cartan_decomp(g, qml.liealg.concurrence_involution)
    if ours:
        found, seconds = best(lambda: fd.horizontal_cartan_subalgebra(k, m))
    else:
        found, seconds = once(qml.liealg.horizontal_cartan_subalgebra, k, m)
    assert len(found[3]) == 10
    return seconds


def compilation() -> None:
    def timed(*task) -> float:
        with Worker() as worker:
            return worker.run(*task, timeout=TIMEOUT)

    def beside(label: str, ours: tuple, peer: str, theirs: tuple, least: float) -> list[str]:
        mine, other = timed(*ours), timed(*theirs)
        ratio = f"{other / mine:,.1f}"
        return [
            label,
            duration(mine),
            peer,
            duration(other),
            ratio,
            target(f"{least:g}", other >= least * mine),
        ]

    def rows():
        if find_spec("optax"):
            chain = _diagonalize, "heisenberg", 4
            yield beside(
                "Heisenberg chain of 4", chain, "variational_kak_adj", (_variational,), 1000
            )
        for n, most in (5, 0.3), (6, 10):
            seconds = timed(_diagonalize, "heisenberg", n)
            yield [
                f"Heisenberg chain of {n}",
                duration(seconds),
                "",
                "",
                "",
                target(f"{most} s", seconds < most),
            ]
        chain = _diagonalize, "xy in a field", 1000
        yield beside("XY chain in a field on 1,000", chain, "real Schur form", (_schur,), 0.5)
        yield beside(
            "1,000 Ising steps on 100",
            (_ising_steps, True),
            "transpile, level 3",
            (_ising_steps, False),
            1,
        )
        ours, theirs = (_cartan_subalgebra, True), (_cartan_subalgebra, False)
        yield beside("Cartan subalgebra, dimension 190", ours, "PennyLane", theirs, 50)

    columns = {"Task": 32, "Ours": 8, "Peer": 20, "Theirs": 8, "Theirs / ours": 8, "Target": 12}
    table("Compilation", columns, rows())
