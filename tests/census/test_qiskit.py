"""Every operation and operator class of Qiskit, at every entry point that can meet it.

Each result agrees with Qiskit's own, unless the tables here say that the class is refused.
"""

import inspect

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit import quantum_info as qi
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError

import pl_fastdla as fd
from pl_fastdla.qiskit import DLACompression, DLAEstimator, DLASampler
from tests import reference as ref
from tests.census.outcomes import assert_refused, names
from tests.census.qiskit_examples import BITS, OPERATIONS, QUANTUM_INFO, example

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::PendingDeprecationWarning"
)
each_operation = pytest.mark.parametrize("name", OPERATIONS)

CONTROL_FLOW = names("BreakLoopOp ContinueLoopOp ForLoopOp IfElseOp SwitchCaseOp WhileLoopOp")
# Qiskit itself has neither a matrix nor a definition for these.
OPAQUE = names("Gate Instruction WeightedSumGate")
# On a qubit that was used before and is used again, these are not unitary.
COLLAPSING = names("Initialize Measure PauliProductMeasurement Reset")
NOT_UNITARY = CONTROL_FLOW | OPAQUE | COLLAPSING
IDLE = names("Barrier Delay Store")
OPERATORS = names("""
    CNOTDihedral Clifford DensityMatrix Operator PTM Pauli ScalarOp SparseObservable SparsePauliOp
    SuperOp
""")


def circuit_with(name, before, after):
    """The operation acts on all qubits, in reverse, between two layers of rotations."""
    op = example(name)
    circuit = QuantumCircuit(QuantumRegister(max(op.num_qubits, 1)), BITS)
    circuit.ry(before, circuit.qubits)
    circuit.append(op, range(op.num_qubits)[::-1], range(op.num_clbits))
    circuit.rx(after, circuit.qubits)
    return circuit


def unitary_of(circuit):
    plain = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    for op, qubits in ((step.operation, step.qubits) for step in circuit.data):
        if op.name == "box":
            plain.compose(op.body, qubits, inplace=True)
        elif type(op).__name__ not in IDLE:
            plain.append(op, qubits)
    return qi.Operator(plain).data


def mention(name):
    return "measure" if "Measure" in name else example(name).name


def assert_is_read_as(item, matrix):
    (element,) = fd.lie_closure([item], hermitian=False, matrix=True)
    assert ref.distance_from_span(element.reshape(1, -1), matrix.reshape(1, -1)) < 1e-9
    if len(matrix) > 1:
        n = len(matrix).bit_length() - 1
        diagonal = fd.dla(
            [qi.Pauli(f"{k:0{n}b}".translate({48: "I", 49: "Z"})) for k in range(2**n)]
        )
        entries = matrix.diagonal()
        real = np.isclose(abs(entries @ entries), np.vdot(entries, entries))
        assert (item in diagonal) == (real and np.allclose(matrix, np.diag(entries)))


@each_operation
def test_as_a_generator(name):
    op = example(name)
    if hasattr(op, "__array__") and name != "Delay":
        assert_is_read_as(op, qi.Operator(op).data)
    else:
        assert_refused(lambda: fd.dla([op]), TypeError, "Generator 0 .* not an operator")
        assert_refused(lambda: op in fd.dla([qi.Pauli("X")]), TypeError, "not an operator")


@pytest.mark.parametrize("name", [name for name, item in vars(qi).items() if inspect.isclass(item)])
def test_quantum_info_as_a_generator(name):
    item = QUANTUM_INFO[name]()
    if name == "SparseObservable":
        assert_is_read_as(item, qi.SparsePauliOp.from_sparse_observable(item).to_matrix())
    elif name in OPERATORS:
        assert_is_read_as(item, item.to_matrix() if hasattr(item, "to_matrix") else item.data)
    else:
        assert_refused(lambda: fd.dla([item]), TypeError, f"Generator 0 .* {name}")
        assert_refused(lambda: item in fd.dla([qi.Pauli("XX")]), TypeError, name)


@each_operation
def test_between_two_layers(name):
    circuit = circuit_with(name, Parameter("a"), Parameter("b"))
    if name in NOT_UNITARY:
        assert_refused(lambda: fd.dla(circuit), ValueError, mention(name))
        return
    n, unitary = circuit.num_qubits, unitary_of(circuit.assign_parameters([0, 0]))
    mixer = qi.SparsePauliOp.from_sparse_list([("X", [q], 0.5) for q in range(n)], n).to_matrix()
    _, second = fd.circuit_generators(circuit)
    assert np.allclose(second.to_matrix(), unitary.conj().T @ mixer @ unitary, atol=1e-9)


@each_operation
def test_in_the_estimator(name):
    circuit = circuit_with(name, 0.7, 0.4)
    words = qi.random_pauli_list(circuit.num_qubits, 12, seed=0, phase=False)

    def means():
        return DLAEstimator().run([(circuit, words.to_labels())]).result()[0].data.evs

    if name in NOT_UNITARY:
        assert_refused(means, QiskitError, mention(name))
    else:
        state = qi.Statevector(unitary_of(circuit)[:, 0].copy())
        assert np.allclose(means(), [state.expectation_value(word) for word in words], atol=1e-9)


@each_operation
def test_in_the_sampler(name):
    circuit = circuit_with(name, 0.7, 0.4)

    def counts():
        measured = circuit.measure_all(inplace=False)
        return (
            DLASampler(seed=0).run([measured], shots=20_000).result()[0].data.meas.get_int_counts()
        )

    if name in NOT_UNITARY | {"Store"}:
        assert_refused(counts, QiskitError, mention(name))
    else:
        found, expected = counts(), np.abs(unitary_of(circuit)[:, 0]) ** 2
        assert np.allclose(
            [found.get(k, 0) / 20_000 for k in range(len(expected))], expected, atol=0.015
        )


def trotter(circuit, a, b):
    for _ in range(6):
        circuit.rzz(0.1, a, b), circuit.rx(0.2, a), circuit.rx(0.3, b)


@pytest.mark.parametrize("first", [1, 2], ids=["on", "beside"])
@each_operation
def test_between_two_runs(name, first):
    op = example(name)
    circuit = QuantumCircuit(QuantumRegister(op.num_qubits + 2), BITS)
    trotter(circuit, 0, 1)
    if name in names("IfElseOp Store SwitchCaseOp WhileLoopOp"):  # These read the bit.
        circuit.measure(0, 0)
    circuit.append(op, range(first, first + op.num_qubits), range(op.num_clbits))
    trotter(circuit, 0, 1)
    result = DLACompression()(circuit)
    assert result.size() < circuit.size()
    if name not in NOT_UNITARY | {"Store"}:
        assert np.allclose(unitary_of(result), unitary_of(circuit))
        return
    others = [step.name for step in result.data if step.name not in ("rx", "rzz")]
    assert others == [step.name for step in circuit.data if step.name not in ("rx", "rzz")]
    if first == 1 and op.num_qubits:
        parts = [QuantumCircuit(2), QuantumCircuit(2)]
        trotter(parts[0], 0, 1)
        for step in result.data[: [step.name for step in result.data].index(op.name)]:
            if step.name != "measure":
                parts[1].append(step.operation, [result.find_bit(q).index for q in step.qubits])
        ours, theirs = (qi.partial_trace(qi.Statevector(part), [0]) for part in parts)
        assert ours == theirs
