"""The device and the estimator on layers of IsingXX and RZ, with the energy of the Ising chain."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp

from pl_fastdla.circuits.pennylane.running import TapeReading
from pl_fastdla.qiskit import DLAEstimator
from pl_fastdla.simulation import MAX_WORDS, Run

from .measure import Timed, best, once, side_by_side
from .report import count, duration, table, target

OURS = "pl_fastdla.gsim"
SIZES = [(25, 10), (50, 10), (100, 10), (200, 10), (400, 10), (100, 5), (100, 20), (100, 40)]


def simulator() -> None:
    columns = {"Task": 22, "Peer": 20, "Ours": 8, "Theirs": 8, "Theirs / ours": 13, "At least": 11}
    table("The simulator, on 10 layers", columns, _peers())
    columns = {"Qubits": 6, "Layers": 6, "Words": 7, "First": 8, "Warm": 8, "null.qubit": 10}
    table("How a gradient grows", columns | {"Simulator alone": 15}, map(_growth, SIZES))


def _peers() -> Iterator[list[str]]:
    ours, theirs = side_by_side(_gradient(OURS, 100), _gradient("null.qubit", 100))
    yield _row("gradient, 100 qubits", "null.qubit", ours, theirs, 0.5)
    for task, peer, own, other in [
        (
            "gradient, 22 qubits",
            "lightning.qubit",
            _gradient(OURS, 22),
            _gradient("lightning.qubit", 22),
        ),
        (
            "value, 20 qubits",
            "StatevectorEstimator",
            *map(_value, (DLAEstimator, StatevectorEstimator)),
        ),
    ]:
        ours, theirs = best(own), best(other, runs=2)
        np.testing.assert_allclose(ours.value, theirs.value, rtol=0, atol=1e-9)
        yield _row(task, peer, ours, theirs, 100)


def _row(task: str, peer: str, ours: Timed, theirs: Timed, least: float) -> list[str]:
    ratio = theirs.seconds / ours.seconds
    times = duration(ours.seconds), duration(theirs.seconds)
    return [task, peer, *times, f"{ratio:.3g}", target(str(least), ratio >= least)]


def _growth(size: tuple[int, int]) -> list[str]:
    gradient = _gradient(OURS, *size)
    first = once(gradient)
    ours, theirs = side_by_side(gradient, _gradient("null.qubit", *size))
    circuit, weights = _circuit(*size)
    reading = TapeReading(qml.tape.make_qscript(circuit)(weights))
    run = Run(reading.circuit, reading.moments, MAX_WORDS)
    alone = best(lambda: run.gradients(0, np.ones((1, 1))))
    times = (duration(timed.seconds) for timed in (first, ours, theirs, alone))
    return [*map(str, size), count(len(run._mean.orbit.words)), *times]


def _circuit(n: int, layers: int) -> tuple[Callable[[Any], Any], Any]:
    terms = [qml.X(i) @ qml.X(i + 1) for i in range(n - 1)] + [qml.Z(i) for i in range(n)]
    energy = qml.dot([-1.0] * len(terms), terms)

    def circuit(weights: Any) -> Any:
        for row in weights:
            for i in range(n - 1):
                qml.IsingXX(row[i], [i, i + 1])
            for i in range(n):
                qml.RZ(row[n - 1 + i], i)
        return qml.expval(energy)

    return circuit, np.random.default_rng(0).normal(size=(layers, len(terms)))


def _gradient(device: str, n: int, layers: int = 10) -> Callable[[], Any]:
    """Left to itself, `null.qubit` takes parameter shifts, which are far slower."""
    circuit, weights = _circuit(n, layers)
    method = "device" if device == "null.qubit" else "best"
    gradient = qml.grad(qml.QNode(circuit, qml.device(device, wires=n), diff_method=method))
    return lambda: gradient(qml.numpy.array(weights))


def _value(estimator: type, n: int = 20, layers: int = 10) -> Callable[[], Any]:
    terms = [("XX", [i, i + 1], -1) for i in range(n - 1)] + [("Z", [i], -1) for i in range(n)]
    circuit, angles = QuantumCircuit(n), iter(ParameterVector("w", layers * len(terms)))
    for label, qubits, _ in terms * layers:
        (circuit.rxx if label == "XX" else circuit.rz)(next(angles), *qubits)
    values = np.random.default_rng(0).normal(size=circuit.num_parameters)
    pub = circuit, SparsePauliOp.from_sparse_list(terms, n), values
    return lambda: estimator().run([pub]).result()[0].data.evs
