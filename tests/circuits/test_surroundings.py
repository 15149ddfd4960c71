"""What surrounds the gates of a circuit: its device, its resets and the function that calls it."""

import jax
import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import pl_fastdla as fd
from pl_fastdla.pennylane import compress


def twice(w):
    qml.RX(w[0], 0), qml.RX(w[1], 0)
    return qml.expval(qml.Z(0))


def test_the_transforms_of_a_device_are_part_of_the_circuit():
    device = qml.noise.insert(
        qml.transforms.cancel_inverses(qml.device("default.qubit")), qml.RY, 0.3
    )
    assert fd.dla(fd.circuit_generators(qml.QNode(twice, device), np.zeros(2))).dim == 3
    noisy = qml.noise.insert(qml.device("default.mixed", wires=1), qml.AmplitudeDamping, 0.1)
    with pytest.raises(ValueError, match="noise channel"):
        fd.circuit_generators(qml.QNode(twice, noisy), np.zeros(2))


def test_a_gradient_function_is_refused_with_a_way_out():
    qnode = qml.QNode(twice, qml.device("default.qubit"))
    with pytest.raises(TypeError, match="the QNode itself"):
        fd.circuit_generators(jax.grad(qnode), jax.numpy.zeros(2))


def test_argnums_may_count_from_the_end():
    found = fd.circuit_generators(lambda a, b: (qml.RX(a, 0), qml.RZ(b, 0)), 0.0, 0.0, argnums=-1)
    assert found == [0.5 * qml.Z(0)]


@pytest.mark.parametrize("is_leading", [True, False])
def test_an_initialised_qubit_forgets_the_given_state(is_leading):
    circuit = QuantumCircuit(2)
    if not is_leading:
        circuit.rz(Parameter("s"), 1)
    circuit.initialize("+", 0), circuit.rz(Parameter("t"), 0)
    g = fd.dla(circuit)
    for state in None, "0+", "01", [1, 0, 0, 0]:
        assert (g.loss_variance("X0", state), g.orbit_dim(state)) == (pytest.approx(0.5), 1)
    with pytest.raises(ValueError, match="initialises"):
        g.orbit_dim([0.6, 0.8, 0, 0])


@pytest.mark.parametrize("library", [np, qml.numpy, jax.numpy])
@pytest.mark.parametrize("inside", [False, True])
def test_compression_does_not_merge_the_gates_that_are_probed(library, inside):
    def steps(x):
        qml.RZ(qml.math.sin(x[0]), 0)
        for _ in range(3):
            qml.IsingXX(0.3, [0, 1]), qml.RZ(0.2, 0), qml.RZ(0.5, 1)
        return qml.expval(qml.Z(0))

    device = qml.device("default.qubit")
    qnode = qml.QNode(compress(steps), device) if inside else compress(qml.QNode(steps, device))
    g = fd.dla(fd.circuit_generators(qnode, library.array([0.3])))
    assert (g.dim, g.loss_variance(qml.Z(0))) == (1, pytest.approx(0))


def test_a_gradient_object_gets_the_advice_for_gradients():
    qnode = qml.QNode(
        lambda w: (qml.RX(w, 0), qml.expval(qml.Z(0)))[1], qml.device("default.qubit")
    )
    with pytest.raises(TypeError, match="the QNode itself"):
        fd.circuit_generators(qml.grad(qnode), qml.numpy.array(0.3))
