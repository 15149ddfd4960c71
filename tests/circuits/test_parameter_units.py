"""The unit of a parameter does not change what a circuit generates."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd


@pytest.mark.parametrize("frequency", [1e-14, 1e-13, 1e-9, 1, 6.3e12, 2.4e15, 1e20])
def test_a_relative_phase_is_kept_at_any_frequency(frequency):
    """The variance of cos θ + cos(θ + 1) is 1 + cos 1."""
    circuit, time = QuantumCircuit(2), Parameter("t")
    circuit.rx(frequency * time, 0), circuit.rx(frequency * time + 1, 1)
    variance = fd.dla(circuit).loss_variance(SparsePauliOp(["IZ", "ZI"]))
    assert variance == pytest.approx(1 + np.cos(1))
    generators = fd.circuit_generators(
        lambda t: (qml.RX(frequency * t, 0), qml.RX(frequency * t + 1, 1)), 1 / frequency
    )
    assert fd.dla(generators).loss_variance(qml.Z(0) + qml.Z(1)) == pytest.approx(1 + np.cos(1))


@pytest.mark.parametrize("frequency", [1e-15, 1, 1e9, 1e15])
def test_a_bounded_term_beside_a_carrier_is_nonlinear(frequency):
    def circuit(t):
        qml.RX(frequency * t, 0), qml.RX(frequency * t + np.sin(frequency * t), 1)

    assert len(fd.circuit_generators(circuit, 1 / frequency)) == 2


def test_a_slow_rotation_stays_in_the_generator_of_a_fast_one():
    circuit, time = QuantumCircuit(2), Parameter("t")
    circuit.rx(2e15 * time, 0), circuit.rx(2 * time, 1)
    (generator,) = fd.circuit_generators(circuit)
    assert dict(generator.to_list()) == {"IX": 1e15, "XI": 1}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_angle_that_is_undefined_near_zero_is_named():
    with pytest.raises(ValueError, match="RX has an angle that is NaN"):
        fd.circuit_generators(lambda x: qml.RX(np.sqrt(x**2 - 4), 0), 3.0)
