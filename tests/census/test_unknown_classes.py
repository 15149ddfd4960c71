"""A class that a later version of a framework adds is refused, or is read rightly."""

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, Parameter
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

import pl_fastdla as fd
from pl_fastdla.pennylane import compress
from pl_fastdla.qiskit import DLACompression, DLAEstimator, DLASampler
from tests.census import test_pennylane, test_qiskit
from tests.census.outcomes import assert_refused


class SetState(Instruction):
    """It is a directive, as those of Qiskit Aer are."""

    _directive = True

    def __init__(self):
        super().__init__("set_state", 1, 0, [])


class Leaky(Gate):
    def __init__(self):
        super().__init__("leaky", 1, [])

    def __array__(self, dtype=None, copy=None):
        return np.diag([1, 0.5]).astype(dtype)


@pytest.mark.parametrize("op", [SetState(), Leaky()], ids=["directive", "not unitary"])
def test_qiskit_refuses(op):
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("t"), 0), circuit.append(op, [0])
    measured = circuit.measure_all(inplace=False)
    assert_refused(lambda: fd.dla(circuit), ValueError, op.name)
    assert_refused(DLAEstimator().run([(circuit, "Z", [0.1])]).result, QiskitError, op.name)
    assert_refused(DLASampler().run([(measured, [0.1])]).result, QiskitError, op.name)


def test_nothing_moves_across_a_qiskit_directive():
    circuit = QuantumCircuit(3)
    test_qiskit.trotter(circuit, 0, 1), circuit.rzz(0.1, 1, 2), circuit.append(SetState(), [2])
    circuit.rzz(0.1, 1, 2), test_qiskit.trotter(circuit, 0, 1)
    names = [step.name for step in DLACompression()(circuit).data]
    assert 0 < names.index("set_state") < len(names) - 1 < circuit.size()


@pytest.mark.parametrize("name", ["measure", "barrier", "delay", "rx", "cx"])
def test_the_name_of_a_qiskit_gate_says_nothing(name):
    inner, circuit = QuantumCircuit(1, name=name), QuantumCircuit(2)
    inner.x(0), circuit.append(inner.to_gate(), [0])
    counts = (
        DLASampler().run([circuit.measure_all(inplace=False)]).result()[0].data.meas.get_counts()
    )
    assert counts == {"01": 1024}
    test_qiskit.trotter(circuit, 0, 1)
    assert Operator(DLACompression()(circuit)) == Operator(circuit)


class Opaque(qml.operation.Operation):
    pass


class Ququart(qml.operation.Operation):
    @staticmethod
    def compute_matrix():
        return np.eye(4)[::-1]


class Barrier(qml.operation.Operation):
    @staticmethod
    def compute_matrix():
        return qml.RY.compute_matrix(0.4)


@pytest.mark.parametrize("kind", [Opaque, Ququart])
def test_pennylane_refuses(kind):
    op, name = kind(wires=0), kind.__name__
    ops = [qml.RX(0.1, 0), op, qml.RY(0.1, 0)]
    assert_refused(lambda: fd.dla([op]), (TypeError, ValueError), name)
    assert_refused(lambda: fd.dla(qml.tape.QuantumScript(ops)), ValueError, name)
    assert_refused(
        lambda: test_pennylane.run("pl_fastdla.gsim", ops, [qml.probs()]), DeviceError, name
    )


def test_nothing_moves_across_an_unknown_pennylane_operation():
    run = test_pennylane.trotter(0, 1)
    (tape,), _ = compress(qml.tape.QuantumScript([qml.X(2), *run, op := Opaque(wires=2), *run]))
    (half,), _ = compress(qml.tape.QuantumScript(run))
    assert tape.operations[1:] == [*half.operations, op, *half.operations]


def test_the_name_of_a_pennylane_gate_says_nothing():
    ops, measurements = [qml.RX(0.1, 0), Barrier(wires=0)], [qml.probs()]
    ours = test_pennylane.run("pl_fastdla.gsim", ops, measurements)
    assert np.allclose(ours, np.abs(ops[1].matrix() @ ops[0].matrix()[:, 0]) ** 2)
