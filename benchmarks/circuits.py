"""The circuits of the simulator's benchmarks."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp


class Circuit(NamedTuple):
    function: Callable[[Any], Any]
    shape: tuple[int, ...]
    wires: int

    @property
    def weights(self) -> Any:
        return qml.numpy.array(np.random.default_rng(0).normal(size=self.shape))

    def value(self, device: str) -> Callable[[], Any]:
        node, weights = qml.QNode(self.function, qml.device(device, self.wires)), self.weights
        return lambda: node(weights.numpy())

    def gradient(self, device: str) -> Callable[[], Any]:
        """Left to itself, `null.qubit` takes parameter shifts, which are far slower."""
        method = "device" if device == "null.qubit" else "best"
        node = qml.QNode(self.function, qml.device(device, self.wires), diff_method=method)
        gradient, weights = qml.grad(node), self.weights
        return lambda: gradient(weights)


def _bonds(letter: Any, edges: Any) -> list[Any]:
    return [letter(a) @ letter(b) for a, b in edges]


def _path(n: int) -> list[tuple[int, int]]:
    return list(itertools.pairwise(range(n)))


def ising_layers(weights: Any) -> None:
    n = (weights.shape[1] + 1) // 2
    for row in weights:
        for i in range(n - 1):
            qml.IsingXX(row[i], [i, i + 1])
        for i in range(n):
            qml.RZ(row[n - 1 + i], i)


def ising(n: int, layers: int = 10) -> Circuit:
    terms = _bonds(qml.X, _path(n)) + [qml.Z(i) for i in range(n)]
    energy = qml.dot([-1.0] * len(terms), terms)

    def function(weights: Any) -> Any:
        ising_layers(weights)
        return qml.expval(energy)

    return Circuit(function, (layers, len(terms)), n)


def qaoa(graph: nx.Graph, layers: int) -> Circuit:
    cost = qml.sum(*_bonds(qml.Z, graph.edges))

    def function(weights: Any) -> Any:
        for node in graph:
            qml.H(node)
        for gamma, beta in weights:
            for edge in graph.edges:
                qml.IsingZZ(gamma, edge)
            for node in graph:
                qml.RX(beta, node)
        return qml.expval(cost)

    return Circuit(function, (layers, 2), len(graph))


def two_excitations(n: int, layers: int) -> Circuit:
    energy = qml.sum(*_bonds(qml.Z, _path(n)))

    def function(weights: Any) -> Any:
        qml.X(n // 3), qml.X(2 * n // 3)
        for pair in weights:
            for gate, row in zip((qml.IsingXY, qml.IsingZZ), pair, strict=True):
                for i in range(n - 1):
                    gate(row[i], [i, i + 1])
        return qml.expval(energy)

    return Circuit(function, (layers, 2, n - 1), n)


def singles_doubles(n: int, electrons: int) -> Circuit:
    singles, doubles = qml.qchem.excitations(electrons, n)
    energy = qml.sum(*_bonds(qml.Z, _path(n)), *_bonds(qml.X, [(i, i + 2) for i in range(n - 2)]))

    def function(weights: Any) -> Any:
        qml.AllSinglesDoubles(weights, range(n), qml.qchem.hf_state(electrons, n), singles, doubles)
        return qml.expval(energy)

    return Circuit(function, (len(singles) + len(doubles),), n)


def entangling(n: int, layers: int) -> Circuit:
    energy = qml.sum(*_bonds(qml.Z, _path(n)))

    def function(weights: Any) -> Any:
        qml.StronglyEntanglingLayers(weights, range(n))
        return qml.expval(energy)

    return Circuit(function, (layers, n, 3), n)


def ising_terms(n: int) -> list[tuple[str, list[int], float]]:
    return [("XX", [i, i + 1], -1.0) for i in range(n - 1)] + [("Z", [i], -1.0) for i in range(n)]


def ising_pub(n: int, layers: int = 10) -> tuple[Any, ...]:
    terms = ising_terms(n)
    circuit, angles = QuantumCircuit(n), iter(ParameterVector("w", layers * len(terms)))
    for label, qubits, _ in terms * layers:
        (circuit.rxx if label == "XX" else circuit.rz)(next(angles), *qubits)
    values = np.random.default_rng(0).normal(size=circuit.num_parameters)
    return circuit, SparsePauliOp.from_sparse_list(terms, n), values


def jastrow_pub(orbitals: int, pairs: int, layers: int) -> tuple[Any, ...]:
    """Orbital rotations and density interactions, and the number of electrons in the first."""
    circuit, random = QuantumCircuit(2 * orbitals), np.random.default_rng(0)
    circuit.x([*range(pairs), *range(orbitals, orbitals + pairs)])
    for _ in range(layers):
        for i, spin in itertools.product(range(orbitals - 1), (0, orbitals)):
            circuit.append(XXPlusYYGate(random.normal(), 0.3), [spin + i, spin + i + 1])
        for i in range(orbitals):
            circuit.cp(random.normal(), i, orbitals + i)
    return circuit, SparsePauliOp.from_sparse_list([("Z", [0], 1)], 2 * orbitals)
