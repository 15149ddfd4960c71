"""A change of basis inside a parametrised gate is neither ignored nor taken for preparation."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, library
from qiskit.quantum_info import Pauli

import pl_fastdla as fd

both = pytest.mark.parametrize("fixed", ["conjugate", "ignore"])


def rotation_about_x(angle):
    circuit = QuantumCircuit(1)
    circuit.h(0), circuit.rz(angle, 0), circuit.h(0)
    return circuit


class OwnGate(Gate):
    def __init__(self, angle):
        super().__init__("own", 1, [angle])

    def _define(self):
        self.definition = rotation_about_x(self.params[0])


@both
@pytest.mark.parametrize("wrap", [lambda t: rotation_about_x(t).to_gate(), OwnGate])
def test_a_defined_gate_keeps_its_axis(fixed, wrap):
    circuit = QuantumCircuit(1)
    circuit.append(wrap(Parameter("t")), [0])
    algebra = fd.dla(fd.circuit_generators(circuit, fixed=fixed))
    assert Pauli("X") in algebra
    assert algebra.loss_variance(Pauli("Z")) == pytest.approx(0.5)


@both
def test_rotations_about_two_words_that_anticommute(fixed):
    if not hasattr(library, "PauliProductRotationGate"):
        pytest.skip("This release of Qiskit has no such gate.")
    circuit = QuantumCircuit(3)
    for word in "XYZ", "ZZX":
        circuit.append(library.PauliProductRotationGate(Pauli(word), Parameter(word)), range(3))
    algebra = fd.dla(fd.circuit_generators(circuit, fixed=fixed))
    assert algebra.dim == 3
    assert Pauli("XYZ") in algebra


@both
@pytest.mark.parametrize(
    ("gate", "dim"),
    [
        (lambda x: qml.SelectPauliRot(x[:2], [0], 1, "X"), 6),
        (lambda x: qml.change_op_basis(qml.H(1), qml.RZ(x[0], 1)), 3),
        (lambda x: qml.prod(qml.H(1), qml.RZ(x[0], 1), qml.H(1)), 3),
    ],
)
def test_a_subroutine_keeps_its_axis(fixed, gate, dim):
    generators = fd.circuit_generators(
        lambda x: (gate(x), qml.RZ(x[2], 1)), np.ones(3), fixed=fixed
    )
    assert fd.dla(generators).dim == dim
    assert qml.X(1) in fd.dla(generators)


def test_entanglers_that_cancel_by_chance_are_still_ignored():
    circuit = QuantumCircuit(2)
    circuit.append(library.real_amplitudes(2, reps=2).to_gate(), range(2))
    assert fd.dla(fd.circuit_generators(circuit, fixed="ignore")).dim == 2
    generators = fd.circuit_generators(
        lambda w: qml.BasicEntanglerLayers(w, range(2)), np.ones((2, 2)), fixed="ignore"
    )
    assert fd.dla(generators).dim == 2
