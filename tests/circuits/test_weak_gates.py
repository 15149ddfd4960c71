"""Small angles and slow parameters neither hide generators nor turn rounding into new ones."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Pauli, SparsePauliOp

import pl_fastdla as fd

X, Z = qml.X, qml.Z
FACTORS = [1e9, 1, 0.03, 0.01, 1e-3, 1e-4, 1e-6, 1e-9]


def dim_of(function, *args):
    return fd.dla(fd.circuit_generators(function, *args)).dim


def circuit_of(*gates):
    circuit = QuantumCircuit(gates[0].num_qubits)
    for gate in gates:
        circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize("gate", [library.XXPlusYYGate, library.XXMinusYYGate])
@pytest.mark.parametrize("angle", [0.05, 0.02, 0.01, 1e-3, 1e-4, 2 * np.pi - 1e-3])
def test_a_small_fixed_angle(gate, angle):
    assert fd.dla(circuit_of(gate(angle, Parameter("a")))).name == "su(2)"


def test_a_tiny_fixed_angle_gets_the_algebra_of_the_decomposition():
    assert fd.dla(circuit_of(library.XXPlusYYGate(1e-10, Parameter("a")))).name == "u(1) + su(2)"


@pytest.mark.parametrize("s", FACTORS)
def test_the_unit_of_a_parameter_in_a_decomposed_gate(s):
    assert dim_of(lambda t: qml.TrotterProduct(s * X(0) + s * Z(0), t, n=2), 0.77 / s) == 3
    assert dim_of(lambda t: qml.Rot(s * t, 1.0, -s * t, 0), 0.77 / s) == 3
    ising = s * (X(0) @ X(1)) + s * Z(0) + s * Z(1)
    assert dim_of(lambda t: qml.ApproxTimeEvolution(ising, t, 2), 0.77 / s) == 4
    assert fd.dla(circuit_of(library.RGate(1.0, s * Parameter("a")))).dim == 3
    assert fd.dla(circuit_of(library.XXPlusYYGate(1.0, s * Parameter("a")))).dim == 3


def matrix_gate(s):
    def circuit(t, u):
        qml.QubitUnitary(scipy.linalg.expm(-1j * s * t * X(0).matrix()), 0), qml.RZ(u, 0)

    return circuit


@pytest.mark.parametrize("s", [1e10, 1e8, 1e4, 0.01, 1e-3, 1e-5, 1e-7, 1e-10])
def test_a_matrix_gate_at_any_rate(s):
    assert dim_of(matrix_gate(s), 0.77 / s, 0.3) == 3


def test_a_matrix_gate_that_is_too_slow_to_read_is_refused():
    with pytest.raises(fd.PrecisionError, match="choose units"):
        dim_of(matrix_gate(1e-10), 1.0, 0.3)


def diagonal_gate(s):
    def circuit(t):
        qml.H(0), qml.H(1), qml.DiagonalQubitUnitary(np.exp(-1j * t * s * np.arange(4)), [0, 1])

    return circuit


@pytest.mark.parametrize("s", [1, 1e4, 1e5, 1e6, 1e7, 1e10, 1e11, 2 * np.pi * 5e9])
def test_a_fast_diagonal_gate_has_one_generator(s):
    g = fd.dla(fd.circuit_generators(diagonal_gate(s), 1 / s))
    observable = X(0) + X(1) + X(0) @ X(1) + qml.Y(0) @ qml.Y(1)
    assert (g.dim, g.loss_variance(observable)) == (1, pytest.approx(2.5))


def test_a_matrix_gate_that_is_too_fast_to_read_is_refused():
    with pytest.raises(fd.PrecisionError, match="choose units"):
        dim_of(diagonal_gate(1e10), 1.0)


def test_a_pulse_whose_peak_is_at_zero_is_not_taken_for_fixed():
    def circuit(t):
        qml.RX(t[0], 0), qml.RZ(np.exp(-((t[1] / 2e-9) ** 2)), 0)

    assert dim_of(circuit, np.array([1.0, 1e-9])) == 3
    assert dim_of(circuit, np.array([1.0, 0.0])) == 3


@pytest.mark.parametrize("word", "ZI")
def test_a_term_that_is_dropped_from_a_gate_draws_a_warning(word):
    clock = SparsePauliOp([word, "X"], [4.29e14, 1])
    with pytest.warns(fd.PrecisionWarning, match="2e-15 times its largest"):
        fd.dla(circuit_of(library.PauliEvolutionGate(clock, Parameter("t"))))
    with pytest.warns(fd.PrecisionWarning, match="2e-15 times its largest"):
        dim_of(lambda t: qml.evolve(4.29e14 * Z(0) + X(0), t), 1e-15)


def test_a_large_term_that_does_not_vary_hides_no_variance():
    g = fd.dla([Pauli("IX"), Pauli("IY")])
    assert g.loss_variance(SparsePauliOp(["XI", "IZ"], [1e14, 1])) == pytest.approx(1 / 3)


@pytest.mark.filterwarnings("ignore::pl_fastdla.PrecisionWarning")
@pytest.mark.parametrize("turns", [100, 1000, 1e6])
def test_whole_turns_are_the_identity(turns):
    angle = 2 * np.pi * turns
    gates = library.RXGate(Parameter("a")), library.RZGate(angle), library.RXGate(Parameter("b"))
    assert fd.dla(circuit_of(*gates)).dim == 1
    assert dim_of(lambda a, b: (qml.RX(a, 0), qml.RZ(angle, 0), qml.RX(b, 0)), 0.1, 0.2) == 1


def test_a_gate_that_qiskit_cannot_decompose_is_named():
    with pytest.raises(ValueError, match="rv gate"):
        fd.dla(circuit_of(library.RVGate(*map(Parameter, "abc"))))
