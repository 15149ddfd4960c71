"""Every parametrised gate and template of both libraries, against finite differences.

The classes are found by introspection. A new one fails here until it has a recipe or a reason.
"""

import numpy as np
import pennylane as qml
import pytest
from qiskit.quantum_info import Operator

import pl_fastdla as fd
from tests.circuits.catalogue import (
    QISKIT_CASES,
    assert_matches,
    pennylane_circuit,
    pennylane_classes,
    qiskit_circuit,
)

# These use a parameter in gates that do not commute, or not linearly, on more than one gate.
UPPER_BOUNDS = {"FABLE", "IQPEmbedding", "QuantumPhaseEstimation"}


@pytest.mark.parametrize("name", sorted(pennylane_classes()))
def test_pennylane(name):
    count, circuit = pennylane_circuit(name)
    generators = fd.circuit_generators(circuit, np.zeros(count))
    order = generators.wires

    def unitary(t):
        return qml.matrix(qml.tape.make_qscript(circuit)(t), wire_order=order)

    assert_matches(generators, unitary, count, len(order), name in UPPER_BOUNDS)


QISKIT_UPPER_BOUNDS = {"pauli_feature_map", "zz_feature_map"}


@pytest.mark.parametrize(("name", "controls"), QISKIT_CASES)
def test_qiskit(name, controls):
    circuit = qiskit_circuit(name, controls)

    def unitary(t):
        return Operator(circuit.assign_parameters(t)).data

    generators = fd.circuit_generators(circuit)
    assert_matches(
        generators, unitary, circuit.num_parameters, circuit.num_qubits, name in QISKIT_UPPER_BOUNDS
    )
