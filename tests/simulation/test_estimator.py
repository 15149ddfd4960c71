"""The Qiskit estimator, against `StatevectorEstimator` and against free fermions."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction, Parameter, ParameterVector, library
from qiskit.circuit.random import random_circuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import (
    Kraus,
    SparseObservable,
    SparsePauliOp,
    random_clifford,
    random_pauli_list,
    random_statevector,
    random_unitary,
)

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAEstimator
from tests.circuits import catalogue
from tests.simulation.fermions import Chain

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

H = SparsePauliOp(["XXI", "IZY", "ZII", "III"], [0.4, -1.0, 0.3, 2.0])
a, b = Parameter("a"), Parameter("b")


def observables(n, seed=0):
    paulis = random_pauli_list(n, 12, seed, phase=False)
    return [SparsePauliOp(paulis[k::3], [0.3, -1.1, 0.7, 2.3]) for k in range(3)]


def agree(*pubs, **options):
    results = (kind(**options).run(pubs).result() for kind in (DLAEstimator, StatevectorEstimator))
    for ours, theirs in zip(*results, strict=True):
        assert type(ours) is type(theirs) and ours.metadata == theirs.metadata
        assert ours.data.shape == theirs.data.shape
        np.testing.assert_allclose(ours.data.evs, theirs.data.evs, 0, 1e-10, strict=True)
        np.testing.assert_array_equal(ours.data.stds, theirs.data.stds, strict=True)


@settings(suppress_health_check=list(HealthCheck))
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 6))
def test_random_circuits(route, seed, n, depth):
    agree((random_circuit(n, depth, seed=seed), observables(n, seed)))


def test_a_full_algebra_on_eight_qubits(route):
    circuit = library.efficient_su2(8, reps=4)
    values = np.random.default_rng(0).normal(size=(2, 1, circuit.num_parameters))
    agree((circuit, observables(8), values), (random_circuit(8, 10, seed=1), observables(8)))


def custom():
    circuit = QuantumCircuit(2)
    circuit.rx(a, 0), circuit.h(1), circuit.rzz(a * b, 0, 1)
    circuit.global_phase = b
    return circuit.to_gate()


GATES = {
    "evolution": lambda: library.PauliEvolutionGate(H, a * b),
    "fixed evolution": lambda: library.PauliEvolutionGate(H, 7.0),
    "not linear": lambda: library.RXXGate(a.sin() * abs(b) + 1),
    "hopping": lambda: library.XXPlusYYGate(a, b),
    "controlled": lambda: custom().control(1, ctrl_state=0, annotated=False),
    "cu": lambda: library.CUGate(a, b, 0.3, a + b),
    "unitary": lambda: library.UnitaryGate(random_unitary(8, 0)),
    "clifford": lambda: random_clifford(3, 0),
    "hamiltonian": lambda: library.HamiltonianGate(H.to_matrix(), a),
    "a later state": lambda: library.StatePreparation(random_statevector(4, 0)),
    "fourier": lambda: library.QFTGate(3),
}


@pytest.mark.parametrize("bound", [False, True])
@pytest.mark.parametrize("name", GATES)
def test_gates(route, name, bound):
    circuit, gate = QuantumCircuit(3), GATES[name]()
    circuit.u(a, b, 0.2, range(3)), circuit.ryy(0.4, 0, 1)
    circuit.append(gate, [2, 0, 1][: gate.num_qubits])
    values = [0.3, -1.2]
    agree(
        (circuit.assign_parameters(values), observables(3))
        if bound
        else (circuit, observables(3), values)
    )


@pytest.mark.parametrize(
    "state", ["+r1", 5, random_statevector(8, 1)], ids=["label", "int", "vector"]
)
@pytest.mark.parametrize("how", ["initialize", "prepare", "inverse", "controlled"])
def test_initial_states(route, state, how):
    circuit = QuantumCircuit(4)
    circuit.reset(0), circuit.ry(0.9, 2)
    gate = library.StatePreparation(state, 3 if isinstance(state, int) else None)
    if how == "initialize":
        circuit.initialize(state, [3, 0, 1])
    elif how == "controlled":
        circuit.append(gate.control(1, annotated=True), [2, 3, 0, 1])
    else:
        circuit.append(gate.inverse() if how == "inverse" else gate, [3, 0, 1])
    circuit.rzx(0.4, 1, 2)
    agree((circuit, observables(4)))


@pytest.mark.parametrize(("name", "controls"), catalogue.QISKIT_CASES)
def test_every_exported_gate(name, controls):
    gate = catalogue.qiskit_circuit(name, controls)
    circuit, values = QuantumCircuit(n := gate.num_qubits), np.linspace(1, 4, gate.num_parameters)
    circuit.u(0.3, 0.7, 1.9, range(n)), circuit.compose(gate, inplace=True)
    agree((circuit, observables(n), values), (circuit.assign_parameters(values), observables(n)))


def test_broadcasting_and_precision():
    circuit = QuantumCircuit(3, metadata={"kept": True})
    circuit.ry(b, 0), circuit.rxx(a, 0, 2)
    values = np.random.default_rng(0).normal(size=(4, 3, 2))
    pubs = [
        (circuit, H, values[0, 0]),
        (circuit, H, values),
        (circuit, observables(3), values),
        (circuit, [["ZII"], [{"XIY": 2.0}]], {b: values[0, :, :1], a: values[1, :, :1]}),
        (circuit, H, values[0], 0.5),
        (circuit, H, values[:0]),
    ]
    agree(*pubs, seed=3)
    agree(*pubs, seed=3, default_precision=0.1)
    assert isinstance(DLAEstimator(), BaseEstimatorV2)


def test_projectors():
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    (result,) = DLAEstimator().run([(circuit, SparseObservable("01"))]).result()
    assert result.data.evs == pytest.approx(np.sin(0.5) ** 2)


@pytest.mark.parametrize("basis", [None, ["rz", "sx", "x", "cx"]])
def test_a_hundred_qubits_also_when_transpiled(basis):
    circuit, angles = QuantumCircuit(100), iter(ParameterVector("w", 4 * 199))
    circuit.x(range(0, 100, 3))
    for _ in range(4):
        for i in range(99):
            circuit.rxx(next(angles), i, i + 1)
        for i in range(100):
            circuit.rz(next(angles), i)
    circuit = transpile(circuit, basis_gates=basis, optimization_level=1) if basis else circuit
    terms = [("XX", [i, i + 1], -1) for i in range(99)] + [("Z", [i], -0.7) for i in range(100)]
    sums = [SparsePauliOp.from_sparse_list(t, 100) for t in (terms, [("ZZ", [62, 65], 1)])]
    weights = np.random.default_rng(0).normal(size=(4, 199))
    (result,) = DLAEstimator().run([(circuit, sums, weights.ravel())]).result()
    chain = Chain(np.arange(100) % 3 == 0).layers(weights)
    np.testing.assert_allclose(result.data.evs, [chain.mean(-1, -0.7), chain.zz(62, 65)], 0, 1e-10)


@pytest.mark.parametrize("kind", ["measure", "reset", "noise", "branch"])
def test_refusals(kind):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    if kind == "noise":
        circuit.append(Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0])
    elif kind == "branch":
        with circuit.if_test((0, 1)):
            circuit.x(0)
    else:
        circuit.measure(0, 0) if kind == "measure" else circuit.reset(0)
    with pytest.raises(QiskitError, match="only unitary"):
        DLAEstimator().run([(circuit, "Z")]).result()


def test_too_many_words():
    circuit = library.efficient_su2(30)
    job = DLAEstimator(max_words=5000).run([(circuit, "Z" * 30, np.ones(circuit.num_parameters))])
    with pytest.raises(fd.LimitError, match="max_words=5,000"):
        job.result()


class Amplitudes(Instruction):
    """Like the feature vector of Qiskit Machine Learning, it has no definition until bound."""

    def __init__(self, amplitudes):
        super().__init__("amplitudes", len(amplitudes).bit_length() - 1, 0, amplitudes)

    def _define(self):
        if self.is_parameterized():
            raise QiskitError("It is not bound.")
        vector = np.array([complex(x) for x in self.params])
        self.definition = QuantumCircuit(self.num_qubits)
        self.definition.initialize(vector / np.linalg.norm(vector))


SPECIAL = [0, np.pi / 4, -np.pi / 2, np.pi, 355.0, 2e6, 0.37]


@pytest.mark.parametrize("seed", range(12))
def test_special_values_in_every_place(route, seed):
    random, x = np.random.default_rng(seed), ParameterVector("x", 4)
    circuit = QuantumCircuit(3)
    if seed % 2:
        circuit.append(Amplitudes([x[0], x[1], 0, 0.5]), [2, 0])
    circuit.rx(x[0], 1), circuit.cry(x[1], 1, 2), circuit.u(x[2], random.choice(SPECIAL), x[3], 0)
    circuit.append(library.XXPlusYYGate(x[3], x[0]), [0, 1])
    circuit.append(library.PauliEvolutionGate(H, x[2].sin()), range(3))
    circuit.rzz(2 * x[1] - x[3], 0, 2)
    projectors = SparseObservable.from_list([("0+Z", 0.5), ("r1I", -1.0)])
    rows = random.choice(SPECIAL, (3, 1, 4))
    ours = DLAEstimator().run([(circuit, [H, projectors], rows)]).result()[0].data.evs
    same = [H, SparsePauliOp.from_sparse_observable(projectors)]
    theirs = StatevectorEstimator().run([(circuit, same, rows)]).result()[0].data.evs
    np.testing.assert_allclose(ours, theirs, 0, 1e-8)


def test_a_wide_projector_is_refused_before_it_is_expanded():
    circuit = QuantumCircuit(30)
    for _ in range(2):
        circuit.u(0.3, 0.4, 0.5, range(30)), circuit.cx(range(29), range(1, 30))
    with pytest.raises(fd.LimitError, match="1,073,741,824 Pauli words"):
        DLAEstimator().run([(circuit, "0" * 30)]).result()
    with pytest.raises(fd.LimitError, match="1,073,741,824 Pauli words"):
        DLAEstimator().run([(QuantumCircuit(31), "0" * 30 + "X")]).result()
    assert DLAEstimator().run([(QuantumCircuit(30), "0" * 30)]).result()[0].data.evs == 1


def replaced(index, **changes):
    return lambda circuit: circuit.data.__setitem__(index, circuit.data[index].replace(**changes))


CHANGES = {
    "a gate more": lambda circuit: circuit.h(1),
    "a gate less": lambda circuit: circuit.data.pop(0),
    "another gate": replaced(1, operation=library.RYYGate(b)),
    "another parameter": replaced(2, operation=library.RXGate(b)),
    "an expression": replaced(1, operation=library.RXXGate(b * (1 + 1e-7))),
    "other qubits": lambda circuit: replaced(0, qubits=circuit.qubits[2:])(circuit),
    "a bound parameter": lambda circuit: circuit.assign_parameters({a: 0.4}, inplace=True),
    "renamed": lambda circuit: circuit.assign_parameters({a: Parameter("z")}, inplace=True),
    "a phase": lambda circuit: setattr(circuit, "global_phase", Parameter("A")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_circuit_gets_no_stale_answer(change):
    circuit = QuantumCircuit(3)
    circuit.ry(a, 0), circuit.rxx(b, 0, 1), circuit.rx(a, 2), circuit.barrier(), circuit.cx(1, 2)
    for _ in range(2):
        agree((circuit, observables(3), [0.3, 1.2]))
    CHANGES[change](circuit)
    agree((circuit, observables(3), [0.3, 1.2, 0.7][: circuit.num_parameters]))


def test_changes_that_qiskit_takes_for_none():
    inner = QuantumCircuit(1)
    inner.rx(0.3, 0)
    circuit, gate = QuantumCircuit(1), inner.to_gate()
    circuit.rx(1e-11, 0)
    for angle in (1e-11, 2e-11):
        replaced(0, operation=library.RXGate(angle))(circuit)
        assert DLAEstimator().run([(circuit, "Y")]).result()[0].data.evs == pytest.approx(
            -angle, 1e-4, 0
        )
    circuit.append(gate, [0], copy=False)
    agree((circuit, "Y"))
    gate.definition.h(0)
    agree((circuit, "Y"))


def test_a_wide_symmetric_circuit():
    circuit, pairs = QuantumCircuit(40), np.triu_indices(40, 1)
    circuit.h(range(40)), circuit.rzz(a, *map(list, pairs)), circuit.rx(b, range(40))
    (result,) = DLAEstimator().run([(circuit, "ZZ" + "I" * 38, [[0.05, 0.3], [0.2, 0]])]).result()
    cos = np.cos(0.05)  # Wang et al., arXiv:1706.02998, where each edge is in 38 triangles
    first = np.sin(0.6) * np.sin(0.05) * cos**38 + np.sin(0.3) ** 2 * (1 - np.cos(0.1) ** 38) / 2
    np.testing.assert_allclose(result.data.evs, [first, 0], 0, 1e-10)


@pytest.mark.parametrize("unit", [1, 1e-6, 6.6e-25, 1e15])
@pytest.mark.parametrize("form", [SparsePauliOp.from_list, dict, lambda terms: [dict(terms)]])
def test_small_terms_of_an_observable_count(unit, form):
    observable = form([("Z", 1e-9 * unit), ("I", unit)])
    (result,) = DLAEstimator().run([(QuantumCircuit(1), observable)]).result()
    assert result.data.evs / unit - 1 == pytest.approx(1e-9, rel=1e-6)
