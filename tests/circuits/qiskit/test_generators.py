"""Qiskit circuits: the counts, and that each derivative lies in the algebra."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Parameter, ParameterVector, library
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, random_clifford
from qiskit.transpiler import PassManager

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAAnalysis
from tests import reference as ref

PATH = SparsePauliOp(["ZZI", "IZZ"])
STANDARD = {
    n: g for n, g in library.get_standard_gate_name_mapping().items() if g.params and n != "delay"
}
A, B = Parameter("a"), Parameter("b")


def assert_derivatives_inside(circuit, leading=None, seed=0, **options):
    """`leading` is the fixed start of the circuit, which is taken off."""
    basis = fd.dla(fd.circuit_generators(circuit, **options)).basis(output="matrix")
    point = np.random.default_rng(seed).uniform(0.2, 1.2, circuit.num_parameters)
    start = np.eye(2**circuit.num_qubits) if leading is None else Operator(leading).data

    def unitary(values):
        return Operator(circuit.assign_parameters(values)).data @ start.conj().T

    back = unitary(point).conj().T
    derivatives = [
        back @ (unitary(point + h) - unitary(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))
    ]
    assert (
        ref.distance_from_span(
            basis.reshape(len(basis), -1), np.reshape(derivatives, (len(point), -1))
        )
        < 1e-6
    )
    return len(basis)


def circuit_of(n, *instructions):
    circuit = QuantumCircuit(n)
    for operation, qubits in instructions:
        circuit.append(operation, qubits)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "options", "dim"),
    [
        (library.real_amplitudes(3, reps=1), {}, 21),
        (library.real_amplitudes(3, reps=2), {}, 28),
        (library.real_amplitudes(3), {"fixed": "ignore"}, 3),
        (library.efficient_su2(3, insert_barriers=True), {}, 63),
        (library.efficient_su2(40), {}, 4**40 - 1),
        (library.n_local(3, "ry", "cx", "reverse_linear", reps=2), {}, 28),
        *[(library.qaoa_ansatz(PATH, reps), {}, 9) for reps in (1, 3)],
        (library.qaoa_ansatz(PATH, 2, flatten=False), {}, 9),
        (library.qaoa_ansatz(PATH, 2), {"share_parameters": False}, 15),
        (library.excitation_preserving(3, entanglement="linear"), {}, 9),
        *[
            (
                library.evolved_operator_ansatz(
                    [PATH, SparsePauliOp(["XII", "IXI", "IIX"])], 2, flatten=flat
                ),
                {},
                9,
            )
            for flat in (True, False)
        ],
    ],
    ids=lambda _: "",
)
def test_dimensions(circuit, options, dim):
    assert fd.dla(fd.circuit_generators(circuit, **options)).dim == dim
    assert options or fd.dla(circuit).dim == dim


@pytest.mark.parametrize("name", STANDARD)
def test_standard_gates_against_their_matrices(name):
    template = STANDARD[name]
    qubits = [2, 0, 1][: template.num_qubits]
    fixed = [0.3, 0.5, 0.7, 1.1][: len(template.params)]
    for free in range(len(fixed)):
        gate = template.base_class(*fixed[:free], A, *fixed[free + 1 :])
        circuit = circuit_of(3, (gate, qubits))
        dim = assert_derivatives_inside(circuit)
        generators = fd.circuit_generators(circuit)
        if len(generators) == 1:
            zero, small = (Operator(circuit.assign_parameters([t])).data for t in (0, 1e-7))
            assert np.allclose(
                1j * (zero.conj().T @ small - np.eye(8)) / 1e-7,
                generators[0].to_matrix(),
                atol=1e-6,
            )
        assert dim == 1 or free > 0
    free = template.base_class(*ParameterVector("t", len(fixed)))
    assert_derivatives_inside(circuit_of(3, (free, qubits), (library.RZZGate(A), [0, 2])))


def block():
    inner = QuantumCircuit(2, global_phase=0.3)
    inner.ry(A, 0), inner.cx(0, 1), inner.rz(2 * A, 0)
    return inner.to_gate()


@pytest.mark.parametrize(
    ("operation", "dim"),
    [
        (library.PauliEvolutionGate(SparsePauliOp(["XIZ", "IZX"], [1, 0.5]), A), 1),
        (library.PauliEvolutionGate(SparseObservable("1+Y"), A), 1),
        (library.PauliEvolutionGate([SparsePauliOp("XIZ"), SparsePauliOp("IYI")], 2 * A + B), 1),
        (library.RYGate(A).control(2, ctrl_state=1, annotated=False), 1),
        (library.RYGate(A).control(2, ctrl_state=2, annotated=True), 1),
        (library.MCPhaseGate(A, 2), 1),
        (library.HamiltonianGate(ref.matrix({"XZI": 1, "YII": 2}), A), 1),
        (block().control(1, annotated=False), 3),
        (block().inverse(annotated=True).control(1, ctrl_state=0), 3),
        (block().power(2, annotated=True).control(1), None),
    ],
    ids=lambda _: "",
)
def test_other_instructions(operation, dim):
    found = assert_derivatives_inside(circuit_of(3, (operation, [1, 2, 0])))
    assert dim in (found, None)


@pytest.mark.parametrize("share", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_random_circuits(seed, share):
    random, angles = np.random.default_rng(seed), ParameterVector("t", 3)
    leading = QuantumCircuit(3)
    leading.h(0), leading.t(0), leading.cx(0, 2)
    circuit = leading.copy()
    circuit.rx(angles[0], 1)
    for _ in range(random.integers(2, 7)):
        a, b = (angles[i] for i in random.integers(3, size=2))
        angle = [a, a, -2 * a, a + 0.4, a - b / 2, a * b, a.sin(), 0.3][random.integers(8)]
        gates = [
            library.RZGate(angle),
            library.RXGate(angle),
            library.RZZGate(angle),
            library.CPhaseGate(angle),
        ]
        gates += [
            library.HGate(),
            library.SGate(),
            library.TGate(),
            library.CXGate(),
            library.iSwapGate(),
        ]
        gate = gates[random.integers(len(gates))]
        circuit.append(gate, random.permutation(3)[: gate.num_qubits].tolist())
    assert_derivatives_inside(circuit, leading, seed, share_parameters=share)


def test_shared_parameters():
    circuit = QuantumCircuit(2)
    circuit.rx(A, 0), circuit.rz(B, 1), circuit.rx(3 * A, 1), circuit.rz(A, 1), circuit.rz(A * A, 0)
    expected = [{"IZ": 0.5}, {"XI": 0.5, "IX": 1.5}, {"IZ": 0.5}, {"ZI": 0.5}]
    assert fd.circuit_generators(circuit) == ref.to_qiskit(expected)
    assert len(fd.circuit_generators(circuit, share_parameters=False)) == 5


def test_cliffords_at_any_width():
    clifford = random_clifford(70, seed=0)
    circuit = circuit_of(
        70, (library.RXGate(A), [0]), (clifford, range(70)), (library.RYGate(B), [69])
    )
    expected = SparsePauliOp(SparsePauliOp("Y" + "I" * 69).paulis.evolve(clifford), [0.5])
    assert fd.circuit_generators(circuit)[1] == expected


def test_exploding_conjugation():
    circuit = library.efficient_su2(14, entanglement="circular", reps=8)
    circuit = circuit.assign_parameters(dict.fromkeys(circuit.parameters[1:-1], 0.3))
    with pytest.raises(fd.LimitError, match='fixed="ignore"'):
        fd.dla(circuit)


def test_final_measurements_and_preparation_are_skipped():
    circuit = QuantumCircuit(3)
    circuit.initialize([0.6, 0.8], 0)
    circuit.compose(library.real_amplitudes(3, reps=1), inplace=True)
    circuit.measure_all()
    assert fd.dla(circuit).dim == 21


def with_branch(circuit):
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(0)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.reset(0), "'reset'"),
        (lambda c: c.initialize([0, 1], 0), "'initialize'"),
        (lambda c: c.measure(0, 0), "mid-circuit measurement"),
        (with_branch, "'if_else'"),
        (lambda c: c.append(Instruction("kraus", 1, 0, []), [0]), "'kraus'"),
    ],
)
def test_circuits_that_are_not_unitary(spoil, message):
    circuit = QuantumCircuit(1, 1)
    circuit.rx(A, 0), spoil(circuit), circuit.rz(B, 0)
    with pytest.raises(ValueError, match=message):
        fd.dla(circuit)


def test_bad_arguments():
    with pytest.raises(ValueError, match="no free parameter"):
        fd.dla(circuit_of(1, (library.RXGate(0.3), [0])))
    with pytest.raises(ValueError, match="fixed="):
        fd.circuit_generators(library.real_amplitudes(2), fixed="drop")
    with pytest.raises(TypeError, match="no arguments"):
        fd.circuit_generators(library.real_amplitudes(2), [0.1])
    with pytest.raises(TypeError, match="got list"):
        fd.circuit_generators(["XX"])


def test_analysis_pass():
    circuit, manager = library.qaoa_ansatz(PATH, 2), PassManager([DLAAnalysis(max_dim=99)])
    assert manager.run(circuit) == circuit
    assert manager.property_set["dla_dim"] == 9 and PATH in manager.property_set["dla"]
