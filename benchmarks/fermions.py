"""Samples and correlations of free fermions, and training from Qiskit and Torch, beside peers."""

import itertools
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives.containers import BindingsArray
from qiskit.quantum_info import SparsePauliOp
from scipy.stats import unitary_group

from benchmarks import circuits
from benchmarks.measure import Timed, Worker, best, side_by_side
from benchmarks.report import duration, table, target
from benchmarks.simulator import NULL, OURS, TIMEOUT
from pl_fastdla.circuits.qiskit.running import read_circuits
from pl_fastdla.qiskit import DLAEstimator, DLAEstimatorGradient, DLASampler
from pl_fastdla.simulation import Run

SHOTS = 1000


def _row(task: str, peer: str, ours: Timed, theirs: Timed, most: float) -> list[str]:
    ratio, times = ours.seconds / theirs.seconds, (duration(t.seconds) for t in (ours, theirs))
    return [task, peer, *times, f"{ratio:.3g}", target(f"{most:.3g}", ratio <= most)]


def _slater(n: int) -> list[str]:
    """Both draw from one random Slater determinant, and are checked against its densities."""
    import ffsim

    orbitals, occupied = unitary_group.rvs(n, random_state=0), list(range(n // 2))
    circuit, random = QuantumCircuit(n), np.random.default_rng(0)
    circuit.x(occupied)
    circuit.compose(ffsim.qiskit.OrbitalRotationSpinlessJW(n, orbitals).definition, inplace=True)
    run = Run(read_circuits(circuit, BindingsArray())[0], (), [tuple(range(n))], "samples")
    ours, theirs = side_by_side(
        lambda: run.samples(0, SHOTS, random),
        lambda: ffsim.sample_slater(n, occupied, orbitals, shots=SHOTS, seed=0),
    )
    densities = (abs(orbitals[:, occupied]) ** 2).sum(axis=1)
    for bits in ours.value, np.array([list(map(int, text[::-1])) for text in theirs.value]):
        assert (bits.sum(axis=1) == n // 2).all()
        np.testing.assert_allclose(bits.mean(axis=0), densities, atol=2.5 / np.sqrt(SHOTS))
    return _row(f"1,000 shots, half filling on {n}", "ffsim", ours, theirs, 1 / 4)


def _ring(n: int, layers: int) -> list[str]:
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for gamma, beta in np.random.default_rng(0).uniform(0, 1, (layers, 2)):
        circuit.rzz(gamma, range(n), [*range(1, n), 0]), circuit.rx(beta, range(n))
    circuit.measure_all()
    seconds = best(lambda: DLASampler().run([circuit], shots=SHOTS).result()).seconds
    task = f"1,000 shots, QAOA on a ring of {n}"
    return [task, "", duration(seconds), "", "", target("3 s", seconds <= 3)]


def _correlations(n: int, layers: int) -> list[str]:
    total = qml.sum(*(qml.Z(a) @ qml.Z(b) for a, b in itertools.combinations(range(n), 2)))

    def function(weights: Any) -> Any:
        circuits.ising_layers(weights)
        return qml.expval(total)

    circuit = circuits.Circuit(function, (layers, 2 * n - 1), n)
    ours, theirs = (best(circuit.gradient(name), runs=2, seconds=0) for name in (OURS, NULL))
    return _row(f"gradient of ΣZZ, {layers} layers on {n}", NULL, ours, theirs, 3)


def _network(n: int, layers: int) -> list[str]:
    from qiskit_machine_learning.neural_networks import EstimatorQNN

    inputs, weights = ParameterVector("a", n), ParameterVector("w", n * layers)
    circuit, random = QuantumCircuit(n), np.random.default_rng(0)
    for qubit in range(n):
        circuit.rz(inputs[qubit], qubit)
    for k, weight in enumerate(weights):
        if k // n % 2 or k % n == n - 1:
            circuit.rz(weight, k % n)
        else:
            circuit.rxx(weight, k % n, k % n + 1)
    network = EstimatorQNN(
        circuit=circuit,
        estimator=DLAEstimator(),
        gradient=DLAEstimatorGradient(),
        observables=SparsePauliOp.from_sparse_list([("Z", [n // 2], 1)], n),
        input_params=inputs,
        weight_params=weights,
        default_precision=0.0,
    )
    point = random.normal(size=n), random.normal(size=len(weights))
    times = side_by_side(partial(network.backward, *point), partial(network.forward, *point))
    return _row(f"EstimatorQNN backward, {len(weights)} weights", "its forward", *times, 5)


def _torch_layer(n: int, most: float) -> list[str]:
    import torch

    def step_on(name: str) -> Callable[[], Any]:
        @qml.qnode(qml.device(name, wires=n))
        def circuit(inputs: Any, weights: Any) -> Any:
            qml.AngleEmbedding(inputs, range(n))
            qml.StronglyEntanglingLayers(weights, range(n))
            return [qml.expval(qml.Z(wire)) for wire in range(n)]

        torch.manual_seed(0)
        layer, batch = qml.qnn.TorchLayer(circuit, {"weights": (2, n, 3)}), torch.rand(32, n)
        model = torch.nn.Sequential(torch.nn.Linear(n, n), layer)
        return lambda: torch.autograd.grad(model(batch).square().sum(), layer.weights)[0].numpy()

    ours, theirs = side_by_side(step_on(OURS), step_on("default.qubit"))
    np.testing.assert_allclose(ours.value, theirs.value, atol=1e-4)
    return _row(f"TorchLayer step, 32 examples on {n}", "default.qubit", ours, theirs, most)


def fermions() -> None:
    tasks = [
        ("ffsim", _slater, 128),
        ("qiskit", _ring, 200, 10),
        ("pennylane", _correlations, 100, 100),
        ("qiskit_machine_learning", _network, 30, 10),
        ("torch", _torch_layer, 4, 1.5),
        ("torch", _torch_layer, 10, 1),
    ]
    columns = {"Task": 38, "Peer": 13, "Ours": 8, "Theirs": 8, "Ours / theirs": 13, "At most": 11}
    with Worker() as worker:
        rows = (
            worker.run(*task, timeout=TIMEOUT) or [task[0].__name__, "", "stopped", "", "", ""]
            for needed, *task in tasks
            if find_spec(needed)
        )
        table("Free fermions, and training", columns, rows)
